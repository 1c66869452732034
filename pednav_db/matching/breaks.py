"""Walks that leave the streets: which pieces are whole, and where each gap begins and ends."""

import numpy as np
import shapely

from pednav_db._util.arrays import Bools, Floats, Ints, Objects
from pednav_db.matching.back_pointers import Routes
from pednav_db.matching.compiled import Records
from pednav_db.matching.failures import Failure
from pednav_db.matching.groups import ranks
from pednav_db.matching.observations import Observations
from pednav_db.network.graph import Graph

END_M = 50.0  # so little may be lost at an end, as between a door and the street


def is_whole(pieces: Records, seen: Observations) -> Bools:
    """Whether each piece is the only one of its walk, and reaches both its ends."""
    walk, at = seen.walk_of(pieces["first"]), seen.values["x"] + 1j * seen.values["y"]
    lost_m = np.maximum(
        abs(at[pieces["first"]] - at[seen.walks[walk]]),
        abs(at[pieces["end"] - 1] - at[seen.walks[walk + 1] - 1]),
    )
    return np.asarray((np.bincount(walk)[walk] == 1) & (lost_m <= END_M))


class Area:
    """The network's area: the convex hull of its streets."""

    def __init__(self, streets: Graph, margin_m: float) -> None:
        hull = shapely.convex_hull(shapely.multilinestrings(streets.geometry))
        self._outline = shapely.get_coordinates(shapely.buffer(hull, margin_m, quad_segs=2))

    def failure(self, seen: Observations, first: Ints, end: Ints) -> Ints:
        """Why the observations `first` up to `end` follow no street: by where most of them lie."""
        count = end - first
        stretch = np.repeat(np.arange(len(count)), count)
        lost = seen.values[first[stretch] + ranks(count)]
        # A new polygon each time, since threads cannot share one that GEOS has prepared.
        is_outside = ~shapely.contains_xy(shapely.Polygon(self._outline), lost["x"], lost["y"])
        is_mostly = np.bincount(stretch, is_outside, len(count)) > count / 2
        return np.where(is_mostly, Failure.OUTSIDE_NETWORK, Failure.OFF_NETWORK)


def gaps(arcs: Records, routes: Routes, seen: Observations, area: Area) -> Objects:
    """For each piece that rejoins the streets: x and y of where the walk left them, and of there.

    They are whole metres. Other pieces get an empty array, as do those that come from outside.
    """
    pieces = routes.pieces
    walk = seen.walk_of(pieces["first"])
    later = np.flatnonzero(np.diff(walk) == 0) + 1
    why = area.failure(seen, pieces["end"][later - 1], pieces["first"][later])
    later = later[why == Failure.OFF_NETWORK]
    left = _places(arcs, routes.legs[pieces["end_leg"][later - 1] - 1], "to_m")
    back = _places(arcs, routes.legs[pieces["first_leg"][later]], "from_m")
    found = no_gaps(len(pieces))
    for piece, ends in zip(later, np.rint(np.hstack([left, back])).astype(np.int32), strict=True):
        found[piece] = ends
    return found


def no_gaps(size: int) -> Objects:
    found = np.empty(size, dtype=object)
    found.fill(np.empty(0, np.int32))
    return found


def _places(arcs: Records, legs: Records, end: str) -> Floats:
    on = arcs[legs["arc"]]
    return np.column_stack([on["x"] + legs[end] * on["east"], on["y"] + legs[end] * on["north"]])
