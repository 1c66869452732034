"""The streets cut at every vertex into straight, directed arcs, with a grid to find them."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pednav_db._util.arrays import Bools, Floats, Ints, Objects
from pednav_db.matching.compiled import Records, subroutine
from pednav_db.matching.groups import changes, ranks, steps
from pednav_db.network.graph import Graph
from pednav_db.network.street_routes import Places

# One cache line of 64 bytes.
ARC = np.dtype(
    [
        ("x", "f8"),  # where it begins
        ("y", "f8"),
        ("east", "f8"),  # its direction, as a unit vector
        ("north", "f8"),
        ("length_m", "f8"),
        ("along_m", "f4"),  # how far from the source of its street it begins
        ("street", "i4"),  # 2 * street + backward
        ("twin", "i4"),  # the same segment the other way
        ("onward", "i4"),  # the first arc that leaves its end, which also names that vertex
        ("n_onward", "i2"),
        ("offset_m", "i2"),  # how far to either side of it a walker may keep
        ("at_junction", "?"),  # three mapped ways or more meet at its end
        ("is_crossing", "?"),  # over a street, where the map has none
        ("on_island", "?"),
        ("sidewalk", "?"),
    ],
    align=True,
)

CELL_M = 50.0
CELL_ROWS = 1 << 24  # a cell's key is its column times this, plus its row
_SAME_VERTEX_M = 0.5
_NONE = (Places(np.empty(0, np.int64), np.empty(0)),) * 2


class Segments(NamedTuple):
    """Arcs are ordered by the vertex they leave. The grid lists the arcs in each cell."""

    arcs: Records
    cell: Ints  # ascending
    cell_arc: Ints


def build_segments(
    streets: Graph, kind: Objects, *, island_m: float, crossings: tuple[Places, Places] = _NONE
) -> Segments:
    """Crossing k joins its two places, and is street number `len(kind) + k`."""
    xy, street, along_m, landing = _vertices(streets, Places._make(map(np.append, *crossings)))
    count = np.bincount(street, minlength=len(kind))
    last = np.cumsum(count) - 1
    vertex = len(streets.xy) + np.arange(len(xy))
    vertex[last - count + 1], vertex[last] = streets.source, streets.target

    point = np.flatnonzero(street[1:] == street[:-1])
    one, other = np.split(landing, 2)
    tail = np.concatenate([point, one, point + 1, other])
    head = np.roll(tail, half := len(tail) // 2)
    number = np.tile(np.append(street[point], len(kind) + np.arange(len(one))), 2)
    order = np.argsort(vertex[tail], kind="stable")
    tail, head, number = tail[order], head[order], number[order]
    delta = xy[head] - xy[tail]
    length_m = np.hypot(*delta.T)

    arcs = np.zeros(len(tail), ARC)
    arcs["x"], arcs["y"] = xy[tail].T
    arcs["east"], arcs["north"] = delta.T / np.maximum(length_m, 1e-12)
    arcs["length_m"], arcs["along_m"] = length_m, along_m[tail]
    arcs["street"] = 2 * number + (order >= half)
    arcs["twin"] = np.argsort(order)[(order + half) % len(order)]
    arcs["onward"] = np.searchsorted(vertex[tail], vertex[head])
    arcs["n_onward"] = np.searchsorted(vertex[tail], vertex[head], side="right") - arcs["onward"]
    arcs["is_crossing"] = number >= len(kind)
    arcs["at_junction"] = np.bincount(vertex[tail], ~arcs["is_crossing"])[vertex[head]] > 2
    arcs["on_island"] = _on_island(streets, island_m)[street[tail]]
    arcs["sidewalk"] = (kind == "sidewalk")[street[tail]] & ~arcs["is_crossing"]
    return Segments(arcs, *_grid(arcs))


def _vertices(streets: Graph, places: Places) -> tuple[Floats, Ints, Floats, Ints]:
    """The streets' points in order, with one more at each place; and which is each place's."""
    xy, street = shapely.get_coordinates(streets.geometry, return_index=True)
    is_first = changes(street)
    along_m = np.cumsum(np.hypot(steps(xy[:, 0], is_first), steps(xy[:, 1], is_first)))
    along_m -= along_m[is_first][street]

    # Complex numbers sort by their real part first.
    known, wanted = street + 1j * along_m, places.street + 1j * places.along_m
    after = np.searchsorted(known, wanted - 1j * _SAME_VERTEX_M)
    is_known = abs(along_m[after] - places.along_m) <= _SAME_VERTEX_M
    new = np.unique(wanted[~is_known])
    at, new_street = np.searchsorted(known, new), new.real.astype(np.int64)
    points = shapely.line_interpolate_point(streets.geometry[new_street], new.imag)
    return (
        np.insert(xy, at, shapely.get_coordinates(points), axis=0),
        np.insert(street, at, new_street),
        np.insert(along_m, at, new.imag),
        np.searchsorted(np.insert(known, at, new), np.where(is_known, known[after], wanted)),
    )


def _on_island(streets: Graph, island_m: float) -> Bools:
    """Mark the streets of each small connected part other than the largest."""
    n = len(streets.xy)
    links = coo_array((np.ones(len(streets.source)), (streets.source, streets.target)), (n, n))
    part = connected_components(links, directed=False)[1][streets.source]
    total_m = np.bincount(part, streets.length_m)
    return np.asarray(total_m[part] < min(island_m, total_m.max()))


def _grid(arcs: Records) -> tuple[Ints, Ints]:
    """File each arc under points along it, so that all of it is within half a cell of one."""
    count = (arcs["length_m"] // CELL_M).astype(np.int64) + 1
    count[arcs["is_crossing"]] = 0
    arc = np.repeat(np.arange(len(arcs)), count)
    at_m = (ranks(count) + 0.5) * arcs["length_m"][arc] / np.repeat(count, count)
    column = (arcs["x"][arc] + at_m * arcs["east"][arc]) // CELL_M
    row = (arcs["y"][arc] + at_m * arcs["north"][arc]) // CELL_M
    cell = column.astype(np.int64) * CELL_ROWS + row.astype(np.int64)
    order = np.argsort(cell, kind="stable")
    return cell[order], arc[order].astype(np.int32)


@subroutine
def first_at_least(ascending: Ints, value: int) -> int:
    """A binary search; `np.searchsorted` takes far longer to compile."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low
