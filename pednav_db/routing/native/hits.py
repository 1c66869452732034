"""Count hits: the draws in which no route is cheaper than a walked path.

In a draw, an edge costs base * exp(sigma z), with z standard normal. Hits / draws is the plain
Monte Carlo estimate of the path's probability, as in Bongiorno et al. (2021).
"""

import numpy as np

from pednav_db._util.arrays import Floats, Ints
from pednav_db.routing.native.detours import Block, next_stretch, start_stretch, try_detours
from pednav_db.routing.native.rows import FIRST_ROW, LIVE, extend, live_groups, start_block
from pednav_db.routing.native.search import cost_of, start_trip
from pednav_db.routing.native.state import LANES, Space, Streets, as_int, entry
from pednav_db.routing.native.table import arc_key, subkey
from pednav_db.routing.noise import TIE_TOLERANCE


@entry
def count_path_hits(
    streets: Streets,
    space: Space,
    nodes: Ints,
    arcs: Ints,
    key: np.uint64,
    factors: Floats,
    draws: int,
    hits: Ints,
) -> bool:
    """Fill in `hits`, a count for each row of `factors`. False if a search stopped."""
    start_trip(space, as_int(nodes[-1]))
    rows = space.rows
    for sigma in range(len(factors)):
        hits[sigma] = 0
        is_noiseless = factors[sigma, 0] == factors[sigma, 1]
        scale = 1 - TIE_TOLERANCE if is_noiseless else 1.0
        for first in range(0, draws, LANES):
            block = Block(subkey(key, first), factors[sigma])
            start_block(rows, draws - first)
            end = as_int(0)
            while True:
                start, end = next_stretch(streets, arcs, end)
                groups = live_groups(rows)
                if start == end or groups == 0:
                    break
                start_stretch(space, nodes[start : end + 1], groups)
                for step in range(end - start):
                    arc, row = as_int(arcs[start + step]), FIRST_ROW + step * LANES
                    cost = cost_of(streets, space, arc) * scale
                    noise = arc_key(streets, block.key, arc)
                    extend(rows, row, row + LANES, groups, cost, block.factors, noise)
                if not try_detours(streets, space, nodes[start : end + 1], block, groups):
                    return False
            left = 0
            for lane in range(LANES):
                left += rows[LIVE + lane] > 0
            hits[sigma] += left
    return True
