"""Tell walking from the slow rides that no single minute gives away: bicycles, buses in traffic."""

import numpy as np

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db.matching.compiled import entry_point
from pednav_db.matching.fixes import Fixes
from pednav_db.matching.groups import bounds, changes, numbered, quantiles, steps
from pednav_db.matching.noise import DRIFT_SHARE, estimate_noise
from pednav_db.settings.matching import MatchSettings

_WINDOW_S = 30.0
_QUANTILE = 0.9
_CLEAR_M = 4.0  # with more noise, a second window grows in proportion
_GOOD_ACCURACY_M = 20.0  # a fix that states a worse one may be off by the difference
_SIDEWAYS_DOUBT = 1.3  # by so much, chance may leave that estimate of the noise too low
_BRISK = 0.85  # of the limit: a pace that noise must never make a ride
_SIGMAS = (4.0, 3.0)  # of GPS error allowed above that pace, in the first window and the second

_STILL_MS = 0.6  # slower than this, a walker cannot be told from a bus at its stop
_SURE_MS = 0.4  # a speed this far under the limit counts in full for walking
_FAST_WEIGHT = 4.0  # the most that a fast second counts against walking
_LEAST_WALK_S = 150.0  # of clear walking, net of that, for a walk to be cut from a ride
_END_S = 15.0  # in favour of a walk that reaches an end of its stretch, to leave no scrap of ride


def is_too_fast(
    fixes: Fixes, first: Bools, noise_m: Floats, limit_ms: Floats, settings: MatchSettings
) -> Bools:
    """Whether each stretch is over its limit for a tenth of the time, beyond what noise explains.

    Half a minute shows a bus between stops. In noisy fixes, only a longer time shows a bicycle.
    """
    is_fast: Bools = _top_speeds(fixes, first, _WINDOW_S)[0] > limit_ms
    if not is_fast.any():
        return is_fast
    doubted = np.isin(fixes.trace, fixes.trace[first][is_fast])  # whole traces, for their noise
    stretches = doubted[first]
    fixes, first, limit_ms = fixes.take(doubted), first[doubted], limit_ms[stretches]
    new_trace = changes(fixes.trace)
    sideways_m = estimate_noise(fixes, new_trace, settings, sideways=True)[numbered(new_trace)]
    noise_m = np.minimum(noise_m[doubted], _SIDEWAYS_DOUBT * sideways_m)

    is_sure = np.zeros(len(limit_ms), dtype=bool)
    windows_s = _WINDOW_S, _WINDOW_S * np.maximum(noise_m / _CLEAR_M, 1)
    for window_s, sigmas in zip(windows_s, _SIGMAS, strict=True):
        speed_ms, span_s = _top_speeds(fixes, first, window_s)
        shared = DRIFT_SHARE * np.exp(-span_s / settings.drift_s)
        error_ms = noise_m[first] * np.sqrt(2 * (1 - shared)) / span_s
        is_sure |= speed_ms > np.maximum(limit_ms, _BRISK * limit_ms + sigmas * error_ms)
    is_fast[stretches] &= is_sure
    return is_fast


def walking_parts(fixes: Fixes, first: Bools, limit_ms: float) -> Bools:
    """Mark the long parts of each stretch that keep to a walker's pace.

    Each second scores for walking or against it, by the speed over the half minute around it. The
    parts are those with the highest total, where each part costs `_LEAST_WALK_S`.
    """
    clock_ms, stretch, edges = _clock_ms(fixes, first), numbered(first), bounds(first)
    half_ms = int(500 * _WINDOW_S)
    behind = np.maximum(np.searchsorted(clock_ms, clock_ms - half_ms, "right") - 1, edges[stretch])
    ahead = np.minimum(np.searchsorted(clock_ms, clock_ms + half_ms), edges[stretch + 1] - 1)
    speed_ms, _ = _speeds(fixes, clock_ms, behind, ahead)
    rate = np.clip((limit_ms - speed_ms) / _SURE_MS - 0.5, -_FAST_WEIGHT, 1) * (
        speed_ms > _STILL_MS
    )
    # A long step may hide a ride and a wait, so it counts for no more than a window.
    score = rate * np.minimum(steps(fixes.time_s, first), _WINDOW_S)
    is_walking = np.zeros(len(first), bool)
    _best_parts(score, edges, np.empty(len(first)), is_walking)
    return is_walking


@entry_point
def _best_parts(score: Floats, edges: Ints, lead: Floats, is_walking: Bools) -> None:
    """Viterbi with two states. `lead` is the best total that ends walking, less that ending not."""
    for stretch in range(len(edges) - 1):
        before = _END_S - _LEAST_WALK_S
        for i in range(edges[stretch], edges[stretch + 1]):
            before = lead[i] = min(max(before, -_LEAST_WALK_S), 0.0) + score[i]
        needed = -_END_S
        for i in range(edges[stretch + 1] - 1, edges[stretch] - 1, -1):
            is_walking[i] = lead[i] > needed
            needed = -_LEAST_WALK_S if is_walking[i] else 0.0


def _top_speeds(fixes: Fixes, first: Bools, window_s: Floats | float) -> tuple[Floats, Floats]:
    """For each stretch, the 90th percentile of its speed over a window, and their mean length."""
    stretch, edges, clock_ms = numbered(first), bounds(first), _clock_ms(fixes, first)
    last = edges[1:][stretch] - 1
    ahead = np.searchsorted(clock_ms, clock_ms + np.rint(1000 * window_s).astype(np.int64))
    at, n = np.flatnonzero((ahead <= last) | first), len(edges) - 1  # a short stretch is one window
    speed_ms, span_s = _speeds(fixes, clock_ms, at, np.minimum(ahead, last)[at])
    mean_s = np.bincount(stretch[at], span_s, n) / np.bincount(stretch[at], minlength=n)
    return quantiles(speed_ms, stretch[at], n, _QUANTILE), mean_s


def _clock_ms(fixes: Fixes, first: Bools) -> Ints:
    return np.cumsum(np.rint(1000 * steps(fixes.time_s, first)).astype(np.int64) + first)


def _speeds(fixes: Fixes, clock_ms: Ints, start: Ints, end: Ints) -> tuple[Floats, Floats]:
    """The speed from each fix in `start` to that in `end`, and the seconds between them."""
    span_s = np.maximum(clock_ms[end] - clock_ms[start], 1) / 1000
    chord_m = np.hypot(fixes.x[end] - fixes.x[start], fixes.y[end] - fixes.y[start])
    doubt_m = np.fmax(fixes.accuracy_m - _GOOD_ACCURACY_M, 0)
    return np.maximum(chord_m - doubt_m[start] - doubt_m[end], 0) / span_s, span_s
