"""One step of the hidden Markov model: from the hypotheses at one observation to the next.

A hypothesis, or token, is a place on an arc, the GPS drift that its history implies, and the cost
of that history as a negative log-likelihood. Each directed street keeps its cheapest token, and
only tokens within the beam of the cheapest of all survive.
"""

import math
from typing import NamedTuple

import numpy as np

from pednav_db.arrays import Ints
from pednav_db.matching.compiled import Record, Records, subroutine

TOKEN = np.dtype(
    [
        ("cost", "f8"),
        ("at_m", "f8"),
        ("x", "f8"),
        ("y", "f8"),
        ("drift_x", "f8"),
        ("drift_y", "f8"),
        ("arc", "i4"),
        ("trail", "i4"),  # the last entry of its history; while it is fresh, its branch
        ("misfit", "f8"),  # summed over its history
    ],
    align=True,
)

# An arc that a token can reach before the next observation.
BRANCH = np.dtype(
    [
        ("from_m", "f8"),  # where on the arc the route enters it
        ("route_m", "f8"),  # length of the route up to the arc's beginning; negative if past it
        ("cost", "f8"),  # the token's, plus turns
        ("arc", "i4"),
        ("parent", "i4"),  # the previous branch, or -1
        ("trail", "i4"),  # its entry in the trail, or -1 while it has none
    ],
    align=True,
)

# The cheapest way found to a vertex; it counts only if it belongs to the current search.
LABEL = np.dtype([("search", "i8"), ("cost", "f8")], align=True)

# The model's terms at the current observation, and how much of the working memory is in use.
STEP = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("error_m2", "f8"),  # variance of the observation, once the expected drift is taken off
        ("gain", "f8"),  # share of the remaining error that is put down to drift
        ("memory", "f8"),
        ("stride_m", "f8"),
        ("stride_m2", "f8"),
        ("detour_m", "f8"),
        ("turn", "f8"),
        ("u_turn", "f8"),
        ("beam", "f8"),
        ("tail", "f8"),
        ("pace_cap", "f8"),
        ("reach", "f8"),
        ("limit", "f8"),  # the cheapest fresh token's cost, plus the beam
        ("n_tokens", "i8"),
        ("n_fresh", "i8"),
        ("n_branches", "i8"),
        ("n_trail", "i8"),
        ("search", "i8"),
    ],
    align=True,
)

MAX_TOKENS = 2048
MAX_BRANCHES = 1 << 18


class Search(NamedTuple):
    """Working memory. `slot[street]` is the street's place in `fresh`, if that token is on it."""

    arcs: Records
    tokens: Records
    fresh: Records
    slot: Ints
    branches: Records
    labels: Records


def new_search(arcs: Records, n_streets: int) -> Search:
    return Search(
        arcs,
        np.zeros(MAX_TOKENS, TOKEN),
        np.zeros(MAX_TOKENS, TOKEN),
        np.zeros(2 * n_streets, np.int16),
        np.empty(MAX_BRANCHES, BRANCH),
        np.zeros(len(arcs), LABEL),
    )


@subroutine
def sprout(
    branches: Records,
    step: Record,
    arc: int,
    from_m: float,
    route_m: float,
    cost: float,
    parent: int,
) -> None:
    if step.n_branches < MAX_BRANCHES:
        branch = branches[step.n_branches]
        branch.arc, branch.from_m, branch.route_m = arc, from_m, route_m
        branch.cost, branch.parent, branch.trail = cost, parent, -1
        step.n_branches += 1


