"""`pednav build`: the dbt models and their tests."""

import logging
from collections.abc import Collection

from pednav_db.progress import Progress
from pednav_db.store.clock import find_timezone
from pednav_db.store.freshness import require
from pednav_db.warehouse import dbt
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.location import Location
from pednav_db.warehouse.opening import reading, writing
from pednav_db.warehouse.state import read_state

log = logging.getLogger(__name__)


def build(location: Location, progress: Progress, *, only: str | None = None, test: bool) -> None:
    """Build every model, or only the `paths` or the `fits`.

    Fresh ones are built too, which mends a table that was edited by hand.
    """
    with dbt.session(prepare_for=location):
        with writing(location) as db:
            prepare(db, "paths" if only == "fits" else "match")
        run_dbt(location, progress, only or "tables", [f"tag:{only}"] if only else [], test=test)
    if only != "paths":
        with reading(location) as db:
            warn_of_grid_ends(db)


def prepare(db: Connection, *needed: str) -> None:
    require(db, *needed)
    if "timezone" not in read_state(db):  # a study from before it had one
        find_timezone(db)
    if db.value("select 1 from matches where n_turns is null and nodes[2] is not null limit 1"):
        from pednav_db.analysis.path_shapes import measure_older_paths

        measure_older_paths(db)


def run_dbt(
    location: Location, progress: Progress, what: str, models: Collection[str] | None, *, test: bool
) -> None:
    """No names stand for every model, and None for the tests alone."""
    selection = ["--select", *sorted(models)] if models else None if models is None else []
    task = "Testing the tables" if models is None else f"Building {what}"
    with progress(f"{task} with dbt", None) as advance:
        dbt.run_and_test(location, selection, advance, test=test)


def warn_of_grid_ends(db: Connection) -> None:
    for model, sigma in db.rows(
        "select model, sigma from model_fits where bin_m is null and at_grid_end"
    ):
        log.warning(
            "The best fit of the %s model (sigma %g) is at an end of the grid. Widen it with "
            "`pednav simulate --sigma`, or --beta.",
            model,
            sigma,
        )
