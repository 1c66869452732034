"""Expected footfall per street and direction, from trips between nodes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pednav_db._util.arrays import Floats, Ints
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences
from pednav_db.prediction.rules import ModelSpec as ModelSpec
from pednav_db.prediction.rules import cheapest_routes, prices_of
from pednav_db.progress import Advance
from pednav_db.routing import NativeEngine, get_model
from pednav_db.routing.arcs import Arcs, owners

_ROUTES_AT_ONCE = 10_000


@dataclass(frozen=True)
class Pairs:
    """Distinct pairs of an origin and a destination node, of shape (pairs, 2), and their trips."""

    nodes: Ints
    trips: Floats

    @classmethod
    def of(cls, nodes: Ints, trips: Floats) -> "Pairs":
        """Add up the rows between the same nodes, so that their order does not matter."""
        distinct, pair = np.unique(nodes[trips > 0], axis=0, return_inverse=True)
        return cls(distinct, np.bincount(pair, trips[trips > 0], len(distinct)).astype(float))

    def share_draws(self, total: int, most: int, among: float = 0) -> Ints:
        """Draws for each pair by its share of the trips, of all or of `among`, from 1 to `most`."""
        share = self.trips / (among or self.trips.sum())
        return np.asarray(np.clip(np.round(total * share), 1, most), dtype=np.int64)


def draw_routes(
    graph: Graph, nodes: Ints, draws: Ints, spec: ModelSpec, seed: int
) -> Iterator[tuple[Ints, Sequences]]:
    """Batches of routes, with the pair of each. A pair's draws do not depend on the other pairs."""
    engine = NativeEngine(graph)
    prices = None if spec.worths_m is None else prices_of(graph, spec, seed)
    first = np.cumsum([0, *draws])
    for start in range(0, first[-1], _ROUTES_AT_ONCE):
        number = np.arange(start, min(start + _ROUTES_AT_ONCE, first[-1]))
        pair = np.searchsorted(first, number, side="right") - 1
        keys = number - first[pair]
        if prices is not None:
            yield pair, cheapest_routes(graph, prices, nodes[pair], keys)
            continue
        model, (origins, destinations) = get_model(spec.model), nodes[pair].T
        routes = engine.sample_routes(
            origins, destinations, model, spec.sigma, seed=seed, beta=spec.beta, keys=keys
        )
        yield pair, routes


def footfall_along(arcs: Arcs, steps: Sequences, carried: Floats) -> Floats:
    """By flow id, of routes given as arcs and the walkers that each carries."""
    footfall = np.bincount(arcs.flow_id[steps.values], carried[owners(steps)], len(arcs.head))
    return footfall.astype(float)


def expected_footfall(
    graph: Graph, pairs: Pairs, draws: Ints, spec: ModelSpec, seed: int, advance: Advance
) -> Floats:
    """Walkers by flow id: twice the edge, plus 1 from target to source.

    Each draw carries an equal part of its pair's trips all the way, so flow is conserved exactly.
    """
    arcs, footfall = Arcs(graph), np.zeros(2 * len(graph.source))
    for pair, routes in draw_routes(graph, pairs.nodes, draws, spec, seed):
        footfall += footfall_along(arcs, arcs.along(routes), pairs.trips[pair] / draws[pair])
        advance(len(pair))
    return footfall
