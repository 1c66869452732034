"""Routes on the real streets, from and to any point of one."""

import math
from copy import copy
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
import shapely

from pednav_db._util.arrays import NO_WRAPPERS, Bools, Floats, Ints, kernel
from pednav_db.network.graph import Adjacency, Graph, Node
from pednav_db.network.indexing import apart_m


class Places(NamedTuple):
    """Points on streets. `along_m` is measured on the drawn line, from the street's source."""

    street: Ints
    along_m: Floats

    def take(self, rows: Ints) -> "Places":
        return Places(self.street[rows], self.along_m[rows])


class Spans(NamedTuple):
    """Route i walks the spans `offsets[i]` up to `offsets[i + 1]`, each a part of one street."""

    offsets: Ints
    street: Ints
    from_m: Floats
    to_m: Floats

    def used(self) -> "Spans":
        """Without the room that a kernel left empty."""
        end = self.offsets[-1]
        return Spans(self.offsets, self.street[:end], self.from_m[:end], self.to_m[:end])

    def ends(self) -> tuple[Places, Places]:
        """Where each route begins and ends. None may be empty."""
        first, last = self.offsets[:-1], self.offsets[1:] - 1
        return (
            Places(self.street[first], self.from_m[first]),
            Places(self.street[last], self.to_m[last]),
        )


class _Streets(NamedTuple):
    xy: Floats
    source: Ints
    target: Ints
    length_m: Floats
    drawn_m: Floats


class StreetRouter:
    """Lengths are those of the input where it gave any. Threads can share one router."""

    def __init__(self, streets: Graph) -> None:
        straight_m = apart_m(streets.xy[streets.source], streets.xy[streets.target])
        # As with edges, none is shorter than the straight line; A* relies on that.
        length_m, drawn_m = (
            np.maximum(streets.length_m, straight_m),
            shapely.length(streets.geometry),
        )
        ends = (np.array(end, np.int32) for end in (streets.source, streets.target))
        self._streets = _Streets(np.array(streets.xy), next(ends), next(ends), length_m, drawn_m)
        self._adjacency = streets.adjacency
        self._scale = np.divide(length_m, drawn_m, out=np.ones(len(drawn_m)), where=drawn_m > 0)

    def without(self, is_closed: Bools) -> "StreetRouter":
        """A router that keeps off these streets. No route may begin or end on one."""
        other, length_m = copy(self), np.where(is_closed, np.inf, self._streets.length_m)
        other._streets = self._streets._replace(length_m=length_m)
        return other

    def span_lengths_m(self, spans: Spans) -> Floats:
        return np.asarray(abs(spans.to_m - spans.from_m) * self._scale[spans.street])

    def shortest(self, origins: Places, goals: Places, limit_m: Floats) -> tuple[Floats, Spans]:
        """The shortest routes and their lengths; infinity and no spans if over `limit_m`."""
        n, room = len(limit_m), 64 * len(limit_m)
        origins, goals = (
            Places(np.array(p.street, np.int32), np.array(p.along_m, float))
            for p in (origins, goals)
        )
        while True:
            length_m = np.array(limit_m, float)
            spans = Spans(
                np.zeros(n + 1, np.int64), np.empty(room, np.int32), np.empty(room), np.empty(room)
            )
            if _search_all(self._streets, self._adjacency, origins, goals, length_m, spans):
                return length_m, spans.used()
            room *= 8


@kernel()
def _search_all(
    streets: _Streets,
    adjacency: Adjacency,
    origins: Places,
    goals: Places,
    length_m: Floats,
    spans: Spans,
) -> bool:
    """A* from each goal back to its origin, so that the route is read off in walking order.

    `length_m` comes in as the limits. Returns False if `spans` has no room.
    """
    n = len(streets.xy)
    seen_in, so_far_m = np.full(n, -1, np.int32), np.empty(n)
    by_street = np.empty(n, np.int32)  # on which a junction is left for the goal; -1 for the goal's
    top = 0
    for k in range(len(length_m)):
        first, last = origins.street[k], goals.street[k]
        start = origins.along_m[k] / max(streets.drawn_m[first], 1e-12) * streets.length_m[first]
        end = goals.along_m[k] / max(streets.drawn_m[last], 1e-12) * streets.length_m[last]
        doors = (streets.source[first], streets.target[first])
        door_m = (start, streets.length_m[first] - start)
        # The door is the end of the origin's street by which the route leaves it: -1 if it stays on
        # that street, and -2 while there is no route.
        best_m, best_door = length_m[k], -2
        if first == last and abs(end - start) <= best_m:
            best_m, best_door = abs(end - start), -1

        queue = [(0.0, end, np.int64(streets.source[last]), np.int64(-1))]
        heappush(
            queue, (0.0, streets.length_m[last] - end, np.int64(streets.target[last]), np.int64(-1))
        )
        while queue:
            at_least_m, here_m, junction, street = heappop(queue)
            if at_least_m > best_m:
                break
            if seen_in[junction] == k and so_far_m[junction] <= here_m:
                continue
            seen_in[junction], so_far_m[junction], by_street[junction] = k, here_m, street
            for door in range(2):
                if junction == doors[door] and here_m + door_m[door] < best_m:
                    best_m, best_door = here_m + door_m[door], door
            for arc in range(adjacency.first[junction], adjacency.first[junction + 1]):
                head = np.int64(adjacency.head[arc])
                there_m = here_m + streets.length_m[adjacency.edge[arc]]
                if seen_in[head] != k or there_m < so_far_m[head]:
                    left_m = min(
                        _apart(streets.xy, head, doors[0]) + door_m[0],
                        _apart(streets.xy, head, doors[1]) + door_m[1],
                    )
                    if there_m + left_m <= best_m:
                        heappush(
                            queue, (there_m + left_m, there_m, head, np.int64(adjacency.edge[arc]))
                        )

        # Read the route off, from the origin's street through its door.
        length_m[k] = math.inf if best_door == -2 else best_m
        street, from_m = np.int64(first), origins.along_m[k]
        junction, to_m = np.int64(doors[max(best_door, 0)]), streets.drawn_m[first] * best_door
        is_last = best_door == -1
        while best_door > -2:
            if top == len(spans.street):
                return False
            spans.street[top], spans.from_m[top] = street, from_m
            spans.to_m[top] = goals.along_m[k] if is_last else to_m
            top += 1
            if is_last:
                break
            is_last = by_street[junction] < 0
            street = np.int64(last if is_last else by_street[junction])
            is_forward = streets.source[street] == junction
            if is_last and streets.source[street] == streets.target[street]:
                is_forward = 2 * end <= streets.length_m[last]
            from_m = 0.0 if is_forward else streets.drawn_m[street]
            to_m = streets.drawn_m[street] - from_m
            junction = np.int64(streets.target[street] if is_forward else streets.source[street])
        spans.offsets[k + 1] = top
    return True


@kernel(**NO_WRAPPERS)
def _apart(xy: Floats, one: Node, other: Node) -> float:
    return math.sqrt((xy[one, 0] - xy[other, 0]) ** 2 + (xy[one, 1] - xy[other, 1]) ** 2)
