"""Turn the weights of importance draws into a probability and its standard error."""

from functools import partial

import numpy as np

from pednav_db.arrays import Floats, Ints
from pednav_db.routing.native.importance import weigh_draws
from pednav_db.routing.native.pricing import Pricing
from pednav_db.routing.native.state import LANES, Memory
from pednav_db.routing.native.table import factors, normals
from pednav_db.routing.native.tilts import tilted

LEAST_PROBABILITY = 1e-300  # stands for every smaller one, so that possible paths are not zero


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
    with tilted(pricing, memory.space, nodes, arcs) as rivals:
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
