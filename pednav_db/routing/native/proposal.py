"""Draw a path's edges in order, each so that the path stays ahead of the nearby detours.

This is the GHK simulator (Geweke, Hajivassiliou and Keane; see Train, "Discrete Choice Methods with
Simulation", chapter 5). A hit needs the path to reach each of its nodes no later than any detour
does. Given the edges drawn so far, that bounds the next one:

    cost * exp(sigma e) <= slack = cheapest arrival by detour at a later node - running cost

So e is drawn from the normal truncated above at limit = ln(slack / cost) / sigma, and the weight is
multiplied by Phi(limit), the mass that is left.
"""

import math

import numpy as np

from pednav_db._util.arrays import Floats, Ints
from pednav_db.routing.native.detours import STOPPED, Block
from pednav_db.routing.native.rows import (
    FAR,
    FIRST_ROW,
    LIVE,
    UNUSED,
    has_room,
    label_of,
    lower,
    relax,
)
from pednav_db.routing.native.search import cost_of
from pednav_db.routing.native.state import LANES, Space, Streets, as_int, inner
from pednav_db.routing.native.table import arc_key, position, subkey, uniform

NEAR_HOPS = 6  # how far from the path or a rival a detour is followed; it only affects the variance
_NO_LIMIT = 6.0  # the normal has under 1e-9 of its mass beyond


@inner
def relax_nearby_detours(
    streets: Streets, space: Space, nodes: Ints, step: int, block: Block, live: int
) -> int:
    """Relax nearby and rival arcs from the walked node `step`, to find arrivals at later ones.

    Return the step of the furthest walked node reached, or STOPPED.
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


@inner
def draw_step(
    rows: Floats,
    step: int,
    furthest: int,
    cost: float,
    shift: float,
    sigma: float,
    key: np.uint64,
    normals: Floats,
    log_weights: Floats,
) -> None:
    """Draw one edge in every lane: fill in the running cost after it, and its likelihood ratio.

    The rows of later steps hold the cheapest arrivals by detour. `cost` is the edge's at e = 0,
    that is at z = `shift`.
    """
    here, after = FIRST_ROW + step * LANES, FIRST_ROW + (step + 1) * LANES
    for later in range(step + 2, furthest + 1):
        lower(rows, after, FIRST_ROW + later * LANES)
    ample = cost * math.exp(sigma * _NO_LIMIT)
    for lane in range(len(log_weights)):
        so_far, by_detour = rows[here + lane], rows[after + lane]
        slack, limit = np.float64(by_detour) - so_far, _NO_LIMIT
        if cost > 0 and slack < ample:
            limit = math.log(slack / cost) / sigma if slack > 0 else -math.inf
            mass = math.erfc(-limit / math.sqrt(2.0)) / 2
            if mass == 0:
                rows[LIVE + lane], rows[after + lane] = -FAR, so_far
                continue
            log_weights[lane] += math.log(mass)
        e = _truncated_normal(limit, subkey(key, lane), normals)
        log_weights[lane] -= shift * (e + shift / 2)
        rows[after + lane] = min(so_far + cost * math.exp(sigma * e), np.float64(by_detour))


@inner
def _truncated_normal(limit: float, key: np.uint64, normals: Floats) -> float:
    """A standard normal below `limit`, by rejection.

    It comes from the table or, where that would take long, by the method of Marsaglia (1964),
    "Generating a Variable from the Tail of the Normal Distribution".
    """
    attempt = 0
    while limit > -0.6:
        e = np.float64(normals[position(subkey(key, attempt), as_int(0))])
        if e < limit:
            return e
        attempt += 1
    while True:
        depth = math.sqrt(limit * limit - 2 * math.log(uniform(key, attempt)))
        if uniform(key, attempt + 1) * depth < -limit:
            return -depth
        attempt += 2
