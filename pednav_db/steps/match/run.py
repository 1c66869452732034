"""`pednav match`: the traces that are not matched yet, a committed batch at a time."""

import hashlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Ints
from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count, sentences
from pednav_db._util.workers import Pool, Workers
from pednav_db.analysis.path_shapes import path_shapes
from pednav_db.matching import Matcher
from pednav_db.matching.fixes import in_order
from pednav_db.models.terms import Terms
from pednav_db.network.sequences import Sequences, pack
from pednav_db.progress import Progress
from pednav_db.routing import NativeEngine
from pednav_db.routing.arcs import owners
from pednav_db.routing.lines import RouteLines
from pednav_db.settings.matching import MatchSettings
from pednav_db.store.copies import COPIED_WALKS, copies_warning
from pednav_db.store.declarations import Job
from pednav_db.store.extent import require_overlap
from pednav_db.store.freshness import State, is_current, made_from, record, require
from pednav_db.store.network import read_graph, read_network
from pednav_db.store.removal import POINT_TABLES, forget_every_match
from pednav_db.warehouse.connection import Connection, among
from pednav_db.warehouse.format_1 import has_old_matches
from pednav_db.warehouse.state import (
    fingerprint,
    read_settings,
    read_state,
    write_settings,
    write_state,
)

log = logging.getLogger(__name__)

_FEWEST_FIXES, _MOST_FIXES = 2_000, 100_000  # in a batch
_WALKS_A_REDRAW = 20_000
_OFFSET_ENTRY = "untagged_offset_m"  # of `study_state`: what the matches allow for
_SAMPLE_FIXES = 100_000  # from which that is learnt
_NOTABLE_M = 10.0  # a smaller rise is not worth matching every walk again
_COLUMNS = "trace_id, recorded_at, lon, lat, accuracy_m, mode, node, seq, line"


@dataclass(frozen=True)
class Matched(Readable):
    """The traces that one call of `Study.match` split, and the walks that it found in them."""

    n_traces: int
    n_walks: int
    n_failed: int
    n_beside: int = 0  # walks that keep to one side of a street's line
    offset_m: float = 0.0  # how far walkers keep beside streets that have no tags

    def __str__(self) -> str:
        if not self.n_traces:
            return "Every trace is matched already."
        return sentences(
            f"Split {count(self.n_traces, 'trace')} into {count(self.n_walks, 'walk')}; "
            f"{self.n_walks - self.n_failed:,} matched the streets.",
            f"Allowed for a steady offset from a road's centre line in {self.n_beside:,} of them."
            if self.n_beside
            else "",
            f"On streets with no class, width or lanes, walkers keep up to {self.offset_m:g} m "
            "from the line."
            if self.offset_m
            else "",
        )


class _Job:
    """Turns a batch of fixes into rows of `matches`, with the routes to compare them with."""

    def __init__(self, matcher: Matcher) -> None:
        self._matcher, network, settings = matcher, matcher.network, matcher.settings
        self._engine = NativeEngine(network.graph)
        self._lines = RouteLines(network.graph)
        self._terms = Terms.of(network.graph)
        self._length_m = network.graph.length_m
        self._max_turn_deg = settings.straight_on_deg

    def __call__(self, task: tuple[Ints, pd.DataFrame]) -> pd.DataFrame:
        traces, fixes = task
        rows = self._matcher.match(in_order(traces, fixes))
        walked = pack(rows["nodes"])
        moved, ends = _ends(walked)
        shortest = self._engine.shortest_paths(*ends)
        straightest = self._engine.straightest_paths(*ends, max_turn_deg=self._max_turn_deg)

        edges = self._lines.edges(shortest)
        shortest_m, straightest_geom = np.full(len(rows), np.nan), np.full(len(rows), None)
        shortest_m[moved] = np.bincount(owners(edges), self._length_m[edges.values], len(moved))
        straightest_geom[moved] = self._lines.lines(straightest)
        return rows.join(path_shapes(self._terms, walked)).assign(
            network_shortest_m=shortest_m,
            path_geom=self._lines.lines(walked),
            shortest_geom=self._lines.lines(pack(rows["shortest_nodes"])),
            straightest_geom=straightest_geom,
        )


def _ends(routes: Sequences) -> tuple[Ints, tuple[Ints, Ints]]:
    """Which routes are not empty, and their origins and destinations."""
    moved = np.flatnonzero(np.diff(routes.offsets))
    first, last = routes.offsets[moved], routes.offsets[moved + 1] - 1
    return moved, (routes.values[first], routes.values[last])


def match(db: Connection, trim: float | None, workers: Workers, progress: Progress) -> Matched:
    require(db, "network", "walks")
    require_overlap(db)
    settings = read_settings(db, MatchSettings, trim_m=trim)
    same = settings == read_settings(db, MatchSettings) and is_current(db, "match")
    if same and not is_current(db, "straightest"):
        _redraw_straightest(db, settings.straight_on_deg, progress)
    if same and not db.value("select 1 from traces where not is_matched limit 1"):
        if read_state(db)["match"] in (State.STALE, State.UNFINISHED):
            finish(db)
        return Matched(0, 0, 0)
    if same and has_old_matches(db):
        log.warning("Release 0.1 measured the earlier walks otherwise, so all are matched again.")
        same = False
    matcher = Matcher(read_network(db), settings)
    offset_m, before_m = _learn_offset(db, matcher), float(read_state(db).get(_OFFSET_ENTRY, 0))
    if same and db.value("select 1 from matches limit 1"):
        if offset_m < before_m + _NOTABLE_M:
            offset_m = before_m
        else:
            log.warning(
                "These walks keep farther from the streets' lines, so all are matched again."
            )
            same = False
    with workers.pool(_Job(matcher.with_offset(offset_m))) as pool:
        with db.transaction():
            if not same:
                write_settings(db, {"trim_m": trim})
                forget_every_match(db)
            write_state(db, match=State.UNFINISHED, **{_OFFSET_ENTRY: f"{offset_m:g}"})
            record(db, "match", "straightest")
        outcome = replace(_match_waiting(db, pool, progress), offset_m=offset_m)
    db.analyze("matches", "traces")
    finish(db)
    if n_copies := db.value(COPIED_WALKS):
        log.warning("%s", copies_warning(n_copies))
    return outcome


