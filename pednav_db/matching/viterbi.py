"""Find each walk's likeliest route, and break it where no route explains the observations."""

import math
from typing import NamedTuple

import numpy as np

from pednav_db.arrays import Ints
from pednav_db.matching.beam import STEP, Search, advance, claim, new_search, sprout
from pednav_db.matching.compiled import Record, Records, entry_point, subroutine
from pednav_db.matching.observations import Observations
from pednav_db.matching.segments import CELL_M, CELL_ROWS, Segments
from pednav_db.settings.matching import MatchSettings

# The part of an arc that was walked.
LEG = np.dtype([("from_m", "f8"), ("to_m", "f8"), ("arc", "i4")], align=True)

# Observations `first` up to `end` follow the legs `first_leg` up to `end_leg`.
PIECE = np.dtype(
    [(name, "i8") for name in ("first", "end", "first_leg", "end_leg")] + [("misfit", "f8")],
    align=True,
)

# An arc that some token entered. Tokens share the entries of their common past.
_ENTRY = np.dtype([("from_m", "f8"), ("arc", "i4"), ("previous", "i4")], align=True)

_LOST_AFTER = 3  # unexplained observations in a row
_SECOND_BEAM = 3.0  # times the first
T = dict(tail=6.0, pace_cap=4.0, reach=3.0)


class Routes(NamedTuple):
    pieces: Records
    legs: Records


def decode(
    segments: Segments, n_streets: int, observations: Observations, settings: MatchSettings
) -> Routes:
    values, walks = observations.values, observations.walks
    step = np.zeros(1, STEP)
    step["detour_m"], step["turn"] = settings.detour_scale_m, settings.turn_cost
    step["u_turn"] = settings.turn_back_cost
    for k, v in T.items():
        step[k] = v
    search = new_search(segments.arcs, n_streets)
    n_entries, n_legs = 256 * int(np.diff(walks).max(initial=1)), 8 * len(values)
    while True:  # kernels cannot allocate, so one that runs out of room is given more
        routes = Routes(np.empty(len(values), PIECE), np.empty(n_legs, LEG))
        trail = np.empty(n_entries, _ENTRY)
        count = _decode(segments, search, step, trail, values, walks, settings.beam, routes)
        if count >= 0:
            return Routes(routes.pieces[:count], routes.legs)
        n_entries, n_legs = 4 * n_entries, 4 * n_legs


