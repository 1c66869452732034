"""Drop the fixes that cannot be right: no position, a poor accuracy, duplicates and spikes."""

import math

import numpy as np

from pednav_db.arrays import Bools, Floats, Ints
from pednav_db.matching.compiled import entry_point, subroutine
from pednav_db.matching.fixes import Fixes
from pednav_db.matching.groups import bounds, changes, medians, numbered, steps
from pednav_db.settings.matching import MatchSettings

_LONGEST_SPIKE = 5  # fixes; a longer excursion becomes a stretch of its own
_UNTIMED_SPACINGS = 10  # without times, a jump is a step this many times the usual one


def clean(fixes: Fixes, settings: MatchSettings) -> Fixes:
    """Keep the usable fixes. In a trace that has times, a fix without one is not usable."""
    has_time = np.isfinite(fixes.time_s)
    timed_trace = np.bincount(fixes.trace, has_time)[fixes.trace] > 0
    placed = np.isfinite(fixes.x) & np.isfinite(fixes.y) & (has_time == timed_trace)
    fixes = fixes.take(placed & ~(fixes.accuracy_m > settings.max_accuracy_m))

    first = changes(fixes.trace)
    moved = (steps(fixes.x, first) != 0) | (steps(fixes.y, first) != 0)
    fixes = fixes.take(first | moved | (steps(fixes.time_s, first) > 0))

    first = changes(fixes.trace)
    keep = np.ones(len(first), dtype=bool)
    _drop_spikes(fixes.x, fixes.y, _reach(fixes, first, settings), bounds(first), keep)
    return fixes.take(keep)


def _reach(fixes: Fixes, first: Bools, settings: MatchSettings) -> Floats:
    """The longest believable step to each fix, in metres."""
    reach_m = settings.outlier_m + settings.ride_speed_ms * steps(fixes.time_s, first)
    reach_m = np.minimum(reach_m, settings.hole_m)
    untimed = np.isnan(fixes.time_s) & ~first
    if untimed.any():
        trace = numbered(first)
        step_m = np.hypot(steps(fixes.x, first), steps(fixes.y, first))
        usual_m = medians(step_m[untimed], trace[untimed], trace[-1] + 1)[trace[untimed]]
        reach_m[untimed] = np.maximum(_UNTIMED_SPACINGS * usual_m, settings.hole_m)
        # The first and last strokes of a drawn line may be of any length.
        reach_m[untimed & (np.roll(first, 1) | np.roll(first, -1))] *= _UNTIMED_SPACINGS
    return reach_m


@subroutine
def _apart(x: Floats, y: Floats, i: int, j: int) -> float:
    return math.sqrt((x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2)


@entry_point
def _drop_spikes(x: Floats, y: Floats, reach_m: Floats, traces: Ints, keep: Bools) -> None:
    """A spike is a jump away and, within a few fixes, a jump back; or a lone fix at an end.

    A ride makes long steps too, but it does not come back and its steps are alike.
    """
    for trace in range(len(traces) - 1):
        start, end = traces[trace], traces[trace + 1]
        i = start + 1
        while i < end:  # fix i - 1 is kept
            jump_m = _apart(x, y, i - 1, i)
            resume = i
            if jump_m > reach_m[i]:
                for j in range(i + 1, min(i + 1 + _LONGEST_SPIKE, end)):
                    back_m = _apart(x, y, j - 1, j)
                    if back_m > reach_m[j] and _apart(x, y, i - 1, j) < min(jump_m, back_m) * 0.7:
                        resume = j
                        break
            for j in range(i, resume):
                keep[j] = False
            i = resume + 1
        if end - start > 3:
            for tip, inward in ((start, 1), (end - 1, -1)):
                near = tip + inward
                jump_m = _apart(x, y, tip, near)
                usual_m = _apart(x, y, near, near + inward)
                if jump_m > max(reach_m[max(tip, near)], 4 * usual_m):
                    keep[tip] = False
