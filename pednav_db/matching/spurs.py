"""The spur screen and the trim. Each edits legs `first` up to `end`, and returns the new end."""

from pednav_db.matching.compiled import Record, Records, subroutine

_SAME_M = 1e-6
_LONGEST_LOOP = 8  # times the spur limit; also how much of the path a loop is compared with


@subroutine
def remove_spurs(arcs: Records, legs: Records, first: int, end: int, spur_m: float) -> int:
    """Cancel each out-and-back that stays within `spur_m` of where it leaves the path."""
    # `legs[first:top]` is the path so far; `legs[k:end]` is still to come.
    top = k = first
    while k < end:
        leg = legs[k]
        if top > first and legs[top - 1].arc == leg.arc:  # on again after a cancelled spur
            legs[top - 1].to_m = leg.to_m
            k += 1
            continue
        back, ahead, depth_m, shared_m = top - 1, k, 0.0, 0.0
        while back >= first and ahead < end and arcs[legs[back].arc].twin == legs[ahead].arc:
            shared_m = min(_length(legs[back]), _length(legs[ahead]))
            depth_m += shared_m
            uneven = abs(_length(legs[back]) - _length(legs[ahead])) > _SAME_M
            back, ahead = back - 1, ahead + 1
            if uneven or depth_m > _LONGEST_LOOP * spur_m:
                break
        near = ahead > k and depth_m <= _LONGEST_LOOP * spur_m
        if near and depth_m > spur_m:  # a bent spur may be long and still stay near
            foot_x, foot_y = place(arcs[legs[back + 1].arc], legs[back + 1].to_m - shared_m)
            for j in range(back + 1, top):
                x, y = place(arcs[legs[j].arc], legs[j].to_m)
                near &= (x - foot_x) * (x - foot_x) + (y - foot_y) * (y - foot_y) <= spur_m * spur_m
        if not near:
            legs[top] = leg
            top, k = top + 1, k + 1
            continue
        out, home = legs[back + 1], legs[ahead - 1]
        out.to_m -= shared_m
        home.from_m += shared_m
        top = back + 2 if _length(out) > _SAME_M else back + 1
        k = ahead - 1 if _length(home) > _SAME_M else ahead
    return top


@subroutine
def remove_loops(arcs: Records, legs: Records, first: int, end: int, spur_m: float) -> int:
    """Cut out each loop that stays within `spur_m` of the path before or after it."""
    top = k = first
    while k < end:
        legs[top] = legs[k]
        top, k = top + 1, k + 1
        if k == end or legs[k].from_m > 0:
            continue
        vertex, length_m = arcs[legs[top - 1].arc].onward, 0.0
        for j in range(k, end - 1):
            length_m += _length(legs[j])
            if length_m > _LONGEST_LOOP * spur_m:
                break
            if arcs[legs[j].arc].onward != vertex or legs[j + 1].from_m > 0:
                continue
            # If the walk goes back the way it came, this is the tip of a long spur.
            if arcs[legs[top - 1].arc].twin == legs[j + 1].arc:
                break
            near = True
            for inner in range(k, j):
                before, after = max(first, top - _LONGEST_LOOP), min(end, j + 1 + _LONGEST_LOOP)
                near &= _near(arcs, legs, inner, before, top, spur_m) or _near(
                    arcs, legs, inner, j + 1, after, spur_m
                )
            if near:
                k, length_m = j + 1, 0.0
    return top


@subroutine
def _near(arcs: Records, legs: Records, of: int, first: int, end: int, within_m: float) -> bool:
    """Whether a leg ends near one of a range of legs."""
    x, y = place(arcs[legs[of].arc], legs[of].to_m)
    for k in range(first, end):
        arc = arcs[legs[k].arc]
        at_m = (x - arc.x) * arc.east + (y - arc.y) * arc.north
        near_x, near_y = place(arc, min(max(at_m, legs[k].from_m), legs[k].to_m))
        if (x - near_x) ** 2 + (y - near_y) ** 2 <= within_m**2:
            return True
    return False


@subroutine
def trim(legs: Records, first: int, end: int, trim_m: float) -> int:
    """Take `trim_m` off both ends, with any leg there that has no length."""
    left_m = trim_m
    while end > first and _length(legs[end - 1]) <= left_m + _SAME_M:
        left_m = max(left_m - _length(legs[end - 1]), 0.0)
        end -= 1
    if end > first:
        legs[end - 1].to_m -= left_m
    left_m, top = trim_m, first
    for k in range(first, end):
        if top == first and _length(legs[k]) <= left_m + _SAME_M:
            left_m = max(left_m - _length(legs[k]), 0.0)
        else:
            legs[top] = legs[k]
            top += 1
    if top > first:
        legs[first].from_m += left_m
    return top


@subroutine
def place(arc: Record, at_m: float) -> tuple[float, float]:
    return arc.x + at_m * arc.east, arc.y + at_m * arc.north


@subroutine
def _length(leg: Record) -> float:
    return leg.to_m - leg.from_m  # type: ignore[no-any-return]
