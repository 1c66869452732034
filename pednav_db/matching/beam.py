"""One step of the Viterbi recursion: from the survivors of one observation to new candidates.

The model is that of Newson and Krumm (2009), "Hidden Markov Map Matching Through Noise and
Sparseness", with more terms for walkers. A cost is a negative log-likelihood in nats, without its
constant. A candidate at the place p, reached by a route from a survivor at p', costs

    cost = cost' + emission + transition

    emission = q / 2 up to q = 6, and 3 (1 + ln(q / 6)) beyond
    q = |innovation|^2 / innovation_m2
    innovation = observation - correlation * drift' - p
    drift = correlation * drift' + gain * min(1, 6 / q) * innovation

    transition = (route_m - |p - p'|) / detour_scale_m
        + min((route_m - travel_m)^2 / (2 travel_m2), 3 if route_m < travel_m else 4)
        + junction_cost + turn_cost * (1 - cos(turn)), for each junction of three ways or more
        + crossing_cost, for each half of a street that is crossed where the map has no crossing
        + turn_back_cost, if the route begins by turning back
        + sidewalk_cost * the route's metres of sidewalk

A walk that keeps beside the streets (`offsets.py`) also has an offset, which is taken off the
observation. It is the survivor's, within what the street allows. Or the walker crosses over, at a
fixed cost, to the offset that fits best. Each metre of offset costs a little, so that a mapped
path under the walker's feet is preferred to the road beside it.

The paper compares the route with the distance between the observations; here it is compared with
that between the candidates. `viterbi.py` gives innovation_m2, gain and sidewalk_cost.
"""

import math

from pednav_db.matching.compiled import Record, subroutine
from pednav_db.matching.search import MAX_BRANCHES, Index, Search, add_branch, candidate_slot
from pednav_db.matching.segments import CELL_M, CELL_ROWS, Segments, first_at_least

_TAIL = 6.0  # the q up to which the error is Gaussian; beyond, it follows a power law
_STOP_COST = 3.0  # the most that falling behind the walk's pace can cost
_HURRY_COST = 4.0  # the same for getting ahead of it
_CROSS_OVER_COST = 3.5
_OFFSET_COST = 0.01  # for each metre, at each observation
_OFFSET_GAIN = 0.2  # the share of a sideways error by which a steady offset is corrected
_LOST_AFTER = 3  # a history ends on missing this many observations in a row, or a hole's length
_REACH_SIGMAS = 2.0
_DOMINANCE_MARGIN = 1.0  # what another drift or heading could win back from a cheaper route


