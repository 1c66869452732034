"""Decide which links run beside a road, and which point of the road stands for each point.

Each choice is one nearest-neighbour query, in a space whose further axes are the penalties.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pednav_db.arrays import Bools, Floats, Ints
from pednav_db.network.indexing import apart_m, components, least
from pednav_db.network.points import SPACING_M, Links
from pednav_db.network.tags import Roles
from pednav_db.settings.network import NetworkSettings

ACROSS_M = 25.0  # a road at a right angle to a sidewalk seems this far off
MINOR_M = 20.0  # and a driveway this far
ASKEW_M = 60.0  # per radian by which two carriageways are not opposite
_NEVER_M = 1e4


class Hosts(NamedTuple):
    """Points of kept streets that stand for others.

    A crossing shares a point with the side street that it crosses, yet its walkers are following
    the main road. So the ends of a folded link have hosts apart from those of their points.
    """

    point: Ints  # for each point; itself if it is on a kept link
    ends: Ints  # for each link, of its tail and head; themselves if it is kept
    is_folded: Bools  # for each link


class _Fold(NamedTuple):
    host: Ints
    is_folded: Bools


class _Ends(NamedTuple):
    """Both ends of some links: first every tail, then every head."""

    link: Ints
    point: Ints
    street: Ints
    heading: Floats


def find_hosts(xy: Floats, links: Links, roles: Roles, settings: NetworkSettings) -> Hosts:
    beside = _sidewalks(xy, links, roles, settings)
    opposite = _carriageways(xy, links, roles, settings.carriageway_within_m)
    is_folded = beside.is_folded | opposite.is_folded
    ends = np.column_stack([links.tail, links.head])
    kept, second = ends[~is_folded], ends[opposite.is_folded]
    point = opposite.host[beside.host]
    ends[beside.is_folded] = point[ends[beside.is_folded]]
    ends[opposite.is_folded] = point[second] = opposite.host[second]
    point[kept] = kept
    return Hosts(point, ends, is_folded)


def _sidewalks(xy: Floats, links: Links, roles: Roles, settings: NetworkSettings) -> _Fold:
    host, reach_m = np.arange(len(xy)), settings.sidewalk_within_m
    is_path = (~roles.is_road & (roles.kind != "area"))[links.street]
    paths = _ends(xy, links, is_path)
    near = _near(xy[links.tail], xy[paths.point], reach_m)
    roads = _ends(xy, links, roles.is_road[links.street] & near)
    if reach_m == 0 or not len(roads.link):
        return _Fold(host, np.zeros(len(is_path), dtype=bool))

    def place(ends: _Ends, is_minor: Bools) -> Floats:
        # Doubling the angle makes opposite headings alike.
        turn = ACROSS_M / 2 * np.array([np.cos(2 * ends.heading), np.sin(2 * ends.heading)])
        level = np.sign(roles.level[ends.street]) * _NEVER_M
        return np.column_stack([xy[ends.point], level, *turn, MINOR_M * is_minor])

    is_tagged = roles.kind != "street"
    offered = place(roads, ~roles.is_main[roads.street])
    score_m, found = _nearest(offered, place(paths, np.zeros(len(paths.link), bool)), reach_m)
    chosen = roads.point[found]
    within_m = np.where(is_tagged[paths.street], reach_m, settings.footway_within_m)
    fits = np.isfinite(score_m) & (apart_m(xy[paths.point], xy[chosen]) <= within_m)

    # A path not tagged as a sidewalk must act like one: all beside roads, and joined to one.
    strays = np.bincount(paths.street, ~fits, len(is_tagged)) > 0
    fits &= is_tagged[paths.street] | ~strays[paths.street]
    is_folded = _both_ends(paths, fits, len(is_path))
    group = components(len(xy), links.tail[is_folded], links.head[is_folded])
    is_folded &= is_tagged[links.street] | np.isin(group[links.tail], group[roads.point])

    # Where paths meet, a sidewalk knows its road best.
    used = np.flatnonzero(is_folded[paths.link])
    doubt_m = score_m + _NEVER_M * (roles.kind != "sidewalk")[paths.street]
    best = used[least(paths.point[used], doubt_m[used])]
    host[paths.point[best]] = chosen[best]
    return _Fold(host, is_folded)


def _carriageways(xy: Floats, links: Links, roles: Roles, reach_m: float) -> _Fold:
    """Fold one of two one-way roads that have the same name and opposite directions."""
    host = np.arange(len(xy))
    is_oneway = roles.is_main & (roles.oneway != 0) & (roles.name >= 0)
    ends = _ends(xy, links, is_oneway[links.street])
    if reach_m == 0 or not len(ends.link):
        return _Fold(host, np.zeros(len(links.tail), dtype=bool))
    travel = np.exp(1j * ends.heading) * roles.oneway[ends.street]
    alike = np.column_stack([roles.name, np.sign(roles.level)])[ends.street] * _NEVER_M
    where, turn = np.hstack([xy[ends.point], alike]), np.column_stack([travel.real, travel.imag])
    offered, wanted = np.hstack([where, ASKEW_M * turn]), np.hstack([where, -ASKEW_M * turn])
    score_m, partner = _nearest(offered, wanted, reach_m)
    paired = np.isfinite(score_m)

    # Each stretch of dual road keeps the side that runs with its mean axis.
    linked = _both_ends(ends, paired, len(links.tail))
    one = np.append(links.tail[linked], ends.point[paired])
    other = np.append(links.head[linked], ends.point[partner[paired]])
    _, stretch = np.unique(
        np.column_stack([components(len(xy), one, other)[ends.point], roles.name[ends.street]]),
        axis=0,
        return_inverse=True,
    )
    doubled = travel**2 * paired * links.drawn_m[ends.link]
    axis = np.sqrt(np.bincount(stretch, doubled.real) + 1j * np.bincount(stretch, doubled.imag))
    against = (travel * axis[stretch].conj()).real < 0
    is_folded = _both_ends(ends, paired & against & ~against[partner], len(links.tail))
    used = is_folded[ends.link]
    host[ends.point[used]] = ends.point[partner[used]]
    return _Fold(host, is_folded)


def _ends(xy: Floats, links: Links, chosen: Bools) -> _Ends:
    link = np.flatnonzero(chosen)
    east, north = (xy[links.head[link]] - xy[links.tail[link]]).T
    point = np.append(links.tail[link], links.head[link])
    link = np.tile(link, 2)
    return _Ends(link, point, links.street[link], np.tile(np.arctan2(north, east), 2))


def _both_ends(ends: _Ends, holds: Bools, n_links: int) -> Bools:
    return np.bincount(ends.link[holds], minlength=n_links) == 2


def _nearest(offered: Floats, wanted: Floats, within_m: float) -> tuple[Floats, Ints]:
    """The distance to the nearest offer and its row; infinity and row 0 if none is in reach."""
    score_m, row = KDTree(offered, balanced_tree=False).query(wanted, distance_upper_bound=within_m)
    return score_m, row % len(offered)


def _near(xy: Floats, others: Floats, reach_m: float) -> Bools:
    """A quick filter that passes at least the points within reach of any of the others."""
    rows = 1 << 32

    def cell(points: Floats) -> Ints:
        return np.asarray((points // (reach_m + SPACING_M)).astype(np.int64) @ [rows, 1])

    around = [column * rows + row for column in (-1, 0, 1) for row in (-1, 0, 1)]
    cells = np.unique(np.unique(cell(others))[:, None] + around)
    wanted = cell(xy)
    return np.asarray(np.append(cells, 0)[np.searchsorted(cells, wanted)] == wanted)
