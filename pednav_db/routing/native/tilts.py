"""The least change of log costs under which a walked path is the cheapest.

That is the likeliest way for the path to be drawn, whatever sigma is, so importance sampling
centres its noise there. Only the estimate's variance depends on how well it is found.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pednav_db.arrays import Ints
from pednav_db.routing.native.batches import cheapest_route
from pednav_db.routing.native.pricing import Pricing
from pednav_db.routing.native.state import Space, entry

MAX_SEARCHES = 40
SWEEPS = 40
MAX_TILT = 20.0  # keeps costs within single precision

# A contest is a detour against the part of the path that it replaces. Each arc of them is a term.
TERM = np.dtype(
    [("arc", np.int64), *((name, np.float64) for name in ("sign", "cost", "slope", "push"))]
)


@contextmanager
def tilted(pricing: Pricing, space: Space, nodes: Ints, arcs: Ints) -> Iterator[Ints]:
    """Tilt the costs in `pricing.streets` for a while. Yields the rival arcs, one for each z."""
    table = pricing.streets.arcs
    terms, ends = np.empty(0, TERM), [0]
    position = {node: step for step, node in enumerate(nodes.tolist())}
    known: set[bytes] = set()
    try:
        for _ in range(MAX_SEARCHES):
            route = cheapest_route(pricing, space, nodes[0], nodes[-1])
            found = [
                c for c in _contests(pricing, route, position, arcs) if c.tobytes() not in known
            ]
            if not found:
                break
            known.update(contest.tobytes() for contest in found)
            ends += (len(terms) + np.cumsum([len(contest) for contest in found])).tolist()
            terms = np.concatenate([terms, *found])
            terms["cost"] = pricing.costs(terms["arc"], nodes[-1])
            _balance(table, terms, np.array(ends))
        rivals = terms["arc"][terms["sign"] < 0]
        table["is_rival"][rivals] = True
        yield rivals[np.unique(table["noise_id"][rivals], return_index=True)[1]]
    finally:
        table["is_rival"][terms["arc"]] = False
        table["tilt"][terms["arc"]] = table["tilt"][table["reverse"][terms["arc"]]] = 0


def _contests(
    pricing: Pricing, route: Ints, position: dict[int, int], walked: Ints
) -> Iterator[NDArray[Any]]:
    shared = [(at, position[node]) for at, node in enumerate(route.tolist()) if node in position]
    for (leaves, start), (rejoins, end) in pairwise(shared):
        if end > start and (rejoins - leaves, end - start) != (1, 1):
            detour = pricing.arcs.between(route[leaves:rejoins], route[leaves + 1 : rejoins + 1])
            terms = np.zeros(end - start + len(detour), TERM)
            terms["arc"] = np.concatenate([walked[start:end], detour])
            terms["sign"][: end - start], terms["sign"][end - start :] = 1, -1
            yield terms


@entry
def _balance(arcs: NDArray[Any], terms: NDArray[Any], ends: Ints) -> None:
    """Hildreth's method on the log ratio of each contest, which is linearised at each visit.

    A contest takes back its earlier push and pushes just enough for a tie. Half steps keep the
    linearisation from oscillating.
    """
    for _ in range(SWEEPS):
        for contest in range(len(ends) - 1):
            walked = rival = 0.0
            for at in range(ends[contest], ends[contest + 1]):
                cost = terms[at].cost * math.exp(arcs[terms[at].arc].tilt)
                walked += cost * (terms[at].sign > 0)
                rival += cost * (terms[at].sign < 0)
            if walked == 0 or rival == 0:  # no noise can change who wins
                continue
            excess, norm = math.log(walked / rival), 0.0
            for at in range(ends[contest], ends[contest + 1]):
                term = terms[at]
                cost = term.cost * math.exp(arcs[term.arc].tilt)
                term.slope = cost / walked if term.sign > 0 else -cost / rival
                excess -= term.slope * term.push
                norm += term.slope * term.slope
            for at in range(ends[contest], ends[contest + 1]):
                term = terms[at]
                arc = arcs[term.arc]
                change = (-term.slope * max(excess, 0.0) / norm - term.push) / 2
                change = min(max(change, -MAX_TILT - arc.tilt), MAX_TILT - arc.tilt)
                term.push += change
                arc.tilt += change
                if arcs[arc.reverse].noise_id == arc.noise_id:
                    arcs[arc.reverse].tilt = arc.tilt
