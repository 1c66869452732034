"""How much a count says about another street, by the way between them.

    nearness = exp(-distance / reach)

The distance runs from the middle of one edge to the middle of the other. A junction is the mean of
its legs. Along a street, a bend lengthens the distance and a turn ends it, so a count says most
about its own street. A mere cost for turns would not do: in a grid, where every street crosses
every other, it gives no valid covariance, and kriging swings wildly between the counters.
"""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from pednav_db._util.arrays import Floats, Ints
from pednav_db.network.graph import Graph
from pednav_db.routing.arcs import Arcs, ranges
from pednav_db.routing.costs import angle_between

ALONG_STREET, ON_FOOT, AS_THE_CROW_FLIES = range(3)
# The kinds of nearness, each with its distance and its reach in metres.
KINDS = {
    "street": (ALONG_STREET, 500.0),
    "long street": (ALONG_STREET, 2000.0),
    "block": (ON_FOOT, 200.0),
    "neighbourhood": (ON_FOOT, 700.0),
    "district": (AS_THE_CROW_FLIES, 2500.0),
}
_BEND, _TURN = 0.3, 0.7  # radians: a street kinks by less than the first, and ends at the second
_RADIAN_M = 750.0  # of a bend between the two
_LIMITS_M = (8000.0, 3000.0)  # of the two searches: about four times their longest reach
_MARGIN_M = 200.0  # a search may stray this far outside the box of the edges that it is for
# Of an edge's nearness to itself. The slack keeps the covariance valid on a network with loops.
_SHARED = 0.9
_AT_ONCE = 1 << 22  # distances


class Nearness:
    def __init__(self, graph: Graph) -> None:
        self.middles = shapely.get_coordinates(shapely.centroid(graph.geometry))
        arcs = Arcs(graph)
        n_legs = np.diff(arcs.first)[arcs.tail]
        one, other = (
            np.repeat(np.arange(len(n_legs)), n_legs),
            ranges(arcs.first[arcs.tail], n_legs),
        )
        one, other = one[one != other], other[one != other]
        way_in, way_out = -graph.leaving[arcs.flow_id[one]], graph.leaving[arcs.flow_id[other]]
        edges = arcs.edge[one], arcs.edge[other]
        plain_m = (graph.length_m[edges[0]] + graph.length_m[edges[1]]) / 2
        angle = angle_between(*way_in.T, *way_out.T)
        along_m = np.where(angle < _TURN, plain_m + _RADIAN_M * (angle - _BEND).clip(0), np.inf)
        shape = (len(graph.source),) * 2
        self._steps = [csr_array((metres, edges), shape) for metres in (along_m, plain_m)]

    def away_m(self, edges: Ints) -> Floats:
        """For every edge, the walk to the nearest of these."""
        return np.asarray(dijkstra(self._steps[ON_FOOT], indices=edges, min_only=True))

    def of(
        self, sites: csr_array, n_near: int, streets: Ints, weights: Floats
    ) -> tuple[Floats, Floats]:
        """By kind, among the sites; and from each site to each street, summed with these weights.

        `sites` has a row of shares of edges for each. Those after the first `n_near` lie far away,
        so no way to them is sought.
        """
        legs = np.unique(sites.indices)
        shares, targets = sites[:, legs].astype(np.float32).tocsc(), np.append(legs, streets)
        among = np.zeros((len(KINDS), sites.shape[0], sites.shape[0]))
        to_streets = np.zeros((sites.shape[0], len(streets)), np.float32)
        for part, distances in self._distances(legs, targets, np.unique(sites[:n_near].indices)):
            total = np.zeros((len(distances[0]), len(streets)), np.float32)
            for kind, (way, reach_m) in enumerate(KINDS.values()):
                near = np.exp(distances[way] / np.float32(-reach_m))
                near[distances[way] > 0] *= _SHARED
                among[kind] += shares[:, part] @ (near[:, : len(legs)] @ shares.T)
                total += np.float32(weights[kind]) * near[:, len(legs) :]
            rows = np.unique(shares[:, part].indices)
            to_streets[rows] += shares[rows][:, part] @ total
        return among, to_streets

    def _distances(
        self, legs: Ints, targets: Ints, near: Ints
    ) -> Iterator[tuple[slice, list[Floats]]]:
        """For some `legs` at a time, each distance to each target. The first targets are legs."""
        xy = self.middles[np.append(near, targets[len(legs) :])]
        low, high = xy.min(axis=0) - _MARGIN_M, xy.max(axis=0) + _MARGIN_M
        is_inside = ((self.middles >= low) & (self.middles <= high)).all(axis=1)
        is_inside[legs] = True
        inside, place = np.flatnonzero(is_inside), np.cumsum(is_inside) - 1
        steps = [each[inside][:, inside] for each in self._steps]
        size = max(_AT_ONCE // len(inside), 1)
        for part in (slice(start, start + size) for start in range(0, len(legs), size)):
            found = [
                dijkstra(each, indices=place[legs[part]], limit=limit_m)[:, place[targets]]
                for each, limit_m in zip(steps, _LIMITS_M, strict=True)
            ]
            found.append(cdist(self.middles[legs[part]], self.middles[targets]))
            yield part, [each.astype(np.float32) for each in found]
