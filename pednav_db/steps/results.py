"""Opening a study to read its results, once they all follow from the same inputs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from pednav_db.progress import Progress
from pednav_db.steps.build import build
from pednav_db.steps.freshness import COMMANDS, State, require, states
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.location import Location
from pednav_db.warehouse.opening import reading

log = logging.getLogger(__name__)


def fit_if_due(location: Location, progress: Progress) -> None:
    """Bring the fits up to date with a finished simulation."""
    with reading(location) as db:
        found = states(db)
    if found["simulate"] == State.DONE and found["fits"] != State.DONE:
        build(location, progress, only="fits", test=False)


@contextmanager
def results(location: Location, progress: Progress) -> Iterator[Connection]:
    """A step that was never run leaves its tables empty. One that is stale is refused."""
    with reading(location) as db:
        found = states(db)
        optional = ("simulate", "asymmetry")
        require(db, "paths", *(step for step in optional if found[step] != State.MISSING))
    for step in optional:
        if found[step] == State.MISSING:
            log.warning("`%s` has not been run, so its results are missing.", COMMANDS[step])
    if found["fits"] != State.DONE:
        build(location, progress, only="fits", test=False)
    with reading(location) as db:
        yield db
