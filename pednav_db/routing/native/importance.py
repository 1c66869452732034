"""The probability of a hit by importance sampling, for paths that plain draws never produce.

In a draw an edge costs base * exp(sigma z), with z standard normal, and the path is a hit if no
route is cheaper. The proposal is z = shift + e, where e is standard normal and

- on the path and its rivals, the detours that compete with it, shift = log_shift / sigma, which
  makes the path about the cheapest (`mean_shift.py`). Elsewhere it is 0;
- on the path, the shift is lower by a small extra, and e is truncated above at a limit past which
  a nearby detour would win, so that a long path does not need luck at every corner (`proposal.py`).

The exact search decides which draws are hits. The estimate is the mean of the importance weights
(see Train, "Discrete Choice Methods with Simulation"):

    weight = 0 unless the draw is a hit, and then the likelihood ratio
    ln(weight) = - sum over edges of shift * (e + shift / 2) + sum over the path of ln Phi(limit)

It is unbiased for any shifts, and any limits that exclude no hit; they affect only its variance.
A bridge (an edge that no detour avoids) cannot affect a hit, so it is not drawn.
"""

import math
from functools import partial

import numpy as np

from pednav_db._util.arrays import Floats, Ints
from pednav_db.routing.native.detours import (
    STOPPED,
    Block,
    next_stretch,
    start_stretch,
    try_detours,
)
from pednav_db.routing.native.mean_shift import mean_shifted
from pednav_db.routing.native.pricing import Pricing
from pednav_db.routing.native.proposal import draw_step, relax_nearby_detours
from pednav_db.routing.native.rows import BOUND, FAR, LIVE, fill, live_groups, start_block
from pednav_db.routing.native.search import cost_of, start_trip
from pednav_db.routing.native.state import LANES, Memory, Space, Streets, as_int, entry
from pednav_db.routing.native.table import arc_key, factors, normals, position, subkey

LEAST_PROBABILITY = 1e-300  # a floor, so that a path with a hit never underflows to zero

# The edges of a long path are drawn this much cheaper, in z, to leave room for those that follow.
# It is scaled down for fewer edges and for sigma under 1, where most edges are not contested.
EXTRA_SHIFT, EXTRA_SHIFT_EDGES = 0.25, 40


def estimate(
    pricing: Pricing,
    memory: Memory,
    nodes: Ints,
    arcs: Ints,
    key: np.uint64,
    sigmas: tuple[float, ...],
    draws: int,
) -> tuple[Floats, Floats]:
    """One path's probability and standard error for each sigma, none of which may be zero."""
    table, _ = factors(sigmas)
    peak = np.full(len(sigmas), -np.finfo(float).max)  # sums are kept relative to exp(peak)
    total, squares = np.zeros((2, len(sigmas)))
    with mean_shifted(pricing, memory.space, nodes, arcs) as rivals:
        weigh = partial(memory.run, weigh_draws, pricing.streets, nodes, arcs, rivals, key)

        def weigh_block(first: int, logs: Floats) -> bool:
            rows = zip(sigmas, table, logs, strict=True)
            return all(weigh(first, sigma, row, normals(), out) for sigma, row, out in rows)

        for first in range(0, draws, LANES):
            logs = np.empty((len(sigmas), min(LANES, draws - first)))
            pricing.run(partial(weigh_block, first, logs), nodes, nodes[-1])
            before, peak = peak, np.maximum(peak, logs.max(axis=1))
            weights, shrink = np.exp(logs - peak[:, None]), np.exp(before - peak)
            total = total * shrink + weights.sum(axis=1)
            squares = squares * shrink**2 + (weights**2).sum(axis=1)
    mean = total / draws
    error = np.sqrt(np.maximum(squares / draws - mean**2, 0) / (draws - 1))
    probability = np.clip(mean * np.exp(peak), LEAST_PROBABILITY * (total > 0), 1)
    return probability, error * np.exp(peak)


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
    """Fill in ln(weight) for up to LANES draws from `first` on. False if a search stopped.

    `rivals` has one arc for each shifted z that is not on the path.
    """
    start_trip(space, as_int(nodes[-1]))
    rows, block = space.rows, Block(subkey(key, first), factors)
    start_block(rows, len(log_weights))
    for lane in range(len(log_weights)):
        log_weights[lane] = 0
    for rival in rivals:
        shift = streets.arcs[rival].log_shift / sigma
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
        extra = EXTRA_SHIFT * min(sigma, 1.0) * min((end - start) / EXTRA_SHIFT_EDGES, 1.0)
        fill(rows, as_int(BOUND), groups, FAR)
        # Invariant: the rows of the nodes up to `step` hold the path's running cost, and those of
        # later nodes the cheapest arrival by a nearby detour that left the path before `step`.
        for step in range(end - start):
            reach = relax_nearby_detours(streets, space, stretch, step, block, groups)
            if reach == STOPPED:
                return False
            furthest, arc = max(furthest, reach), as_int(arcs[start + step])
            cost = cost_of(streets, space, arc) * math.exp(-sigma * extra)
            shift = streets.arcs[arc].log_shift / sigma - extra
            noise = arc_key(streets, block.key, arc)
            draw_step(rows, step, furthest, cost, shift, sigma, noise, normals, log_weights)
        start_stretch(space, stretch, as_int(0))
        if not try_detours(streets, space, stretch, block, groups):
            return False
    for lane in range(len(log_weights)):
        if rows[LIVE + lane] < 0:
            log_weights[lane] = -math.inf
    return True
