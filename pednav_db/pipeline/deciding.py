"""The commands that lead to a decision: do the work, and write its page."""

from collections.abc import Sequence
from typing import Any

from pednav_db._util.options import readers_errors
from pednav_db.pipeline.rebuild import fit_if_due
from pednav_db.pipeline.sheet import Sheet
from pednav_db.progress import Progress
from pednav_db.report.text.suggestions import SavedScenarios, SuggestedCounters, SuggestedLinks
from pednav_db.steps.predict.saved import change_saved, saved_scenarios
from pednav_db.steps.suggest_counters.run import suggest_counters
from pednav_db.steps.suggest_links.run import LinkRequest, suggest_links
from pednav_db.warehouse.location import Location
from pednav_db.warehouse.opening import reading, writing
from pednav_db.warehouse.state import write_settings

_CHANGES = """select scenario, is_new, geom from scenario_flows
    where (is_new or is_closed) and flow_id % 2 = 0 order by scenario, flow_id, part"""


def links(
    location: Location,
    asked: dict[str, Any],
    max_length: float | None,
    sheet: Sheet,
    progress: Progress,
) -> SuggestedLinks:
    sheet.check()
    with readers_errors(), writing(location) as db, db.transaction():
        write_settings(db, {"longest_link_m": max_length})
        found = suggest_links(db, LinkRequest.of(**asked), progress)
        ground = sheet.read(db)
    return sheet.written(found, "decisions:write_links", ground)


def counters(location: Location, n: int, sheet: Sheet, progress: Progress) -> SuggestedCounters:
    sheet.check()
    with writing(location) as db:
        found = suggest_counters(db, n, progress)
        ground = sheet.read(db)
    return sheet.written(found, "decisions:write_counters", ground)


def scenarios(
    location: Location,
    rerun: Sequence[str],
    remove: Sequence[str],
    sheet: Sheet,
    progress: Progress,
) -> SavedScenarios:
    sheet.check()
    if rerun:
        fit_if_due(location, progress)
    with readers_errors(), (writing if rerun or remove else reading)(location) as db:
        if rerun or remove:
            change_saved(db, rerun, remove, progress)
        found = saved_scenarios(db)
        if sheet.out is None or found.table.empty:
            return found
        ground, changes = sheet.read(db), db.frame(_CHANGES)
    return sheet.written(found, "decisions:write_scenarios", ground, changes)
