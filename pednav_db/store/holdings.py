"""Which walkers, files and router routes a study holds, to compare with a request to erase."""

import json
from collections.abc import Collection

from pednav_db.store.declarations import declared_steps
from pednav_db.store.erasures import PENDING_ENTRY, Erasure, erasure
from pednav_db.store.removal import tables_owned_by
from pednav_db.store.subsets import rows_in
from pednav_db.warehouse.connection import Connection


def holdings(db: Connection, study: str) -> dict[Erasure, tuple[str, ...]]:
    """The names behind each digest, for any study of this database."""
    places = [
        *(("walker", table, "walker_id") for table in ("traces", *tables_owned_by("walker_id"))),
        *(("file", table, "file") for table in tables_owned_by("file")),
        ("file", "sources", "name"),
    ]
    found = {
        erasure(kind, *names): names
        for kind, table, column in places
        for names in rows_in(db, study, table, column)
    }
    routes = rows_in(db, study, "traces", "walker_id, trip", "role = 'route'")
    return found | {erasure("route", *names): names for names in routes}


def held(db: Connection, request: set[Erasure], kind: str) -> list[str]:
    """The walkers or the files of a request that this study has."""
    found = holdings(db, db.location.study)
    return sorted(found[one][0] for one in request & found.keys() if one[0] == kind)


def holds(db: Connection, study: str, request: set[Erasure], words: Collection[str] = ()) -> bool:
    """Whether a study has any of it, in its tables, in a step's options, or still on its disk."""
    state = dict(rows_in(db, study, "study_state", "name, value"))
    is_named = bool(naming(state, words))
    return PENDING_ENTRY in state or is_named or not request.isdisjoint(holdings(db, study))


def words_for(db: Connection, walkers: list[str]) -> set[str]:
    """How a user's SQL could name these walkers: by id, or by a text that is only theirs."""
    texts = (
        db.rows(
            """select value from (
            select walker_id, trip as value from traces
            union all select walker_id, value from walker_attributes
            union all select walker_id, value from trace_attributes join traces using (trace_id)
        ) as every where value is not null group by value having bool_and(walker_id = any($1))""",
            walkers,
        )
        if walkers
        else []
    )
    return {*walkers, *(f"'{text}'" for (text,) in texts)}


def naming(state: dict[str, str], words: Collection[str]) -> list[str]:
    """The entries of `study_state` of each step whose stored SQL holds one of these words."""
    entries = []
    for step in declared_steps().values():
        if step.request in state and step.request_has_sql:
            # Options are stored as JSON, and SQL doubles a quote.
            options = state[step.request].replace("''", "'")
            if any(json.dumps(word)[1:-1] in options for word in words):
                entries += [step.name, step.request]
    return entries
