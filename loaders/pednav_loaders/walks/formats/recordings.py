"""Shared by device formats such as GPX and FIT: points in segments, timed or untimed."""

from collections.abc import Callable, Iterator
from itertools import groupby, islice
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pednav_loaders.cells import Rows, text_table
from pednav_loaders.walks.raw_table import BLOCK_ROWS, RawTable, Roles

_COLUMNS = ("trip", "time", "lat", "lon", "accuracy", "activity")
ROLES = Roles(piece="piece", **{name: name for name in _COLUMNS})
_WHOLE_SECONDS = len("2024-03-05T08:15:00")


class Point(NamedTuple):
    line: int
    segment: object  # anything that is equal only among the points of one segment
    trip: str | None
    time: str | None
    lat: str | None
    lon: str | None
    accuracy: str | None = None
    activity: str | None = None
    fault: str | None = None  # why the point is invalid, such as no fix or a bad checksum


def is_timed(points: list[str | None]) -> bool:
    """Whether a segment has real times. A track drawn in an editor has none, or one throughout."""
    times = [time[:_WHOLE_SECONDS] for time in points if time]
    return len(times) >= len(points) / 2 and (len(set(times)) > 1 or len(points) < 3)


def _rows(points: list[Point], pieces: list[int]) -> Rows:
    table = text_table(_COLUMNS, [point[2:-1] for point in points])  # type: ignore[misc]
    table = table.append_column("piece", pa.array(pieces, pa.int32()))
    lines = np.array([point.line for point in points], np.int64)
    is_sound = np.array([not point.fault for point in points], bool)
    broken = [(p.line, p.fault, ",".join(filter(None, p[3:6]))) for p in points if p.fault]
    return Rows(table.filter(is_sound), lines[is_sound], broken)


def _blocks(points: Iterator[Point]) -> Iterator[Rows]:
    block: list[Point] = []
    pieces: list[int] = []
    number = 0
    for number, (_, segment) in enumerate(groupby(points, attrgetter("segment")), start=1):
        piece = None
        while part := list(islice(segment, BLOCK_ROWS)):
            if piece is None:
                piece = 0 if is_timed([point.time for point in part]) else number
            block += [point._replace(time=None) for point in part] if piece else part
            pieces += [piece] * len(part)
            if len(block) >= BLOCK_ROWS:
                yield _rows(block, pieces)
                block, pieces = [], []
    rows = _rows(block, pieces)
    yield rows if number else Rows(rows.table, rows.lines, [(1, "no track", "")])


def recording(points: Callable[[], Iterator[Point]]) -> RawTable:
    """The raw table of one person's points. With none, it has one unusable row that says so."""
    return RawTable(blocks=lambda: _blocks(points()), roles=ROLES)
