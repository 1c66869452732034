"""Add shortcuts across squares that are mapped as areas, where going round is a real detour."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

Ids = NDArray[np.int64]
Floats = NDArray[np.floating[Any]]

# A shortcut must save more than both this distance and this share of its own length.
SAVING_M = 15.0
SAVING_SHARE = 0.2
_CORNER_M = 1.0  # smaller bends of the outline are not worth steering for
_DEGREE_M = 111_320.0


class Segments(NamedTuple):
    """Straight pieces of the ways, in order: two nodes and the row of the way."""

    tail: Ids
    head: Ids
    row: Ids


def cross_squares(
    lonlat: Floats,
    segments: Segments,
    squares: list[list[int]],
    level: Ids,
    is_outline: NDArray[np.bool_],
) -> Segments:
    """Return the shortcuts as new segments, each with the row of its square's first outline way.

    `squares` lists the rows of each square's outline. `level` and `is_outline` are indexed by row.
    """
    ends = np.column_stack([segments.tail, segments.head])
    distinct = pd.unique(np.sort(ends) @ [len(lonlat), 1])
    arms = np.bincount(np.append(*np.divmod(distinct, len(lonlat))), minlength=len(lonlat))
    on_way = np.bincount(ends[~is_outline[segments.row]].ravel(), minlength=len(lonlat)) > 0
    eastward = np.argsort(lonlat[ends.ravel(), 0])
    lon, lat = lonlat[ends.ravel()[eastward]].T.copy()
    first = np.searchsorted(segments.row, np.arange(len(level) + 1))

    added = []
    for rows in filter(None, squares):
        outline = np.concatenate([np.arange(first[row], first[row + 1]) for row in rows])
        if len(outline) < 3:
            continue
        rim = np.unique(ends[outline])
        to_m = _DEGREE_M * np.array([np.cos(np.radians(lonlat[rim[0], 1])), 1])
        low, high = lonlat[rim].min(axis=0), lonlat[rim].max(axis=0)
        if np.hypot(*(high - low) * to_m) < SAVING_M:
            continue
        (west, south), (east, north) = low - SAVING_M / to_m, high + SAVING_M / to_m
        strip = slice(*np.searchsorted(lon, [west, east]))
        near = np.unique(eastward[strip][(lat[strip] >= south) & (lat[strip] <= north)] // 2)
        nodes, links = np.unique(ends[near], return_inverse=True)
        xy = (lonlat[nodes] - low) * to_m

        # An entrance is where a way meets the outline, or a dead end inside it on the same level.
        on_rim = np.isin(nodes, rim)
        is_entrance = on_rim & ((arms[nodes] > 2) | on_way[nodes])
        alike = links[level[segments.row[near]] == level[rows[0]]].ravel()
        loose = alike[arms[nodes[alike]] == 1]
        if is_entrance.sum() + len(loose) < 2:
            continue
        sides = shapely.linestrings(xy[np.searchsorted(nodes, ends[outline])])
        square = shapely.build_area(shapely.multilinestrings(sides))
        is_entrance[loose] |= shapely.contains_xy(square, xy[loose])
        if is_entrance.sum() > 1 and not square.is_empty:
            for one, other in _across(square, xy, links, np.flatnonzero(is_entrance), on_rim):
                added.append((nodes[one], nodes[other], rows[0]))
    return Segments(*np.array(added, dtype=np.int64).reshape(-1, 3).T)


def _saves(round_m: Floats, across_m: Floats) -> NDArray[np.bool_]:
    return np.asarray(round_m > across_m + np.maximum(SAVING_M, SAVING_SHARE * across_m))


def _across(
    square: shapely.Geometry, xy: Floats, links: Ids, entrances: Ids, on_rim: NDArray[np.bool_]
) -> Iterator[tuple[int, int]]:
    """Yield node pairs that link the entrances, nearest first, where that still saves a detour."""
    z = xy[:, 0] + 1j * xy[:, 1]
    # Listing both directions spares SciPy a transpose, which would take longer than the search.
    tail, head = np.divmod(np.unique(links @ [[len(z), 1], [1, len(z)]]), len(z))
    first = np.searchsorted(tail, np.arange(len(z) + 1))
    ways = csr_array((abs(z[tail] - z[head]), head, first), shape=(len(z), len(z)))
    straight_m = abs(z[entrances, None] - z[entrances])
    if not _saves(dijkstra(ways, indices=entrances)[:, entrances], straight_m).any():
        return

    is_corner = on_rim & np.isin(z, _inward_corners(square))
    stops = np.append(entrances, np.setdiff1d(np.flatnonzero(is_corner), entrances))
    round_m = dijkstra(ways, indices=stops)[:, stops]
    sight_m = _sight_lines(square, xy[stops])
    n = len(entrances)
    sights = csgraph_from_dense(sight_m, null_value=np.inf)
    across_m, previous = dijkstra(sights, False, np.arange(n), return_predecessors=True)
    pairs = np.argwhere(np.triu(_saves(round_m[:n, :n], across_m[:, :n])))
    for origin, goal in pairs[np.argsort(across_m[*pairs.T], kind="stable")]:
        if not _saves(round_m[origin, goal], across_m[origin, goal]):
            continue
        route = [goal]
        while route[-1] != origin:
            route.append(previous[origin, route[-1]])
        for one, other in pairwise(route):
            if round_m[one, other] > sight_m[one, other] + _CORNER_M:
                through_m = round_m[:, one, None] + sight_m[one, other] + round_m[other]
                round_m = np.minimum(round_m, np.minimum(through_m, through_m.T))
                yield stops[one], stops[other]


def _inward_corners(square: shapely.Geometry) -> NDArray[np.complex128]:
    """The square's reflex (inward) corners, the only places where a shortest route across bends."""
    plain = shapely.orient_polygons(shapely.simplify(square, _CORNER_M))
    corners = []
    for ring in shapely.get_rings(shapely.get_parts(plain)):
        z = shapely.get_coordinates(ring)[:-1] @ [1, 1j]
        corners.append(z[((z - np.roll(z, 1)).conj() * (np.roll(z, -1) - z)).imag < 0])
    return np.concatenate(corners)


def _sight_lines(square: shapely.Geometry, xy: Floats) -> Floats:
    """The visibility graph: each pair's distance, or infinity if their line leaves the square."""
    room = shapely.buffer(
        square, 1.5 * _CORNER_M, quad_segs=1
    )  # covers the bends that were ignored
    shapely.prepare(room)
    one, other = np.triu_indices(len(xy), 1)
    lines = shapely.linestrings(np.stack([xy[one], xy[other]], axis=1))
    sight_m = np.full((len(xy), len(xy)), np.inf)
    sight_m[one, other] = np.where(shapely.covers(room, lines), shapely.length(lines), np.inf)
    return np.asarray(np.minimum(sight_m, sight_m.T))
