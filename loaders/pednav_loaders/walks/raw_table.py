"""The common form in which every format's reader returns its rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
from pyproj import CRS

from pednav_loaders.cells import Rows, text_table

BLOCK_ROWS = 100_000


@dataclass(frozen=True, kw_only=True)
class Roles:
    """The column that plays each part, if any does."""

    walker: str | None = None
    trip: str | None = None
    time: str | None = None
    date: str | None = None  # where `time` holds only the time of day
    lat: str | None = None
    lon: str | None = None
    geometry: str | None = None
    north_south: str | None = None  # the hemispheres, where they have columns of their own
    east_west: str | None = None
    polyline: str | None = None
    node: str | None = None
    nodes: str | None = None  # a whole sequence in each cell
    seq: str | None = None
    piece: str | None = None  # 0 on timed rows, where a format mixes timed and untimed ones
    accuracy: str | None = None
    status: str | None = None  # whether the receiver had a fix
    mode: str | None = None
    activity: str | None = None  # a sport or a phone's guess, which can only rule out walking
    vertex_times: str | None = None  # of a line: a list in each cell
    started: str | None = None  # of a line: the times of its ends
    ended: str | None = None


@dataclass(frozen=True, kw_only=True)
class RawTable:
    """Blocks of rows with the same columns. `blocks` starts from the top each time it is called."""

    blocks: Callable[[], Iterator[Rows]]
    crs: CRS | None = None
    geometry: str | None = None  # the column that the format declares as geometry
    # Set by device formats such as GPX, which have fixed columns and hold one person's recording.
    roles: Roles | None = None
    walker: str | None = None  # that person, where the format names them
    is_personal: bool = False  # the rows are one person's, although `roles` is not set


def text_blocks(names: Sequence[str], rows: Iterator[tuple[int, Sequence[str]]]) -> Iterator[Rows]:
    """Blocks of rows of text, each given with its line."""
    while block := list(islice(rows, BLOCK_ROWS)):
        lines = np.array([line for line, _ in block], np.int64)
        yield Rows(text_table(names, [cells for _, cells in block]), lines)


def in_blocks(table: pa.Table, first_line: int = 1) -> Iterator[Rows]:
    """A table in blocks, with rows numbered in order."""
    for start in range(0, len(table), BLOCK_ROWS):
        block = table.slice(start, BLOCK_ROWS)
        yield Rows(block, np.arange(len(block), dtype=np.int64) + first_line + start)
