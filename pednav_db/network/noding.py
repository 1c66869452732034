"""Cut a plain layer of lines into streets that meet at junctions.

A place on any line is one number, its measure: the metres along all lines laid end to end.
"""

import logging
from typing import NamedTuple

import numpy as np
import shapely

from pednav_db._util.arrays import Bools, Floats, Ints, Objects
from pednav_db._util.words import count
from pednav_db.network.indexing import apart_m, components, least, pair_key
from pednav_db.network.levels import STOREY_M, parted_by_height, parted_crossroads, unlinked

log = logging.getLogger(__name__)

SAME_M = 0.001  # vertices this near are one
_GAP_M = 1000.0  # between the measures of two lines, so that no tolerance reaches across


class Pieces(NamedTuple):
    """Parts of the input's lines between two junctions. Ends are numbered in any way."""

    row: Ints
    source: Ints
    target: Ints
    geometry: Objects


class _Layer:
    """The vertices of all lines in order. A segment is known by its first vertex."""

    def __init__(self, geometry: Objects) -> None:
        xyz, self.line = shapely.get_coordinates(geometry, include_z=True, return_index=True)
        self.xy, self.height_m = xyz[:, :2].copy(), xyz[:, 2]
        onward = self.line[1:] == self.line[:-1]
        step_m = np.where(onward, apart_m(self.xy[1:], self.xy[:-1]), _GAP_M)
        self.measure = np.append(0, np.cumsum(step_m))
        self.segment = np.flatnonzero(onward)
        rounded = np.rint(self.xy / SAME_M)
        self.place: Ints = np.unique(rounded[:, 0] + 1j * rounded[:, 1], return_inverse=True)[1]
        self.is_end = ~(np.append(onward, False) & np.append(False, onward))
        if (parted := parted_by_height(self.place, self.height_m)) is None:
            self.height_m = np.full(len(self.xy), np.nan)
        self.place = self.place if parted is None else parted
        ends = np.stack([self.xy[self.segment], self.xy[self.segment + 1]], axis=1)
        self.tree = shapely.STRtree(shapely.linestrings(ends))

    @property
    def arms(self) -> Ints:
        return _arms(self.place[self.segment], self.place[self.segment + 1])

    def at(self, measure: Floats) -> Floats:
        return np.column_stack([np.interp(measure, self.measure, axis) for axis in self.xy.T])

    def level_with(self, joins: Floats) -> Floats:
        """Those pairs of measures that are not known to be at different heights."""
        heights_m = np.interp(joins, self.measure, self.height_m)
        return np.asarray(joins[~(np.ptp(heights_m, axis=1) >= STOREY_M)])

    def snapped(self, measure: Floats, within_m: float) -> Floats:
        """Move each measure to the nearest vertex of its line, if that is near enough."""
        after = np.searchsorted(self.measure, measure).clip(1, len(self.measure) - 1)
        low, high = self.measure[after - 1], self.measure[after]
        nearest = np.where(measure - low < high - measure, low, high)
        return np.where(abs(nearest - measure) <= within_m, nearest, measure)


def node_lines(
    geometry: Objects,
    level: Ints,
    *,
    snap_m: float,
    crossings: str | None,
    unlinks: Floats | None = None,
) -> Pieces:
    """Lines meet at shared vertices, at loose ends, and where they cross if that is decided.

    They do not meet at different heights, nor at the crossings nearest to the `unlinks`.
    """
    layer = _Layer(geometry)
    touches = layer.level_with(_touches(layer, snap_m))
    crossed = layer.level_with(_crossings(layer, level, touches[:, 0], snap_m))
    is_unlinked = np.zeros(len(layer.xy), bool)
    if unlinks is not None:
        is_crossroads = layer.arms[layer.place] == 4
        found = unlinked(np.vstack([layer.xy[is_crossroads], layer.at(crossed[:, 0])]), unlinks)
        is_unlinked[is_crossroads], is_bridge = np.split(found, [is_crossroads.sum()])
        # To name the bridges is to say that the other crossings are junctions.
        crossed, crossings = crossed[~is_bridge], crossings or ("join" if is_bridge.any() else None)
    layer.place = parted_crossroads(
        layer.place, layer.xy, layer.segment, level[layer.line], is_unlinked
    )
    if crossings is None and len(crossed):
        unsplit = len(crossed) + np.count_nonzero(~np.isin(touches[:, 1], layer.measure))
        crossings = "join" if unsplit > np.count_nonzero(layer.arms > 2) else "bridge"
        verdict = {
            "join": "junctions, as the layer is mostly not split at junctions. "
            "If all are bridges, use --crossings bridge; if some are, --unlinks.",
            "bridge": "bridges, as the layer is otherwise split at junctions. "
            "If they are junctions, use --crossings join.",
        }
        places = count(len(crossed), "place")
        log.warning(
            "Lines cross without a shared vertex at %s: taken as %s", places, verdict[crossings]
        )
    return _cut(layer, np.concatenate([touches, crossed]) if crossings == "join" else touches)


