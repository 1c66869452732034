"""Which edges a layer closes: those in its areas, along or across its lines, and at its points."""

from typing import Any

import numpy as np
import shapely

from pednav_db._util.arrays import Bools, Ints, Objects

_STEP_M = 2.0
_INSIDE_M = 1.0
# A line that is drawn along one street reaches a little into the next, at a merged junction.
_ALONG_M, _ALONG_SHARE = 30.0, 0.5
_PARALLEL = np.cos(np.radians(40))


def headings(lines: Any, along_m: Any) -> Any:
    ahead, behind = (
        shapely.get_coordinates(
            shapely.line_interpolate_point(lines, np.maximum(along_m + step, 0))
        )
        for step in (_STEP_M, -_STEP_M)
    )
    return np.arctan2(*(ahead - behind).T[::-1])


def _along(tree: shapely.STRtree, line: Any, snap_m: float) -> Ints:
    along_m = np.arange(_STEP_M / 2, line.length, _STEP_M)
    points = shapely.line_interpolate_point(line, along_m)
    point, edge = tree.query_nearest(points, snap_m, all_matches=False)
    lines = tree.geometries[edge]
    on_edge_m = shapely.line_locate_point(lines, points[point])
    is_beside = (
        np.abs(np.cos(headings(line, along_m[point]) - headings(lines, on_edge_m))) > _PARALLEL
    )
    edges, count = np.unique(edge[is_beside], return_counts=True)
    shorter_m = np.minimum(shapely.length(tree.geometries[edges]), line.length)
    return np.asarray(edges[count * _STEP_M >= np.minimum(_ALONG_M, _ALONG_SHARE * shorter_m)])


def _is_outline(line: Any) -> bool:
    """CAD draws an area as a line that ends where it began."""
    xy = shapely.get_coordinates(line)
    return bool(len(xy) > 3 and np.hypot(*(xy[0] - xy[-1])) <= _INSIDE_M < line.convex_hull.area)


def _closed_by(tree: shapely.STRtree, shape: Any, snap_m: float) -> Ints:
    if shapely.get_dimensions(shape) == 0:
        return np.asarray(tree.query_nearest(shape, snap_m, all_matches=False))
    if shapely.get_dimensions(shape) == 1 and _is_outline(shape):
        shape = shapely.make_valid(shapely.Polygon(shapely.get_coordinates(shape)))
    met = tree.query(shape, "intersects")
    if shapely.get_dimensions(shape) == 2:
        inside_m = shapely.length(
            shapely.intersection(tree.geometries[met], shapely.make_valid(shape))
        )
        return np.asarray(met[inside_m > _INSIDE_M])
    # A line that follows no street is a barrier.
    return along if len(along := _along(tree, shape, snap_m)) else np.asarray(met)


def closed_edges(edges: Objects, shapes: Objects, snap_m: float) -> tuple[Bools, list[int]]:
    """Which edges are closed, and the rows that close none."""
    tree, is_closed, idle = shapely.STRtree(edges), np.zeros(len(edges), bool), []
    for row, shape in enumerate(shapes):
        parts = [part for part in shapely.get_parts(shape) if np.isfinite(part.bounds).all()]
        found = [edge for part in parts for edge in _closed_by(tree, part, snap_m)]
        is_closed[found] = True
        if not found:
            idle.append(row)
    return is_closed, idle
