"""Give one path to all who pass a thin triangle or lozenge: its straightest side.

Which side a walk is matched to depends on noise or on the side of the street, not on a choice of
route. The other sides stay in the network, for those who turn off there.
"""

import math

import numpy as np

from pednav_db._util.arrays import NO_WRAPPERS, Floats, Ints, kernel
from pednav_db.network.graph import Adjacency, Graph, Node
from pednav_db.network.sequences import Sequences

_MOST_SKIPPED = 4
_EDGE_COST_M = 1e4  # so the fewest edges win, and length only breaks ties


def straightened(graph: Graph, paths: Sequences, within_m: float) -> Sequences:
    """Replace stretches by one or two edges that are within `within_m` of them, and as long."""
    if within_m == 0:
        return paths
    nodes = paths.values.copy()
    _straighten(graph.adjacency, graph.xy, graph.length_m, paths, within_m, nodes)
    return Sequences(np.append(0, np.cumsum(nodes >= 0))[paths.offsets], nodes[nodes >= 0])


@kernel()
def _straighten(
    adjacency: Adjacency, xy: Floats, edge_m: Floats, paths: Sequences, within_m: float, out: Ints
) -> None:
    """Find the cheapest way along each path, the same in reverse. -1 marks a node left out.

    Node j is reached from node `previous[j]` of the path, directly or through `via[j]`.
    """
    nodes, first_arc, heads, edges = paths.values, adjacency.first, adjacency.head, adjacency.edge
    cost, along_m = np.zeros(len(nodes)), np.zeros(len(nodes))
    previous, via = np.empty(len(nodes), np.int64), np.empty(len(nodes), np.int64)
    for path in range(len(paths.offsets) - 1):
        first, end = paths.offsets[path], paths.offsets[path + 1]
        for j in range(first + 1, end):
            goal = Node(nodes[j])
            step_m = _between(adjacency, edge_m, Node(nodes[j - 1]), goal)
            along_m[j], cost[j] = along_m[j - 1] + step_m, cost[j - 1] + _EDGE_COST_M + step_m
            previous[j], via[j] = j - 1, goal
            for i in range(max(first, j - 1 - _MOST_SKIPPED), j - 1):
                for arc in range(first_arc[nodes[i]], first_arc[nodes[i] + 1]):
                    middle, way_m, n_edges = Node(heads[arc]), edge_m[edges[arc]], 1
                    if middle != goal:
                        way_m, n_edges = way_m + _between(adjacency, edge_m, middle, goal), 2
                    new = cost[i] + n_edges * _EDGE_COST_M + way_m
                    if (
                        new < cost[j] - 1e-6
                        and abs(along_m[j] - along_m[i] - way_m) <= within_m
                        and nodes[i] != goal
                        and _width_m(xy, nodes[i : j + 1], middle, way_m) <= within_m
                    ):
                        cost[j], previous[j], via[j] = new, i, middle
        j = end - 1
        while j > first:
            for k in range(previous[j] + 1, j):
                out[k] = via[j] if k == j - 1 and via[j] != nodes[j] else -1
            j = previous[j]


@kernel(**NO_WRAPPERS)
def _between(adjacency: Adjacency, edge_m: Floats, one: Node, other: Node) -> float:
    for arc in range(adjacency.first[one], adjacency.first[one + 1]):
        if adjacency.head[arc] == other:
            return edge_m[adjacency.edge[arc]]  # type: ignore[no-any-return]
    return math.inf


@kernel(**NO_WRAPPERS)
def _width_m(xy: Floats, stretch: Ints, middle: Node, way_m: float) -> float:
    """How far apart a stretch and the way from its start through `middle` to its end may lie."""
    start, end = Node(stretch[0]), Node(stretch[-1])
    chords_m = _aside_m(xy, start, middle, middle) + _aside_m(xy, end, middle, middle)
    # No line of that length strays farther from its chord than this.
    width_m, middle_m = math.sqrt(max(way_m * way_m - chords_m * chords_m, 0.0)) / 2, math.inf
    for k in range(1, len(stretch)):
        node = Node(stretch[k])
        middle_m = min(middle_m, _aside_m(xy, middle, Node(stretch[k - 1]), node))
        width_m = max(
            width_m, min(_aside_m(xy, node, start, middle), _aside_m(xy, node, middle, end))
        )
    return max(width_m, middle_m)


@kernel(**NO_WRAPPERS)
def _aside_m(xy: Floats, node: Node, one: Node, other: Node) -> float:
    """The distance from a node to the straight line between two."""
    x, y = xy[node, 0] - xy[one, 0], xy[node, 1] - xy[one, 1]
    east, north = xy[other, 0] - xy[one, 0], xy[other, 1] - xy[one, 1]
    share = min(max((x * east + y * north) / max(east * east + north * north, 1e-12), 0.0), 1.0)
    return math.hypot(x - share * east, y - share * north)