@entry_point
def _decode(
    segments: Segments,
    search: Search,
    steps: Records,
    trail: Records,
    values: Records,
    walks: Ints,
    beam: float,
    routes: Routes,
) -> int:
    """Fill `routes` and return the number of pieces, or -1 if there is no room."""
    step = steps[0]
    n_pieces = n_legs = 0
    for walk in range(len(walks) - 1):
        first, end = walks[walk], walks[walk + 1]
        step.beam = beam
        while first < end:
            piece = routes.pieces[n_pieces]
            piece.first, piece.first_leg = first, n_legs
            entry, at_m = _follow(segments, search, step, trail, values, end, piece)
            if step.n_trail == len(trail):
                return -1
            if first < piece.end < end and step.beam == beam:
                step.beam = _SECOND_BEAM * beam  # the right route may have been pruned
                continue
            step.beam = beam
            if piece.end - first > 1:
                n_legs = _retrace(search.arcs, trail, entry, at_m, routes.legs, piece.first_leg)
                if n_legs < 0:
                    return -1
                piece.end_leg = n_legs
                n_pieces += 1
            first = max(piece.end, first + 1)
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

    `piece.end` follows the last observation that the cheapest token lay near.
    """
    entry, at_m, unknown_m2 = -1, 0.0, 0.0
    piece.end, step.n_trail = piece.first, 0
    for i in range(piece.first, end):
        seen = values[i]
        # A Kalman filter on the drift. Its variance is the same for every token.
        memory = seen.memory if i > piece.first else 0.0
        unknown_m2 = memory**2 * unknown_m2 + (1 - memory**2) * seen.drift_m2
        step.error_m2 = unknown_m2 + seen.white_m2
        step.gain = unknown_m2 / step.error_m2
        unknown_m2 *= 1 - step.gain
        step.x, step.y, step.memory = seen.x, seen.y, memory
        step.stride_m, step.stride_m2 = seen.stride_m, seen.stride_m2
        step.limit, step.n_fresh, step.n_branches = math.inf, 0, 0

        if i > piece.first:
            for token in range(step.n_tokens):
                advance(search, step, search.tokens[token])
        else:
            for islands in (False, True):  # a small island counts only if nothing else is near
                if step.n_fresh == 0:
                    _seed(segments, search, step, seen.radius_m, islands)
        _prune(search, step, trail)
        if step.n_tokens == 0:
            break
        best = search.tokens[0]
        if (best.x - seen.x) ** 2 + (best.y - seen.y) ** 2 <= seen.radius_m**2:
            entry, at_m, piece.end, piece.misfit = best.trail, best.at_m, i + 1, best.misfit
        elif i + 1 - piece.end >= _LOST_AFTER:
            break
    return entry, at_m


@subroutine
def _seed(segments: Segments, search: Search, step: Record, radius_m: float, islands: bool) -> None:
    """Start a token each way on every street near the observation."""
    span_m = radius_m + CELL_M / 2
    low_row = math.floor((step.y - span_m) / CELL_M)
    high_row = math.floor((step.y + span_m) / CELL_M)
    for column in range(
        math.floor((step.x - span_m) / CELL_M), math.floor((step.x + span_m) / CELL_M) + 1
    ):
        k = _first_at_least(segments.cell, column * CELL_ROWS + low_row)
        while k < len(segments.cell) and segments.cell[k] <= column * CELL_ROWS + high_row:
            listed = segments.cell_arc[k]
            k += 1
            for a in (listed, search.arcs[listed].twin):
                arc = search.arcs[a]
                at_m = (step.x - arc.x) * arc.east + (step.y - arc.y) * arc.north
                at_m = min(max(at_m, 0.0), arc.length_m)
                x, y = arc.x + at_m * arc.east, arc.y + at_m * arc.north
                off_m2 = (step.x - x) ** 2 + (step.y - y) ** 2
                if off_m2 > radius_m**2 or arc.on_island != islands:
                    continue
                cost = min(off_m2 / step.error_m2, step.tail) / 2
                cost += step.tail / 2 * math.log(max(off_m2 / step.error_m2 / step.tail, 1.0))
                fresh = claim(search, step, arc.street, cost)
                if fresh >= 0:
                    new = search.fresh[fresh]
                    new.cost, new.arc, new.at_m, new.x, new.y = cost, a, at_m, x, y
                    new.drift_x, new.drift_y = step.gain * (step.x - x), step.gain * (step.y - y)
                    new.misfit, new.trail = math.sqrt(off_m2), step.n_branches
                    sprout(search.branches, step, a, at_m, 0.0, cost, np.int32(-1))


@subroutine
def _first_at_least(ascending: Ints, value: int) -> int:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@subroutine
def _prune(search: Search, step: Record, trail: Records) -> None:
    """Keep the fresh tokens within the beam, cheapest first, and write their ways to the trail."""
    tokens, branches = search.tokens, search.branches
    step.n_tokens = 0
    for k in range(step.n_fresh):
        token = search.fresh[k]
        if token.cost > step.limit:
            continue
        leaf = b = token.trail
        while b >= 0 and branches[b].trail < 0:
            if step.n_trail == len(trail):
                step.n_tokens = 0
                return
            branch, entry = branches[b], trail[step.n_trail]
            branch.trail, entry.arc, entry.from_m = step.n_trail, branch.arc, branch.from_m
            step.n_trail += 1
            b = branch.parent
            entry.previous = -1 if b < 0 else branches[b].trail
            if b >= 0 and entry.previous < 0:
                entry.previous = step.n_trail
        token.trail = branches[leaf].trail
        place = step.n_tokens
        if place > 0 and token.cost < tokens[0].cost:
            tokens[place] = tokens[0]
            place = 0
        tokens[place] = token
        step.n_tokens += 1


@subroutine
def _retrace(
    arcs: Records, trail: Records, last: int, to_m: float, legs: Records, first_leg: int
) -> int:
    """Write the legs of the route that ends at an entry. Return their end, or -1 if no room."""
    end_leg, entry = first_leg, last
    while entry >= 0:
        end_leg, entry = end_leg + 1, trail[entry].previous
    if end_leg > len(legs):
        return -1
    entry = last
    for k in range(end_leg - 1, first_leg - 1, -1):
        leg = legs[k]
        leg.arc, leg.from_m, leg.to_m = trail[entry].arc, trail[entry].from_m, to_m
        entry = trail[entry].previous
        if entry >= 0:  # an arc is entered part way along only by turning back on its twin
            to_m = max(arcs[trail[entry].arc].length_m - leg.from_m, trail[entry].from_m)
    return end_leg
