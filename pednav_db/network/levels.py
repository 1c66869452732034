"""Where lines of a plain layer pass over each other, though they share a point on the map."""

import logging

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db._util.words import count

log = logging.getLogger(__name__)

STOREY_M = 2.5  # with less between them, one way cannot pass over another
_STRAIGHT = np.cos(np.radians(135))
_UNLINK_M = 25.0  # from an unlink to its crossing
# More parted junctions than this are heights that do not fit together, and not bridges.
_MANY, _MANY_SHARE = 10, 0.2


def parted_by_height(place: Ints, height_m: Floats) -> Ints | None:
    """New numbers for the vertices' places, with one for each height. None if heights are no use.

    A vertex with no height goes with the lowest.
    """
    lowest = pd.Series(height_m).groupby(place).transform("min").fillna(0).to_numpy()
    height_m = np.where(np.isnan(height_m), lowest, height_m)
    order = np.lexsort((height_m, place))
    is_next, is_higher = np.diff(place[order]) > 0, np.diff(height_m[order]) >= STOREY_M
    parted = np.empty_like(place)
    parted[order] = np.append(0, np.cumsum(is_next | is_higher))
    n_parted, n_shared = int((is_higher & ~is_next).sum()), (np.bincount(place) > 1).sum()
    if n_parted > max(_MANY, _MANY_SHARE * n_shared):
        log.warning(
            "The lines' heights disagree at %s, so they are not used.", count(n_parted, "junction")
        )
        return None
    if n_parted:
        log.warning(
            "Lines meet at different heights or levels at %s, and are not joined there. If they "
            "should be, load the layer without its heights.",
            count(n_parted, "place"),
        )
    return parted


def parted_crossroads(
    place: Ints, xy: Floats, segment: Ints, level: Ints, is_unlinked: Bools
) -> Ints:
    """Part a place with four arms into two ways that run straight on, if one passes over the other.

    It does if they differ in `level`, which is by vertex, or if the place `is_unlinked`.
    """
    vertex, towards = np.append(segment, segment + 1), np.append(segment + 1, segment)
    arms = np.argsort(place[vertex], kind="stable")
    arms = arms[np.bincount(place[vertex])[place[vertex[arms]]] == 4].reshape(-1, 4)
    bearing = np.angle((xy[towards[arms]] - xy[vertex[arms]]) @ [1, 1j])
    order = np.argsort(bearing, axis=1)
    at, bearing = (np.take_along_axis(each, order, 1) for each in (vertex[arms], bearing))
    is_straight = (np.cos(bearing[:, :2] - bearing[:, 2:]) <= _STRAIGHT).all(axis=1)
    is_over = (level[at[:, :2]] == level[at[:, 2:]]).all(axis=1) & (
        level[at[:, 0]] != level[at[:, 1]]
    )
    at = at[(is_over & is_straight) | is_unlinked[at[:, 0]]]
    parted = place.copy()
    parted[at[:, 1::2]] += place.max() + 1
    return np.asarray(np.unique(parted, return_inverse=True)[1])


def unlinked(crossings: Floats, unlinks: Floats) -> Bools:
    """Which of these positions are those of the crossing that is nearest to an unlink."""
    away_m, nearest = KDTree(crossings).query(unlinks, distance_upper_bound=_UNLINK_M)
    if len(lost := np.flatnonzero(np.isinf(away_m))):
        log.warning(
            "No two lines cross within %g m of %s, the first of which is number %d.",
            *(_UNLINK_M, count(len(lost), "unlink"), lost[0] + 1),
        )
    return np.asarray(KDTree(crossings[nearest[np.isfinite(away_m)]]).query(crossings)[0] < 0.01)
