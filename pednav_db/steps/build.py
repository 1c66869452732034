"""`pednav build`: the dbt models and their tests, also when a result is about to be read."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from pednav_db._util.workers import Workers
from pednav_db.progress import Progress
from pednav_db.store.clock import find_timezone
from pednav_db.store.freshness import COMMANDS, State, estimated_terms, require, states
from pednav_db.warehouse import dbt
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.location import Location
from pednav_db.warehouse.opening import reading, writing
from pednav_db.warehouse.state import read_state

log = logging.getLogger(__name__)


def build(location: Location, progress: Progress, *, only: str | None = None, test: bool) -> None:
    """Build every model, or only the `paths` or the `fits`."""
    with writing(location) as db:
        require(db, "paths" if only == "fits" else "match")
        if only != "fits" and "timezone" not in read_state(db):  # a study from before it had one
            find_timezone(db)
    selection = ["--select", f"tag:{only}"] if only else []
    with progress(f"Building {only or 'tables'} with dbt", None) as advance:
        dbt.run_and_test(location, selection, advance, test=test)
    if only != "paths":
        with reading(location) as db:
            for model, sigma in db.rows(
                "select model, sigma from model_fits where bin_m is null and at_grid_end"
            ):
                log.warning(
                    "The best fit of the %s model (sigma %g) is at an end of the grid. Widen it "
                    "with `pednav simulate --sigma`, or --beta.",
                    model,
                    sigma,
                )


def fit_if_due(location: Location, progress: Progress) -> None:
    """Bring the fits up to date with a finished simulation."""
    with reading(location) as db:
        found = states(db)
    if found["simulate"] == State.DONE and found["fits"] != State.DONE:
        build(location, progress, only="fits", test=False)


def paths_if_due(location: Location, progress: Progress) -> None:
    with reading(location) as db:
        is_built = states(db)["paths"] == State.DONE
    if not is_built:
        build(location, progress, only="paths", test=False)


def build_for_groups(location: Location, progress: Progress) -> None:
    """Tables that an earlier release built lack the hour and weekday of a walk."""
    with reading(location) as db:
        require(db, "paths")
        is_old = "hour" not in db.frame("select * from walks limit 0")
    if is_old:
        build(location, progress, test=False)


def estimate_if_stale(location: Location, progress: Progress) -> None:
    """With the terms of last time. Scripts from before there was this step do not call it."""
    with reading(location) as db:
        if states(db).get("estimate") != State.STALE:
            return
    from pednav_db.steps.estimate import estimate

    log.warning("The route weights are stale, so they are estimated again.")
    with writing(location) as db:
        estimate(db, estimated_terms(db), Workers(), progress)


@contextmanager
def results(location: Location, progress: Progress) -> Iterator[Connection]:
    """A step that was never run leaves its tables empty. One that is stale is refused,
    but for the fits and the route weights, which are brought up to date.
    """
    with reading(location) as db:
        found = states(db)
        optional = ("simulate", "asymmetry")
        require(db, "paths", *(step for step in optional if found[step] != State.MISSING))
    for step in optional:
        if found[step] == State.MISSING:
            log.warning("`%s` has not been run, so its results are missing.", COMMANDS[step])
    if is_reweighed := found.get("estimate") == State.STALE:
        estimate_if_stale(location, progress)
    if is_reweighed or found["fits"] != State.DONE:
        build(location, progress, only="fits", test=False)
    with reading(location) as db:
        if found.get("compare") == State.STALE:
            log.warning("The comparison of groups is stale, and left out; see `pednav status`.")
        yield db
