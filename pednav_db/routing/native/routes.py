"""The cheapest route of one draw, by A* search (Hart, Nilsson and Raphael 1968).

The heuristic is `least_per_m` times the straight-line distance to the destination. It never
overestimates, because no arc costs less per metre under any noise. At 0, the search is Dijkstra's.
Arcs that are free from the origin are the exception, so their nodes are all settled first.
"""

import math

import numpy as np

from pednav_db._util.arrays import Floats, Ints
from pednav_db.routing.native.search import (
    angle,
    cost_of,
    pop,
    push,
    separation_m,
    start_search,
    start_trip,
)
from pednav_db.routing.native.state import Space, Streets, as_int, entry, inner
from pednav_db.routing.native.table import arc_key, position
from pednav_db.routing.noise import Keys

NO_FREE_START = -1.0
_FREE = 1e-9  # not zero, so that of several free routes the shortest wins
_MOST_FREE_COST = 1e-3  # no run of free arcs costs more


@entry
def find_routes(
    streets: Streets,
    space: Space,
    origins: Ints,
    destinations: Ints,
    keys: Keys,
    factors: Floats,
    least_per_m: float,
    max_turn: float,
    counts: Ints,
    values: Ints,
) -> int:
    """Write each route's node count and nodes, and return how many pairs were done.

    Stops early at an unpriced arc or when `values` is full. Every pair must be connected.
    """
    used = 0
    for pair in range(len(origins)):
        origin, destination = as_int(origins[pair]), as_int(destinations[pair])
        if max_turn != NO_FREE_START:
            start_trip(space, destination)
            _free_straight_arcs(streets, space, origin, max_turn)
        elif pair == 0 or destination != destinations[pair - 1]:
            start_trip(space, destination)
        if not _search(streets, space, origin, keys[pair], factors, least_per_m):
            return pair
        count, node = 1, destination
        while node != origin:
            count, node = count + 1, space.nodes[node].behind
        if used + count > len(values):
            return pair
        node = destination
        for step in range(count):
            values[used + count - 1 - step] = node
            node = space.nodes[node].behind
        counts[pair] = count
        used += count
    return len(origins)


@inner
def _search(
    streets: Streets, space: Space, origin: int, key: np.uint64, factors: Floats, least_per_m: float
) -> bool:
    start_search(space)
    cursor = space.cursor[0]
    start = space.nodes[origin]
    start.stamp, start.cost, start.place = cursor.search, 0.0, -1
    tail = origin
    while tail != cursor.destination:
        so_far = space.nodes[tail].cost
        for arc in range(streets.first[tail], streets.first[tail + 1]):
            head = as_int(streets.arcs[arc].head)
            state = space.nodes[head]
            if state.stamp != cursor.search:
                state.stamp, state.cost, state.place = cursor.search, math.inf, -1
            elif state.cost <= so_far:
                continue
            base = cost_of(streets, space, as_int(arc))
            if base < 0:
                return False
            noise = arc_key(streets, key, as_int(arc))
            cost = so_far + base * factors[position(noise, as_int(0))]
            if cost < state.cost:
                state.cost, state.behind = cost, tail
                ahead = least_per_m * separation_m(streets, head, cursor.destination)
                push(space, head, cost + ahead * (cost > _MOST_FREE_COST))
        tail = pop(space)
    return True


@inner
def _free_straight_arcs(streets: Streets, space: Space, origin: int, max_turn: float) -> None:
    """Make free the arcs from the origin, and all that follow with turns of at most `max_turn`."""
    xy, arcs, stack = streets.xy, streets.arcs, space.queues[0]
    size, behind, node = 0, origin, origin
    while True:
        x, y = xy[node, 0], xy[node, 1]
        for arc in range(streets.first[node], streets.first[node + 1]):
            this, head = arcs[arc], arcs[arc].head
            turn = angle(x - xy[behind, 0], y - xy[behind, 1], xy[head, 0] - x, xy[head, 1] - y)
            if turn <= max_turn and this.stamp != space.cursor[0].trip:
                this.stamp, this.cost = space.cursor[0].trip, _FREE * this.fixed
                stack[size] = arc
                size += 1
        if size == 0:
            return
        size -= 1
        behind, node = arcs[arcs[stack[size]].reverse].head, arcs[stack[size]].head
