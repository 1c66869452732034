"""Find the draws in which some detour is cheaper than a walked stretch.

This is a bidirectional label-correcting search (Bellman 1958), run on many draws at once, one per
SIMD lane. A forward label is the cost from the origin. A backward label is minus the latest arrival
that would still beat the stretch. So the stretch's own nodes start at plus and minus their running
cost, and a lane is beaten when, for some arc,

    forward label of its tail + its cost + backward label of its head < 0

The sides expand in rounds. Invariant: any detour not yet found runs from a node queued on one side
to a node queued on the other. A label is therefore pruned unless its sum with the other side's
least queued label is negative, and the search ends when either queue is empty.
"""

from typing import NamedTuple

import numpy as np

from pednav_db._util.arrays import Floats, Ints
from pednav_db.routing.native.rows import (
    FIRST_ROW,
    LEAST,
    UNUSED,
    challenge,
    fill,
    has_room,
    label_of,
    negate,
    open_round,
    relax,
)
from pednav_db.routing.native.search import cost_of, start_search
from pednav_db.routing.native.state import LANES, Space, Streets, as_int, inlined, inner
from pednav_db.routing.native.table import arc_key

STOPPED = -1
SEVERAL = -1  # in a label's `behind`: it has no single predecessor


class Block(NamedTuple):
    """The noise of LANES draws."""

    key: np.uint64
    factors: Floats


@inlined
def next_stretch(streets: Streets, arcs: Ints, start: int) -> tuple[int, int]:
    """The bounds of the path's next run of arcs that lie on cycles; empty if there is none.

    No detour avoids a bridge (an edge on no cycle), so each stretch can be tested separately.
    """
    while start < len(arcs) and not streets.arcs[arcs[start]].is_on_cycle:
        start += 1
    end = start
    while end < len(arcs) and streets.arcs[arcs[end]].is_on_cycle:
        end += 1
    return start, end


@inner
def start_stretch(space: Space, nodes: Ints, groups: int) -> None:
    """Start a search, and assign its first rows to the stretch's nodes, in order."""
    start_search(space)
    for step in range(len(nodes)):
        label_of(space, 2 * as_int(nodes[step]), groups)
    fill(space.rows, as_int(FIRST_ROW), groups, np.float32(0))


@inner
def try_detours(streets: Streets, space: Space, nodes: Ints, block: Block, groups: int) -> bool:
    """Remove the beaten lanes from LIVE. Return False if it stopped for an arc cost or more rows.

    On entry, the search must hold only the rows of `nodes`, filled with their running costs.
    """
    rows, size = space.rows, len(nodes)
    for step in range(size):
        node = as_int(nodes[step])
        ahead, back = space.labels[2 * node], label_of(space, 2 * node + 1, as_int(0))
        negate(rows, ahead.row, back.row, groups)
        ahead.groups = back.groups = groups
        ahead.behind = back.behind = SEVERAL
        space.queues[2, step] = space.queues[3, step] = node
    fill(rows, as_int(LEAST), groups, np.float32(0))
    negate(rows, FIRST_ROW + (size - 1) * LANES, as_int(LEAST + LANES), groups)
    forward = backward = size  # the length of each side's queue
    forward_rounds = backward_rounds = as_int(0)
    while forward > 0 and backward > 0:
        side = as_int(backward < forward and forward_rounds > 0)
        groups = open_round(rows, side, groups)
        if groups == 0:
            return True
        forward_rounds, backward_rounds = forward_rounds + 1 - side, backward_rounds + side
        number, waiting = (backward_rounds, backward) if side else (forward_rounds, forward)
        waiting = _round(streets, space, block, groups, side, number, waiting, size)
        forward, backward = (forward, waiting) if side else (waiting, backward)
    return forward != STOPPED and backward != STOPPED


@inlined
def _round(
    streets: Streets,
    space: Space,
    block: Block,
    undecided: int,
    side: int,
    number: int,
    waiting: int,
    size: int,
) -> int:
    """Expand one side's queued nodes. Return how many are queued for its next round, or STOPPED."""
    rows, search, walked_rows = space.rows, space.cursor[0].search, FIRST_ROW + 2 * size * LANES
    now, later = space.queues[2 * (number & 1) + side], space.queues[2 * (~number & 1) + side]
    count = 0
    for turn in range(waiting):
        tail = as_int(now[turn])
        here = space.labels[2 * tail + side]
        groups, here.groups = here.groups & undecided, 0
        if groups == 0:
            continue
        if not has_room(streets, space, tail):
            return STOPPED
        for out in range(streets.first[tail], streets.first[tail + 1]):
            head = as_int(streets.arcs[out].head)
            if head == here.behind or not streets.arcs[out].is_on_cycle:
                continue
            other = space.labels[2 * head + 1 - side]
            meets = other.stamp == search
            rejoins = meets and other.row < walked_rows
            if rejoins and here.row < walked_rows and other.row <= here.row + (size + 1) * LANES:
                continue  # both ends are on the stretch; only forward shortcuts need a test
            arc = as_int(streets.arcs[out].reverse) if side else as_int(out)
            cost = cost_of(streets, space, arc)
            if cost < 0:
                return STOPPED
            noise = arc_key(streets, block.key, arc)
            if meets:
                challenge(rows, here.row, other.row, groups, cost, block.factors, noise)
            if rejoins:
                continue
            there = label_of(space, 2 * head + side, undecided)
            is_due = there.groups != 0 and there.round == number
            least = UNUSED if is_due else LEAST + side * LANES
            lowered = relax(rows, here.row, there.row, groups, cost, block.factors, noise, least)
            if lowered and there.groups:
                there.behind = SEVERAL
            elif lowered:
                there.round, there.behind, later[count] = number + 1, tail, head
                count += 1
            there.groups |= lowered
    return count
