"""The commands that lead to a decision: do the work, and write its page."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from pednav_db._util.options import readers_errors
from pednav_db.pipeline.predicting import pages_for
from pednav_db.pipeline.rebuild import fit_if_due
from pednav_db.progress import Progress
from pednav_db.report.data.findings import read_backdrop
from pednav_db.report.text.suggestions import SavedScenarios, SuggestedCounters, SuggestedLinks
from pednav_db.steps.predict.saved import change_saved, saved_scenarios
from pednav_db.steps.suggest_counters.run import suggest_counters
from pednav_db.steps.suggest_links.run import LinkRequest, suggest_links
from pednav_db.warehouse.location import Location
from pednav_db.warehouse.opening import reading, writing
from pednav_db.warehouse.state import write_settings

_CHANGES = """select scenario, is_new, geom from scenario_flows
    where (is_new or is_closed) and flow_id % 2 = 0 order by scenario, flow_id, part"""


def _pages(out: Any) -> Any:
    return pages_for(out) and import_module("pednav_db.report.pages.decisions")


def links(
    location: Location,
    asked: dict[str, Any],
    max_length: float | None,
    out: Any,
    progress: Progress,
) -> SuggestedLinks:
    pages = _pages(out)
    with readers_errors(), writing(location) as db, db.transaction():
        write_settings(db, {"longest_link_m": max_length})
        found = suggest_links(db, LinkRequest.of(**asked), progress)
        backdrop = read_backdrop(db) if pages else None
    return replace(found, page=pages.write_links(backdrop, found, Path(out))) if pages else found


def counters(location: Location, n: int, out: Any, progress: Progress) -> SuggestedCounters:
    pages = _pages(out)
    with writing(location) as db:
        found = suggest_counters(db, n, progress)
        backdrop = read_backdrop(db) if pages else None
    return replace(found, page=pages.write_counters(backdrop, found, Path(out))) if pages else found


def scenarios(
    location: Location, rerun: Sequence[str], remove: Sequence[str], out: Any, progress: Progress
) -> SavedScenarios:
    pages = _pages(out)
    if rerun:
        fit_if_due(location, progress)
    with readers_errors(), (writing if rerun or remove else reading)(location) as db:
        if rerun or remove:
            change_saved(db, rerun, remove, progress)
        found = saved_scenarios(db)
        if not pages or found.table.empty:
            return found
        backdrop, changes = read_backdrop(db), db.frame(_CHANGES)
    return replace(found, page=pages.write_scenarios(backdrop, found, changes, Path(out)))
