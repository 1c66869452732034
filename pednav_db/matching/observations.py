"""What the hidden Markov model observes: fixes thinned by averaging, or points along a line."""

from typing import NamedTuple

import numpy as np

from pednav_db.arrays import Bools, Floats, Ints
from pednav_db.matching.compiled import Records
from pednav_db.matching.fixes import Fixes
from pednav_db.matching.groups import bounds, changes, medians, numbered, ranks, steps
from pednav_db.matching.noise import ACCURACY_SIGMAS, DRIFT_SHARE, estimate_noise
from pednav_db.settings.matching import MatchSettings

OBSERVATION = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("white_m2", "f8"),  # variance of the error that is this observation's own
        ("drift_m2", "f8"),  # variance of the error that it shares with its neighbours
        ("memory", "f8"),  # correlation of its drift with the previous one's
        ("stride_m", "f8"),  # distance expected since the previous one
        ("stride_m2", "f8"),  # variance of that distance
        ("radius_m", "f8"),  # a street farther away does not explain it
    ],
    align=True,
)

_LINE_SPACING_M = 12.0
_USUAL_PACE_MS = 1.3
_PACE_CHORD_S = 20.0

T = dict(stride=0.2, pos=0.4, white=2.0, acc=1.0, binn=0.7)


class Observations(NamedTuple):
    values: Records
    walks: Ints  # walk i has the observations `walks[i]` up to `walks[i + 1]`
    fix: Ints  # the first fix that went into each observation
    noise_m: Floats  # of each walk


def observe_fixes(
    fixes: Fixes, first: Bools, standing: Bools, settings: MatchSettings
) -> Observations:
    """Average the fixes of each few seconds, and those of each stop, into one observation."""
    walk = numbered(first)
    noise_m = estimate_noise(fixes, first, settings)
    own_m = np.maximum(noise_m, settings.min_noise_m)[walk]
    sigma_m = np.fmax(own_m, T["acc"] * fixes.accuracy_m / ACCURACY_SIGMAS)

    bin_s = np.maximum(settings.thin_s, T["binn"] * own_m)
    slot = np.floor(fixes.time_s / bin_s).astype(np.int64)
    in_stop = standing | np.roll(standing, -1)
    alone = first | np.roll(first, 1) | np.roll(first, -1)  # averaging would pull the ends in
    opens = (changes(slot) | alone | in_stop | np.roll(in_stop, 1)) & ~standing
    fix, last = bounds(opens)[:-1], bounds(opens)[1:] - 1

    weight = sigma_m**-2
    total = np.add.reduceat(weight, fix)
    x, y, time_s = (
        np.add.reduceat(weight * column, fix) / total for column in (fixes.x, fixes.y, fixes.time_s)
    )
    begins = first[fix]
    arrived_s = np.where(in_stop[fix], fixes.time_s[fix], time_s)
    left_s = np.where(in_stop[fix], fixes.time_s[last], time_s)
    moving_s = np.where(begins, 0.0, arrived_s - np.roll(left_s, 1))
    variance = (last - fix + 1) / total

    values = np.empty(len(fix), OBSERVATION)
    values["x"], values["y"] = x, y
    values["white_m2"] = (1 - DRIFT_SHARE) / total + T["white"] ** 2
    values["drift_m2"] = DRIFT_SHARE * variance
    values["memory"] = np.exp(-steps(time_s, begins) / settings.drift_s)
    stride_m = _pace(x, y, moving_s, begins)[walk[fix]] * moving_s
    values["stride_m"] = stride_m
    values["stride_m2"] = (T["stride"] * stride_m) ** 2 + T["pos"] ** 2 * variance
    values["radius_m"] = settings.off_network_m + 2 * np.sqrt(variance)
    return Observations(values, bounds(begins), fix, noise_m)


def _pace(x: Floats, y: Floats, moving_s: Floats, first: Bools) -> Floats:
    """Each walk's median speed in m/s, over chords long enough to outweigh the noise."""
    walk = numbered(first)
    n_walks = np.count_nonzero(first)
    clock_ms = np.cumsum(np.rint(moving_s * 1000).astype(np.int64))
    ahead = np.searchsorted(clock_ms, clock_ms + int(_PACE_CHORD_S * 1000))
    at = np.flatnonzero(ahead < bounds(first)[1:][walk])
    ahead = ahead[at]
    chord_m = np.sqrt((x[ahead] - x[at]) ** 2 + (y[ahead] - y[at]) ** 2)
    speed = medians(1000 * chord_m / (clock_ms[ahead] - clock_ms[at]), walk[at], n_walks)
    count = np.bincount(walk[at], minlength=n_walks)
    return np.asarray((count * np.nan_to_num(speed) + _USUAL_PACE_MS) / (count + 1))


def observe_lines(fixes: Fixes, first: Bools, settings: MatchSettings) -> Observations:
    """Sample each untimed line at even distances, from its first vertex to its last."""
    edges = bounds(first)
    step_m = np.hypot(steps(fixes.x, first), steps(fixes.y, first))
    along_mm = np.cumsum(np.ceil(step_m * 1000).astype(np.int64) + first)  # rises strictly
    start_mm, length_mm = along_mm[edges[:-1]], along_mm[edges[1:] - 1] - along_mm[edges[:-1]]
    count = np.ceil(length_mm / (1000 * _LINE_SPACING_M)).astype(np.int64) + 1
    line = np.repeat(np.arange(len(count)), count)
    at_mm = start_mm[line] + length_mm[line] * ranks(count) // (count[line] - 1)

    fix = np.minimum(np.searchsorted(along_mm, at_mm, side="right") - 1, edges[1:][line] - 2)
    past_m, left_m = (at_mm - along_mm[fix]) / 1000, (along_mm[fix + 1] - at_mm) / 1000
    share = past_m / np.maximum(past_m + left_m, 0.001)

    values = np.zeros(len(fix), OBSERVATION)
    values["x"] = fixes.x[fix] + share * (fixes.x[fix + 1] - fixes.x[fix])
    values["y"] = fixes.y[fix] + share * (fixes.y[fix + 1] - fixes.y[fix])
    # Between distant vertices a line cuts the corners that the street goes round.
    slack_m = np.minimum(np.minimum(past_m, left_m) / 4, settings.default_noise_m)
    values["white_m2"] = settings.default_noise_m**2 / 2 + slack_m**2
    values["stride_m"] = _LINE_SPACING_M
    values["stride_m2"] = _LINE_SPACING_M**2
    values["radius_m"] = settings.off_network_m + slack_m
    return Observations(values, np.append(0, np.cumsum(count)), fix, np.full(len(count), np.nan))
