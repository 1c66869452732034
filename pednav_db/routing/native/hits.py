"""Count the draws in which nothing beats a walked path.

The path's nodes are labelled with its own running cost, and a label-correcting search spreads
from them in all lanes at once. A lane is lost when it reaches one of them more cheaply. A node is
expanded only if some live lane lowered it enough to still arrive below that lane's walked cost.
"""

from typing import NamedTuple

import numpy as np

from pednav_db.arrays import Floats, Ints
from pednav_db.routing.native.rows import (
    BOUND,
    LOST,
    challenge,
    extend,
    fill,
    most_slack,
    next_stretch,
    postpone,
    relax,
    row_of,
)
from pednav_db.routing.native.search import (
    pop,
    price,
    push,
    separation_m,
    start_search,
    start_trip,
)
from pednav_db.routing.native.state import LANES, Space, Streets, entry, inner
from pednav_db.routing.native.table import offset, subkey
from pednav_db.routing.noise import TIE_TOLERANCE

NEAR_HOPS = 3  # most draws are lost to a detour this close, so these are tried first
_STOPPED = -1


class Block(NamedTuple):
    """The noise of LANES draws."""

    key: np.uint64
    factors: Floats
    least_per_m: float


@entry
def count_path_hits(
    streets: Streets,
    space: Space,
    nodes: Ints,
    arcs: Ints,
    key: np.uint64,
    factors: Floats,
    least_factors: Floats,
    draws: int,
    hits: Ints,
) -> bool:
    """Fill in `hits`, a count for each row of `factors`. False at an unpriced arc."""
    start_trip(space, np.int64(nodes[-1]))
    for step in range(len(arcs)):
        if not price(streets, space, np.int64(nodes[step])):
            return False
    bound = space.rows[BOUND]
    for sigma in range(len(factors)):
        hits[sigma] = 0
        least_per_m = streets.least_per_m * least_factors[sigma] * (1 - TIE_TOLERANCE)
        tolerance = TIE_TOLERANCE if least_factors[sigma] == 1 else 0.0
        for first in range(0, draws, LANES):
            block = Block(subkey(key, first), factors[sigma], least_per_m)
            left = min(LANES, draws - first)
            for lane in range(LANES):
                bound[lane] = 0 if lane < left else LOST
            start, end = next_stretch(streets, arcs, np.int64(0))
            while left > 0 and start < end:
                stretch = nodes[start : end + 1]
                _label(streets, space, stretch, arcs[start:end], block, tolerance)
                left = _defend(streets, space, stretch, block, left)
                start, end = next_stretch(streets, arcs, end)
            if left == _STOPPED:
                return False
            hits[sigma] += left
    return True


@inner
def _label(
    streets: Streets, space: Space, nodes: Ints, arcs: Ints, block: Block, tolerance: float
) -> None:
    """Give node i of the stretch row i, holding the running cost, and bound the live lanes."""
    start_search(space)
    rows = space.rows
    fill(rows[row_of(space, np.int64(nodes[0]))], np.float32(0))
    for step in range(len(arcs)):
        arc = arcs[step]
        factors = block.factors[offset(block.key, streets.noise_id[arc]) :]
        cost = np.float32(space.cost[arc] * (1 - tolerance))
        extend(rows[step], rows[row_of(space, np.int64(nodes[step + 1]))], cost, factors)
    bound, total = rows[BOUND], rows[len(arcs)]
    for lane in range(LANES):
        bound[lane] = total[lane] if bound[lane] >= 0 else LOST


@inner
def _defend(streets: Streets, space: Space, nodes: Ints, block: Block, left: int) -> int:
    """Return how many of the `left` live lanes no detour beats."""
    cursor, rows, bound = space.cursor[0], space.rows, space.rows[BOUND]
    size, goal = len(nodes), np.int64(nodes[-1])
    for step in range(size - 1):
        postpone(space, np.int64(nodes[step]))
    # First breadth first from the whole stretch, then cheapest first, which repeats less work.
    turn = 0
    while True:
        if turn < cursor.waiting:
            tail = np.int64(space.waiting[turn])
            turn += 1
            if space.nodes[tail].hops > NEAR_HOPS:
                slack = most_slack(rows[space.nodes[tail].link], bound)
                if slack > block.least_per_m * separation_m(streets, tail, goal):
                    push(space, tail, -slack)
                continue
        elif cursor.heap > 0:
            tail = pop(space)
        else:
            return left
        if not price(streets, space, tail):
            return _STOPPED
        here = space.nodes[tail]
        for arc in range(streets.first[tail], streets.first[tail + 1]):
            if not streets.is_on_cycle[arc]:
                continue
            head = np.int64(streets.head[arc])
            row = row_of(space, head)
            if row < size and here.link < size and row <= here.link + 1:
                continue  # a step of the path itself, or back along it
            cost = np.float32(space.cost[arc])
            factors = block.factors[offset(block.key, streets.noise_id[arc]) :]
            if row < size:
                left = challenge(rows[here.link], rows[row], cost, factors, bound)
                if left == 0:
                    return 0
                continue
            slack = relax(rows[here.link], rows[row], cost, factors, bound)
            if slack > 0 and slack > block.least_per_m * separation_m(streets, head, goal):
                there = space.nodes[head]
                if there.is_waiting or here.hops > NEAR_HOPS or turn > cursor.waiting:
                    there.hops = NEAR_HOPS + 1 if there.hops == 0 else there.hops
                    push(space, head, -slack)
                else:
                    there.hops = here.hops + 1
                    postpone(space, head)
