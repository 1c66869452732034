"""Find each walk's likeliest route, and break it where no route explains the observations."""

import math

import numpy as np

from pednav_db.arrays import Ints
from pednav_db.matching.beam import advance, seed
from pednav_db.matching.compiled import Record, Records, entry_point, subroutine
from pednav_db.matching.observations import Observations
from pednav_db.matching.search import STEP, Search, new_search
from pednav_db.matching.segments import Segments
from pednav_db.matching.trail import ENTRY, LEG, PIECE, Routes, prune, retrace
from pednav_db.settings.matching import MatchSettings

_SECOND_EFFORT = 3
_CLOSE = 3.0  # times the tolerance, as a squared distance
_FEWEST_CLOSE = 4  # observations; with fewer, a part of a walk has only touched a street

# Where the side of the street is in doubt, its centre line is the least wrong answer. So a metre
# of sidewalk costs this much for each square metre of the error's variance, up to a limit.
_TOLL, _MOST_TOLL = 5e-5, 0.02


def decode(
    segments: Segments, n_streets: int, observations: Observations, settings: MatchSettings
) -> Routes:
    values, walks = observations.values, observations.walks
    step = np.zeros(1, STEP)
    step["detour_m"], step["hole_m"] = settings.detour_scale_m, settings.hole_m
    step["junction"], step["turn"] = settings.junction_cost, settings.turn_cost
    step["turn_back"], step["beam"] = settings.turn_back_cost, settings.beam
    search = new_search(segments.arcs, n_streets)
    n_entries, n_legs = (1 << 18) + 64 * int(np.diff(walks).max()), 16 * len(values)
    while True:  # kernels cannot allocate, so one that runs out of room is given more
        routes = Routes(np.empty(len(values), PIECE), np.empty(n_legs, LEG))
        count = _decode(segments, search, step, np.empty(n_entries, ENTRY), values, walks, routes)
        if count >= 0:
            return Routes(routes.pieces[:count], routes.legs)
        if step["n_trail"] == n_entries:
            n_entries *= 4
        else:
            n_legs *= 4


@entry_point
def _decode(
    segments: Segments,
    search: Search,
    steps: Records,
    trail: Records,
    values: Records,
    walks: Ints,
    routes: Routes,
) -> int:
    """Fill `routes` and return the number of pieces, or -1 if there is no room."""
    step = steps[0]
    n_pieces = n_legs = 0
    for walk in range(len(walks) - 1):
        first, end = walks[walk], walks[walk + 1]
        step.effort = 1
        while first < end:
            piece = routes.pieces[n_pieces]
            piece.first, piece.first_leg = first, n_legs
            entry, at_m = _follow(segments, search, step, trail, values, end, piece)
            if step.n_trail == len(trail):
                return -1
            if first < piece.end and step.explained < end and step.effort == 1:
                step.effort = _SECOND_EFFORT  # the right route may have been pruned
                continue
            step.effort = 1
            whole = piece.end - first == end - walks[walk]
            if whole or step.n_close >= _FEWEST_CLOSE:
                n_legs = retrace(search.arcs, trail, entry, at_m, routes.legs, piece.first_leg)
                if n_legs < 0:
                    return -1
                piece.end_leg = n_legs
                n_pieces += 1
            first = max(step.explained, first + 1)
    return n_pieces


@subroutine
def _follow(
    segments: Segments,
    search: Search,
    step: Record,
    trail: Records,
    values: Records,
    end: int,
    piece: Record,
) -> tuple[int, float]:
    """Run the model from `piece.first` until it is lost. Return where the best route ends.

    A route that gets lost ends where it was last close to the fixes, since from there on it was
    only casting about.
    """
    entry, at_m, unknown_m2 = -1, 0.0, 0.0
    piece.end = step.explained = piece.first
    step.n_trail = step.n_close = 0
    for i in range(piece.first, end):
        seen = values[i]
        # A Kalman filter on the drift. Its variance is the same for every token.
        memory = seen.memory if i > piece.first else 0.0
        unknown_m2 = seen.drift_m2 + memory * memory * (unknown_m2 - seen.drift_m2)
        step.error_m2 = unknown_m2 + seen.white_m2
        step.gain = unknown_m2 / step.error_m2
        unknown_m2 *= 1 - step.gain
        step.x, step.y, step.memory, step.tolerance_m2 = seen.x, seen.y, memory, seen.tolerance_m2
        step.stride_m, step.stride_m2, step.radius_m = seen.stride_m, seen.stride_m2, seen.radius_m
        step.toll = min(_TOLL * step.error_m2, _MOST_TOLL)
        step.limit, step.n_fresh, step.n_branches = math.inf, 0, 0
        step.round += 1

        if i > piece.first:
            for token in range(step.n_tokens):
                advance(search, step, search.tokens[token])
        else:
            for islands in (False, True):  # a small island counts only if nothing else is near
                if step.n_fresh == 0:
                    seed(segments, search, step, islands)
        prune(search, step, trail)
        if step.n_tokens == 0:
            break
        best = search.tokens[0]
        if best.astray_m == 0:
            step.explained = i + 1
            east_m, north_m = best.x - seen.x, best.y - seen.y
            close = east_m * east_m + north_m * north_m <= _CLOSE * seen.tolerance_m2
            step.n_close += close
            if close or i + 1 == end:
                entry, at_m, piece.end, piece.misfit = best.trail, best.at_m, i + 1, best.misfit
    return entry, at_m
