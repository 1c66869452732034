"""The further columns of a source that describe whole traces, such as a trip's purpose."""

import re
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from pednav_db.store.people import attribute_name, attribute_rows
from pednav_loaders.geometry import is_binary
from pednav_loaders.labels import as_labels, plain
from pednav_loaders.walks import Batch

_MOST_VARYING = 0.25  # of the traces: beyond this, a column describes fixes


class Constants:
    """Finds the further columns of one source that have one value for each trace."""

    def __init__(self) -> None:
        self._ranges: dict[str, pa.Table | None] = {}  # each trace's least and greatest value

    def add(self, traces: pa.ChunkedArray, batch: Batch) -> None:
        for column in batch.others.column_names if batch.others is not None else ():
            seen = self._ranges.get(column, ())
            cells = plain(batch.others[column])  # type: ignore[index]
            is_unnamed = re.fullmatch(r"#\d+|\W*", column)
            if seen is None or is_unnamed or is_binary(cells) or pa.types.is_nested(cells.type):
                continue
            values = as_labels(cells).take(batch.rows)
            rows = pa.table({"trace_id": traces, "low": values, "high": values}).drop_null()
            ranges = pa.concat_tables([rows] if isinstance(seen, tuple) else [seen, rows])
            ranges = ranges.group_by("trace_id", use_threads=False).aggregate(
                [("low", "min"), ("high", "max")]
            )
            ranges = ranges.rename_columns({"low_min": "low", "high_max": "high"}).select(
                rows.column_names
            )
            varying = pc.mean(pc.not_equal(ranges["low"], ranges["high"])).as_py() or 0
            self._ranges[column] = ranges if varying <= _MOST_VARYING else None

    def rows(self) -> Iterator[pa.Table]:
        """Those of `trace_attributes`. A trace in which a column varies has no value of it."""
        for column, ranges in self._ranges.items():
            if ranges is not None and len(ranges):
                same = ranges.filter(pc.equal(ranges["low"], ranges["high"]))
                ids, values = plain(same["trace_id"]), plain(same["low"])
                yield attribute_rows("trace_id", ids, attribute_name(column), values)
