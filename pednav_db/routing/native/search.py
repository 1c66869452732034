"""What all searches share: stamps, arc costs worked out on first use, and a heap of nodes."""

import math

from pednav_db.routing.costs import angle_between
from pednav_db.routing.native.state import UNPRICED, Space, Streets, inner

angle = inner(angle_between)


@inner
def start_trip(space: Space, destination: int) -> None:
    """Forget all arc costs."""
    space.cursor[0].trip += 1
    space.cursor[0].destination = destination


@inner
def start_search(space: Space) -> None:
    """Forget all labels."""
    cursor = space.cursor[0]
    cursor.search += 1
    cursor.heap = cursor.rows = cursor.waiting = 0


@inner
def price(streets: Streets, space: Space, node: int) -> bool:
    """Make `space.cost` hold for the arcs that leave a node. False if Python has to."""
    cursor, xy = space.cursor[0], streets.xy
    if space.nodes[node].trip == cursor.trip:
        return True
    x, y = xy[node, 0], xy[node, 1]
    ahead_x, ahead_y = xy[cursor.destination, 0] - x, xy[cursor.destination, 1] - y
    for arc in range(streets.first[node], streets.first[node + 1]):
        cost, head = streets.fixed[arc], streets.head[arc]
        if cost == UNPRICED:
            return False
        if streets.per_radian[arc] != 0:
            turn = angle(xy[head, 0] - x, xy[head, 1] - y, ahead_x, ahead_y)
            cost += streets.per_radian[arc] * turn
        space.cost[arc] = cost if space.tilt[arc] == 0 else cost * math.exp(space.tilt[arc])
    space.nodes[node].trip = cursor.trip
    return True


@inner
def separation_m(streets: Streets, a: int, b: int) -> float:
    dx, dy = streets.xy[a, 0] - streets.xy[b, 0], streets.xy[a, 1] - streets.xy[b, 1]
    return math.sqrt(dx * dx + dy * dy)


@inner
def push(space: Space, node: int, key: float) -> None:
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


@inner
def pop(space: Space) -> int:
    """Take the node with the least key off the heap."""
    heap, nodes = space.heap, space.nodes
    top: int = heap[0].node
    size = space.cursor[0].heap = space.cursor[0].heap - 1
    key, node = heap[size].key, heap[size].node
    place, child = 0, 1
    while child < size:
        child += heap[child + 1].key < heap[child].key  # at worst the item that is being moved
        if key <= heap[child].key:
            break
        heap[place].key, heap[place].node = heap[child].key, heap[child].node
        nodes[heap[place].node].place = place
        place, child = child, 2 * child + 1
    heap[place].key, heap[place].node, nodes[node].place = key, node, place
    nodes[top].place = -1
    return top
