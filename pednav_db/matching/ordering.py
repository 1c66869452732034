"""Putting fixes in the order in which they were walked."""

import numpy as np
import pandas as pd

from pednav_db.arrays import Ints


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
