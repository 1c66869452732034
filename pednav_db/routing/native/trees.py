"""The cheapest routes from every node to one goal, where turning has a cost too.

    cost of a route = sum over arcs of (fixed + per_radian * angle to the goal) * exp(sigma z)
                    + sum over pairs of consecutive arcs of the cost of that turn

This is Dijkstra's search, run outwards from the goal. Its labels are on arcs, since a search on
nodes would forget how it arrived, and could dodge one sharp turn by two shallow ones. Its queue
is a calendar (Brown 1988): a ring of short lists by cost, which is twice as quick here as a heap.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pednav_db._util.arrays import Floats, Ints
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences, pack
from pednav_db.routing.arcs import from_counts, take
from pednav_db.routing.native.state import as_int, entry, inlined, inner
from pednav_db.routing.native.table import BITS, subkey
from pednav_db.routing.noise import Keys, mix

# The search leaves the goal along an arc, so its prices are those of walking it the other way.
PRICE = np.dtype(
    [
        *((name, np.float64) for name in ("fixed", "per_radian", "bearing")),
        *((name, np.int32) for name in ("head", "edge", "noise_id", "first_turn")),
    ]
)
ARRIVAL = np.dtype(  # at a node
    [
        ("stamp", np.int64),
        ("cost", np.float64),  # the least so far, by any arc
        ("bearing", np.float64),  # of the goal
        ("place", np.int64),  # index in `Tree.branches` of the first arc to arrive, or NOWHERE
    ]
)
BRANCH = np.dtype([("arc", np.int32), ("parent", np.int32)])
LABEL = np.dtype([("stamp", np.int64), ("cost", np.float64)])  # of an arc
WAITING = np.dtype(
    [("cost", np.float64), ("arc", np.int32), ("parent", np.int32), ("after", np.int64)]
)
NOWHERE, EVERYWHERE = -2, -1
_SLOTS = 2048  # of the queue's ring
_NODES_AT_ONCE = 1 << 20


class Prices(NamedTuple):
    """`turns[arcs[a].first_turn + i]` is the cost between arc a and the i-th arc from its head."""

    arcs: NDArray[Any]
    first: Ints
    xy: Floats
    turns: Floats
    sharpest: float  # the largest finite turn cost
    slot_cost: float  # the range of costs in one slot of the queue; it changes only the speed
    factors: Floats  # exp(sigma z)
    key: np.uint64


class Tree(NamedTuple):
    """One thread's working memory, and the result of its latest search."""

    search: Ints  # the search's number; a record is valid only while its stamp equals it
    labels: NDArray[Any]
    slots: Ints  # the head of each slot's linked list in `waiting`, or -1
    waiting: NDArray[Any]
    arrivals: NDArray[Any]
    branches: NDArray[Any]  # settled arcs in order, each after its parent; parent -1 is the goal
    marks: Ints  # by node: a search number, which flags the node as allowed or wanted in `grow`

    @classmethod
    def on(cls, prices: Prices) -> "Tree":
        n_nodes, n_arcs = len(prices.xy), len(prices.arcs)
        return cls(
            np.zeros(1, np.int64),
            np.zeros(n_arcs, LABEL),
            np.empty(_SLOTS, np.int32),
            np.empty(len(prices.turns) + n_arcs, WAITING),
            np.zeros(n_nodes, ARRIVAL),
            np.empty(n_arcs, BRANCH),
            np.full(n_nodes, EVERYWHERE),
        )


@inner
def grow(
    prices: Prices, tree: Tree, goal: int, key: np.uint64, limit: float, within: int, wanted: int
) -> int:
    """Grow the tree of cheapest routes to the goal, and return its number of branches.

    Routes cost less than `limit`, and use only nodes whose mark is `within`, unless that is
    EVERYWHERE. The search stops early once it has reached `wanted` targets (never, if -1). The
    targets are the nodes marked `within` or, with EVERYWHERE, those marked with this search's
    number.
    """
    tree.search[0] += 1
    search, slots, waiting, per_cost = (
        tree.search[0],
        tree.slots,
        tree.waiting,
        1 / prices.slot_cost,
    )
    for slot in range(_SLOTS):
        slots[slot] = -1
    start = tree.arrivals[goal]
    start.stamp, start.cost, start.place = search, -math.inf, -1
    node, cost, first_turn = goal, 0.0, as_int(-1)
    n_branches = n_queued = n_taken = as_int(0)
    while True:
        first = prices.first[node]
        for arc in range(first, prices.first[node + 1]):
            head = prices.arcs[arc].head
            if within != EVERYWHERE and tree.marks[head] != within:
                continue
            arrival = tree.arrivals[head]
            if arrival.stamp != search:
                arrival.stamp, arrival.cost, arrival.place = search, math.inf, NOWHERE
                arrival.bearing = math.nan
            # Prune an arrival that trails the node's best by more than any turn could save.
            bound = min(arrival.cost + prices.sharpest, limit)
            total = cost + (prices.turns[first_turn + arc - first] if first_turn >= 0 else 0.0)
            label = tree.labels[arc]
            if label.stamp == search:
                bound = min(bound, label.cost)
            if total >= bound:
                continue
            total += _price(prices, tree, as_int(arc), goal, key)
            if total >= bound:
                continue
            label.stamp, label.cost, arrival.cost = search, total, min(arrival.cost, total)
            item, slot = waiting[n_queued], _slot(total, per_cost) & (_SLOTS - 1)
            item.cost, item.arc, item.parent, item.after = total, arc, n_branches - 1, slots[slot]
            slots[slot] = n_queued
            n_queued += 1
        while True:
            if n_taken == n_queued or wanted == 0:
                return n_branches
            item = waiting[_take_cheapest(slots, waiting, _slot(cost, per_cost), per_cost)]
            n_taken += 1
            node, cost = as_int(prices.arcs[item.arc].head), item.cost
            arrival = tree.arrivals[node]
            if cost == tree.labels[item.arc].cost and cost <= arrival.cost + prices.sharpest:
                break
        if arrival.place == NOWHERE:
            arrival.place = n_branches
            wanted -= within != EVERYWHERE or tree.marks[node] == search
        branch = tree.branches[n_branches]
        branch.arc, branch.parent = item.arc, item.parent
        n_branches, first_turn = n_branches + 1, as_int(prices.arcs[item.arc].first_turn)


