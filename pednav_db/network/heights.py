"""The climb of each edge in each direction, from the height of the ground along it.

A bridge or a tunnel does not follow the ground, so it runs evenly between the places where it meets
it, also through junctions on the way. Gaps in the raster are spanned in the same way.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db.network.graph import Graph
from pednav_db.network.indexing import components
from pednav_db.network.model import Network
from pednav_db.network.stations import Stations, stations
from pednav_db.network.tags import read_roles

# Smaller ups and downs are mostly the raster's noise, which would add up along a level street.
_BUMP_M = 0.5
_FAR_M = 1e7
_STEEPEST = 1.0  # 45 degrees, which is more than any flight of steps


class Heights(NamedTuple):
    """By flow id. NaN where the raster lacks most of an edge."""

    climb_m: Floats
    source_height_m: Floats


def heights(network: Network, along: Stations, ground_m: Floats) -> Heights:
    """`along` are the stations of the edges, with their ends, and `ground_m` the height at each."""
    graph = network.graph
    is_first, is_last = (np.diff(along.line, **{side: -1}) != 0 for side in ("prepend", "append"))
    point = len(graph.xy) + np.arange(len(along.line))  # edges share their ends
    point[is_first], point[is_last] = graph.source, graph.target
    is_off = _is_off_ground(network, along)
    known_m = np.full(len(graph.xy) + len(point), np.nan)
    known_m[point[~is_off]] = ground_m[~is_off]
    height_m = _spanned(
        known_m, point[~is_last], point[~is_first], np.diff(along.along_m)[~is_last[:-1]]
    )[point]

    lacking = np.bincount(along.line, np.isnan(ground_m) & ~is_off) > np.bincount(along.line) / 2
    lacking |= np.bincount(along.line, np.isnan(height_m)) > 0
    # Stretching the distances makes the tolerance one of height alone.
    profiles = shapely.linestrings(1e3 * along.along_m, np.nan_to_num(height_m), indices=along.line)
    corners, edge = shapely.get_coordinates(
        shapely.simplify(profiles, _BUMP_M, preserve_topology=False), return_index=True
    )
    rise_m = np.diff(corners[:, 1]) * (np.diff(edge) == 0)
    climb_m = np.column_stack(
        [np.bincount(edge[1:], np.maximum(way * rise_m, 0)) for way in (1, -1)]
    )
    ends_m = np.column_stack([height_m[is_first], height_m[is_last]])
    return Heights._make(np.where(lacking[:, None], np.nan, m).ravel() for m in (climb_m, ends_m))


def cliffs(network: Network, along: Stations, ground_m: Floats) -> Ints:
    """The stations after which the ground is too steep to walk on, and no bridge spans it."""
    is_steep = abs(np.diff(ground_m)) > _STEEPEST * np.maximum(np.diff(along.along_m), 1)
    rows = np.flatnonzero(is_steep & (np.diff(along.line) == 0))
    if len(rows):
        is_off = _is_off_ground(network, along)
        rows = rows[~is_off[rows] & ~is_off[rows + 1]]
    return rows


def _spanned(known_m: Floats, one: Ints, other: Ints, apart_m: Floats) -> Floats:
    """Give each unknown point the mean of its neighbours: along a line, an even slope."""
    is_unknown, group = np.isnan(known_m), components(len(known_m), one, other)
    free = np.flatnonzero(is_unknown & (np.bincount(group, ~is_unknown)[group] > 0))
    links = coo_array((1 / np.maximum(apart_m, 0.01), (one, other)), (len(known_m),) * 2)
    rows, filled_m = laplacian(links + links.T).tocsr()[free], known_m.copy()
    if len(free):
        filled_m[free] = spsolve(rows[:, free].tocsc(), -(rows @ np.nan_to_num(known_m)))
    return filled_m


def _is_off_ground(network: Network, along: Stations) -> Bools:
    """As the nearest real street that leads to an end of the edge, so not one that passes over."""
    graph, streets = network.graph, network.streets
    if "layer" not in streets.attributes:  # format 1 knows it only for whole edges
        return np.asarray(_edge_levels(graph)[along.line] != 0)
    is_off = streets.attributes["layer"] != 0
    if not is_off.any():
        return np.zeros(len(along.line), bool)
    # Only streets on the ground have their ends, so that the foot of a bridge is on the ground.
    marks = []
    for chosen, with_ends in ((np.flatnonzero(~is_off), True), (np.flatnonzero(is_off), False)):
        found = stations(streets.geometry[chosen], with_ends=with_ends) if len(chosen) else None
        marks += [found._replace(line=chosen[found.line])] if found else []
    street, along_m, xy = map(np.concatenate, zip(*marks, strict=True))
    steps = network.steps
    of_step = np.repeat(np.arange(len(is_off)), np.diff(steps.first))
    step = np.searchsorted(of_step * _FAR_M + steps.from_m, street * _FAR_M + along_m, "right") - 1
    tree = KDTree(np.column_stack([xy, steps.node[step] * _FAR_M]), balanced_tree=False)
    (one_m, one), (other_m, other) = (
        tree.query(np.column_stack([along.xy, end[along.line] * _FAR_M]))
        for end in (graph.source, graph.target)
    )
    return np.asarray(is_off[street[np.where(one_m <= other_m, one, other)]])


def _edge_levels(graph: Graph) -> Ints:
    return read_roles(pd.DataFrame(dict(graph.attributes))).level
