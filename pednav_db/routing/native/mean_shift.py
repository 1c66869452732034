"""The mean of the proposal: the least change of log costs that makes a path the cheapest.

    minimise    the sum over edges of log_shift^2
    such that   ln(cost of a part of the path) - ln(cost of a detour round it) <= 0 for every detour
    where       an edge costs base * exp(log_shift)

z = log_shift / sigma is then the likeliest draw that is a hit, whatever sigma is. It is solved by
constraint generation: the cheapest route under the current shifts reveals detours that still win.
Hildreth's method (1957) then updates the shifts. An inexact solution only adds variance.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pednav_db._util.arrays import Ints
from pednav_db.routing.native.batches import cheapest_route
from pednav_db.routing.native.pricing import Pricing
from pednav_db.routing.native.state import Space, entry

MAX_SEARCHES = 40
SWEEPS = 40
MAX_LOG_SHIFT = 20.0  # keeps costs within single precision

# The constraints are a sparse matrix by rows, and this is one entry.
CONSTRAINT_ARC = np.dtype(
    [
        ("arc", np.int64),
        ("sign", np.float64),  # 1 on the path, -1 on the detour
        ("cost", np.float64),  # its base cost
        ("gradient", np.float64),  # of the constraint, with respect to the arc's log_shift
        ("correction", np.float64),  # the part of that log_shift which is due to the constraint
    ]
)


@contextmanager
def mean_shifted(pricing: Pricing, space: Space, nodes: Ints, arcs: Ints) -> Iterator[Ints]:
    """Apply the mean shift to the costs in `pricing.streets`, and undo it on exit.

    Yields the rivals: the arcs on the constraints' detours, one for each z.
    """
    table = pricing.streets.arcs
    entries, ends = np.empty(0, CONSTRAINT_ARC), [0]
    position = {node: step for step, node in enumerate(nodes.tolist())}
    known: set[bytes] = set()
    try:
        for _ in range(MAX_SEARCHES):
            route = cheapest_route(pricing, space, nodes[0], nodes[-1])
            violated = _constraints(pricing, route, position, arcs)
            new = [constraint for constraint in violated if constraint.tobytes() not in known]
            if not new:
                break
            known.update(constraint.tobytes() for constraint in new)
            ends += (len(entries) + np.cumsum([len(constraint) for constraint in new])).tolist()
            entries = np.concatenate([entries, *new])
            entries["cost"] = pricing.costs(entries["arc"], nodes[-1])
            _solve_shifts(table, entries, np.array(ends))
        rivals = entries["arc"][entries["sign"] < 0]
        table["is_rival"][rivals] = True
        yield rivals[np.unique(table["noise_id"][rivals], return_index=True)[1]]
    finally:
        touched = entries["arc"]
        table["is_rival"][touched] = False
        table["log_shift"][touched] = table["log_shift"][table["reverse"][touched]] = 0


def _constraints(
    pricing: Pricing, route: Ints, position: dict[int, int], walked: Ints
) -> Iterator[NDArray[Any]]:
    """A constraint for each place where a route leaves the path and rejoins it further on."""
    shared = [(at, position[node]) for at, node in enumerate(route.tolist()) if node in position]
    for (leaves, start), (rejoins, end) in pairwise(shared):
        if end > start and (rejoins - leaves, end - start) != (1, 1):
            detour = pricing.arcs.between(route[leaves:rejoins], route[leaves + 1 : rejoins + 1])
            entries = np.zeros(end - start + len(detour), CONSTRAINT_ARC)
            entries["arc"] = np.concatenate([walked[start:end], detour])
            entries["sign"][: end - start], entries["sign"][end - start :] = 1, -1
            yield entries


@entry
def _solve_shifts(arcs: NDArray[Any], entries: NDArray[Any], ends: Ints) -> None:
    """Dual coordinate ascent, after Hildreth (1957), "A Quadratic Programming Procedure".

    For each constraint in turn: linearise it, undo its earlier correction, and apply the smallest
    correction that satisfies it. Half steps keep the linearisation from oscillating.
    """
    # Invariant: an arc's log_shift is the sum of the corrections to the arcs that share its z.
    for _ in range(SWEEPS):
        for constraint in range(len(ends) - 1):
            path_cost = detour_cost = 0.0
            for at in range(ends[constraint], ends[constraint + 1]):
                cost = entries[at].cost * math.exp(arcs[entries[at].arc].log_shift)
                if entries[at].sign > 0:
                    path_cost += cost
                else:
                    detour_cost += cost
            if path_cost == 0 or detour_cost == 0:  # no noise can change which wins
                continue
            violation, squared_norm = math.log(path_cost / detour_cost), 0.0
            for at in range(ends[constraint], ends[constraint + 1]):
                this = entries[at]
                cost = this.cost * math.exp(arcs[this.arc].log_shift)
                this.gradient = cost / path_cost if this.sign > 0 else -cost / detour_cost
                violation -= this.gradient * this.correction
                squared_norm += this.gradient * this.gradient
            for at in range(ends[constraint], ends[constraint + 1]):
                this = entries[at]
                arc = arcs[this.arc]
                change = (-this.gradient * max(violation, 0.0) / squared_norm - this.correction) / 2
                change = max(change, -MAX_LOG_SHIFT - arc.log_shift)
                change = min(change, MAX_LOG_SHIFT - arc.log_shift)
                this.correction += change
                arc.log_shift += change
                if arcs[arc.reverse].noise_id == arc.noise_id:
                    arcs[arc.reverse].log_shift = arc.log_shift
