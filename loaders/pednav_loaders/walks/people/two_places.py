"""Notice a trace that is in two places at once again and again: several people under one id.

Sorted by time, such a trace leaps away and turns back at nearly every fix. A vehicle also makes
long steps but does not turn back, and a receiver's spikes are rare.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pednav_loaders.walks.places.positions import local_metres

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_LEAP_M = 60.0  # beyond what the fixes' accuracy explains
_LEAP_MS = 5.0
_FEWEST_LEAPS, _AMONG_FIXES = 8, 50
_LEFT_OVER = 0.1  # share of the leaps that may remain once a column has separated the people


class Track(NamedTuple):
    """Fixes in any order."""

    trace: Ints
    time_s: Floats
    lon: Floats
    lat: Floats
    accuracy_m: Floats


class Tangle(NamedTuple):
    row: int  # of one of the leaps
    n_leaps: int
    share: float  # of all the fixes
    separators: list[str]  # columns that would separate the people, fewest values first


def _leaps(track: Track, trace: Ints, speed_ms: float) -> tuple[Ints, NDArray[np.bool_]]:
    """Rows by trace and time, without the first and last, and a mask of out-and-back leaps."""
    is_sorted = np.where(np.diff(trace) == 0, np.diff(track.time_s), np.diff(trace)) >= 0
    order = np.arange(len(trace)) if is_sorted.all() else np.lexsort((track.time_s, trace))
    dx, dy = (np.diff(axis[order]) for axis in local_metres(track.lon, track.lat))
    blur_m = np.nan_to_num(track.accuracy_m[order])
    reach_m = _LEAP_M + 2 * (blur_m[1:] + blur_m[:-1]) + speed_ms * np.diff(track.time_s[order])
    is_leap = (dx**2 + dy**2 > reach_m**2) & (np.diff(trace[order]) == 0)
    return order[1:-1], is_leap[1:] & is_leap[:-1] & (dx[1:] * dx[:-1] + dy[1:] * dy[:-1] < 0)


def _separates(track: Track, values: Ints, tangled: NDArray[np.bool_], n_leaps: int) -> bool:
    """Whether splitting the tangled traces by a column's values removes nearly all their leaps.

    Any split thins the fixes and so lowers their speeds, hence the much stricter speed limit here.
    """
    trace = pd.factorize(track.trace * (values.max() + 2) + values + 1)[0][tangled]
    if len(np.unique(trace)) > len(trace) / 4:
        return False
    part = Track._make(column[tangled] for column in track)
    return bool(_leaps(part, trace, 0.5)[1].sum() <= _LEFT_OVER * n_leaps)


def find_tangle(track: Track, columns: Mapping[str, Ints]) -> Tangle | None:
    """Find a burst of leaps, or None. The other `columns` are read only if there is one."""
    rows, leaps = _leaps(track, track.trace, _LEAP_MS)
    at = np.flatnonzero(leaps)
    dense = at[_FEWEST_LEAPS - 1 :] - at[: max(len(at) - _FEWEST_LEAPS + 1, 0)] < _AMONG_FIXES
    if not dense.any():
        return None
    tangled = np.isin(track.trace, track.trace[rows[at]])
    fitting = [name for name in columns if _separates(track, columns[name], tangled, len(at))]
    fitting.sort(key=lambda name: int(columns[name].max()))
    return Tangle(int(rows[at[dense.argmax()]]), len(at), len(at) / len(leaps), fitting)
