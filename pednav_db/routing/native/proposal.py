"""Draw one edge of a walked path so that the path stays ahead of every known detour."""

import math

import numpy as np

from pednav_db.arrays import Floats
from pednav_db.routing.native.rows import FAR, FIRST_ROW, LIVE, lower
from pednav_db.routing.native.state import LANES, as_int, inner
from pednav_db.routing.native.table import position, subkey, uniform

_NO_CUT = 6.0  # the normal has under 1e-9 of its mass beyond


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
    """Fill in the running cost after `step`, and weigh each lane for how it was drawn.

    The rows of later steps hold the cheapest arrivals by detour. `cost` is the edge's at z =
    `shift`, which is the mean of the normal that is cut off.
    """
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
        z = np.float64(normals[position(subkey(key, attempt), as_int(0))])
        if z < cut:
            return z
        attempt += 1
    while True:
        depth = math.sqrt(cut * cut - 2 * math.log(uniform(key, attempt)))
        if uniform(key, attempt + 1) * depth < -cut:
            return -depth
        attempt += 2
