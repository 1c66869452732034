"""From routes as legs to what is stored: a screened, trimmed line, its lengths and its nodes."""

from typing import NamedTuple

import numpy as np
import shapely

from pednav_db._util.arrays import Floats, Ints, Objects
from pednav_db.matching.back_pointers import Routes
from pednav_db.matching.compiled import Records, entry_point
from pednav_db.matching.failures import Failure
from pednav_db.matching.spurs import place, remove_loops, remove_spurs, trim
from pednav_db.network.paths import Projector, without_jitter
from pednav_db.network.sequences import unpack
from pednav_db.network.street_routes import Spans
from pednav_db.settings.matching import MatchSettings

_SAME_M = 1e-3


class Lines(NamedTuple):
    """A value for each piece of a route; on failure the others are None or NaN."""

    failure: Ints
    geom: Objects
    length_m: Floats
    shortest_m: Floats  # on the real streets, between the line's own ends
    nodes: Objects
    shortest_nodes: Objects


class _Drawing(NamedTuple):
    """Piece i has the points from `first_point[i]`."""

    xy: Floats
    first_point: Ints
    untrimmed_m: Floats
    crossing_m: Floats  # walked across streets, which is on no span


def draw_lines(
    arcs: Records, routes: Routes, projector: Projector, settings: MatchSettings
) -> Lines:
    n = len(routes.pieces)
    room = int(routes.pieces["end_leg"].max(initial=0)) + n
    drawing = _Drawing(np.empty((room, 2)), np.zeros(n + 1, np.int64), np.zeros(n), np.zeros(n))
    spans = Spans(np.zeros(n + 1, np.int64), np.empty(room, np.int32), *np.empty((2, room)))
    _draw(arcs, routes, settings.spur_m, settings.trim_m, drawing, spans)

    drawn = np.flatnonzero(np.diff(drawing.first_point))
    kept, is_trimmed = np.append(drawn, n), (drawing.untrimmed_m > 0) & (settings.trim_m > 0)
    spans = spans._replace(offsets=spans.offsets[kept]).used()
    geom, nodes, shortest_nodes = np.full((3, n), None, dtype=object)
    length_m, shortest_m = np.full((2, n), np.nan)
    points = drawing.xy[: drawing.first_point[-1]]
    geom[drawn] = shapely.from_ragged_array(
        shapely.GeometryType.LINESTRING, points, (drawing.first_point[kept],)
    )

    piece = np.repeat(np.arange(len(drawn)), np.diff(spans.offsets))
    on_streets_m = np.bincount(piece, projector.router.span_lengths_m(spans), len(drawn))
    length_m[drawn] = walked_m = on_streets_m + drawing.crossing_m[drawn]
    # Where no route is shorter, the walk is its own shortest route.
    best_m, best = projector.router.shortest(*spans.ends(), walked_m - _SAME_M)
    shortest_m[drawn] = np.minimum(best_m, walked_m)
    walked, direct = projector.follow(spans), projector.follow(best)
    paths = unpack(without_jitter(walked) if settings.spur_m else walked), unpack(direct)
    for row, path, shortest in zip(drawn.tolist(), *paths, strict=True):
        nodes[row], shortest_nodes[row] = path, shortest if len(shortest) else path

    failure = np.where(is_trimmed, Failure.TRIMMED_AWAY, Failure.STATIONARY)
    failure[drawn] = Failure.NONE
    return Lines(failure, geom, length_m, shortest_m, nodes, shortest_nodes)


@entry_point
def _draw(
    arcs: Records, routes: Routes, spur_m: float, trim_m: float, drawing: _Drawing, spans: Spans
) -> None:
    legs, xy = routes.legs, drawing.xy
    n_points = n_spans = 0
    for p in range(len(routes.pieces)):
        first, end = routes.pieces[p].first_leg, routes.pieces[p].end_leg
        if spur_m > 0:
            end = remove_spurs(arcs, legs, first, end, spur_m)
            end = remove_loops(arcs, legs, first, end, spur_m)
        for k in range(first, end):
            drawing.untrimmed_m[p] += legs[k].to_m - legs[k].from_m
        end = trim(legs, first, end, trim_m)
        while first < end and arcs[legs[first].arc].is_crossing:  # a walk ends on a street
            first += 1
        while first < end and arcs[legs[end - 1].arc].is_crossing:
            end -= 1

        for k in range(first, end):
            leg, arc = legs[k], arcs[legs[k].arc]
            xy[n_points, 0], xy[n_points, 1] = place(arc, leg.from_m)
            n_points += 1
            if k == end - 1:
                xy[n_points, 0], xy[n_points, 1] = place(arc, leg.to_m)
                n_points += 1
            if arc.is_crossing:
                drawing.crossing_m[p] += leg.to_m - leg.from_m
                continue
            sign = -1.0 if arc.street & 1 else 1.0
            from_m = arc.along_m + sign * leg.from_m
            goes_on = k > first and arcs[legs[k - 1].arc].street == arc.street
            if not (goes_on and abs(spans.to_m[n_spans - 1] - from_m) < _SAME_M):
                spans.street[n_spans] = arc.street >> 1
                spans.from_m[n_spans] = from_m if from_m > _SAME_M else 0.0
                n_spans += 1
            to_m = arc.along_m + sign * leg.to_m
            spans.to_m[n_spans - 1] = to_m if to_m > _SAME_M else 0.0
        drawing.first_point[p + 1], spans.offsets[p + 1] = n_points, n_spans
