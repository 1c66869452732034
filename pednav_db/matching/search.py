"""The working memory of the Viterbi search. `beam.py` has the equations that fill it."""

from typing import NamedTuple

import numpy as np

from pednav_db._util.arrays import Ints
from pednav_db.matching.compiled import Record, Records, subroutine

# A hidden state: where the walker may be at one observation, and the best history that ends there.
CANDIDATE = np.dtype(
    [
        ("cost", "f8"),  # of that history: its emissions plus its transitions, in nats
        ("at_m", "f8"),  # how far along its arc it lies
        ("x", "f8"),
        ("y", "f8"),
        ("drift_x", "f8"),  # the Kalman filter's estimate, given that history
        ("drift_y", "f8"),
        ("offset_m", "f8"),  # how far to the right of the line the walker keeps
        ("astray_m", "f8"),  # how far it has gone since it last lay near an observation
        ("arc", "i4"),
        ("branch", "i4"),  # by which it was reached
        ("back_pointer", "i4"),  # set once it has survived the beam
    ],
    align=True,
)

# An arc in the tree of routes that leads from a survivor towards the next observation.
BRANCH = np.dtype(
    [
        ("from_m", "f8"),  # where on the arc the route enters it
        ("route_m", "f8"),  # length of the route up to the arc's beginning; negative if past it
        ("cost", "f8"),  # the survivor's, plus the turns and sidewalks on the way
        ("arc", "i4"),
        ("parent", "i4"),  # the previous branch, or -1
        ("back_pointer", "i4"),  # or -1 while no survivor has come this way
    ],
    align=True,
)

# The cheapest routes found to a vertex. Each counts only while its stamp equals the step's.
LABEL = np.dtype(
    [
        ("tree", "i8"),
        ("cost", "f8"),  # from the survivor whose tree is being grown
        ("column", "i8"),
        ("best_cost", "f8"),  # from any survivor of the previous observation
        ("best_route_m", "f8"),  # the length of that route
    ],
    align=True,
)

STEP = np.dtype(
    [
        # The current observation; see OBSERVATION.
        ("x", "f8"),
        ("y", "f8"),
        ("correlation", "f8"),
        ("travel_m", "f8"),
        ("travel_m2", "f8"),
        ("radius_m", "f8"),
        ("offset_m", "f8"),  # the most that any street allows this walk
        # What follows from the Kalman filter.
        ("innovation_m2", "f8"),  # variance of the observation, less the predicted drift
        ("gain", "f8"),  # share of the innovation that is put down to drift
        ("sidewalk_cost", "f8"),  # for each metre
        # The settings of the same names.
        ("detour_scale_m", "f8"),
        ("hole_m", "f8"),
        ("junction_cost", "f8"),
        ("turn_cost", "f8"),
        ("turn_back_cost", "f8"),
        ("crossing_cost", "f8"),
        ("beam", "f8"),
        ("side_m", "f8"),
        # The state of the search.
        ("widening", "i8"),  # the beam, and every other bound, is this many times wider
        ("threshold", "f8"),  # the cheapest candidate's cost so far, plus the beam
        ("explained", "i8"),  # follows the last observation that the cheapest survivor lay near
        ("n_close", "i8"),  # how many of the observations it lay close to
        ("n_survivors", "i8"),
        ("n_candidates", "i8"),
        ("n_branches", "i8"),
        ("n_back_pointers", "i8"),
        ("tree", "i8"),  # a new stamp for each survivor that is extended
        ("column", "i8"),  # and for each observation, which is a column of the trellis
    ],
    align=True,
)

Index = np.int32

MAX_CANDIDATES = 2048
MAX_BRANCHES = 1 << 18


class Search(NamedTuple):
    arcs: Records
    survivors: Records  # the previous observation's candidates within the beam, cheapest first
    candidates: Records  # the current observation's, at most one on each directed street
    slot: Ints  # a street's place in `candidates`, if the candidate there is on that street
    branches: Records
    labels: Records


def new_search(arcs: Records, n_streets: int) -> Search:
    return Search(
        arcs,
        np.zeros(MAX_CANDIDATES, CANDIDATE),
        np.zeros(MAX_CANDIDATES, CANDIDATE),
        np.zeros(2 * n_streets, np.int16),
        np.empty(MAX_BRANCHES, BRANCH),
        np.zeros(len(arcs), LABEL),
    )


@subroutine
def add_branch(
    branches: Records,
    step: Record,
    arc: Index,
    from_m: float,
    route_m: float,
    cost: float,
    parent: Index,
) -> None:
    """Callers pass one type of index, so that this is compiled only once."""
    if step.n_branches < MAX_BRANCHES:
        branch = branches[step.n_branches]
        branch.arc, branch.from_m, branch.route_m = arc, from_m, route_m
        branch.cost, branch.parent, branch.back_pointer = cost, parent, -1
        step.n_branches += 1


@subroutine
def candidate_slot(search: Search, step: Record, street: int, cost: float) -> int:
    """Viterbi's minimum: where to write a candidate, or -1 if its street has one as cheap.

    A candidate outside the beam also gets -1, and a new cheapest one lowers the threshold.
    """
    if cost >= step.threshold:
        return -1
    slot: int = search.slot[street]
    if slot < step.n_candidates and search.arcs[search.candidates[slot].arc].street == street:
        if cost >= search.candidates[slot].cost:
            return -1
    elif step.n_candidates < MAX_CANDIDATES:
        slot = search.slot[street] = step.n_candidates
        step.n_candidates += 1
    else:
        return -1
    step.threshold = min(step.threshold, cost + step.widening * step.beam)
    return slot