@inlined
def _take_cheapest(slots: Ints, waiting: NDArray[Any], slot: int, per_cost: float) -> int:
    """Pop the cheapest item, scanning the ring from `slot` and skipping items of later laps."""
    later, last = math.inf, slot + _SLOTS
    while True:
        item = as_int(slots[slot & (_SLOTS - 1)])
        best, before, behind, least = item, as_int(-1), as_int(-1), math.inf
        while item >= 0:
            if waiting[item].cost < least:
                best, before, least = item, behind, waiting[item].cost
            behind, item = item, as_int(waiting[item].after)
        if best >= 0 and _slot(least, per_cost) <= slot:
            break
        later, slot = min(later, least), slot + 1
        if slot == last:  # nothing is due in a whole lap, so jump to the cheapest item
            slot = _slot(later, per_cost)
            later, last = math.inf, slot + _SLOTS
    if before < 0:
        slots[slot & (_SLOTS - 1)] = waiting[best].after
    else:
        waiting[before].after = waiting[best].after
    return best


@inlined
def _slot(cost: float, per_cost: float) -> int:
    return as_int(min(cost * per_cost, 1e18))


@inlined
def _price(prices: Prices, tree: Tree, arc: int, goal: int, key: np.uint64) -> float:
    this = prices.arcs[arc]
    price: float = this.fixed
    if this.per_radian != 0:
        arrival, xy = tree.arrivals[this.head], prices.xy
        if math.isnan(arrival.bearing):
            east, north = xy[goal, 0] - xy[this.head, 0], xy[goal, 1] - xy[this.head, 1]
            arrival.bearing = math.atan2(north, east)
        apart = abs(this.bearing - arrival.bearing)
        price = max(price + this.per_radian * min(apart, 2 * math.pi - apart), 0.0)
    factor: float = prices.factors[subkey(key, as_int(this.noise_id)) >> np.uint64(64 - BITS)]
    return price * factor


@entry
def routes_to(
    prices: Prices, tree: Tree, ends: Ints, keys: Keys, fence: Ints, counts: Ints, values: Ints
) -> int:
    """Write each route's node count and nodes, and return how many fitted into `values`.

    The pairs in `ends` are connected and distinct. Those with one goal and key are consecutive, and
    share a search. It may not enter the nodes of `fence` from `ends[pair, 2]` to `ends[pair, 3]`.
    """
    used = stop = 0
    for pair in range(len(ends)):
        node, goal = as_int(ends[pair, 0]), as_int(ends[pair, 1])
        if pair == stop:
            while stop < len(ends) and ends[stop, 1] == goal and keys[stop] == keys[pair]:
                tree.marks[ends[stop, 0]] = tree.search[0] + 1
                stop += 1
            for post in range(ends[pair, 2], ends[pair, 3]):  # no arrival there can beat this one
                closed = tree.arrivals[fence[post]]
                closed.stamp, closed.cost = tree.search[0] + 1, -math.inf
            grow(prices, tree, goal, keys[pair], math.inf, as_int(EVERYWHERE), stop - pair)
        place, start = tree.arrivals[node].place, used
        while True:
            if used == len(values):
                return pair
            values[used] = prices.arcs[tree.branches[place].arc].head if place >= 0 else goal
            used += 1
            if place < 0:
                break
            place = tree.branches[place].parent
        counts[pair] = used - start
    return len(ends)


class Fences(NamedTuple):
    """Rings of nodes that keep searches small. Each must leave its pairs a route."""

    posts: Sequences
    of_pair: Ints


def cheapest_routes(
    graph: Graph, prices: Prices, nodes: Ints, draw: Ints, fences: Fences | None = None
) -> Sequences:
    """A route for each pair and number of a draw; an empty one where there is none.

    Pairs with different fences need different numbers.
    """
    posts, own = fences or Fences(pack([[]]), np.zeros(len(nodes), int))
    rows = np.flatnonzero(graph.connects(nodes))
    rows = rows[np.lexsort((draw[rows], nodes[rows, 1]))]
    ends = np.column_stack([nodes, posts.offsets[own], posts.offsets[own + 1]])[rows]
    ends, tree = ends.astype(np.int64), Tree.on(prices)
    keys = mix(mix(prices.key, ends[:, 1].astype(np.uint64)), draw[rows].astype(np.uint64))
    counts, parts, done = np.zeros(len(rows) + 1, np.int64), [np.empty(0, np.int32)], 0
    while done < len(rows):
        values = np.empty(max(_NODES_AT_ONCE, len(prices.arcs) + 1), np.int32)
        more = routes_to(
            prices, tree, ends[done:], keys[done:], posts.values, counts[done:], values
        )
        parts.append(values[: counts[done : done + more].sum()])
        done += more
    place = np.full(len(nodes), len(rows))  # the last is empty
    place[rows] = np.arange(len(rows))
    return take(from_counts(counts, np.concatenate(parts)), place)
