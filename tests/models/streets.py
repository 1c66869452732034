"""The streets of the planted study, and plain answers about routes on them."""

from itertools import pairwise, product

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pednav_db.network.graph import Graph
from pednav_db.synthetic.streets import town

# Apart from the town lie diamonds. Each has ends 220 m apart, joined by a northern, a southern
# and (but for the last) a straight route. A long tail at both ends keeps whole walks bent.
DIAMOND = {
    "west_tail": (0, -300),
    "west": (0, 0),
    "north": (110, 70),
    "south": (110, -70),
    "middle": (110, 20),
    "east": (220, 0),
    "east_tail": (220, 300),
}
N_DIAMONDS = 7
_TOWN = town(blocks=9)
SRID = _TOWN.crs.to_epsg()


def _corner(diamond, name):
    return np.add(DIAMOND[name], (505_000 + 1000 * diamond, 5_000_000))


def _graph():
    lines = list(_TOWN.geometry)
    for diamond in range(N_DIAMONDS):
        vias = ("north", "south", "middle") if diamond < N_DIAMONDS - 1 else ("north", "south")
        links = [("west_tail", "west"), ("east", "east_tail"), *product(("west", "east"), vias)]
        lines += [shapely.LineString([_corner(diamond, name) for name in link]) for link in links]
    ends = [line.coords[end] for line in lines for end in (0, -1)]
    xy, node = np.unique(ends, axis=0, return_inverse=True)
    start, end = node.reshape(-1, 2).T
    lines = np.where(start < end, lines, shapely.reverse(lines))
    # In a merged network an edge's length need not be that of its line.
    length_m = shapely.length(lines) + np.arange(len(lines)) % 3 * (
        np.arange(len(lines)) < len(_TOWN)
    )
    return Graph(xy, np.minimum(start, end), np.maximum(start, end), length_m, lines)


GRAPH = _graph()
TOWN_NODES = np.flatnonzero(GRAPH.xy[:, 0] < 504_000)
_EDGE = {
    frozenset(ends): edge for edge, ends in enumerate(zip(GRAPH.source, GRAPH.target, strict=True))
}


def node_at(diamond, name):
    return int(np.hypot(*(GRAPH.xy - _corner(diamond, name)).T).argmin())


def edges_of(nodes):
    return [_EDGE[frozenset(step)] for step in pairwise(nodes)]


def length_of(nodes):
    return GRAPH.length_m[edges_of(nodes)].sum()


def separation(one, other):
    return float(np.hypot(*(GRAPH.xy[one] - GRAPH.xy[other])))


def line_of(nodes):
    if len(nodes) < 2:
        return None
    points = [tuple(GRAPH.xy[nodes[0]])]
    for node, edge in zip(nodes, edges_of(nodes), strict=False):
        points += list(GRAPH.geometry[edge].coords)[:: 1 if node == GRAPH.source[edge] else -1][1:]
    return shapely.LineString(points)


def outline_of(nodes, tolerance_m):
    return list(line_of(nodes).simplify(tolerance_m, preserve_topology=False).coords)


def cheapest(origin, destination, factors=1.0):
    size = len(GRAPH.xy)
    ends = GRAPH.source.astype(np.int32), GRAPH.target.astype(np.int32)
    costs = csr_array((GRAPH.length_m * factors, ends), shape=(size, size))
    towards = dijkstra(costs, directed=False, indices=destination, return_predecessors=True)[1]
    nodes = [int(origin)]
    while nodes[-1] != destination:
        nodes.append(int(towards[nodes[-1]]))
    return nodes
