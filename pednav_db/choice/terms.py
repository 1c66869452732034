"""The terms of each move on the simplified network: length, links, turns and direction."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from pednav_db._util.arrays import Floats, Ints
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences
from pednav_db.routing.arcs import Arcs, from_counts, owners, ranges
from pednav_db.routing.costs import angle_between

# `direction` is metres times the angle to the goal, and `direction_back` the same for the way back.
BASIC = ("length", "link", "turn", "turn_back", "direction", "direction_back")
LENGTH, LINK, TURN, TURN_BACK, TOWARD, AWAY = range(len(BASIC))
TURN_DEG = 45.0
# A move is a turn if the cosine between its two edges, both pointing out of the node, exceeds this.
STRAIGHT_ON = -math.cos(math.radians(TURN_DEG)) + 1e-9
# An edge bends towards the centre of a merged junction, so measure its bearing further out.
_JUNCTION_M, _SIGHT_M = 15.0, 30.0


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms of every arc. Terms that depend on the previous arc or the trip are zero here."""

    arcs: Arcs
    names: tuple[str, ...]
    values: Floats
    leaving: Floats  # a unit vector along each arc's street, at its tail

    @classmethod
    def of(cls, graph: Graph, more: Mapping[str, Floats] = {}) -> "Terms":
        """The basic terms, and `more`, each with a value for every flow id."""
        arcs = Arcs(graph)
        values = np.zeros((len(arcs.head), len(BASIC) + len(more)))
        values[:, LENGTH], values[:, LINK] = graph.length_m[arcs.edge], 1
        for column, by_flow in enumerate(more.values(), len(BASIC)):
            values[:, column] = by_flow[arcs.flow_id]
        return cls(arcs, (*BASIC, *more), values, _leaving(graph)[arcs.flow_id])

    def totals(self, paths: Sequences) -> Floats:
        """Sum the terms along each path. Every path must have two nodes or more."""
        arcs, xy = self.arcs, self.arcs.graph.xy
        steps = arcs.along(paths)
        arc, path = steps.values, owners(steps)
        values = self.values[arc]
        way_in, goes_on = arcs.reverse[arc[:-1]], path[1:] == path[:-1]
        cosine = (self.leaving[way_in] * self.leaving[arc[1:]]).sum(axis=1)
        values[1:, TURN] = goes_on & (cosine > STRAIGHT_ON)
        values[1:, TURN_BACK] = goes_on & (way_in == arc[1:])
        tail, head = xy[arcs.tail[arc]], xy[arcs.head[arc]]
        origin, goal = (xy[paths.values[at]][path] for at in _ends(paths))
        values[:, TOWARD] = values[:, LENGTH] * angle_between(*(head - tail).T, *(goal - tail).T)
        values[:, AWAY] = values[:, LENGTH] * angle_between(*(tail - head).T, *(origin - head).T)
        return np.asarray(np.add.reduceat(values, steps.offsets[:-1]))


def without_end_loops(paths: Sequences) -> Sequences:
    """Trim each path to run from its last visit to its origin to its next visit to its goal.

    The logit has no route that passes either end twice.
    """
    path, position, (first, last) = owners(paths), np.arange(len(paths.values)), _ends(paths)
    start, end = first.copy(), last.copy()
    is_origin, is_goal = (paths.values == paths.values[at][path] for at in (first, last))
    np.maximum.at(start, path[is_origin], position[is_origin])
    is_goal &= position > start[path]
    np.minimum.at(end, path[is_goal], position[is_goal])
    return from_counts(end - start + 1, paths.values[ranges(start, end - start + 1)])


def _ends(paths: Sequences) -> tuple[Ints, Ints]:
    return paths.offsets[:-1], paths.offsets[1:] - 1


def _leaving(graph: Graph) -> Floats:
    """A unit vector along each arc near its tail, by flow id. A short edge uses its middle half."""
    drawn_m = shapely.length(graph.geometry)
    near_m = np.minimum(_JUNCTION_M, drawn_m / 4)
    far_m = np.minimum(near_m + _SIGHT_M, drawn_m - near_m)
    along_m = np.column_stack([near_m, far_m, drawn_m - near_m, drawn_m - far_m])
    points = shapely.line_interpolate_point(graph.geometry[:, None], along_m)
    near, far = shapely.get_coordinates(points).reshape(-1, 2, 2).transpose(1, 0, 2)
    bearing = np.arctan2(*(far - near).T[::-1])
    return np.column_stack([np.cos(bearing), np.sin(bearing)])
