"""Rows of text cells and the search for their header, shared by delimited files and sheets."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pednav_loaders.labels import plain

HEADER_SEARCH_ROWS = 200

HeaderTest = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class Rows:
    """A block of a table's rows, with each row's line number in the file.

    `broken` holds the line, reason and text of rows that could not be split into the columns.
    """

    table: pa.Table
    lines: NDArray[np.int64]
    broken: list[tuple[int, str, str]] = field(default_factory=list)

    def column(self, name: str) -> pa.Array:
        return plain(self.table[name])


def filled_width(row: Sequence[str]) -> int:
    """The number of cells up to the last that holds anything."""
    return next((i + 1 for i in reversed(range(len(row))) if row[i].strip()), 0)


def find_header(rows: Sequence[Sequence[str]], is_header: HeaderTest | None = None) -> int | None:
    """The index of the header among a table's first rows, passing over titles and notes.

    It is the first row that `is_header` accepts, else the first that fills as many cells as the
    typical row. None if all rows are empty.
    """
    counts = [sum(bool(cell.strip()) for cell in row) for row in rows]
    tally = Counter(count for count in counts if count)
    if not tally:
        return None
    usual = max(tally, key=lambda count: (tally[count], count))
    if is_header:
        # A note such as "Route, Harbour loop" passes the test too, but is short.
        for index in sorted(range(len(rows)), key=lambda index: counts[index] < usual - 1):
            if is_header(rows[index]):
                return index
    first = next(index for index, count in enumerate(counts) if count >= usual)
    # A header may leave a cell empty, as pandas does above its index.
    has_numbers = any(re.fullmatch(r"[-+\d.,]+", cell.strip()) for cell in rows[first])
    if first and has_numbers and counts[first - 1] >= max(2, usual - 1):
        return first - 1
    return first


def column_names(header: Sequence[object]) -> list[str]:
    """Trimmed, distinct names: a second `lat` becomes `lat#2`, and an empty third cell `#3`."""
    names: dict[str, None] = {}
    seen: Counter[str] = Counter()
    for position, cell in enumerate(header, start=1):
        name = str(cell).strip() or f"#{position}"
        while name in names:
            seen[name] += 1
            name = f"{name}#{seen[name] + 1}"
        names[name] = None
    return list(names)


def text_table(names: Sequence[str], rows: Sequence[Sequence[str]]) -> pa.Table:
    """A table of text from rows at least as long as `names`. Empty cells become null."""
    return pa.table(
        {
            name: pa.array([row[i] or None for row in rows], pa.string())
            for i, name in enumerate(names)
        }
    )