@subroutine
def advance(search: Search, step: Record, token: Record) -> None:
    """Offer every place that one token can reach, ahead of it or after turning back."""
    arcs, branches = search.arcs, search.branches
    root = step.n_branches
    if root + 2 > MAX_BRANCHES:
        return
    step.search += 1
    arc = arcs[token.arc]
    sprout(branches, step, token.arc, token.at_m, -token.at_m, token.cost, np.int32(-1))
    branches[root].trail = token.trail
    if token.cost + step.u_turn < step.limit:
        back_m = arc.length_m - token.at_m
        sprout(branches, step, arc.twin, back_m, -back_m, token.cost + step.u_turn, np.int32(root))

    aim_x, aim_y = step.x - step.memory * token.drift_x, step.y - step.memory * token.drift_y
    direct_m = math.sqrt((aim_x - token.x) ** 2 + (aim_y - token.y) ** 2)
    reach_m = 1.5 * max(step.stride_m, direct_m) + step.reach * math.sqrt(step.error_m2)

    # Turns and detour only grow along a route, so a branch past the limit has no live offspring.
    b = root
    while b < step.n_branches:
        branch = branches[b]
        arc = arcs[branch.arc]
        _offer(search, step, token, b, aim_x, aim_y)
        b += 1
        route_m = branch.route_m + arc.length_m
        end_x, end_y = arc.x + arc.length_m * arc.east, arc.y + arc.length_m * arc.north
        if route_m + math.sqrt((aim_x - end_x) ** 2 + (aim_y - end_y) ** 2) > reach_m:
            continue
        label, cost = search.labels[arc.onward], branch.cost + route_m / step.detour_m
        if label.search == step.search and label.cost <= cost:
            continue
        label.search, label.cost = step.search, cost
        chord_m = math.sqrt((end_x - token.x) ** 2 + (end_y - token.y) ** 2)
        room = step.limit - cost + chord_m / step.detour_m
        for onward in range(arc.onward, arc.onward + arc.n_onward):
            turn = 0.0
            if arc.n_onward > 2:
                ahead = arcs[onward]
                turn = step.turn * (1 - arc.east * ahead.east - arc.north * ahead.north)
            if onward != arc.twin and turn < room:
                sprout(
                    branches,
                    step,
                    np.int32(onward),
                    0.0,
                    route_m,
                    branch.cost + turn,
                    np.int32(b - 1),
                )


@subroutine
def _offer(search: Search, step: Record, token: Record, b: int, aim_x: float, aim_y: float) -> None:
    """Score the likeliest place on one branch, and keep it if it is the best of its street."""
    branch = search.branches[b]
    arc = search.arcs[branch.arc]
    seen_m = (aim_x - arc.x) * arc.east + (aim_y - arc.y) * arc.north
    aside_m2 = ((aim_x - arc.x) * arc.north - (aim_y - arc.y) * arc.east) ** 2
    paced_m = step.stride_m - branch.route_m

    # The place lies between where the fix says and where the pace says, unless the walker stopped
    # or hurried. A fix far to the side is a poor witness along the street too.
    error_m2 = max(step.error_m2, aside_m2 / step.tail)
    both_m2 = error_m2 + step.stride_m2
    at_m = seen_m
    if (paced_m - seen_m) ** 2 < 2 * step.pace_cap * both_m2:
        at_m += (paced_m - seen_m) * error_m2 / both_m2
    at_m = min(max(at_m, branch.from_m), arc.length_m)

    cost = branch.cost + min((at_m - paced_m) ** 2 / (2 * step.stride_m2), step.pace_cap)
    surprise = (aside_m2 + (at_m - seen_m) ** 2) / step.error_m2
    cost += min(surprise, step.tail) / 2
    if cost >= step.limit:
        return
    x, y = arc.x + at_m * arc.east, arc.y + at_m * arc.north
    chord_m = math.sqrt((x - token.x) ** 2 + (y - token.y) ** 2)
    cost += (branch.route_m + at_m - chord_m) / step.detour_m
    gain = step.gain
    if surprise > step.tail:  # Gaussian near the street, and a power law beyond
        cost += step.tail / 2 * math.log(surprise / step.tail)
        gain *= step.tail / surprise

    fresh = claim(search, step, arc.street, cost)
    if fresh >= 0:
        new = search.fresh[fresh]
        new.cost, new.arc, new.at_m, new.x, new.y, new.trail = cost, branch.arc, at_m, x, y, b
        new.drift_x = step.x - aim_x + gain * (aim_x - x)
        new.drift_y = step.y - aim_y + gain * (aim_y - y)
        new.misfit = token.misfit + math.sqrt((step.x - x) ** 2 + (step.y - y) ** 2)


@subroutine
def claim(search: Search, step: Record, street: int, cost: float) -> int:
    """The place in `fresh` for a token of this cost on this street, or -1 if it is beaten."""
    if cost >= step.limit:
        return -1
    place = np.int64(search.slot[street])
    if place < step.n_fresh and search.arcs[search.fresh[place].arc].street == street:
        if cost >= search.fresh[place].cost:
            return -1
    elif step.n_fresh < MAX_TOKENS:
        place = search.slot[street] = step.n_fresh
        step.n_fresh += 1
    else:
        return -1
    step.limit = min(step.limit, cost + step.beam)
    return int(place)
