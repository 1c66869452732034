"""A batch of fixes: in the order walked, as plain arrays in metres and seconds."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import Transformer

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db.matching.groups import bounds, changes, numbered, steps
from pednav_loaders.coordinates import DEGREE_M
from pednav_loaders.modes import ON_FOOT as ON_FOOT
from pednav_loaders.modes import RIDING as RIDING
from pednav_loaders.modes import RUNNING as RUNNING
from pednav_loaders.modes import UNKNOWN as UNKNOWN
from pednav_loaders.modes import mode_of

_FAR_M = 2e6  # from the network; a projection made for it distorts or fails out there
_ELSEWHERE_M = 1e9  # an easting that no network has


class Fixes(NamedTuple):
    """Fixes in the order of their traces and times."""

    row: Ints  # position in the batch
    trace: Ints  # from 0 within the batch
    x: Floats
    y: Floats
    time_s: Floats  # since the trace began; NaN without a time
    accuracy_m: Floats  # NaN if unknown
    mode: Ints

    def take(self, chosen: Bools) -> "Fixes":
        if chosen.all():
            return self
        return Fixes._make(column[chosen] for column in self)

    def steps_m(self, first: Bools) -> Floats:
        """The distance from the previous fix; 0 for the first of a run."""
        return np.asarray(np.sqrt(steps(self.x, first) ** 2 + steps(self.y, first) ** 2))


def in_order(traces: Ints, fixes: pd.DataFrame) -> pd.DataFrame:
    """Sort by the given order of traces, then by time, then by `seq` and `line`.

    Position breaks a tie in time, so that the order of a file's rows is no matter. But where the
    clock is coarser than the fixes only the rows know the order, and a clock that never moves,
    such as a date alone, is no clock.
    """
    trace = pd.Index(traces).get_indexer(fixes["trace_id"])
    time = fixes["recorded_at"].to_numpy("datetime64[us]").view(np.int64)
    order = np.lexsort((fixes["line"], fixes["seq"], time, trace))
    fixes, trace, time = fixes.take(order).reset_index(drop=True), trace[order], time[order]
    tied = (np.diff(trace, prepend=-1) == 0) & (np.diff(time, prepend=0) == 0)
    tied &= fixes["recorded_at"].notna().to_numpy()
    if not tied.any():
        return fixes

    n_fixes, n_tied = np.bincount(trace)[trace], np.bincount(trace, tied)[trace]
    fixes["recorded_at"] = fixes["recorded_at"].mask((n_tied == n_fixes - 1) & (n_fixes > 2))
    by_position = (n_tied > 0) & (n_tied <= n_fixes / 2)
    lon, lat = (
        np.where(by_position, fixes[c].to_numpy(float, na_value=0), 0) for c in ("lon", "lat")
    )
    return fixes.take(np.lexsort((lat, lon, time, trace))).reset_index(drop=True)


def read_fixes(frame: pd.DataFrame, to_metres: Transformer, centre: Floats) -> Fixes:
    """Project a batch. A fix at 0,0, a receiver's way to say "no position", gets NaN."""
    lon, lat, accuracy_m = (
        frame[name].to_numpy(np.float64, na_value=np.nan) for name in ("lon", "lat", "accuracy_m")
    )
    lon = np.where(((lon == 0) & (lat == 0)) | (abs(lon) > 360) | ~(abs(lat) <= 90), np.nan, lon)
    x, y = lon.copy(), lat.copy()
    to_metres.transform(x, y, inplace=True)
    far = ~(abs(x - centre[0]) + abs(y - centre[1]) < _FAR_M) & ~np.isnan(lon)
    if far.any():  # they keep their distances from each other, so a walk abroad is still a walk
        x[far] = _ELSEWHERE_M + DEGREE_M * lon[far] * np.cos(np.radians(np.rint(lat[far])))
        y[far] = DEGREE_M * lat[far]

    first = changes(frame["trace_id"].to_numpy())
    trace = numbered(first)
    times = frame["recorded_at"].to_numpy("datetime64[us]")
    began = np.fmin.reduceat(times, bounds(first)[:-1])
    time_s = (times - began[trace]) / np.timedelta64(1, "s")

    mode = np.zeros(len(frame), dtype=np.int8)
    if frame["mode"].notna().any():
        codes, labels = frame["mode"].factorize()
        mode = np.array([*(mode_of(str(label)) for label in labels), UNKNOWN], np.int8)[codes]
    accuracy_m = np.where(accuracy_m > 0, accuracy_m, np.nan)  # 0 and -1 stand for "unknown"
    return Fixes(np.arange(len(frame)), trace, x, y, time_s, accuracy_m, mode)
