"""Cut timed traces into stretches: walks, rides and pauses."""

import math
from typing import NamedTuple

import numpy as np

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db.matching.compiled import entry_point
from pednav_db.matching.failures import Failure
from pednav_db.matching.fixes import RIDING, RUNNING, UNKNOWN, Fixes
from pednav_db.matching.groups import bounds, changes, numbered, steps
from pednav_db.matching.noise import estimate_noise
from pednav_db.matching.pace import is_too_fast, walking_parts
from pednav_db.matching.stops import find_stops
from pednav_db.matching.tunnels import Tunnels
from pednav_db.settings.matching import MatchSettings

_FEWEST_FIXES = 2
_BLOCK_S = 150.0
SLOWEST_UNSEEN_MS = 0.5
_BETWEEN_RIDES = 0.85  # of the limit of speed: a queue of traffic is likelier there than a walk
_INDOORS = 1.8  # times the noise of the trace; corners alone raise the estimate less


class Stretches(NamedTuple):
    """A value for each fix."""

    first: Bools  # it begins a stretch
    failure: Ints  # why its stretch is not a walk
    standing: Bools  # the walker has not moved since the previous fix
    noise_m: Floats  # of its whole trace
    is_cut: Bools  # a hole in the fixes lies at an end of its stretch
    is_labelled: Bools  # most of its stretch has a mode of travel, so speed did not decide it
    is_between_rides: Bools  # a ride runs into its stretch, and another out of it

    def take(self, chosen: Bools) -> "Stretches":
        return Stretches._make(column[chosen] for column in self)


def split(fixes: Fixes, settings: MatchSettings, tunnels: Tunnels) -> Stretches:
    new_trace = changes(fixes.trace)
    noise_m = estimate_noise(fixes, new_trace, settings)[numbered(new_trace)]
    step_s = steps(fixes.time_s, new_trace)
    step_m = fixes.steps_m(new_trace)
    is_long = step_m > settings.hole_m
    ends = np.flatnonzero(is_long & (step_m < _limit_ms(settings) * step_s))
    bridged = ends[tunnels.explain(fixes, ends, SLOWEST_UNSEEN_MS, _limit_ms(settings))]
    resumes = new_trace | (step_s > settings.pause_s)
    is_long[bridged] = resumes[bridged] = False

    standing = np.zeros(len(resumes), dtype=bool)
    # Fixes scatter more widely indoors than on the way there.
    block = resumes | changes((fixes.time_s / _BLOCK_S).astype(np.int64))
    local_m = estimate_noise(fixes, block, settings, noise_m[block])[numbered(block)]
    local_m = np.where(local_m > _INDOORS * noise_m, local_m, noise_m)
    radius_m = np.clip(3 * local_m, settings.stop_m, 5 * settings.stop_m)
    find_stops(fixes.x, fixes.y, fixes.time_s, radius_m, bounds(resumes), standing)
    stop = numbered(~standing)
    paused = (np.bincount(stop, step_s * standing) > settings.pause_s)[stop]
    # The fixes at which a pause begins and ends belong to the walks on either side.
    paused &= (standing | resumes) & np.roll(standing | resumes, -1)

    riding = _rides(fixes, resumes, step_s, noise_m, settings)
    failure = np.where(riding, Failure.RIDE, np.where(paused, Failure.STATIONARY, Failure.NONE))
    if not settings.keep_runs:
        failure[(fixes.mode == RUNNING) & ~paused] = Failure.RUN
    first = resumes | changes(failure) | (is_long & ~riding)

    apart = resumes | is_long
    slow = _slow_rides(fixes, first, failure, apart, noise_m, settings)[numbered(first)]
    if slow.any():  # a walk may run into a slow ride with no pause between them
        walked = walking_parts(fixes.take(slow), first[slow], _limit_ms(settings))
        failure[slow] = np.where(walked, Failure.NONE, Failure.RIDE)
        first |= changes(failure)
        again = _slow_rides(fixes, first, failure, apart, noise_m, settings)[numbered(first)]
        failure[slow & again] = Failure.RIDE
    stretch = numbered(first)
    riding = failure == Failure.RIDE
    # The walker went on unseen. Who was still for most of a gap, or rode, has not been walking.
    is_hole = is_long & (step_m > SLOWEST_UNSEEN_MS * step_s)
    is_hole &= (
        ~riding & ~np.roll(riding, 1) & ~(resumes & (step_m > settings.walk_speed_ms * step_s))
    )
    is_cut = (is_hole[first] | np.append(is_hole[first][1:], False))[stretch]
    kinds = is_labelled(fixes, first)[stretch], _between_rides(first, failure, apart)[stretch]

    standing &= ~first
    walking = failure == Failure.NONE
    failure[walking & (np.bincount(stretch, ~standing) == 1)[stretch]] = Failure.STATIONARY
    failure[walking & (np.bincount(stretch) < _FEWEST_FIXES)[stretch]] = Failure.TOO_FEW_FIXES
    # Scattered fixes with holes between them make one row, not one each; so do the parts of a ride.
    first &= resumes | changes(failure) | ~(riding | (failure == Failure.TOO_FEW_FIXES))
    return Stretches(first, failure, standing, noise_m, is_cut, *kinds)


