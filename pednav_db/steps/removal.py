"""Removing fixes from a study, with what was made from them."""

from collections.abc import Iterable

from pednav_db.steps.freshness import State
from pednav_db.warehouse.connection import Connection, among
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import read_state, write_state

POINT_TABLES = {"walk": "fixes", "route": "route_points"}
RESULT_TABLES = {"hits": "route_hits", "importance": "route_probabilities"}


def mark_unmatched(db: Connection) -> None:
    """Note that some traces have changed since they were matched."""
    if "match" in read_state(db):
        write_state(db, match=State.STALE)


def forget_every_match(db: Connection) -> None:
    clear(db, "matches", "simulations", "asymmetry_tests", *RESULT_TABLES.values())
    db.execute("update traces set is_matched = false where is_matched")
    state = read_state(db)
    write_state(db, **{step: State.STALE for step in ("simulate", "asymmetry") if step in state})
    mark_unmatched(db)


def recount(db: Connection, traces: Iterable[int], *, changed: bool) -> None:
    """Count these traces' fixes again. Forget their matches if the count differs or `changed`."""
    chosen = among("trace_id", traces)
    counts = " union all ".join(
        f"select trace_id, count(*) from {table} where {chosen} group by trace_id"
        for table in POINT_TABLES.values()
    )
    now = dict(db.rows(counts))
    rows = db.frame(f"select * from traces where {chosen}")
    n_fixes = rows["trace_id"].map(now).fillna(0).astype("int64")
    rows = rows.assign(n_fixes=n_fixes, is_matched=False)[changed | (n_fixes != rows["n_fixes"])]
    if rows.empty:
        return
    chosen = among("trace_id", rows["trace_id"])
    for table in RESULT_TABLES.values():
        db.execute(
            f"delete from {table} where walk_id in (select walk_id from matches where {chosen})"
        )
    db.execute(f"delete from matches where {chosen}; delete from traces where {chosen}")
    db.append("traces", rows[rows["n_fixes"] > 0])
    mark_unmatched(db)


def delete_sources(db: Connection, sources: Iterable[int]) -> list[int]:
    """Delete sources and their rows. Gives the traces that they fed, which need a `recount`."""
    chosen, traces = among("source_id", sources), []
    for table in POINT_TABLES.values():
        traces += [
            id_ for (id_,) in db.rows(f"select distinct trace_id from {table} where {chosen}")
        ]
    for table in (*POINT_TABLES.values(), "unusable_rows", "sources"):
        db.execute(f"delete from {table} where {chosen}")
    return traces


def discard_synthetic(db: Connection) -> bool:
    """Remove the demo's walkers, so that they never count among real ones."""
    sources = [
        id_ for (id_,) in db.rows("select source_id from sources where synthetic is not null")
    ]
    if sources:
        recount(db, delete_sources(db, sources), changed=True)
    return bool(sources)
