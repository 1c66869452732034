"""Arithmetic on rows, which hold a node's cost in each of LANES draws. Each loop is SIMD code."""

import numpy as np

from pednav_db.arrays import Floats, Ints, kernel
from pednav_db.routing.native.state import INNER, LANES, Space, Streets, inner

FAR = np.float32(1e38)  # the label of a node that a lane has not reached
LOST = np.float32(-1.0)  # the bound of a lane that is out of the running
BOUND = -1  # the row with the cost beyond which each lane need not look

# Enough to vectorise min and max. Sums are neither reordered nor fused, so that every processor
# gives the same bits.
simd = kernel(**INNER, fastmath={"nnan", "ninf", "nsz"})


@simd
def fill(row: Floats, value: np.float32) -> None:
    for lane in range(LANES):
        row[lane] = value


@simd
def extend(tail: Floats, head: Floats, cost: np.float32, factors: Floats) -> None:
    for lane in range(LANES):
        head[lane] = tail[lane] + cost * factors[lane]


@simd
def relax(tail: Floats, head: Floats, cost: np.float32, factors: Floats, bound: Floats) -> float:
    """Lower `head` by way of an arc. Return the most that a lowered lane is below its bound."""
    slack = -FAR
    for lane in range(LANES):
        old, new = head[lane], tail[lane] + cost * factors[lane]
        head[lane] = new if new < old else old
        left = bound[lane] - new if new < old else -FAR
        slack = left if left > slack else slack
    return np.float64(slack)


@simd
def challenge(tail: Floats, head: Floats, cost: np.float32, factors: Floats, bound: Floats) -> int:
    """Mark as lost the lanes in which an arc beats `head`. Return how many are left."""
    left = np.int32(0)
    for lane in range(LANES):
        old = bound[lane]
        new = LOST if tail[lane] + cost * factors[lane] < head[lane] else old
        bound[lane] = new
        left = np.int32(left + (new >= 0))
    return np.int64(left)


@simd
def most_slack(row: Floats, bound: Floats) -> float:
    slack = -FAR
    for lane in range(LANES):
        left = bound[lane] - row[lane]
        slack = left if left > slack else slack
    return np.float64(slack)


@simd
def lower(row: Floats, other: Floats) -> None:
    for lane in range(LANES):
        row[lane] = other[lane] if other[lane] < row[lane] else row[lane]


@inner
def row_of(space: Space, node: int) -> int:
    """The node's row in this search. Rows are handed out in order, and start at FAR."""
    cursor, state = space.cursor[0], space.nodes[node]
    if state.search != cursor.search:
        state.search, state.link, state.place = cursor.search, cursor.rows, -1
        state.hops, state.is_waiting = 0, False
        fill(space.rows[cursor.rows], FAR)
        cursor.rows += 1
    return np.int64(state.link)


@inner
def postpone(space: Space, node: int) -> None:
    if not space.nodes[node].is_waiting:
        space.nodes[node].is_waiting = True
        space.waiting[space.cursor[0].waiting] = node
        space.cursor[0].waiting += 1


@inner
def next_stretch(streets: Streets, arcs: Ints, start: int) -> tuple[int, int]:
    """The next run of a path's arcs that lie on cycles; empty if there is none.

    No detour crosses a bridge, so each such stretch has to be the cheapest by itself.
    """
    while start < len(arcs) and not streets.is_on_cycle[arcs[start]]:
        start += 1
    end = start
    while end < len(arcs) and streets.is_on_cycle[arcs[end]]:
        end += 1
    return start, end
