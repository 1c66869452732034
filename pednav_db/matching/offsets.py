"""Walkers who keep to one side of a road's centre line, on a map that draws no sidewalks.

Each street allows an offset, by its tags or as learnt from a study's walks. The decoder uses that
allowance only for a walk that runs parallel to such a street, at a steady distance, for over
100 m. Noise and a short cut across a park do not, so they are matched as strictly as ever.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db.matching.compiled import entry_point, subroutine
from pednav_db.matching.groups import bounds, changes, steps
from pednav_db.matching.observations import Observations
from pednav_db.matching.segments import CELL_M, CELL_ROWS, Segments, first_at_least
from pednav_db.network.graph import Graph
from pednav_loaders.networks.tags import is_highway

_BY_CLASS_M = {
    **dict.fromkeys(("motorway", "trunk", "primary", "secondary"), 35.0),
    "tertiary": 25.0,
    **dict.fromkeys(("unclassified", "residential", "living_street", "pedestrian"), 12.0),
}
_SIDEWALK_M = 8.0  # from the kerb to the far edge of a verge and its sidewalk
_LANE_M = 4.5  # more than half a lane, since many lanes come with a median and service roads

_SPACING_M, _WINDOW = 25.0, 5  # a window of so many samples covers 100 m
_PARALLEL = math.cos(math.radians(25))
_USUAL_REACH_M, _REACH_M = 12.0, 50.0  # most samples need only the first, far smaller search
_STEADY_M = 4.0  # samples may differ from their window's offset by this, beyond their noise
# In standard deviations of a fix's usual distance from its street.
_APART, _CLEARLY_APART = 1.1, 1.5
_FEWEST_WINDOWS = 2  # they overlap, so that is 125 m; drifting GPS seldom stays apart so long
_FEWEST_WALKS, _LEAST_SHARE = 3, 0.03
_ROUNDED_TO_M = 5.0


class Windows(NamedTuple):
    """Stretches of about 100 m in which a walk runs parallel to the nearest street."""

    walk: Ints
    street: Ints
    offset_m: Floats
    usual_m: Floats  # the distance from a street that noise and the map's error explain


def tagged_offsets(streets: Graph) -> Floats:
    """How far from its line each street's tags put a walker; NaN if it has no such tags."""
    tags = pd.DataFrame(dict(streets.attributes), index=range(len(streets.source)))
    tags = tags.reindex(columns=["highway", "width", "lanes"])
    kind = tags["highway"].astype("str").str.lower().str.removesuffix("_link")
    known = [name for name in kind.dropna().unique() if is_highway(name) and name != "road"]
    by_class = kind.map(dict.fromkeys(known, 0.0) | _BY_CLASS_M).astype(float)
    by_size = _SIDEWALK_M + np.fmax(tags["width"] / 2, tags["lanes"] * _LANE_M)
    return np.asarray(np.fmax(by_class, by_size), float)


def steady_windows(segments: Segments, seen: Observations) -> Windows:
    walk = seen.walk_of(np.arange(len(seen.values)))
    first, x, y = changes(walk), seen.values["x"], seen.values["y"]
    # Whole millimetres, so that a walk's samples do not depend on the walks before it.
    along_mm = np.cumsum(np.rint(1000 * np.hypot(steps(x, first), steps(y, first))).astype(int))
    along_m = (along_mm - along_mm[bounds(first)[walk]]) / 1000
    rows = np.flatnonzero(first | changes((along_m // _SPACING_M).astype(int)))
    walk, samples = walk[rows], seen.values[rows]
    aside_m, street = np.full(len(rows), np.nan), np.zeros(len(rows), np.int64)
    _measure(segments, walk, samples["x"].copy(), samples["y"].copy(), aside_m, street)

    # The first and last sample of a walk have no offset, so no steady window spans two walks.
    padded = np.pad(aside_m, _WINDOW // 2, constant_values=np.nan)
    window = sliding_window_view(padded, _WINDOW)
    middle_m = np.sort(window, axis=1)[:, _WINDOW // 2]
    scatter_m = _STEADY_M + 2 * np.sqrt(samples["white_m2"] + samples["drift_m2"])
    is_steady = abs(window - middle_m[:, None]).max(axis=1) <= scatter_m
    found = walk, street, abs(middle_m), np.sqrt(samples["tolerance_m2"])
    return Windows._make(column[is_steady] for column in found)


def keeps_beside(windows: Windows, allowed_m: Floats, n_walks: int) -> Bools:
    """Whether each walk somewhere keeps apart from a street, by about what that allows."""
    allowed_m, offset_m = allowed_m[windows.street], windows.offset_m
    is_apart = (offset_m > _APART * windows.usual_m) & (offset_m < allowed_m + windows.usual_m)
    return (
        np.bincount(windows.walk[is_apart & (allowed_m > 0)], minlength=n_walks) >= _FEWEST_WINDOWS
    )


def learnt_offset(windows: Windows, is_untagged: Bools, most_m: float) -> float:
    """The offset that covers 95% of the walking clearly beside untagged streets; 0 if rare."""
    on_them = is_untagged[windows.street]
    is_apart = on_them & (windows.offset_m > _CLEARLY_APART * windows.usual_m)
    is_apart &= windows.offset_m < most_m + _STEADY_M
    n_walks = len(np.unique(windows.walk[is_apart]))
    if n_walks < _FEWEST_WALKS or is_apart.sum() < _LEAST_SHARE * on_them.sum():
        return 0.0
    offset_m = np.quantile(windows.offset_m[is_apart], 0.95)
    return min(_ROUNDED_TO_M * math.ceil(offset_m / _ROUNDED_TO_M), most_m)


@entry_point
def _measure(
    segments: Segments, walk: Ints, x: Floats, y: Floats, aside_m: Floats, street: Ints
) -> None:
    """Find the nearest street that runs each sample's way, and how far right of it that is."""
    for i in range(1, len(walk) - 1):
        if walk[i - 1] == walk[i + 1]:
            east, north = x[i + 1] - x[i - 1], y[i + 1] - y[i - 1]
            aside_m[i], street[i] = _nearest(segments, x[i], y[i], east, north, _USUAL_REACH_M)
            if street[i] < 0:
                aside_m[i], street[i] = _nearest(segments, x[i], y[i], east, north, _REACH_M)


@subroutine
def _nearest(
    segments: Segments, x: float, y: float, east: float, north: float, nearest_m: float
) -> tuple[float, int]:
    least_along_m, span_m = (
        _PARALLEL * math.sqrt(east * east + north * north),
        nearest_m + CELL_M / 2,
    )
    low_row, high_row = int((y - span_m) // CELL_M), int((y + span_m) // CELL_M)
    aside_m, street = math.nan, -1
    for column in range(int((x - span_m) // CELL_M), int((x + span_m) // CELL_M) + 1):
        k = first_at_least(segments.cell, column * CELL_ROWS + low_row)
        while k < len(segments.cell) and segments.cell[k] <= column * CELL_ROWS + high_row:
            arc, k = segments.arcs[segments.cell_arc[k]], k + 1
            if east * arc.east + north * arc.north <= least_along_m:
                continue
            at_m = (x - arc.x) * arc.east + (y - arc.y) * arc.north
            right_m = (x - arc.x) * arc.north - (y - arc.y) * arc.east
            beyond_m = max(-at_m, at_m - arc.length_m, 0.0)
            away_m = math.sqrt(right_m * right_m + beyond_m * beyond_m)
            if away_m < nearest_m:
                nearest_m, aside_m, street = away_m, right_m, arc.street >> 1
    return aside_m, street
