"""Erasing a walker or a file from a study, with everything that was derived from them."""

from dataclasses import dataclass

from pednav_db.errors import InputError
from pednav_db.steps import match
from pednav_db.steps.freshness import State, made_from, states
from pednav_db.steps.removal import POINT_TABLES, delete_sources, recount
from pednav_db.warehouse import dbt
from pednav_db.warehouse.connection import Connection, among
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import fingerprint, read_state, write_state
from pednav_db.words import count


@dataclass(frozen=True)
class Erased:
    n_fixes: int

    def __str__(self) -> str:
        return f"Erased {count(self.n_fixes, 'fix')} and everything derived from them."


def erase(db: Connection, walkers: list[str], files: list[str]) -> Erased:
    """Delete the rows and every table built from them, then clear them from the disk."""
    if not walkers and not files:
        raise InputError("Name a walker to erase, or give --file.")
    resuming = "erasing" in read_state(db)
    with db.transaction():
        before, was = _n_fixes(db), states(db)
        traces = delete_sources(db, _sources(db, files, resuming))
        for walker in walkers:
            traces += _delete_walker(db, walker, resuming)
        recount(db, traces, changed=True)
        clear(db, "asymmetry_tests")
        dbt.drop_models(db, dbt.model_names())
        write_state(db, erasing="the disk still holds deleted rows")
        if was["match"] == State.DONE and not db.value("select 1 from traces where not is_matched"):
            match.finish(db)
            if was["simulate"] == State.DONE:  # every path that is left still has its results
                inputs = made_from(db, "simulate")
                write_state(db, simulate=fingerprint(inputs), simulate_from=inputs)
    db.scrub()
    write_state(db, erasing=None)
    return Erased(before - _n_fixes(db))


def _n_fixes(db: Connection) -> int:
    return int(db.value("select sum(n_fixes) from traces") or 0)


def _sources(db: Connection, files: list[str], may_be_gone: bool) -> list[int]:
    found = []
    for name in files:
        rows = db.rows("select source_id from sources where name = $1", name)
        if not rows and not may_be_gone:
            raise InputError(f"No file {name!r} was loaded. The table sources has their names.")
        found += [source_id for (source_id,) in rows]
    return found


def _delete_walker(db: Connection, walker: str, may_be_gone: bool) -> list[int]:
    traces = [id_ for (id_,) in db.rows("select trace_id from traces where walker_id = $1", walker)]
    if not traces and not may_be_gone:
        raise InputError(f"There is no walker {walker!r}. The table traces has their ids.")
    chosen, sources = among("trace_id", traces), []
    for table in POINT_TABLES.values():
        counts = f"select source_id, count(*) from {table} where {chosen} group by source_id"
        for source_id, n_rows in db.rows(counts):
            db.execute(
                "update sources set n_rows = n_rows - $1 where source_id = $2", n_rows, source_id
            )
            sources.append(source_id)
        db.execute(f"delete from {table} where {chosen}")
    # Nobody can tell whose a broken row is, and a file of one walker is often named after them.
    theirs = among("source_id", sources)
    db.execute(
        f"update unusable_rows set content = null where {theirs} or strpos(content, $1) > 0", walker
    )
    emptied = db.rows(f"select source_id from sources where {theirs} and n_rows = 0")
    delete_sources(db, [source_id for (source_id,) in emptied])
    return traces
