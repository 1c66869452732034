"""Running the steps that are due, in the order of their declarations."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress

from pednav_db._util.lazy import importing_meanwhile
from pednav_db.errors import DatabaseError
from pednav_db.progress import Progress
from pednav_db.steps.build import FITS, PATHS
from pednav_db.steps.build.run import build, prepare, run_dbt, warn_of_grid_ends
from pednav_db.store.declarations import Job, Step, declared_steps, steps_after
from pednav_db.store.freshness import State, require, stale_models, states
from pednav_db.warehouse import dbt
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.format_1 import has_old_matches
from pednav_db.warehouse.location import Location
from pednav_db.warehouse.opening import reading, writing

log = logging.getLogger(__name__)

States = Mapping[str, State]


def run_steps(
    location: Location,
    job: Job,
    is_due: Callable[[Step, States], bool],
    *,
    test: bool = False,
    preload: Sequence[str] = (),
) -> None:
    """Each step is judged in its turn, since running one can make a later one stale.

    `test` runs dbt's data tests at the end. The modules in `preload` are imported while dbt works.
    """
    with dbt.session(), ExitStack() as opened:
        db = None
        for step in declared_steps().values():
            if not (step.update or step.models):
                continue
            db = db or opened.enter_context(writing(location))
            if not is_due(step, found := states(db)):
                continue
            if step.update:
                if outcome := step.update(db, job):
                    log.info("%s", outcome)
                continue
            models, is_tested = _due_models(db, step, found), test and step is FITS
            if models or is_tested:
                prepare(db, *step.needs)
                opened.close()  # dbt needs its turn
                with importing_meanwhile(preload):
                    run_dbt(location, job.progress, step.name, models or None, test=is_tested)
                db = opened.enter_context(writing(location))
                if step is FITS:
                    warn_of_grid_ends(db)


def _due_models(db: Connection, step: Step, found: States) -> set[str]:
    """Only the stale ones, unless the others are unfinished or have the columns of release 0.1."""
    if found[step.name] == State.DONE:
        return set()
    is_sound = found[step.name] == State.STALE and not has_old_matches(db)
    return stale_models(db, step) if is_sound else {f"tag:{step.name}"}


def is_outdated(step: Step, found: States) -> bool:
    """Whether a step is ready to run, and can be brought up to date without new options.

    One that keeps its results walk by walk is left to its own command.
    """
    if any(found.get(name) != State.DONE for name in step.needs):
        return False
    if step.models:
        # An unfinished simulation lacks some sigmas or paths, so a fit to it would mislead.
        is_waiting = any(found.get(name) == State.UNFINISHED for name in step.after)
        return found[step.name] != State.DONE and not is_waiting
    return found.get(step.name) in (State.STALE, State.UNFINISHED) and not step.finish


def paths_if_due(location: Location, progress: Progress) -> None:
    with reading(location) as db:
        is_built = states(db)["paths"] == State.DONE
    if not is_built:
        run_steps(location, Job(progress), lambda step, _: step is PATHS)


def fit_if_due(location: Location, progress: Progress) -> None:
    """Bring the fits up to date with a finished simulation."""
    with reading(location) as db:
        found = states(db)
    if found["simulate"] == State.DONE and found["fits"] != State.DONE:
        run_steps(location, Job(progress), lambda step, _: step is FITS)


def run_on_demand(location: Location, progress: Progress, *, is_wanted: bool) -> None:
    """Unless it is wanted, a step that has never run waits for a finished simulation."""

    def is_due(step: Step, found: States) -> bool:
        is_ready = all(found.get(name) == State.DONE for name in step.needs)
        is_asked = is_wanted or step.name in found or found["simulate"] == State.DONE
        return step.on_demand and is_ready and is_asked and found.get(step.name) != State.DONE

    with reading(location) as db:
        found = states(db)
    if any(is_due(step, found) for step in declared_steps().values()):
        run_steps(location, Job(progress), is_due)


def match_if_last(location: Location, progress: Progress) -> None:
    """Match routes that come after the walks. Earlier ones are matched with the walks."""
    with reading(location) as db:
        is_last = db.value("select bool_and(is_matched) from traces where role = 'walk'")
        is_last = is_last and states(db)["network"] == State.DONE
    if is_last:
        run_steps(location, Job(progress), lambda step, _: step.name == "match")


def build_for_groups(location: Location, progress: Progress) -> None:
    """Tables that an earlier release built lack the hour and weekday of a walk."""
    with reading(location) as db:
        require(db, "paths")
        is_old = "hour" not in db.frame("select * from walks limit 0")
    if is_old:
        build(location, progress, test=False)


def prepare_to_compare(location: Location, progress: Progress) -> None:
    build_for_groups(location, progress)
    fit_if_due(location, progress)


def _is_redone(step: Step, found: States) -> bool:
    """Scripts that were written before an optional step existed do not run it."""
    return step.in_run and bool(step.optional or step.models) and is_outdated(step, found)


@contextmanager
def results(
    location: Location, progress: Progress, *, scored: bool = False
) -> Iterator[Connection]:
    """Open a study to show it. A step that was never run leaves its tables empty.

    One that is stale is refused, but for the fits and the route weights, which are redone.
    """
    later = [step for step in steps_after("paths") if not step.on_demand]
    core = [step for step in later if not (step.optional or step.models)]
    with reading(location) as db:
        found = states(db)
        require(db, "paths", *(step.name for step in core if found[step.name] != State.MISSING))
        for step in later:
            state = found.get(step.name, State.DONE)
            if state == State.MISSING and step in core:
                log.warning("`%s` has not been run, so its results are missing.", step.command)
            elif step.optional and _is_redone(step, found):
                log.warning("The %s are stale, so `%s` runs again.", step.result, step.command)
            elif step.optional and state != State.DONE:
                log.warning("The %s is stale, and left out; see `pednav status`.", step.result)
    if any(_is_redone(step, found) for step in later):
        run_steps(location, Job(progress), _is_redone)
    if scored:
        with suppress(DatabaseError):  # who may only read gets scores that are not stored
            run_on_demand(location, progress, is_wanted=True)
    with reading(location) as db:
        yield db
