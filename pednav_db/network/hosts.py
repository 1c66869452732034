"""Which links are folded into a road, and the point of the road that stands for each point."""

from typing import NamedTuple

import numpy as np

from pednav_db.arrays import Bools, Floats, Ints
from pednav_db.network.carriageways import fold_carriageways
from pednav_db.network.points import Links
from pednav_db.network.sidewalks import fold_sidewalks
from pednav_db.network.tags import Roles
from pednav_db.settings.network import NetworkSettings


class Hosts(NamedTuple):
    """Points of kept streets that stand for others.

    A crossing shares a point with the side street that it crosses, yet its walkers are following
    the main road. So the ends of a folded link have hosts apart from those of their points.
    """

    point: Ints  # for each point; itself if it is on a kept link
    ends: Ints  # for each link, of its tail and head; themselves if it is kept
    is_folded: Bools  # for each link


def find_hosts(xy: Floats, links: Links, roles: Roles, settings: NetworkSettings) -> Hosts:
    beside = fold_sidewalks(xy, links, roles, settings)
    opposite = fold_carriageways(xy, links, roles, settings.carriageway_within_m)
    is_folded = beside.is_folded | opposite.is_folded
    ends = np.column_stack([links.tail, links.head])
    kept, second = ends[~is_folded], ends[opposite.is_folded]
    point = opposite.host[beside.host]
    ends[beside.is_folded] = point[ends[beside.is_folded]]
    ends[opposite.is_folded] = point[second] = opposite.host[second]
    point[kept] = kept
    return Hosts(point, ends, is_folded)
