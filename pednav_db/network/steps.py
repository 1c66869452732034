"""Label every stretch of every real street with its nearest node of the simplified graph."""

from typing import NamedTuple

import numpy as np

from pednav_db.arrays import Floats, Ints
from pednav_db.network.chains import Chains
from pednav_db.network.graph import Graph
from pednav_db.network.indexing import apart_m, pair_key
from pednav_db.network.model import Steps
from pednav_db.network.points import Links
from pednav_db.network.search import Search


class Nearest(NamedTuple):
    """For each point, a node and the distance to it along the network."""

    node: Ints
    away_m: Floats


def nearest_nodes(xy: Floats, chains: Chains, cluster: Ints, centre: Floats, host: Ints) -> Nearest:
    """A point takes the nearer end of its chain, or of its host's chain."""
    node = cluster.copy()
    away_m = np.where(cluster >= 0, apart_m(xy, centre[cluster]), 0)
    inner = cluster[chains.links.tail] < 0
    point, chain, along_m = chains.links.tail[inner], chains.of_link[inner], chains.along_m[inner]
    source, target = chains.source[chain], chains.target[chain]
    back_m, on_m = away_m[source] + along_m, away_m[target] + chains.length_m[chain] - along_m
    node[point] = cluster[np.where(back_m <= on_m, source, target)]
    away_m[point] = np.minimum(back_m, on_m)
    return Nearest(node[host], np.hypot(away_m[host], apart_m(xy, xy[host])))


def build_steps(xy: Floats, links: Links, nearest: Nearest, graph: Graph) -> Steps:
    """`links` are those of every street, in order."""
    first_link = np.flatnonzero(np.diff(links.street, prepend=-1))
    before_m = np.cumsum(links.drawn_m) - links.drawn_m
    along_m = before_m - before_m[first_link][links.street]

    # A step begins with each street, and within each link whose ends differ.
    change = np.flatnonzero(nearest.node[links.tail] != nearest.node[links.head])
    tail, head = links.tail[change], links.head[change]
    lead_m = nearest.away_m[head] - nearest.away_m[tail]
    share = np.clip(0.5 + lead_m / np.maximum(2 * links.length_m[change], 1e-9), 0.01, 0.99)
    change_m = along_m[change] + share * links.drawn_m[change]

    point = np.insert(links.head, first_link, links.tail[first_link])
    opening = first_link + np.arange(len(first_link))
    begin = np.append(opening, change + links.street[change] + 1)
    order = np.argsort(begin)
    street = np.append(links.street[first_link], links.street[change])[order]
    from_m = np.append(np.zeros(len(opening)), change_m)[order]
    point_at = point[begin[order]]
    node, away_m = nearest.node[point_at], np.minimum.reduceat(nearest.away_m[point], begin[order])

    at, passed = _missing(graph, street, node)
    passed_m = apart_m(xy[point_at[at]], graph.xy[passed])
    street = np.insert(street, at, street[at])
    return Steps(
        first=np.searchsorted(street, np.arange(len(first_link) + 1)),
        node=np.insert(node, at, passed).astype(np.int32),
        from_m=np.insert(from_m, at, from_m[at]),
        away_m=np.insert(away_m, at, passed_m),
    )


def _missing(graph: Graph, street: Ints, node: Ints) -> tuple[Ints, Ints]:
    """Where consecutive steps have no edge: the nodes of the shortest route, and where they go."""
    joined = np.isin(pair_key(node[:-1], node[1:]), pair_key(graph.source, graph.target))
    search = Search(graph.xy, graph.source, graph.target, graph.length_m)
    at, passed = [], []
    for step in np.flatnonzero((street[:-1] == street[1:]) & ~joined).tolist():
        one, other = node[step : step + 2].tolist()
        # Searching from the lower node breaks ties alike for both directions.
        between = search.route(min(one, other), max(one, other))[1:-1]
        passed += between if one < other else between[::-1]
        at += [step + 1] * len(between)
    return np.array(at, dtype=np.int64), np.array(passed, dtype=np.int64)
