"""What the hidden Markov model observes: fixes, thinned by averaging."""

from typing import NamedTuple

import numpy as np

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db.matching.compiled import Records
from pednav_db.matching.fixes import Fixes
from pednav_db.matching.groups import bounds, changes, medians, numbered, steps
from pednav_db.matching.noise import ACCURACY_SIGMAS, DRIFT_SHARE, estimate_noise
from pednav_db.matching.splitting import Stretches
from pednav_db.settings.matching import MatchSettings

OBSERVATION = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("white_m2", "f8"),  # variance of the error that is this observation's own
        ("drift_m2", "f8"),  # variance of the error that it shares with its neighbours
        ("correlation", "f8"),  # of its drift with the previous one's
        ("travel_m", "f8"),  # distance since the previous one, at the walk's pace
        ("travel_m2", "f8"),  # variance of that distance
        ("radius_m", "f8"),  # a street farther away does not explain it
        ("tolerance_m2", "f8"),  # variance of its distance from the right street
        ("is_beside", "?"),  # its walk keeps to one side of the streets; see `offsets.py`
    ],
    align=True,
)

_USUAL_PACE_MS = 1.3
_PACE_CHORD_S = 20.0
_PACE_SPREAD = 0.2  # of the distance between two observations, as a share of it
_PLACE_SPREAD = 0.6  # of the place that it is measured from, as a share of the error
_LEAST_WHITE_M = 2.0  # no averaging removes a walker's own weaving
_THIN_S_PER_M = 0.7  # noisier fixes are averaged over a longer time


class Observations(NamedTuple):
    values: Records
    walks: Ints  # walk i has the observations `walks[i]` up to `walks[i + 1]`
    fix: Ints  # the first fix that went into each observation
    error_m: Floats  # of the fixes in each observation, stated or estimated
    noise_m: Floats  # of each walk, as estimated

    def walk_of(self, observation: Ints) -> Ints:
        return np.searchsorted(self.walks, observation, side="right") - 1


def observe_fixes(fixes: Fixes, stretches: Stretches, settings: MatchSettings) -> Observations:
    """Average the fixes of each few seconds, and those of each stop, into one observation."""
    first, standing = stretches.first, stretches.standing
    walk = numbered(first)
    noise_m = estimate_noise(fixes, first, settings, stretches.noise_m[first])
    own_m = np.maximum(noise_m, settings.min_noise_m)[walk]
    sigma_m = np.fmax(own_m, fixes.accuracy_m / ACCURACY_SIGMAS)

    bin_s = np.maximum(settings.thin_s, _THIN_S_PER_M * own_m)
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

    values = np.zeros(len(fix), OBSERVATION)
    values["x"], values["y"] = x, y
    values["white_m2"] = (1 - DRIFT_SHARE) / total + _LEAST_WHITE_M**2
    values["drift_m2"] = DRIFT_SHARE * variance
    values["correlation"] = np.exp(-steps(time_s, begins) / settings.drift_s)
    pace_ms = _pace(x, y, moving_s, begins)[walk[fix]]
    travel_m = pace_ms * moving_s
    # What looks like a stop may be a switchback or a ramp, walked on the way in and the way out.
    hidden_m = np.minimum(pace_ms * (left_s - arrived_s) / 4, 2 * settings.stop_m)
    hidden_m = np.where(begins, 0.0, hidden_m + np.roll(hidden_m, 1))
    values["travel_m"] = travel_m
    values["travel_m2"] = (_PACE_SPREAD * travel_m) ** 2 + _PLACE_SPREAD**2 * variance + hidden_m**2
    values["radius_m"] = settings.off_network_m + 2 * np.sqrt(variance)
    values["tolerance_m2"] = values["white_m2"] + values["drift_m2"] + settings.map_error_m**2
    return Observations(values, bounds(begins), fix, np.sqrt(variance), noise_m)


def _pace(x: Floats, y: Floats, moving_s: Floats, first: Bools) -> Floats:
    """Each walk's median speed in m/s, over chords long enough to outweigh the noise."""
    walk = numbered(first)
    n_walks = int(np.count_nonzero(first))
    clock_ms = np.cumsum(np.rint(moving_s * 1000).astype(np.int64))
    ahead = np.searchsorted(clock_ms, clock_ms + int(_PACE_CHORD_S * 1000))
    at = np.flatnonzero(ahead < bounds(first)[1:][walk])
    ahead = ahead[at]
    chord_m = np.sqrt((x[ahead] - x[at]) ** 2 + (y[ahead] - y[at]) ** 2)
    speed = medians(1000 * chord_m / (clock_ms[ahead] - clock_ms[at]), walk[at], n_walks)
    count = np.bincount(walk[at], minlength=n_walks)
    return np.asarray((count * np.nan_to_num(speed) + _USUAL_PACE_MS) / (count + 1))