def _learn_offset(db: Connection, matcher: Matcher) -> float:
    """From traces spread evenly over the whole study, so that a resumed run learns the same."""
    if not matcher.has_untagged_streets:
        return 0.0
    traces = db.scan("select * from traces where role = 'walk'")
    traces = traces.sort_values(["walker_id", "trip", "piece"])
    sample = traces[:: 1 + int(traces["n_fixes"].sum()) // _SAMPLE_FIXES]
    sample = sample[sample["n_fixes"].cumsum() - sample["n_fixes"] < 2 * _SAMPLE_FIXES]
    found = (in_order(*batch) for batch in _batches(db, sample, 2 * _SAMPLE_FIXES))
    return max(map(matcher.learn_offset, found), default=0.0)


def update(db: Connection, job: Job) -> Matched:
    return match(db, None, job.workers, job.progress)


def forget_matches(db: Connection) -> None:
    if db.value("select 1 from matches limit 1"):
        log.warning("The network has changed, so the walks must be matched again.")
    forget_every_match(db)


def finish(db: Connection) -> None:
    """Record that every trace is matched, with a fingerprint that changes if any walk does."""
    sources = db.rows("select digest, options, n_rows from sources order by source_id")
    walks = db.scan("select walk_id, trace_id, n_fixes from matches order by walk_id")
    numbering = hashlib.sha256(walks.to_numpy("<i8").tobytes()).hexdigest()
    write_state(db, match=fingerprint(made_from(db, "match"), sources, numbering))


def _redraw_straightest(db: Connection, max_turn_deg: float, progress: Progress) -> None:
    """These routes are only compared with, so the walks and their simulations stay."""
    graph, walks = read_graph(db), db.frame("select walk_id, nodes from matches order by walk_id")
    engine, lines = NativeEngine(graph), RouteLines(graph)
    with progress("Drawing the straightest routes", len(walks)) as advance, db.transaction():
        for start in range(0, len(walks), _WALKS_A_REDRAW):
            rows = walks[start : start + _WALKS_A_REDRAW]
            moved, ends = _ends(pack(rows["nodes"]))
            routes = engine.straightest_paths(*ends, max_turn_deg=max_turn_deg)
            drawn = rows.iloc[moved][["walk_id"]].assign(straightest_geom=lines.lines(routes))
            db.update("matches", "walk_id", drawn)
            advance(len(rows))
        record(db, "straightest")


def _match_waiting(db: Connection, pool: Pool, progress: Progress) -> Matched:
    waiting = db.scan("select * from traces where not is_matched")
    # Walks are numbered in this order, whatever the order of the files and their rows.
    waiting = waiting.sort_values(
        ["role", "walker_id", "trip", "piece"], ascending=[False, True, True, True]
    )
    total = int(waiting["n_fixes"].sum())
    size = pool.batch_size(total, least=_FEWEST_FIXES, most=_MOST_FIXES)
    first = next_id = 1 + (db.value("select max(walk_id) from matches") or 0)
    n_failed = n_beside = 0
    with progress("Matching", total) as advance, db.streaming():
        for rows in pool.map(_batches(db, waiting, size)):
            rows["walk_id"] = np.arange(next_id, next_id + len(rows))
            traces = among("trace_id", rows["trace_id"].unique())
            parts, n_beside = _line_parts(rows), n_beside + int(rows["is_beside"].sum())
            with db.transaction():
                db.append("matches", rows.drop(columns=["parts", "is_beside"]))
                if len(parts):
                    db.append("line_parts", parts)
                db.execute(f"update traces set is_matched = true where {traces}")
            next_id, n_failed = next_id + len(rows), n_failed + int(rows["failure"].notna().sum())
            advance(int(rows["n_fixes"].sum()))
    return Matched(len(waiting), next_id - first, n_failed, n_beside)


def _line_parts(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (walk_id, seq, quality, np.array(nodes, np.int32))
            for walk_id, parts in rows[["walk_id", "parts"]].dropna().itertuples(index=False)
            for seq, (quality, nodes) in enumerate(parts)
        ],
        columns=["walk_id", "seq", "quality", "nodes"],
    )


def _batches(
    db: Connection, waiting: pd.DataFrame, size: int
) -> Iterator[tuple[Ints, pd.DataFrame]]:
    number = (waiting["n_fixes"].cumsum() - waiting["n_fixes"]) // size
    for (role, _), traces in waiting.groupby(["role", number], sort=False):
        ids = traces["trace_id"].to_numpy()
        yield (
            ids,
            db.scan(f"select {_COLUMNS} from {POINT_TABLES[role]} where {among('trace_id', ids)}"),
        )
