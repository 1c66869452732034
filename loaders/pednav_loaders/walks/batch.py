"""The output of reading walks: fixes, and the rows that could not become fixes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pednav_loaders.cells import Rows
from pednav_loaders.labels import as_text, plain, without_nul

FIXES = pa.schema(
    {
        "walker_id": pa.string(),
        "trip": pa.string(),
        # 0 for timed fixes. Tells apart untimed lines of one source that share walker and trip.
        "piece": pa.int32(),
        "line": pa.int64(),
        # The order within an untimed piece.
        "seq": pa.int64(),
        "recorded_at": pa.timestamp("us", "UTC"),
        "lon": pa.float64(),
        "lat": pa.float64(),
        "accuracy_m": pa.float64(),
        "mode": pa.string(),
        # The label of a node in an already matched sequence, which may have no position.
        "node": pa.string(),
    }
)
UNUSABLE = pa.schema({"line": pa.int64(), "reason": pa.string(), "content": pa.string()})

_CONTENT_CHARACTERS = 500


@dataclass(frozen=True)
class Batch:
    fixes: pa.Table
    unusable: pa.Table
    others: pa.Table | None = None  # the input's extra columns, one row per input row
    rows: NDArray[np.int64] | None = None  # each fix's row in `others`
    # Whether trips are named after a file or recording, so that a walk may continue in the next.
    may_continue: bool = False


def _unusable(lines: object, reasons: object, content: pa.Array) -> pa.Table:
    content = without_nul(pc.utf8_slice_codeunits(content, 0, _CONTENT_CHARACTERS))
    return pa.table([lines, reasons, content], schema=UNUSABLE)


def unusable_rows(
    rows: Rows, faults: Sequence[tuple[str, NDArray[np.bool_]]]
) -> tuple[NDArray[np.bool_], pa.Table]:
    """A mask of the faulty rows, and a table of the non-empty ones with the first fault of each."""
    faulty = np.logical_or.reduce([mask for _, mask in faults])
    tables = [UNUSABLE.empty_table()]
    if faulty.any():
        first = np.argmax([mask[faulty] for _, mask in faults], axis=0)
        reasons = pa.array([reason for reason, _ in faults]).take(first)
        cells = [as_text(plain(column)) for column in rows.table.filter(faulty).columns]
        content = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
        filled = pc.match_substring_regex(content, r"[^,\s\pZ\x00]")
        tables.append(_unusable(rows.lines[faulty], reasons, content).filter(filled))
    if rows.broken:
        lines, reasons, content = zip(*rows.broken, strict=True)
        tables.append(_unusable(list(lines), list(reasons), pa.array(content)))
    return faulty, pa.concat_tables(tables).sort_by("line") if len(tables) > 1 else tables[0]
