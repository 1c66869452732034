"""One step of the hidden Markov model: from the tokens at one observation to those at the next."""

import math

from pednav_db.matching.compiled import Record, subroutine
from pednav_db.matching.search import MAX_BRANCHES, Index, Search, claim, sprout
from pednav_db.matching.segments import CELL_M, CELL_ROWS, Segments, first_at_least

_TAIL = 6.0  # squared standard deviations; the error is Gaussian up to here, then a power law
_STOP_COST = 3.0  # the most that falling behind the walk's pace can cost
_HURRY_COST = 4.0  # the same for getting ahead of it
_LOST_AFTER = 3  # a token dies on missing this many observations in a row, or a hole's length
_REACH_SIGMAS = 2.0
_RIVAL_MARGIN = 1.0  # what a different drift or heading could win back from a cheaper token


@subroutine
def seed(segments: Segments, search: Search, step: Record, islands: bool) -> None:
    """Start a token each way on every street near the observation."""
    span_m = step.radius_m + CELL_M / 2
    low_row, high_row = (step.y - span_m) // CELL_M, (step.y + span_m) // CELL_M
    for column in range(int((step.x - span_m) // CELL_M), int((step.x + span_m) // CELL_M) + 1):
        start = first_at_least(segments.cell, column * CELL_ROWS + int(low_row))
        end = first_at_least(segments.cell, column * CELL_ROWS + int(high_row) + 1)
        for k in range(start, end):
            a = segments.cell_arc[k]
            arc = search.arcs[a]
            at_m = (step.x - arc.x) * arc.east + (step.y - arc.y) * arc.north
            at_m = min(max(at_m, 0.0), arc.length_m)
            x, y = arc.x + at_m * arc.east, arc.y + at_m * arc.north
            off_m2 = _square(step.x - x, step.y - y)
            if off_m2 > step.radius_m * step.radius_m or arc.on_island != islands:
                continue
            cost = _emission(off_m2 / step.error_m2)
            fresh = claim(search, step, arc.street, cost)
            if fresh >= 0:
                new = search.fresh[fresh]
                new.cost, new.arc, new.at_m, new.x, new.y = cost, a, at_m, x, y
                new.drift_x, new.drift_y = step.gain * (step.x - x), step.gain * (step.y - y)
                new.misfit, new.trail = off_m2 / step.tolerance_m2, step.n_branches
                new.astray_m = 0.0
                sprout(search.branches, step, a, at_m, 0.0, cost, Index(-1))


@subroutine
def advance(search: Search, step: Record, token: Record) -> None:
    """Offer every place that one token can reach, ahead of it or after turning back."""
    arcs, branches = search.arcs, search.branches
    root = step.n_branches
    lost = token.astray_m > 0 and token.astray_m + step.stride_m > step.hole_m
    if lost or root + 2 > MAX_BRANCHES:
        return
    step.search += 1
    arc = arcs[token.arc]
    sprout(branches, step, token.arc, token.at_m, -token.at_m, token.cost, Index(-1))
    branches[root].trail = token.trail
    if token.cost + step.turn_back < step.limit:
        back_m = arc.length_m - token.at_m
        sprout(branches, step, arc.twin, back_m, -back_m, token.cost + step.turn_back, Index(root))

    aim_x, aim_y = step.x - step.memory * token.drift_x, step.y - step.memory * token.drift_y
    direct_m = math.sqrt(_square(aim_x - token.x, aim_y - token.y))
    slack_m = math.sqrt(step.stride_m2 + step.error_m2)
    reach_m = 1.5 * max(step.stride_m, direct_m) + step.effort * _REACH_SIGMAS * slack_m

    # Turns and detour only grow along a route, so a branch past the limit has no live offspring.
    b = root - 1
    while b + 1 < step.n_branches:
        b += 1
        branch = branches[b]
        arc = arcs[branch.arc]
        _offer(search, step, token, b, aim_x, aim_y)
        route_m = branch.route_m + arc.length_m
        end_x, end_y = arc.x + arc.length_m * arc.east, arc.y + arc.length_m * arc.north
        if route_m + math.sqrt(_square(aim_x - end_x, aim_y - end_y)) > reach_m:
            continue
        paid = branch.cost + step.toll * arc.sidewalk * (arc.length_m - branch.from_m)
        chord_m = math.sqrt(_square(end_x - token.x, end_y - token.y))
        label, cost = search.labels[arc.onward], paid + (route_m - chord_m) / step.detour_m
        if label.search == step.search and label.cost <= cost:
            continue
        label.search, label.cost = step.search, cost
        margin = step.effort * (_RIVAL_MARGIN + abs(route_m - label.rival_m) / slack_m)
        if label.round != step.round or cost < label.rival_cost:
            label.round, label.rival_cost, label.rival_m = step.round, cost, route_m
        elif cost > label.rival_cost + margin:
            continue

        room = step.limit - cost - _pace_cost(step, max(route_m - step.stride_m, 0.0))
        for onward in range(arc.onward, arc.onward + arc.n_onward):
            turn = 0.0
            if arc.n_onward > 2:
                cosine = arc.east * arcs[onward].east + arc.north * arcs[onward].north
                turn = step.junction + step.turn * (1 - cosine)
            if onward != arc.twin and turn < room:
                sprout(branches, step, Index(onward), 0.0, route_m, paid + turn, Index(b))


@subroutine
def _offer(search: Search, step: Record, token: Record, b: int, aim_x: float, aim_y: float) -> None:
    """Score the likeliest place on one branch, and keep it if it is the best of its street."""
    branch = search.branches[b]
    arc = search.arcs[branch.arc]
    seen_m = (aim_x - arc.x) * arc.east + (aim_y - arc.y) * arc.north
    aside_m = (aim_x - arc.x) * arc.north - (aim_y - arc.y) * arc.east
    paced_m = step.stride_m - branch.route_m

    # The place lies between where the fix says and where the pace says, unless the walker stopped
    # or hurried. A fix far to the side is a poor witness along the street too.
    error_m2 = max(step.error_m2, aside_m * aside_m / _TAIL)
    both_m2 = error_m2 + step.stride_m2
    at_m, lead_m = seen_m, seen_m - paced_m
    if lead_m * lead_m < 2 * both_m2 * (_STOP_COST if lead_m < 0 else _HURRY_COST):
        at_m -= lead_m * error_m2 / both_m2
    at_m = min(max(at_m, branch.from_m), arc.length_m)

    cost = branch.cost + _pace_cost(step, at_m - paced_m)
    cost += step.toll * arc.sidewalk * (at_m - branch.from_m)
    surprise = _square(aside_m, at_m - seen_m) / step.error_m2
    if cost + min(surprise, _TAIL) / 2 >= step.limit:
        return
    x, y = arc.x + at_m * arc.east, arc.y + at_m * arc.north
    chord_m = math.sqrt(_square(x - token.x, y - token.y))
    cost += _emission(surprise) + (branch.route_m + at_m - chord_m) / step.detour_m

    fresh = claim(search, step, arc.street, cost)
    if fresh >= 0:
        new = search.fresh[fresh]
        new.cost, new.arc, new.at_m, new.x, new.y, new.trail = cost, branch.arc, at_m, x, y, b
        gain = step.gain * _TAIL / max(surprise, _TAIL)
        new.drift_x = step.x - aim_x + gain * (aim_x - x)
        new.drift_y = step.y - aim_y + gain * (aim_y - y)
        new.astray_m = 0.0
        if _square(step.x - x, step.y - y) > step.radius_m * step.radius_m:
            new.astray_m = token.astray_m + max(step.stride_m, step.hole_m / _LOST_AFTER)
        across_m = (step.x - x) * arc.north - (step.y - y) * arc.east
        along_m = (step.x - arc.x) * arc.east + (step.y - arc.y) * arc.north
        beyond_m = along_m - min(max(along_m, 0.0), arc.length_m)
        new.misfit = token.misfit + min(_square(across_m, beyond_m) / step.tolerance_m2, 2 * _TAIL)


@subroutine
def _emission(surprise: float) -> float:
    return surprise / 2 if surprise <= _TAIL else _TAIL / 2 * (1 + math.log(surprise / _TAIL))


@subroutine
def _pace_cost(step: Record, lead_m: float) -> float:
    cost: float = lead_m * lead_m / (2 * step.stride_m2)
    return min(cost, _STOP_COST if lead_m < 0 else _HURRY_COST)


@subroutine
def _square(x: float, y: float) -> float:
    return x * x + y * y