@subroutine
def initial_candidates(segments: Segments, search: Search, step: Record, islands: bool) -> None:
    """Put a candidate each way at the nearest place on every street within `radius_m`.

    It has no history, so its cost is its emission and its drift is gain * innovation.
    """
    span_m = step.radius_m + step.offset_m / 2 + CELL_M / 2
    low_row, high_row = (step.y - span_m) // CELL_M, (step.y + span_m) // CELL_M
    for column in range(int((step.x - span_m) // CELL_M), int((step.x + span_m) // CELL_M) + 1):
        start = first_at_least(segments.cell, column * CELL_ROWS + int(low_row))
        end = first_at_least(segments.cell, column * CELL_ROWS + int(high_row) + 1)
        for k in range(start, end):
            a = segments.cell_arc[k]
            arc = search.arcs[a]
            seen_m = (step.x - arc.x) * arc.east + (step.y - arc.y) * arc.north
            aside_m = (step.x - arc.x) * arc.north - (step.y - arc.y) * arc.east
            at_m = min(max(seen_m, 0.0), arc.length_m)
            x, y = arc.x + at_m * arc.east, arc.y + at_m * arc.north
            off_m2 = _square(step.x - x, step.y - y)
            seen_m, aside_m, offset_m, cost = _less_offset(step, arc, seen_m, aside_m, 0.0)
            if _is_astray(step, off_m2, offset_m) or arc.on_island != islands:
                continue
            cost += _emission(_square(seen_m - at_m, aside_m) / step.innovation_m2)
            slot = candidate_slot(search, step, arc.street, cost)
            if slot >= 0:
                new = search.candidates[slot]
                new.cost, new.arc, new.at_m, new.x, new.y = cost, a, at_m, x, y
                new.drift_x = step.gain * ((seen_m - at_m) * arc.east + aside_m * arc.north)
                new.drift_y = step.gain * ((seen_m - at_m) * arc.north - aside_m * arc.east)
                new.branch, new.astray_m, new.offset_m = step.n_branches, 0.0, offset_m
                add_branch(search.branches, step, a, at_m, 0.0, cost, Index(-1))


@subroutine
def extend_survivor(search: Search, step: Record, survivor: Record) -> None:
    """Grow the tree of routes from a survivor, breadth first, and score a candidate on each arc."""
    arcs, branches = search.arcs, search.branches
    root = step.n_branches
    lost = survivor.astray_m > 0 and survivor.astray_m + step.travel_m > step.hole_m
    if lost or root + 2 > MAX_BRANCHES:
        return
    step.tree += 1
    arc, at_m = arcs[survivor.arc], survivor.at_m
    add_branch(branches, step, survivor.arc, at_m, -at_m, survivor.cost, Index(-1))
    branches[root].back_pointer = survivor.back_pointer
    turned_cost = survivor.cost + step.turn_back_cost
    if turned_cost < step.threshold:
        back_m = arc.length_m - at_m
        add_branch(branches, step, arc.twin, back_m, -back_m, turned_cost, Index(root))

    # The observation, less the drift that this survivor predicts.
    seen_x = step.x - step.correlation * survivor.drift_x
    seen_y = step.y - step.correlation * survivor.drift_y
    direct_m = math.sqrt(_square(seen_x - survivor.x, seen_y - survivor.y))
    spread_m = math.sqrt(step.travel_m2 + step.innovation_m2)
    reach_m = 1.5 * max(step.travel_m, direct_m) + step.widening * _REACH_SIGMAS * spread_m
    reach_m += step.offset_m  # on the inside of a corner, the centre line is the longer way

    # Invariant: the costs of turns, sidewalks, detour and hurry only grow along a route, so their
    # sum at a vertex is a lower bound for every candidate beyond it. The reach and the two tests
    # of dominance are heuristic.
    b = root - 1
    while b + 1 < step.n_branches:
        b += 1
        branch = branches[b]
        arc = arcs[branch.arc]
        _score_candidate(search, step, survivor, b, seen_x, seen_y)
        route_m = branch.route_m + arc.length_m
        end_x, end_y = arc.x + arc.length_m * arc.east, arc.y + arc.length_m * arc.north
        if route_m + math.sqrt(_square(seen_x - end_x, seen_y - end_y)) > reach_m:
            continue
        cost = branch.cost + step.sidewalk_cost * arc.sidewalk * (arc.length_m - branch.from_m)
        chord_m = math.sqrt(_square(end_x - survivor.x, end_y - survivor.y))
        label, bound = search.labels[arc.onward], cost + (route_m - chord_m) / step.detour_scale_m
        if label.tree == step.tree and label.cost <= bound:
            continue  # dominated by another route from this survivor
        label.tree, label.cost = step.tree, bound
        margin = step.widening * (_DOMINANCE_MARGIN + abs(route_m - label.best_route_m) / spread_m)
        if label.column != step.column or bound < label.best_cost:
            label.column, label.best_cost, label.best_route_m = step.column, bound, route_m
        elif bound > label.best_cost + margin:
            continue  # dominated by a route from another survivor

        slack = step.threshold - bound - _pace_cost(step, max(route_m - step.travel_m, 0.0))
        for onward in range(arc.onward, arc.onward + arc.n_onward):
            turning = 0.0
            if arcs[onward].is_crossing:
                over = arcs[onward]  # worth trying only if the observation lies on the far side
                across_m = (seen_x - end_x) * over.east + (seen_y - end_y) * over.north
                turning = step.crossing_cost if across_m > over.length_m / 2 else math.inf
            elif arc.at_junction:
                cosine = arc.east * arcs[onward].east + arc.north * arcs[onward].north
                turning = step.junction_cost + step.turn_cost * (1 - cosine)
            if onward != arc.twin and turning < slack:
                add_branch(branches, step, Index(onward), 0.0, route_m, cost + turning, Index(b))


@subroutine
def _score_candidate(
    search: Search, step: Record, survivor: Record, b: int, seen_x: float, seen_y: float
) -> None:
    """Place a candidate on a branch, and keep it if it is the cheapest of its street."""
    branch = search.branches[b]
    arc = search.arcs[branch.arc]
    seen_m = (seen_x - arc.x) * arc.east + (seen_y - arc.y) * arc.north
    aside_m = (seen_x - arc.x) * arc.north - (seen_y - arc.y) * arc.east
    seen_m, aside_m, offset_m, cost = _less_offset(step, arc, seen_m, aside_m, survivor.offset_m)
    paced_m = step.travel_m - branch.route_m

    # The place is the mean of where the observation and the pace put it, weighted by their inverse
    # variances, unless a stop or a hurry is cheaper. An observation far to the side is a poor
    # witness along the street too.
    seen_m2 = max(step.innovation_m2, aside_m * aside_m / _TAIL)
    both_m2 = seen_m2 + step.travel_m2
    at_m, lead_m = seen_m, seen_m - paced_m
    if lead_m * lead_m < 2 * both_m2 * (_STOP_COST if lead_m < 0 else _HURRY_COST):
        at_m -= lead_m * seen_m2 / both_m2
    at_m = min(max(at_m, branch.from_m), arc.length_m)

    cost += branch.cost + _pace_cost(step, at_m - paced_m)
    cost += step.sidewalk_cost * arc.sidewalk * (at_m - branch.from_m)
    q = _square(aside_m, at_m - seen_m) / step.innovation_m2
    if cost + min(q, _TAIL) / 2 >= step.threshold:  # a lower bound, which saves a root and a log
        return
    x, y = arc.x + at_m * arc.east, arc.y + at_m * arc.north
    chord_m = math.sqrt(_square(x - survivor.x, y - survivor.y))
    cost += _emission(q) + (branch.route_m + at_m - chord_m) / step.detour_scale_m

    slot = candidate_slot(search, step, arc.street, cost)
    if slot >= 0:
        new = search.candidates[slot]
        new.cost, new.arc, new.at_m, new.x, new.y, new.branch = cost, branch.arc, at_m, x, y, b
        gain = step.gain * _TAIL / max(q, _TAIL)
        new.drift_x = step.x - seen_x + gain * ((seen_m - at_m) * arc.east + aside_m * arc.north)
        new.drift_y = step.y - seen_y + gain * ((seen_m - at_m) * arc.north - aside_m * arc.east)
        new.offset_m = offset_m + _OFFSET_GAIN * aside_m if offset_m != 0 else 0.0
        new.astray_m = 0.0
        if _is_astray(step, _square(step.x - x, step.y - y), offset_m):
            new.astray_m = survivor.astray_m + max(step.travel_m, step.hole_m / _LOST_AFTER)


@subroutine
def _less_offset(
    step: Record, arc: Record, seen_m: float, aside_m: float, before_m: float
) -> tuple[float, float, float, float]:
    """An observation along and beside an arc, less the walker's offset; that offset; and its cost.

    Beyond an end of the arc the offset points away from that end, as round the outside of a corner.
    """
    most_m = min(step.offset_m, arc.offset_m)
    if most_m == 0:
        return seen_m, aside_m, 0.0, 0.0
    beyond_m = seen_m - min(max(seen_m, 0.0), arc.length_m)
    away_m = math.copysign(math.sqrt(_square(beyond_m, aside_m)) + 1e-9, aside_m)
    offset_m, best_m = min(max(before_m, -most_m), most_m), min(max(away_m, -most_m), most_m)
    saving = _emission((away_m - offset_m) ** 2 / step.innovation_m2)
    saving -= _emission((away_m - best_m) ** 2 / step.innovation_m2)
    cost = 0.0
    if saving > _CROSS_OVER_COST:
        offset_m, cost = best_m, _CROSS_OVER_COST
    share, cost = offset_m / away_m, cost + _OFFSET_COST * abs(offset_m)
    return seen_m - share * beyond_m, aside_m - share * aside_m, offset_m, cost


@subroutine
def _is_astray(step: Record, away_m2: float, offset_m: float) -> bool:
    """An offset widens the radius only by its excess over half of that, so parks stay gaps."""
    most_m: float = max(step.radius_m, step.radius_m / 2 + abs(offset_m))
    return away_m2 > most_m * most_m


@subroutine
def _emission(q: float) -> float:
    return q / 2 if q <= _TAIL else _TAIL / 2 * (1 + math.log(q / _TAIL))


@subroutine
def _pace_cost(step: Record, lead_m: float) -> float:
    cost: float = lead_m * lead_m / (2 * step.travel_m2)
    return min(cost, _STOP_COST if lead_m < 0 else _HURRY_COST)


@subroutine
def _square(x: float, y: float) -> float:
    return x * x + y * y
