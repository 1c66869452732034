"""Giving each incoming fix its trace: one walker's one trip, which may span several files."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pednav_db._util.arrays import Ints
from pednav_db.warehouse.connection import Connection
from pednav_loaders.labels import group_codes, plain

Key = tuple[str, str | None, str]  # walker, trip, piece


class Traces:
    """The study's traces of one role, and those that a load adds."""

    def __init__(self, db: Connection, role: str) -> None:
        self._role = role
        rows = db.rows("select walker_id, trip, piece, trace_id from traces where role = $1", role)
        self._ids: dict[Key, int] = {row[:3]: row[3] for row in rows}
        self._first_new = self._next = 1 + (db.value("select max(trace_id) from traces") or 0)
        self._counts: Counter[int] = Counter()
        self._source: dict[int, int] = {}
        self.shared: set[int] = set()  # traces with fixes from more than one source
        # By source, those that are named for a file or a recording.
        self.loose: defaultdict[int, set[int]] = defaultdict(set)

    def assign(self, fixes: pa.Table, source_id: int) -> Ints:
        """The trace of each fix. Lines without times never join those of another source."""
        keys = fixes.select(["walker_id", "trip"])
        if (times := fixes["recorded_at"]).null_count:
            keys = keys.append_column("piece", pc.if_else(times.is_null(), fixes["piece"], None))
        code = group_codes(*map(plain, keys.columns), size=len(keys))
        first = np.flatnonzero(np.diff(np.maximum.accumulate(code), prepend=-1))

        ids = []
        for row, size in zip(keys.take(first).to_pylist(), np.bincount(code).tolist(), strict=True):
            piece = "" if row.get("piece") is None else f"{source_id:06d}.{row['piece']:09d}"
            trace = self._ids.setdefault((row["walker_id"], row["trip"], piece), self._next)
            self._next += trace == self._next
            self._counts[trace] += size
            if trace < self._first_new or self._source.setdefault(trace, source_id) != source_id:
                self.shared.add(trace)
            ids.append(trace)
        return np.array(ids, dtype=np.int64)[code]

    def new_rows(self) -> pd.DataFrame:
        rows = [
            (trace, self._role, *key, self._counts[trace], False)
            for key, trace in self._ids.items()
            if trace >= self._first_new
        ]
        names = ["trace_id", "role", "walker_id", "trip", "piece", "n_fixes", "is_matched"]
        return pd.DataFrame(rows, columns=names)
