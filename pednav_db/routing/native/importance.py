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
    lower,
    relax,
    start_block,
)
from pednav_db.routing.native.search import cost_of, start_trip
from pednav_db.routing.native.state import LANES, Space, Streets, entry, inner
from pednav_db.routing.native.table import position, subkey, uniform

NEAR_HOPS = 6  # how far detours are followed while drawing; it only affects the variance
_NO_CUT = 6.0  # the normal has under 1e-9 of its mass beyond


@entry
def weigh_draws(
    streets: Streets,
    space: Space,
    nodes: Ints,
    arcs: Ints,
    rivals: Ints,
    key: np.uint64,
    first: int,
    sigmas: Floats,
    factors: Floats,
    normals: Floats,
    log_weights: Floats,
) -> bool:
    """Fill in a row of log weights for each sigma, from draw `first`. False if a search stopped."""
    start_trip(space, np.int64(nodes[-1]))
    for row in range(len(sigmas)):
        for start in range(0, log_weights.shape[1], LANES):
            block, logs = Block(subkey(key, first + start), factors[row]), log_weights[row]
            logs = logs[start : start + LANES]
            if not _weigh(streets, space, nodes, arcs, rivals, block, sigmas[row], normals, logs):
                return False
    return True


@inner
def _weigh(
    streets: Streets,
    space: Space,
    nodes: Ints,
    arcs: Ints,
    rivals: Ints,
    block: Block,
    sigma: float,
    normals: Floats,
    log_weights: Floats,
) -> bool:
    rows = space.rows
    start_block(rows, len(log_weights))
    for lane in range(len(log_weights)):
        log_weights[lane] = 0
    for rival in rivals:
        shift = streets.arcs[rival].tilt / sigma
        noise = subkey(block.key, streets.arcs[rival].noise_id)
        for lane in range(len(log_weights)):
            log_weights[lane] -= shift * (normals[position(noise, lane)] + shift / 2)
    end = np.int64(0)
    while True:
        start, end = next_stretch(streets, arcs, end)
        groups = live_groups(rows)
        if start == end or groups == 0:
            break
        stretch, furthest = nodes[start : end + 1], np.int64(0)
        start_stretch(space, stretch, groups)
        fill(rows, np.int64(BOUND), groups, FAR)
        for step in range(end - start):
            reach = _spread(streets, space, stretch, step, block, groups)
            if reach == STOPPED:
                return False
            furthest, arc = max(furthest, reach), np.int64(arcs[start + step])
            cost, shift = cost_of(streets, space, arc), streets.arcs[arc].tilt / sigma
            arc_key = subkey(block.key, streets.arcs[arc].noise_id)
            _draw_step(rows, step, furthest, cost, shift, sigma, arc_key, normals, log_weights)
        start_stretch(space, stretch, np.int64(0))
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
    source = space.labels[2 * np.int64(nodes[step])]
    source.groups, source.round, queue[0] = live, 0, nodes[step]
    taken, added, furthest = 0, 1, step + 1
    while taken < added:
        tail = np.int64(queue[taken % len(queue)])
        here = space.labels[2 * tail]
        groups, here.groups, taken = here.groups, 0, taken + 1
        if not has_room(streets, space, tail):
            return STOPPED
        for arc in range(streets.first[tail], streets.first[tail + 1]):
            this = streets.arcs[arc]
            hops = 0 if this.is_rival else here.round + 1
            if hops > NEAR_HOPS or not this.is_on_cycle:
                continue
            there = label_of(space, 2 * np.int64(this.head), live)
            rejoins = (there.row - FIRST_ROW) // LANES
            if rejoins <= step + (taken == 1):  # behind, or the walked step itself
                continue
            cost = cost_of(streets, space, np.int64(arc))
            if cost < 0:
                return STOPPED
            noise, unused = subkey(block.key, this.noise_id), np.int64(UNUSED)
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
def _draw_step(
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
    """Draw a walked edge so that the path stays ahead of every known arrival at a later node."""
    here, after = FIRST_ROW + step * LANES, FIRST_ROW + (step + 1) * LANES
    for later in range(step + 2, furthest + 1):
        lower(rows, after, FIRST_ROW + later * LANES)
    ample = cost * math.exp(sigma * _NO_CUT)
    for lane in range(len(log_weights)):
        so_far, latest = rows[here + lane], rows[after + lane]
        room, cut = np.float64(latest) - so_far, _NO_CUT
        if cost > 0 and room < ample:
            cut = math.log(room / cost) / sigma if room > 0 else -math.inf
            share = math.erfc(-cut / math.sqrt(2.0)) / 2
            if share == 0:
                rows[LIVE + lane], rows[after + lane] = -FAR, so_far
                continue
            log_weights[lane] += math.log(share)
        z = _normal_below(cut, subkey(key, lane), normals)
        log_weights[lane] -= shift * (z + shift / 2)
        rows[after + lane] = min(so_far + cost * math.exp(sigma * z), np.float64(latest))


@inner
def _normal_below(cut: float, key: np.uint64, normals: Floats) -> float:
    """By rejection: from the table, or by Marsaglia's method where that would take long."""
    attempt = 0
    while cut > -0.6:
        z = np.float64(normals[position(subkey(key, attempt), np.int64(0))])
        if z < cut:
            return z
        attempt += 1
    while True:
        depth = math.sqrt(cut * cut - 2 * math.log(uniform(key, attempt)))
        if uniform(key, attempt + 1) * depth < -cut:
            return -depth
        attempt += 2
