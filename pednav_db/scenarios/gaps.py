"""Gaps in a network: short straight lines between two streets, whose way round is far longer."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from pednav_db._util.arrays import Bools, Floats, Ints, Objects
from pednav_db.network.graph import Graph
from pednav_db.network.indexing import apart_m
from pednav_db.scenarios.changes import is_off_ground
from pednav_db.scenarios.closures import headings

_TIMES, _MORE_M = 2.5, 200.0  # the way round is at least so many times the line, and so much longer
_LONG_EDGE_M = 200.0  # a longer edge gets points along it, at most half of this apart
_TILE_M, _SCRAP_M, _RIM_M = 1000.0, 10_000.0, 50.0
STAIRS = ("steps", "elevator")
_NO_LANDING = (*STAIRS, "platform", "pier", "corridor", "trunk_link")
_BESIDE_M, _PARALLEL = 10.0, np.cos(np.radians(25))
_CLEAR_M = 2.0  # a line may touch a street or a wall over this length


class Landings(NamedTuple):
    """Where a new link can end: the network's nodes, and then points along its long edges."""

    xy: Floats
    matrix: csr_array
    edge: Ints  # of the study, for each entry of that matrix
    is_usable: Bools

    @classmethod
    def of(cls, graph: Graph) -> "Landings":
        n_parts = np.where(
            graph.length_m > _LONG_EDGE_M, np.ceil(2 * graph.length_m / _LONG_EDGE_M), 1
        ).astype(int)
        edge = np.repeat(np.arange(len(n_parts)), n_parts)
        part = np.arange(len(edge)) - np.searchsorted(edge, edge)
        inner = edge[part > 0]
        points = shapely.line_interpolate_point(
            graph.geometry[inner], part[part > 0] / n_parts[inner], normalized=True
        )
        xy = np.vstack([graph.xy, shapely.get_coordinates(points)])
        tail = np.where(part > 0, len(graph.xy) + np.cumsum(part > 0) - 1, graph.source[edge])
        head = np.where(part + 1 < n_parts[edge], np.roll(tail, -1), graph.target[edge])
        ends, both = (np.append(tail, head), np.append(head, tail)), np.tile(edge, 2)
        matrix = csr_array((both + 1.0, ends), shape=(len(xy),) * 2)
        of_entry = matrix.data.astype(int) - 1
        matrix.data = (graph.length_m / n_parts)[of_entry]
        # The foot of a bridge is on the ground, so it will do.
        is_open = ~is_off_ground(graph.attributes, len(n_parts)) & ~is_of_class(graph, _NO_LANDING)
        # A scrap that joins nothing is a fault of the map, such as a sidewalk with no crossings.
        part_m = np.bincount(graph.component[graph.source], graph.length_m)
        is_open &= part_m[graph.component[graph.source]] >= min(_SCRAP_M, part_m.max() / 10)
        # At the rim, a dead end is a street that the extract has cut.
        rim = shapely.convex_hull(shapely.multipoints(graph.xy)).boundary
        is_cut = (np.diff(matrix.indptr) == 1) & shapely.dwithin(shapely.points(xy), rim, _RIM_M)
        return cls(
            xy, matrix, of_entry, (np.bincount(ends[0], is_open[both], len(xy)) > 0) & ~is_cut
        )


def is_of_class(graph: Graph, classes: tuple[str, ...]) -> Bools:
    return np.asarray(
        pd.Series(graph.attributes.get("highway", [None] * len(graph.source))).isin(classes)
    )


def runs_along(lines: Objects, streets: Objects) -> Bools:
    """Whether the middle of each straight line lies beside a street, and parallel to it.

    Such a line only joins a sidewalk or a cycle track that was mapped apart from its road.
    """
    middles, is_along = shapely.centroid(lines), np.zeros(len(lines), bool)
    line, street = shapely.STRtree(streets).query(middles, "dwithin", _BESIDE_M)
    along_m = shapely.line_locate_point(streets[street], middles[line])
    is_beside = (along_m > 0) & (along_m < shapely.length(streets[street]))
    turn = headings(streets[street], along_m) - headings(lines[line], 0 * along_m)
    is_along[line[is_beside & (abs(np.cos(turn)) > _PARALLEL)]] = True
    return is_along


def crosses(lines: Objects, shapes: Objects) -> Bools:
    """Whether each straight line meets any of the shapes, other than with its very ends."""
    ends = shapely.get_coordinates(lines).reshape(-1, 2, 2)
    inward = np.minimum(_CLEAR_M / shapely.length(lines), 0.4)[:, None, None] * (
        ends[:, ::-1] - ends
    )
    met = shapely.STRtree(shapes).query(shapely.linestrings(ends + inward), "intersects")[0]
    return np.asarray(np.bincount(met, minlength=len(lines)) > 0)


def find_gaps(graph: Graph, landings: Landings, longest_m: float) -> pd.DataFrame:
    """Each with its landings `one` and `other`, its `length_m` and its line, as `geom`."""
    usable = np.flatnonzero(landings.is_usable)
    pairs = usable[KDTree(landings.xy[usable]).query_pairs(longest_m, output_type="ndarray")]
    pairs = pairs[np.lexsort(pairs.T[::-1])]
    length_m = apart_m(landings.xy[pairs[:, 0]], landings.xy[pairs[:, 1]])
    is_far = length_m > 0
    for rows, round_m in _ways_round(landings, pairs, _far_m(longest_m)):
        is_far[rows] &= round_m >= _far_m(length_m[rows])
    pairs, length_m = pairs[is_far], length_m[is_far]
    lines = shapely.linestrings(landings.xy[pairs])
    gaps = pd.DataFrame(
        {"one": pairs[:, 0], "other": pairs[:, 1], "length_m": length_m, "geom": lines}
    )
    # A line across a street is two gaps, or none.
    return gaps[
        ~crosses(lines, graph.geometry[~is_off_ground(graph.attributes, len(graph.source))])
    ]


def _far_m(length_m: Floats | float) -> Floats:
    return np.asarray(np.maximum(_TIMES * length_m, length_m + _MORE_M))


def _ways_round(landings: Landings, pairs: Ints, limit_m: Floats) -> Iterator[tuple[Ints, Floats]]:
    """Infinite beyond the limit. Tile by tile, since each search sets up its whole network."""
    tiles = pd.DataFrame(landings.xy[pairs[:, 0]] // _TILE_M).groupby([0, 1]).indices
    for corner, rows in tiles.items():
        middle = (np.array(corner) + 0.5) * _TILE_M
        inside = np.flatnonzero((abs(landings.xy - middle) <= _TILE_M / 2 + limit_m).all(axis=1))
        one, other = np.searchsorted(inside, pairs[rows]).T
        starts, start = np.unique(one, return_inverse=True)
        found_m = dijkstra(landings.matrix[inside][:, inside], indices=starts, limit=float(limit_m))
        yield rows, found_m[start, other]
