"""The terms of each move on the simplified network: length, links, turns and direction."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from pednav_db._util.arrays import Floats, Ints
from pednav_db.models.further_terms import further_terms
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences
from pednav_db.routing.arcs import Arcs, from_counts, owners, ranges
from pednav_db.routing.costs import angle_between
from pednav_db.routing.logit import AWAY, BASIC, LENGTH, LINK, STRAIGHT_ON, TOWARD, TURN, TURN_BACK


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
        return cls(arcs, (*BASIC, *more), values, graph.leaving[arcs.flow_id])

    @classmethod
    def named(cls, graph: Graph, names: Iterable[str]) -> "Terms":
        return cls.of(graph, {n: term.values for n, term in further_terms(graph, names).items()})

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


def without_loops(paths: Sequences) -> Sequences:
    """Erase each loop as it closes, which leaves a route that a search could have drawn."""
    key = owners(paths) << 32 | paths.values
    order = np.argsort(key, kind="stable")
    # Each visit to a node, and the path's last visit to it.
    last = order[np.searchsorted(key[order], key, side="right") - 1]
    is_kept, reached = np.ones(len(key), bool), 0
    for start in np.flatnonzero(last > np.arange(len(key))).tolist():
        if start >= reached:
            reached = int(last[start])
            is_kept[start:reached] = False
    return Sequences(np.append(0, np.cumsum(is_kept))[paths.offsets], paths.values[is_kept])
