"""Holes in the fixes that a mapped tunnel explains, so that the walk goes on across them."""

from functools import cached_property

import numpy as np
import shapely

from pednav_db._util.arrays import Bools, Ints
from pednav_db.matching.fixes import Fixes
from pednav_db.network.graph import Graph
from pednav_db.network.street_routes import Places, StreetRouter
from pednav_db.settings.matching import MatchSettings

_ONLY_WAY = 1.3  # any way round in the open is at least this many times as long


class Tunnels:
    def __init__(self, streets: Graph, router: StreetRouter, settings: MatchSettings) -> None:
        self._streets, self._router, self._settings = streets, router, settings
        self._is_under = streets.attributes.get("layer", np.zeros(len(streets.source))) < 0
        # A fix was taken under the sky, even where a tunnel runs below it.
        self._open = np.flatnonzero(~self._is_under & ~streets.is_island[streets.source])

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self._streets.geometry[self._open])

    @cached_property
    def _in_the_open(self) -> StreetRouter:
        return self._router.without(self._is_under)

    def explain(self, fixes: Fixes, ends: Ints, slowest_ms: float, fastest_ms: float) -> Bools:
        """For the step that ends at each of these fixes: whether it can only have been a tunnel.

        The shortest route must fit the time at a walking pace. Its part in the open must be no
        longer than any hole may be, and there must be no way round of a like length.
        """
        is_tunnel, settings = np.zeros(len(ends), bool), self._settings
        if not (len(ends) and self._is_under.any() and len(self._open)):
            return is_tunnel
        lines, places, is_near = self._streets.geometry, [], np.ones(len(ends), bool)
        for fix in (ends - 1, ends):
            points = shapely.points(fixes.x[fix], fixes.y[fix])
            street = self._open[self._tree.nearest(points)]
            places.append(Places(street, shapely.line_locate_point(lines[street], points)))
            is_near &= shapely.distance(lines[street], points) <= settings.off_network_m
        time_s = fixes.time_s[ends] - fixes.time_s[ends - 1]
        straight_m = np.hypot(*(axis[ends] - axis[ends - 1] for axis in (fixes.x, fixes.y)))
        limit_m = np.minimum(fastest_ms * time_s, 3 * straight_m) * is_near
        length_m, spans = self._router.shortest(places[0], places[1], limit_m)

        step = np.repeat(np.arange(len(ends)), np.diff(spans.offsets))
        under_m = self._router.span_lengths_m(spans) * self._is_under[spans.street]
        open_m = length_m - np.bincount(step, under_m, len(ends))
        fits = (open_m <= settings.hole_m) & (length_m >= slowest_ms * time_s) & is_near
        if (rows := np.flatnonzero(fits)).size:
            round_m, _ = self._in_the_open.shortest(
                places[0].take(rows), places[1].take(rows), _ONLY_WAY * length_m[rows]
            )
            is_tunnel[rows] = np.isinf(round_m)
        return is_tunnel