def _limit_ms(settings: MatchSettings) -> float:
    return settings.ride_speed_ms if settings.keep_runs else settings.walk_speed_ms


def _slow_rides(
    fixes: Fixes,
    first: Bools,
    failure: Ints,
    apart: Bools,
    noise_m: Floats,
    settings: MatchSettings,
) -> Bools:
    """Mark the stretches that would be walks, but are too fast too often. A mode overrides it."""
    limit_ms = _limit_ms(settings)
    limits_ms = np.where(_between_rides(first, failure, apart), _BETWEEN_RIDES * limit_ms, limit_ms)
    is_fast = is_too_fast(fixes, first, noise_m, limits_ms, settings)
    return np.asarray(is_fast & ~is_labelled(fixes, first) & (failure[first] == Failure.NONE))


def _between_rides(first: Bools, failure: Ints, apart: Bools) -> Bools:
    is_ride, joins = failure[first] == Failure.RIDE, ~apart[first]
    after_ride = np.append(False, is_ride[:-1]) & joins
    return np.asarray(after_ride & np.append((is_ride & joins)[1:], False))


def is_labelled(fixes: Fixes, first: Bools) -> Bools:
    stretch = numbered(first)
    return np.asarray(np.bincount(stretch, fixes.mode != UNKNOWN) >= np.bincount(stretch) / 2)


def _rides(
    fixes: Fixes,
    resumes: Bools,
    step_s: Floats,
    noise_m: Floats,
    settings: MatchSettings,
) -> Bools:
    """Mark the fixes taken on a ride: by their mode, or where that is unknown by speed."""
    fast = np.zeros(len(resumes), dtype=bool)  # of the step that leads to each fix
    limits = (settings.ride_speed_ms, settings.ride_s)
    _find_fast_steps(fixes.x, fixes.y, fixes.time_s, noise_m, bounds(resumes), limits, fast)

    if fast.any():  # a bus at a stop or in a queue is still a ride
        first = changes(fast) | resumes
        run, edges = numbered(first), bounds(first)
        between = ~resumes[edges[:-1]] & ~np.append(resumes, True)[edges[1:]]
        fast |= (between & (np.bincount(run, step_s) < 2 * settings.ride_s))[run]

    # The fixes at which a ride begins and ends belong to the walks on either side.
    ends = np.roll(resumes, -1)
    by_speed = (fast | resumes) & (np.roll(fast, -1) | ends) & ~(resumes & ends)
    return np.where(fixes.mode == UNKNOWN, by_speed, fixes.mode == RIDING)


@entry_point
def _find_fast_steps(
    x: Floats,
    y: Floats,
    time_s: Floats,
    noise_m: Floats,
    runs: Ints,
    limits: tuple[float, float],
    fast: Bools,
) -> None:
    """Mark the steps of each window that covers too much ground, less its slow ends."""
    speed_ms, window_s = limits
    for run in range(len(runs) - 1):
        start, end = runs[run], runs[run + 1]
        j = start
        for i in range(start, end - 1):
            while j < end - 1 and time_s[j] - time_s[i] < window_s:
                j += 1
            span_s = time_s[j] - time_s[i]
            if span_s < window_s and i > start:
                break
            allowed_m = speed_ms * max(span_s, window_s) + min(2 * noise_m[i], 60.0)
            if (x[j] - x[i]) ** 2 + (y[j] - y[i]) ** 2 <= allowed_m**2:
                continue
            # The ride is the part of the window that gains most on a walker at the limit.
            low, high, gain_m = i, j, -math.inf
            for k in range(i, j):
                lead_m = math.hypot(x[j] - x[k], y[j] - y[k]) - speed_ms * (time_s[j] - time_s[k])
                if lead_m > gain_m:
                    low, gain_m = k, lead_m
            gain_m = -math.inf
            for k in range(low + 1, j + 1):
                lead_m = math.hypot(x[k] - x[low], y[k] - y[low]) - speed_ms * time_s[k]
                if lead_m > gain_m:
                    high, gain_m = k, lead_m
            for k in range(low + 1, high + 1):
                fast[k] = True
