"""The times that a line may carry: one for each vertex, or those of its two ends."""

import re
from itertools import repeat

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from pednav_loaders.labels import as_text
from pednav_loaders.walks.places.positions import local_metres
from pednav_loaders.walks.places.shapes import Vertices

# The matcher's default speeds above which a trace is a ride or a run. Stops only lower a line's
# mean speed, so the test errs towards walking.
_PACES_MS = {"ride, by its times": 3.5, "run, by its times": 2.2}
_ZIGZAG_M = 15.0  # smaller bends may be noise, which lengthens a line
_EPOCH_FLOOR = 1e9  # M values are more often distances along the line, which stay far below this
_TIMES_MEMBER = re.compile(r"""["']times["']: *(\[[^a-z]*\])""")
_ITEM = re.compile(r"""["']([^"']*)["']|([^\s,\[\]{}"'][^,\[\]{}"']*)""")


def _listed(cell: str | None) -> list[str]:
    """The items of a list at any depth, as JSON, Python or PostgreSQL write it."""
    member = _TIMES_MEMBER.search(cell or "")
    return [quoted or bare for quoted, bare in _ITEM.findall(member[1] if member else cell or "")]


def vertex_times(vertices: Vertices, cells: pa.Array | None, n_rows: int) -> pa.Array | None:
    """Each vertex's time as written, null on lines that lack one per vertex. None if all do."""
    sizes = np.bincount(vertices.row, minlength=n_rows)
    if cells is not None:
        if pa.types.is_list(cells.type) and pa.types.is_timestamp(cells.type.value_type):
            zone = cells.type.value_type.tz
            cells = cells.cast(pa.list_(pa.timestamp("us", zone))).cast(pa.list_(pa.string()))
        times: list[str | None] = []
        for cell, size in zip(as_text(cells).to_pylist(), sizes.tolist(), strict=True):
            listed = _listed(cell)
            times.extend(listed if len(listed) == size else repeat(None, size))
        return pa.array(times, pa.string()) if any(times) else None
    for ordinate in () if vertices.zm is None else vertices.zm.T[::-1]:
        is_timed = np.bincount(vertices.row, ordinate >= _EPOCH_FLOOR, n_rows) == sizes
        if is_timed[vertices.row].any():
            return pa.array(ordinate, mask=~is_timed[vertices.row])
    return None


def paces(
    row: NDArray[np.int64],
    lon: NDArray[np.float64],
    lat: NDArray[np.float64],
    ends: tuple[NDArray[np.datetime64], NDArray[np.datetime64]],
) -> pa.Array:
    """For each row, a mode if its line was covered too fast for a walk, and else null."""
    seconds = (ends[1] - ends[0]) / np.timedelta64(1, "s")
    # A clock that shows no seconds may have lost up to a minute.
    seconds = np.where(seconds > 0, seconds + 60 * (seconds % 60 == 0), np.nan)
    placed = np.isfinite(lon)
    placed &= np.bincount(row, placed, len(seconds))[row] > 1
    lines = np.full(len(seconds), None)
    if placed.any():
        xy = np.column_stack(local_metres(lon[placed], lat[placed]))
        shapely.linestrings(xy, indices=row[placed], out=lines)
    speed_ms = shapely.length(shapely.simplify(lines, _ZIGZAG_M, preserve_topology=False)) / seconds
    is_over = [pa.array(speed_ms > limit) for limit in _PACES_MS.values()]
    return pc.case_when(pc.make_struct(*is_over), *_PACES_MS)