def _arms(one: Ints, other: Ints) -> Ints:
    """How many other places each place is joined to; a line drawn twice counts once."""
    distinct = np.unique(pair_key(one, other), return_index=True)[1]
    one, other = one[distinct], other[distinct]
    return np.bincount(np.append(one, other[other != one]))


def _touches(layer: _Layer, snap_m: float) -> Floats:
    """Rows of the measure of a loose end and of the nearest place on another line."""
    loose = np.flatnonzero(layer.is_end & (layer.arms[layer.place] == 1))
    points = shapely.points(layer.xy[loose])
    end, found = layer.tree.query(points, "dwithin", max(snap_m, SAME_M))
    segment, lines = layer.segment[found], layer.tree.geometries[found]
    measure = layer.measure[segment] + shapely.line_locate_point(lines, points[end])
    gap_m = shapely.distance(lines, points[end])
    end = loose[end]
    own = abs(measure - layer.measure[end]) <= 2 * snap_m + SAME_M
    own |= (layer.place[segment] == layer.place[end]) | (
        layer.place[segment + 1] == layer.place[end]
    )
    end, measure, gap_m = end[~own], measure[~own], gap_m[~own]
    # An end joins every line within reach, or two pairs of ends would each keep to themselves.
    best = least(end * len(layer.xy) + layer.line[segment[~own]], gap_m)
    reached = layer.snapped(measure[best], max(snap_m, SAME_M))
    return np.column_stack([layer.measure[end[best]], reached])


def _crossings(layer: _Layer, level: Ints, snapped_ends: Floats, snap_m: float) -> Floats:
    """Rows of the two measures at which lines of one level cross without meeting."""
    one, other = layer.segment[layer.tree.query(layer.tree.geometries)]
    apart = (one < other) & (level[layer.line[one]] == level[layer.line[other]])
    for a, b in ((0, 0), (0, 1), (1, 0), (1, 1)):
        apart &= layer.place[one + a] != layer.place[other + b]
    pair = np.column_stack([one, other])[apart]

    z = layer.xy[:, 0] + 1j * layer.xy[:, 1]
    span, between = z[pair + 1] - z[pair], z[pair[:, 1]] - z[pair[:, 0]]
    area = (span[:, 0].conj() * span[:, 1]).imag
    slanted = abs(area) > 1e-6 * abs(span).prod(axis=1)
    pair, span, between, area = pair[slanted], span[slanted], between[slanted], area[slanted]
    along_m = (between.conj()[:, None] * span[:, ::-1]).imag / area[:, None] * abs(span)
    inside = ((along_m >= -SAME_M) & (along_m <= abs(span) + SAME_M)).all(axis=1)
    measure = layer.snapped((layer.measure[pair] + along_m)[inside], SAME_M)
    overshoots: Bools = np.isin(layer.snapped(measure, snap_m), snapped_ends)
    return np.unique(measure[~overshoots.any(axis=1)], axis=0)


def _cut(layer: _Layer, joins: Floats) -> Pieces:
    measure = np.unique(np.append(layer.measure, joins))
    xy = layer.at(measure)
    line = layer.line[np.searchsorted(layer.measure, measure, side="right") - 1]
    vertex = np.searchsorted(measure, layer.measure)
    leader = vertex[np.unique(layer.place, return_index=True)[1]][layer.place]
    doubled = np.flatnonzero(np.diff(measure) < SAME_M)
    one, other = np.searchsorted(measure, joins).T
    place = components(
        len(measure),
        np.concatenate([vertex, one, doubled]),
        np.concatenate([leader, other, doubled + 1]),
    )

    link = np.flatnonzero((line[1:] == line[:-1]) & (place[1:] != place[:-1]))
    is_junction = _arms(place[link], place[link + 1]) != 2
    is_junction = np.pad(is_junction, (0, place.max() + 1 - len(is_junction)))
    is_junction[place[vertex[layer.is_end]]] = True
    starts = is_junction[place[link]]
    piece = np.cumsum(starts) - 1
    first, last = link[starts], link[np.roll(starts, -1)] + 1
    order = np.argsort(np.append(piece, piece[starts]), kind="stable")
    points, owner = np.append(link, last)[order], np.append(piece, piece[starts])[order]
    geometry = shapely.linestrings(xy[points], indices=owner)
    return Pieces(line[first], place[first], place[last], geometry)
