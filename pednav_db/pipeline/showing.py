"""The commands that show a study, each after it has brought up to date what it reads."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pednav_db._util.files import refuse_urls
from pednav_db._util.options import listed
from pednav_db.pipeline.rebuild import paths_if_due, results
from pednav_db.progress import Progress
from pednav_db.store.memo import Memo
from pednav_db.warehouse import dbt
from pednav_db.warehouse.location import Location
from pednav_db.warehouse.opening import reading
from pednav_db.warehouse.state import read_state

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pednav_db.report.text.summary import Summary

log = logging.getLogger(__name__)

# Each function imports its own part of the report: a summary should not wait for Matplotlib.


def _check(out: Any, tiles: str | None, *, has_traces: bool) -> None:
    from pednav_db.report.data.backdrop import check_tiles, tiles_warning

    refuse_urls(out)
    check_tiles(tiles, out)
    if tiles and has_traces:
        log.warning("%s", tiles_warning(tiles))


def report(
    locations: Iterable[Location],
    out: Any,
    progress: Progress,
    min_walkers: int | None,
    place: str | None = None,
    tiles: str | None = None,
) -> Path:
    from pednav_db.report.pages.writing import write_report
    from pednav_db.steps.report.run import gather

    _check(out, tiles, has_traces=not min_walkers)
    findings = []
    with dbt.session():
        for location in locations:
            with (
                results(location, progress, scored=not min_walkers) as db,
                progress("Gathering the results", None),
            ):
                findings.append(gather(db, min_walkers=min_walkers, place=place))
    with progress("Writing the report", None):
        return write_report(findings, Path(out), tiles)


def summary(location: Location, memo: Memo, progress: Progress) -> Summary:
    from pednav_db.report.text.summary import Summary, summarise

    with results(location, progress) as db:
        return Summary("\n\n".join(memo.get(db, summarise)))


def figure(location: Location, name: str, memo: Memo, progress: Progress) -> Figure:
    from pednav_db.report import figures
    from pednav_db.steps.report.run import gather

    with results(location, progress, scored=True) as db:
        return figures.figure([memo.get(db, gather)], name)


def inspect(
    location: Location,
    walks: Iterable[Any],
    walkers: list[str],
    outcomes: list[str],
    sample: int,
    seed: int,
    out: Any,
    tiles: str | None,
    progress: Progress,
) -> Path:
    from pednav_db.report.data.backdrop import read_backdrop
    from pednav_db.report.data.inspection import choose_walks, walk_scenes
    from pednav_db.report.pages.sheets import write_walks

    _check(out, tiles, has_traces=True)
    paths_if_due(location, progress)
    ids = [walk for given in walks for walk in listed(given)]
    with reading(location) as db, progress("Drawing the walks", None):
        chosen = choose_walks(db, ids, walkers, outcomes, sample, seed)
        scenes = walk_scenes(db, chosen, int(read_state(db)["srid"]))
        return write_walks(read_backdrop(db, tiles), scenes, Path(out))
