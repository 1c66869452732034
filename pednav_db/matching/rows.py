"""The rows of the result, gathered from every stage and put in the order of the fixes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Bools, Floats, Ints, Objects
from pednav_db.matching.breaks import no_gaps
from pednav_db.matching.failures import Failure
from pednav_db.matching.groups import bounds, changes, ranks

_REASONS = np.array([failure.name.lower() if failure else None for failure in Failure], object)
_BROKEN = (Failure.OFF_NETWORK, Failure.OUTSIDE_NETWORK, Failure.LEAVES_NETWORK)


class Rows(NamedTuple):
    """Each row runs from a fix of the batch up to the next row's."""

    start: Ints
    failure: Ints
    noise_m: Floats
    quality: Floats
    is_whole: Bools
    is_beside: Bools
    admitted_by: Objects  # "label" or "speed"; None if it has neither a mode nor times
    is_between_rides: Bools
    gaps: Objects
    parts: Objects  # of a line that leaves the streets: the quality and nodes of each; else None
    geom: Objects  # from here on, as in Lines
    length_m: Floats
    shortest_m: Floats
    nodes: Objects
    shortest_nodes: Objects


def failed(start: Ints, failure: Ints | int) -> Rows:
    nan, none = np.full(len(start), np.nan), np.full(len(start), None, dtype=object)
    failure = np.broadcast_to(failure, len(start))
    is_whole, gaps = ~np.isin(failure, _BROKEN), no_gaps(len(start))
    is_beside, lines = np.zeros(len(start), bool), (none, nan, nan, none, none)
    kinds = is_beside, none.copy(), is_beside.copy()
    return Rows(start, failure, nan, nan, is_whole, *kinds, gaps, none.copy(), *lines)


def to_frame(batch: pd.DataFrame, used: Ints, parts: Sequence[Rows]) -> pd.DataFrame:
    """Give every fix of the batch to one row; `used` lists those that were not dropped."""
    trace_id = batch["trace_id"].to_numpy(np.int64)
    traces = bounds(changes(trace_id))
    unusable = traces[:-1][np.diff(np.searchsorted(used, traces)) == 0]
    parts = [*parts, failed(unusable, Failure.TOO_FEW_FIXES)]
    rows = Rows._make(np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(rows.start)
    rows = Rows._make(column[order] for column in rows)

    opens = changes(trace_id[rows.start])
    edges = np.append(rows.start, len(batch))
    edges[:-1][opens] = traces[:-1]  # dropped fixes go to the row before them, if there is one
    among_used = np.searchsorted(used, edges)
    n_fixes, n_used = np.diff(edges), np.diff(among_used)
    last = np.where(n_used > 0, np.append(0, used)[among_used[1:]], edges[1:] - 1)

    matched = rows.failure == Failure.NONE
    geom, nodes, shortest = rows.geom.copy(), rows.nodes.copy(), rows.shortest_nodes.copy()
    geom[~matched] = None
    for row in np.flatnonzero(~matched).tolist():
        nodes[row] = shortest[row] = np.empty(0, np.int32)
    times = batch["recorded_at"].array
    return pd.DataFrame(
        {
            "trace_id": trace_id[rows.start],
            "part": ranks(np.diff(bounds(opens))),
            "started_at": times.take(rows.start),
            "ended_at": times.take(last),
            "n_fixes": n_fixes,
            "n_dropped": n_fixes - n_used,
            "noise_m": rows.noise_m,
            "quality": np.where(matched, rows.quality, np.nan),
            "failure": pd.Series(_REASONS[rows.failure], dtype=object),
            "geom": pd.Series(geom, dtype=object),
            "nodes": pd.Series(nodes, dtype=object),
            "shortest_nodes": pd.Series(shortest, dtype=object),
            "street_length_m": np.where(matched, rows.length_m, np.nan),
            "street_shortest_m": np.where(matched, rows.shortest_m, np.nan),
            "is_whole": rows.is_whole,
            "gaps": pd.Series(rows.gaps, dtype=object),
            "is_beside": rows.is_beside & matched,
            "admitted_by": pd.Series(rows.admitted_by, dtype="str"),
            "is_between_rides": rows.is_between_rides,
            "parts": pd.Series(rows.parts, dtype=object),
        },
        copy=False,
    )
