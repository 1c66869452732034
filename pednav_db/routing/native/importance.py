"""The probability of a hit by importance sampling, for paths that plain draws never produce.

Noise is centred on the tilts. The walked edges are then drawn in order, each from the normal cut
off where a nearby detour would win (the GHK simulator), so that a long path does not need luck at
every corner. The exact search has the last word, and each draw that it lets stand counts with
the ratio of its true density to the one it was drawn from.
"""

import math

import numpy as np

from pednav_db.arrays import Floats, Ints
from pednav_db.routing.native.detours import (
    STOPPED,
    Block,
    next_stretch,
    start_stretch,
    try_detours,
)
from pednav_db.routing.native.proposal import draw_step
from pednav_db.routing.native.rows import (
    BOUND,
    FAR,
    FIRST_ROW,
    LIVE,
    UNUSED,
    fill,
    has_room,
    label_of,
    live_groups,
    relax,
    start_block,
)
from pednav_db.routing.native.search import cost_of, start_trip
from pednav_db.routing.native.state import LANES, Space, Streets, as_int, entry, inner
from pednav_db.routing.native.table import arc_key, position, subkey

# These only affect the variance.
NEAR_HOPS = 6  # how far detours are followed while drawing
# The edges of a long path are drawn this much cheaper, in z, to leave room for those that follow.
# It is scaled down for fewer edges and for sigma under 1, where most edges are not contested.
LEAN, LEAN_EDGES = 0.25, 40


@entry
def weigh_draws(
    streets: Streets,
    space: Space,
    nodes: Ints,
    arcs: Ints,
    rivals: Ints,
    key: np.uint64,
    first: int,
    sigma: float,
    factors: Floats,
    normals: Floats,
    log_weights: Floats,
) -> bool:
    """Fill in the log weights of up to LANES draws from `first` on. False if a search stopped."""
    start_trip(space, as_int(nodes[-1]))
    rows, block = space.rows, Block(subkey(key, first), factors)
    start_block(rows, len(log_weights))
    for lane in range(len(log_weights)):
        log_weights[lane] = 0
    for rival in rivals:
        shift = streets.arcs[rival].tilt / sigma
        noise = arc_key(streets, block.key, rival)
        for lane in range(len(log_weights)):
            log_weights[lane] -= shift * (normals[position(noise, lane)] + shift / 2)
    end = as_int(0)
    while True:
        start, end = next_stretch(streets, arcs, end)
        groups = live_groups(rows)
        if start == end or groups == 0:
            break
        stretch, furthest = nodes[start : end + 1], as_int(0)
        start_stretch(space, stretch, groups)
        lean = LEAN * min(sigma, 1.0) * min((end - start) / LEAN_EDGES, 1.0)
        fill(rows, as_int(BOUND), groups, FAR)
        for step in range(end - start):
            reach = _spread(streets, space, stretch, step, block, groups)
            if reach == STOPPED:
                return False
            furthest, arc = max(furthest, reach), as_int(arcs[start + step])
            cost = cost_of(streets, space, arc) * math.exp(-sigma * lean)
            shift = streets.arcs[arc].tilt / sigma - lean
            noise = arc_key(streets, block.key, arc)
            draw_step(rows, step, furthest, cost, shift, sigma, noise, normals, log_weights)
        start_stretch(space, stretch, as_int(0))
        if not try_detours(streets, space, stretch, block, groups):
            return False
    for lane in range(len(log_weights)):
        if rows[LIVE + lane] < 0:
            log_weights[lane] = -math.inf
    return True


@inner
def _spread(streets: Streets, space: Space, nodes: Ints, step: int, block: Block, live: int) -> int:
    """Carry the cost at a walked node along nearby and rival arcs to the walked nodes after it.

    Return the step of the furthest of them that it reached.
    """
    queue, rows = space.queues[0], space.rows
    source = space.labels[2 * as_int(nodes[step])]
    source.groups, source.round, queue[0] = live, 0, nodes[step]
    taken, added, furthest = 0, 1, step + 1
    while taken < added:
        tail = as_int(queue[taken % len(queue)])
        here = space.labels[2 * tail]
        groups, here.groups, taken = here.groups, 0, taken + 1
        if not has_room(streets, space, tail):
            return STOPPED
        for arc in range(streets.first[tail], streets.first[tail + 1]):
            this = streets.arcs[arc]
            hops = 0 if this.is_rival else here.round + 1
            if hops > NEAR_HOPS or not this.is_on_cycle:
                continue
            there = label_of(space, 2 * as_int(this.head), live)
            rejoins = (there.row - FIRST_ROW) // LANES
            if rejoins <= step + (taken == 1):  # behind, or the walked step itself
                continue
            cost = cost_of(streets, space, as_int(arc))
            if cost < 0:
                return STOPPED
            noise, unused = arc_key(streets, block.key, as_int(arc)), as_int(UNUSED)
            lowered = relax(rows, here.row, there.row, groups, cost, block.factors, noise, unused)
            if rejoins < len(nodes):
                furthest = max(furthest, rejoins)
            elif lowered:
                if there.groups == 0:
                    there.round, queue[added % len(queue)] = hops, this.head
                    added += 1
                there.groups, there.round = there.groups | lowered, min(there.round, hops)
    return furthest
