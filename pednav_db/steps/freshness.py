"""Whether each result still follows from the study's inputs and settings.

A step stores a fingerprint of what it was made from. It is stale once that no longer matches.
"""

from dataclasses import asdict
from enum import StrEnum

from pednav_db.errors import NotReadyError
from pednav_db.settings import GROUPS
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import fingerprint, read_settings, read_state

# dbt builds each of these last, as a copy of the inputs that its models saw.
STAMPS = {"paths": "int_paths_built_from", "fits": "int_fits_built_from"}


class State(StrEnum):
    """`study_state` holds STALE or UNFINISHED in place of a step's fingerprint; dbt knows both."""

    DONE = "done"
    MISSING = "not run"
    STALE = "stale"
    UNFINISHED = "unfinished"


COMMANDS = {
    "network": "pednav load network FILE",
    "walks": "pednav load walks PATH",
    "match": "pednav match",
    "paths": "pednav build",
    "simulate": "pednav simulate",
    "asymmetry": "pednav asymmetry",
    "fits": "pednav build",
}
_RESULTS = {
    "network": "network",
    "walks": "walks",
    "match": "matched walks",
    "paths": "path tables",
    "simulate": "simulations",
    "asymmetry": "asymmetry tests",
    "fits": "model fits",
}
_NEEDS = {
    "match": ("network", "walks"),
    "paths": ("match",),
    "simulate": ("paths",),
    "asymmetry": ("paths",),
    "fits": ("paths",),
}


def _settings(db: Connection, step: str) -> dict[str, float]:
    return asdict(read_settings(db, GROUPS[step]))


def made_from(db: Connection, step: str) -> str:
    """A fingerprint of what a step would be made from now."""
    state, inputs = read_state(db), [_settings(db, step)]
    if step == "network":
        return fingerprint(inputs)
    if step == "match":
        return fingerprint(state.get("network"), inputs)
    inputs += [_settings(db, "paths"), {"seed": _settings(db, "simulate")["seed"]}]
    return fingerprint(state.get("match"), inputs)


def _recorded(db: Connection, step: str) -> State:
    state = read_state(db)
    if step not in state:
        return State.MISSING
    if state[step] in (State.STALE, State.UNFINISHED):
        return State(state[step])
    return State.DONE if state.get(f"{step}_from") == made_from(db, step) else State.STALE


def _built(db: Connection, step: str) -> State:
    tables, state = db.tables(), read_state(db)
    if "int_inputs" not in tables:
        return State.MISSING
    if STAMPS[step] not in tables:
        return State.UNFINISHED
    wanted: dict[str, object] = {"match": state.get("match"), **_settings(db, "paths")}
    if step == "fits":
        wanted |= {"simulate": state.get("simulate"), **_settings(db, "fits")}
    for table in (STAMPS[step], "int_inputs"):
        rows = db.rows(f"select name, number, token from {table}")
        seen = {name: token if number is None else number for name, number, token in rows}
        if any(seen.get(name) != value for name, value in wanted.items()):
            return State.STALE
    return State.DONE


def states(db: Connection) -> dict[str, State]:
    """The state of every step, in the order in which to run them."""
    found: dict[str, State] = {}
    for step in COMMANDS:
        if step == "walks":
            loaded = db.value("select 1 from traces where role = 'walk' limit 1")
            found[step] = State.DONE if loaded else State.MISSING
        else:
            found[step] = _built(db, step) if step in STAMPS else _recorded(db, step)
        if found[step] == State.DONE and any(found[n] != State.DONE for n in _NEEDS.get(step, ())):
            found[step] = State.STALE
    return found


def require(db: Connection, *steps: str) -> None:
    """Raise unless these steps are done, naming the first thing to run."""
    found = states(db)

    def check(step: str) -> None:
        if found[step] == State.DONE:
            return
        for earlier in _NEEDS.get(step, ()):
            check(earlier)
        kind = "no" if found[step] == State.MISSING else found[step]
        raise NotReadyError(
            f"The {db.location} has {kind} {_RESULTS[step]}. Run `{COMMANDS[step]}` first."
        )

    for step in steps:
        check(step)
