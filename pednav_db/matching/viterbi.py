"""Find each walk's likeliest route, and break it where no route explains the observations.

This is the Viterbi algorithm with a beam, on the costs that `beam.py` states. A state is a directed
street. Its place and the GPS drift are continuous, so each candidate carries the values that its
own history implies (per-survivor processing).
"""

import math

import numpy as np

from pednav_db._util.arrays import Ints
from pednav_db.matching.back_pointers import BACK_POINTER, LEG, PIECE, Routes, backtrack, prune
from pednav_db.matching.beam import extend_survivor, initial_candidates
from pednav_db.matching.compiled import Record, Records, entry_point, subroutine
from pednav_db.matching.observations import Observations
from pednav_db.matching.search import STEP, Search, new_search
from pednav_db.matching.segments import Segments
from pednav_db.settings.matching import MatchSettings

_RETRY_WIDENING = 3
_CLOSE = 3.0  # times the tolerance, as a squared distance
_FEWEST_CLOSE = 4  # observations; with fewer, a part of a walk has only touched a street

# Where the side of the street is in doubt, its centre line is the least wrong answer. So a metre
# of sidewalk costs this much for each square metre of the innovation's variance, up to a limit.
_SIDEWALK_COST, _MAX_SIDEWALK_COST = 5e-5, 0.02

_SETTINGS = (
    *("detour_scale_m", "hole_m", "beam", "side_m"),
    *("junction_cost", "turn_cost", "turn_back_cost", "crossing_cost"),
)


def decode(
    segments: Segments, n_streets: int, observations: Observations, settings: MatchSettings
) -> Routes:
    """The cheapest route found for each piece of a walk; a walk without a break is one piece."""
    values, walks = observations.values, observations.walks
    step = np.zeros(1, STEP)
    for name in _SETTINGS:
        step[name] = getattr(settings, name)
    search = new_search(segments.arcs, n_streets)
    n_back_pointers, n_legs = (1 << 18) + 64 * int(np.diff(walks).max()), 16 * len(values)
    while True:  # kernels cannot allocate, so one that runs out of room is given more
        routes = Routes(np.empty(len(values), PIECE), np.empty(n_legs, LEG))
        back_pointers = np.empty(n_back_pointers, BACK_POINTER)
        count = _decode(segments, search, step, back_pointers, values, walks, routes)
        if count >= 0:
            return Routes(routes.pieces[:count], routes.legs)
        if step["n_back_pointers"] == n_back_pointers:
            n_back_pointers *= 4
        else:
            n_legs *= 4


@entry_point
def _decode(
    segments: Segments,
    search: Search,
    steps: Records,
    back_pointers: Records,
    values: Records,
    walks: Ints,
    routes: Routes,
) -> int:
    """Fill `routes` and return the number of pieces, or -1 if there is no room."""
    step, legs = steps[0], routes.legs
    n_pieces = n_legs = 0
    for walk in range(len(walks) - 1):
        first, end = walks[walk], walks[walk + 1]
        step.widening = 1
        while first < end:
            piece = routes.pieces[n_pieces]
            piece.first, piece.first_leg = first, n_legs
            last, at_m = _forward_pass(segments, search, step, back_pointers, values, end, piece)
            if step.n_back_pointers == len(back_pointers):
                return -1
            if first < piece.end and step.explained < end and step.widening == 1:
                step.widening = _RETRY_WIDENING  # the right route may have been pruned
                continue
            step.widening = 1
            whole = piece.end - first == end - walks[walk]
            if whole or step.n_close >= _FEWEST_CLOSE:
                n_legs = backtrack(search.arcs, back_pointers, last, at_m, legs, piece.first_leg)
                if n_legs < 0:
                    return -1
                piece.end_leg = n_legs
                n_pieces += 1
            first = max(step.explained, first + 1)
    return n_pieces


@subroutine
def _forward_pass(
    segments: Segments,
    search: Search,
    step: Record,
    back_pointers: Records,
    values: Records,
    end: int,
    piece: Record,
) -> tuple[int, float]:
    """Run from `piece.first` until nothing survives. Return the best route's last arc and place.

    The arc is given as its back-pointer. A route that gets lost ends where it was last close to the
    fixes, since from there on it was only casting about.
    """
    last, at_m, posterior_m2 = -1, 0.0, 0.0
    piece.end = step.explained = piece.first
    step.n_back_pointers = step.n_close = 0

    # Invariant: after an observation, each survivor ends the cheapest history found for its
    # directed street, and costs at most the beam more than the first, which is the cheapest.
    #
    # The drift is an AR(1) process on each axis, with correlation = exp(-seconds / drift_s). The
    # variances of its Kalman filter do not depend on the route, so all candidates share them.
    for i in range(piece.first, end):
        seen = values[i]
        correlation = seen.correlation if i > piece.first else 0.0
        prior_m2 = seen.drift_m2 + correlation * correlation * (posterior_m2 - seen.drift_m2)
        step.innovation_m2 = prior_m2 + seen.white_m2
        step.gain = prior_m2 / step.innovation_m2
        posterior_m2 = prior_m2 * (1 - step.gain)
        step.sidewalk_cost = min(_SIDEWALK_COST * step.innovation_m2, _MAX_SIDEWALK_COST)

        step.x, step.y, step.correlation = seen.x, seen.y, correlation
        step.travel_m, step.travel_m2 = seen.travel_m, seen.travel_m2
        step.radius_m, step.offset_m = seen.radius_m, step.side_m * seen.is_beside
        step.threshold, step.n_candidates, step.n_branches = math.inf, 0, 0
        step.column += 1

        if i > piece.first:
            for k in range(step.n_survivors):
                extend_survivor(search, step, search.survivors[k])
        else:
            for islands in (False, True):  # a small island counts only if nothing else is near
                if step.n_candidates == 0:
                    initial_candidates(segments, search, step, islands)
        prune(search, step, back_pointers)
        if step.n_survivors == 0:
            break
        best = search.survivors[0]
        if best.astray_m == 0:
            step.explained = i + 1
            east_m, north_m = best.x - seen.x, best.y - seen.y
            close_m = math.sqrt(_CLOSE * seen.tolerance_m2) + abs(best.offset_m)
            close = east_m * east_m + north_m * north_m <= close_m * close_m
            step.n_close += close
            if close or i + 1 == end:
                last, at_m = best.back_pointer, best.at_m
                piece.end, piece.cost = i + 1, best.cost
    return last, at_m
