"""Parts shared by the searches: lazy arc costs, a binary heap, and stamps to reset in O(1)."""

import math

import numpy as np

from pednav_db.routing.costs import angle_between
from pednav_db.routing.native.state import Frontier, Space, Streets, inlined, inner

angle = inner(angle_between)


@inlined
def start_trip(space: Space, destination: int) -> None:
    """Forget all arc costs."""
    space.cursor[0].trip += 1
    space.cursor[0].destination = destination


@inlined
def start_search(space: Frontier) -> None:
    """Forget all labels."""
    cursor = space.cursor[0]
    cursor.search += 1
    cursor.heap = cursor.rows = 0


@inlined
def cost_of(streets: Streets, space: Space, arc: int) -> float:
    """The arc's base cost on this trip. Negative if Python has yet to price it."""
    if streets.arcs[arc].stamp != space.cursor[0].trip:
        _price(streets, arc, space.cursor[0].destination)
        streets.arcs[arc].stamp = space.cursor[0].trip
    return np.float64(streets.arcs[arc].cost)


@inner
def _price(streets: Streets, arc: int, destination: int) -> None:
    this, xy = streets.arcs[arc], streets.xy
    this.cost = this.fixed
    if this.per_radian != 0:
        tail, head = streets.arcs[this.reverse].head, this.head
        x, y = xy[tail, 0], xy[tail, 1]
        ahead_x, ahead_y = xy[destination, 0] - x, xy[destination, 1] - y
        this.cost += this.per_radian * angle(xy[head, 0] - x, xy[head, 1] - y, ahead_x, ahead_y)
    if this.log_shift != 0:
        this.cost *= math.exp(this.log_shift)


@inlined
def separation_m(streets: Streets, a: int, b: int) -> float:
    dx, dy = streets.xy[a, 0] - streets.xy[b, 0], streets.xy[a, 1] - streets.xy[b, 1]
    return math.sqrt(dx * dx + dy * dy)


@inlined
def push(space: Frontier, node: int, key: float) -> None:
    """Put a node on the heap, or lower its key."""
    heap, nodes = space.heap, space.nodes
    place = nodes[node].place
    if place < 0:
        place = space.cursor[0].heap
        space.cursor[0].heap += 1
    elif heap[place].key <= key:
        return
    while place > 0:
        parent = (place - 1) >> 1
        if heap[parent].key <= key:
            break
        heap[place].key, heap[place].node = heap[parent].key, heap[parent].node
        nodes[heap[place].node].place = place
        place = parent
    heap[place].key, heap[place].node, nodes[node].place = key, node, place


@inlined
def pop(space: Frontier) -> int:
    """Take the node with the least key off the heap."""
    heap, nodes = space.heap, space.nodes
    top: int = heap[0].node
    size = space.cursor[0].heap = space.cursor[0].heap - 1
    key, node = heap[size].key, heap[size].node
    place, child = 0, 1
    while child < size:
        child += heap[child + 1].key < heap[child].key  # heap[size] is the moved item: safe
        if key <= heap[child].key:
            break
        heap[place].key, heap[place].node = heap[child].key, heap[child].node
        nodes[heap[place].node].place = place
        place, child = child, 2 * child + 1
    heap[place].key, heap[place].node, nodes[node].place = key, node, place
    nodes[top].place = -1
    return top
