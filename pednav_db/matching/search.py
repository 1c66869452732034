"""The working memory of the hidden Markov model's search.

A hypothesis, or token, is a place on an arc, the GPS drift that its history implies, and the cost
of that history as a negative log-likelihood, in nats. Each directed street keeps its cheapest
token, and only tokens within the beam of the cheapest of all survive.
"""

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
        ("misfit", "f8"),  # summed over its history; see `quality`
        ("astray_m", "f8"),  # how far it has gone since it last lay near an observation
        ("arc", "i4"),
        ("trail", "i4"),  # the last entry of its history; while it is fresh, its branch
    ],
    align=True,
)

# An arc that a token can reach before the next observation.
BRANCH = np.dtype(
    [
        ("from_m", "f8"),  # where on the arc the route enters it
        ("route_m", "f8"),  # length of the route up to the arc's beginning; negative if past it
        ("cost", "f8"),  # the token's, plus turns and tolls
        ("arc", "i4"),
        ("parent", "i4"),  # the previous branch, or -1
        ("trail", "i4"),  # its entry in the trail, or -1 while it has none
    ],
    align=True,
)

# The cheapest ways found to a vertex. Each counts only while its serial number is the current one.
LABEL = np.dtype(
    [
        ("search", "i8"),
        ("cost", "f8"),  # from the token being advanced
        ("round", "i8"),
        ("rival_cost", "f8"),  # from any token, on the way to this observation
        ("rival_m", "f8"),  # the length of that route
    ],
    align=True,
)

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
        ("tolerance_m2", "f8"),
        ("radius_m", "f8"),
        ("toll", "f8"),  # for each metre of sidewalk
        ("detour_m", "f8"),
        ("hole_m", "f8"),
        ("junction", "f8"),
        ("turn", "f8"),
        ("turn_back", "f8"),
        ("beam", "f8"),
        ("effort", "i8"),  # the beam, and every other bound on the search, is this many times wider
        ("limit", "f8"),  # the cheapest fresh token's cost, plus the beam
        ("explained", "i8"),  # follows the last observation that the cheapest token lay near
        ("n_close", "i8"),  # how many of the observations it lay close to
        ("n_tokens", "i8"),
        ("n_fresh", "i8"),
        ("n_branches", "i8"),
        ("n_trail", "i8"),
        ("search", "i8"),
        ("round", "i8"),
    ],
    align=True,
)

Index = np.int32

MAX_TOKENS = 2048
MAX_BRANCHES = 1 << 18


class Search(NamedTuple):
    """`slot[street]` is the street's place in `fresh`, if the token there is on that street."""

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
    arc: Index,
    from_m: float,
    route_m: float,
    cost: float,
    parent: Index,
) -> None:
    """Add a branch. Callers pass one type of index, so that this is compiled only once."""
    if step.n_branches < MAX_BRANCHES:
        branch = branches[step.n_branches]
        branch.arc, branch.from_m, branch.route_m = arc, from_m, route_m
        branch.cost, branch.parent, branch.trail = cost, parent, -1
        step.n_branches += 1


@subroutine
def claim(search: Search, step: Record, street: int, cost: float) -> int:
    """The place in `fresh` for a token of this cost on this street, or -1 if it is beaten."""
    if cost >= step.limit:
        return -1
    place: int = search.slot[street]
    if place < step.n_fresh and search.arcs[search.fresh[place].arc].street == street:
        if cost >= search.fresh[place].cost:
            return -1
    elif step.n_fresh < MAX_TOKENS:
        place = search.slot[street] = step.n_fresh
        step.n_fresh += 1
    else:
        return -1
    step.limit = min(step.limit, cost + step.effort * step.beam)
    return place
