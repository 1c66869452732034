"""Small networks, and the paper's pseudo-code in plain SciPy as the oracle for both engines."""

from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pednav_db.network.graph import Graph


def make_graph(xy, ends, length_m=None, **attributes):
    xy, ends = np.array(xy, float), np.sort(np.array(ends, np.int32), axis=1)
    geometry = shapely.linestrings(xy[ends])
    length_m = shapely.length(geometry) if length_m is None else np.array(length_m, float)
    return Graph(xy, ends[:, 0].copy(), ends[:, 1].copy(), length_m, geometry, attributes)


def town(side, seed=0, *, jitter_m=25.0, keep=0.85):
    """A jittered grid of 80 m blocks with streets missing, so it has dead ends and bridges."""
    rng = np.random.default_rng(seed)
    ids = np.arange(side * side).reshape(side, side)
    xy = np.column_stack(np.divmod(ids.ravel(), side)) * 80.0
    xy += rng.uniform(-jitter_m, jitter_m, xy.shape)
    ends = np.concatenate(
        [np.stack([grid[:-1].ravel(), grid[1:].ravel()], axis=1) for grid in (ids, ids.T)]
    )
    ends = ends[rng.random(len(ends)) < keep]
    return make_graph(xy, ends, shade=rng.random(len(ends)))


def two_streets(first_m, second_m):
    """Two ways from node 0 to node 1, as [0, 1] and [0, 2, 1]; edge 2-1 has no length."""
    return make_graph([(0, 0), (1, 0), (1, 0)], [(0, 1), (0, 2), (1, 2)], [first_m, second_m, 0])


def pairs(graph, count, low_m, high_m, seed=0):
    nodes = np.flatnonzero(~graph.is_island)
    origins, destinations = np.random.default_rng(seed).choice(nodes, (2, 200 * count))
    apart_m = np.hypot(*(graph.xy[origins] - graph.xy[destinations]).T)
    rows = np.flatnonzero((apart_m >= low_m) & (apart_m <= high_m))[:count]
    assert len(rows) == count
    return origins[rows], destinations[rows]


class Oracle:
    """Perturb every cost of the whole network, then run Dijkstra."""

    def __init__(self, graph, cost, directed):
        self.graph, self.cost, self.directed = graph, cost, directed
        self.tail = np.concatenate([graph.source, graph.target])
        self.head = np.concatenate([graph.target, graph.source])
        self.edge = np.tile(np.arange(len(graph.source)), 2)
        self.arc = {step: arc for arc, step in enumerate(zip(self.tail, self.head, strict=True))}

    def base_costs(self, destination):
        point = self.graph.xy @ [1, 1j]
        step, ahead = point[self.head] - point[self.tail], point[destination] - point[self.tail]
        angle = np.where(self.head == destination, 0, np.abs(np.angle(step * ahead.conj())))
        return self.cost(self.graph.length_m[self.edge], angle, self.edge)

    def normals(self, draws, rng):
        z = rng.standard_normal((draws, len(self.tail)))
        return z if self.directed else z[:, self.edge]

    def walked(self, path, costs):
        return costs[..., [self.arc[step] for step in pairwise(path)]].sum(-1)

    def cheapest(self, origin, destination, costs):
        """For each row of costs. The rows are searched at once, as copies of the network."""
        size = len(self.graph.xy)
        shift = size * np.arange(len(costs))
        ends = (self.tail + shift[:, None]).ravel(), (self.head + shift[:, None]).ravel()
        matrix = csr_array((costs.ravel(), ends), shape=(size * len(costs),) * 2)
        return dijkstra(matrix, indices=origin + shift, min_only=True)[destination + shift]

    def hits(self, path, sigma, z):
        costs = self.base_costs(path[-1]) * np.exp(sigma * z)
        cheapest = self.cheapest(path[0], path[-1], costs)
        return int((self.walked(path, costs) <= cheapest * (1 + 1e-12)).sum())


def oracle(graph, name, beta=None):
    costs = {
        "distance": lambda length_m, angle, edge: length_m,
        "vector": lambda length_m, angle, edge: length_m * angle,
        "blend": lambda length_m, angle, edge: length_m * (1 + beta * angle),
    }
    return Oracle(graph, costs[name], directed=name != "distance")


def assert_same_rates(hits, draws, other_hits, other_draws):
    """Two binomial samples agree, cell by cell and in total."""
    hits, other_hits = np.asarray(hits), np.asarray(other_hits)
    pooled = (hits + other_hits) / (draws + other_draws)
    variance = pooled * (1 - pooled) * (1 / draws + 1 / other_draws)
    gap = hits / draws - other_hits / other_draws
    assert (np.abs(gap) <= 4.5 * np.sqrt(variance)).all()
    assert abs(gap.sum()) <= 4.5 * np.sqrt(variance.sum())
    assert 0.02 < pooled.mean() < 0.98, "the sample cannot tell engines apart"
