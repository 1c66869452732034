"""A value for each edge from a raster, or from a layer of polygons, lines or points."""

import logging
import math
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from pednav_db._util.arrays import Floats, Ints, Objects
from pednav_db._util.words import count
from pednav_db.network.indexing import least
from pednav_db.network.stations import SPACING_M, Stations, points_at, stations

log = logging.getLogger(__name__)

_ALONG = math.cos(math.radians(35))
_STATIONS_AT_ONCE = 50_000
_GRID_M, _MOST_GRID_POINTS, _MOST_POINTS = 50.0, 2500, 1_000_000  # in one area, and in all


def mean_along(along: Stations, values: Floats) -> Floats:
    """NaN for an edge that lacks a value at most of its stations."""
    is_known = ~np.isnan(values)
    n_known, total = (np.bincount(along.line, x) for x in (is_known, np.nan_to_num(values)))
    is_enough = n_known >= np.bincount(along.line) / 2
    return np.asarray(np.where(is_enough, total / np.maximum(n_known, 1), np.nan))


def share_inside(edges: Objects, polygons: Objects) -> Floats:
    """Polygons that overlap count once."""
    near = shapely.STRtree(edges).query(polygons)[0]
    areas = shapely.make_valid(polygons[np.unique(near)], method="structure")
    areas = shapely.get_parts(shapely.union_all(areas))
    shapely.prepare(areas)
    area, edge = shapely.STRtree(edges).query(areas, "intersects")
    inside = edges[edge]
    is_cut = ~shapely.covers(areas[area], inside)
    inside[is_cut] = shapely.intersection(inside[is_cut], areas[area[is_cut]])
    inside_m = np.bincount(edge, shapely.length(inside), len(edges))
    return np.asarray(np.minimum(inside_m / np.maximum(shapely.length(edges), 1e-9), 1))


def count_near(edges: Objects, points: Objects, values: Floats, within_m: float) -> Floats:
    """Add up the values of the points near each edge."""
    edge, point = shapely.STRtree(points).query(edges, "dwithin", within_m)
    return np.bincount(edge, np.nan_to_num(values[point]), len(edges)).astype(float)


def nearest_value(
    edges: Objects, shapes: Objects, values: NDArray[Any], within_m: float
) -> NDArray[Any]:
    """The value of the line that runs along most of each edge; with no reach, of the polygon.

    An edge has none if no shape is within reach of half of it.
    """
    along, (codes, distinct) = stations(edges, with_ends=False), pd.factorize(values, sort=True)
    if within_m:
        station, shape = _alongside(edges, along, shapes, codes, within_m)
    else:
        station, shape = _innermost(along, shapes, codes)
    found = np.full(len(edges), None if values.dtype == object else np.nan)
    key, votes = np.unique(along.line[station] << 32 | codes[shape] + 1, return_counts=True)
    chosen = key[least(key >> 32, -votes)]
    edge, code = chosen >> 32, (chosen & 0xFFFFFFFF) - 1
    n_near = np.bincount(along.line[station], minlength=len(edges))
    is_found = (n_near >= np.bincount(along.line) / 2)[edge] & (code >= 0)
    found[edge[is_found]] = distinct[code[is_found]]
    return found


def mean_inside(edges: Objects, polygons: Objects, values: Floats) -> Floats:
    along = stations(edges, with_ends=False)
    station, polygon = _innermost(along, polygons, pd.factorize(values, sort=True)[0])
    at_stations = np.full(len(along.line), np.nan)
    at_stations[station] = values[polygon]
    return mean_along(along, at_stations)


def _best(station: Ints, shape: Ints, size: Floats, codes: Ints) -> tuple[Ints, Ints]:
    """For each station, the shape of least size. A tie goes by value, not by the order of rows."""
    order = np.argsort(np.where(codes < 0, len(codes), codes)[shape], kind="stable")
    best = order[least(station[order], size[order].round(3))]
    return station[best], shape[best]


def _innermost(along: Stations, polygons: Objects, codes: Ints) -> tuple[Ints, Ints]:
    """The stations that lie in a polygon, and the smallest of each."""
    points = shapely.points(along.xy)
    polygon, station = shapely.STRtree(points).query(polygons, "intersects")
    # A street is often the border of two areas, which then only touch.
    rows = np.flatnonzero(np.bincount(station)[station] > 1)
    rims = shapely.boundary(polygons)[polygon[rows]]
    rows = rows[~shapely.dwithin(rims, points[station[rows]], 0.5)]
    n_values = pd.Series(codes[polygon[rows]]).groupby(station[rows]).nunique()
    if n_edges := len(np.unique(along.line[n_values.index[n_values > 1]])):
        log.warning(
            "Polygons with different values overlap on %s. The innermost, which is the smallest, "
            "gives the value there.",
            count(n_edges, "edge"),
        )
    return _best(station, polygon, shapely.area(polygons)[polygon], codes)


def _alongside(
    edges: Objects, along: Stations, lines: Objects, codes: Ints, within_m: float
) -> tuple[Ints, Ints]:
    """The stations beside a line that runs their way, and the nearest such line of each."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    first = np.flatnonzero((np.diff(line) == 0) & np.diff(xy, axis=0).any(axis=1))
    tree = shapely.STRtree(shapely.linestrings(np.stack([xy[first], xy[first + 1]], axis=1)))
    start, step = xy[first] @ [1, 1j], (xy[first + 1] - xy[first]) @ [1, 1j]  # as complex numbers
    drawn_m = np.maximum(shapely.length(edges)[along.line], 1e-9)
    behind, ahead = (
        points_at(edges, along.line, ((along.along_m + way * SPACING_M) / drawn_m).clip(0, 1))
        for way in (-1, 1)
    )
    heading, at = np.exp(1j * np.angle((ahead - behind) @ [1, 1j])), along.xy @ [1, 1j]

    found = []
    for rows in np.array_split(np.arange(len(at)), len(at) // _STATIONS_AT_ONCE + 1):
        near, part = tree.query(
            shapely.box(*(along.xy[rows] - within_m).T, *(along.xy[rows] + within_m).T)
        )
        station, length_m = rows[near], abs(step[part])
        way = step[part] / length_m
        offset = (at[station] - start[part]) / way  # along the line, and to its side
        beyond_m = np.maximum(np.maximum(-offset.real, offset.real - length_m), 0)
        away_m = np.hypot(beyond_m, offset.imag)
        # A street that goes on past the line's end is not beside it, but one round a bend is.
        is_beside = (away_m <= within_m) & (beyond_m <= SPACING_M / 2 + abs(offset.imag) / 2)
        is_beside &= abs((heading[station] / way).real) >= _ALONG
        found.append(
            _best(station[is_beside], line[first[part[is_beside]]], away_m[is_beside], codes)
        )
    station, shape = map(np.concatenate, zip(*found, strict=True))
    return station, shape


def spread(shapes: Objects, box: Floats) -> tuple[Floats, Ints, Floats]:
    """Points that stand for shapes: their positions, the shape of each, and its share of that.

    A census tract's people do not all live at its centre, so a large area gets a grid of points.
    One point will do for an area outside the `box`. The grid is wider if the areas are very many.
    """
    parts, row = shapely.get_parts(shapes, return_index=True)
    parts, row = parts[is_real := ~shapely.is_empty(parts)], row[is_real]
    area = shapely.area(parts)
    size = np.where(shapely.area(shapes)[row] > 0, area, 1.0)
    points = list(shapely.get_coordinates(shapely.point_on_surface(parts))[:, None])
    is_near = shapely.intersects(shapely.envelope(parts), shapely.box(*box))
    wanted = np.minimum(area[is_near] / _GRID_M**2, _MOST_GRID_POINTS).sum()
    grid_m = _GRID_M * np.sqrt(max(wanted / _MOST_POINTS, 1))
    for part in np.flatnonzero(is_near & (area > 4 * grid_m**2)):
        west, south, east, north = parts[part].bounds
        step = max(_GRID_M, np.sqrt((east - west) * (north - south) / _MOST_GRID_POINTS))
        step *= grid_m / _GRID_M
        grid = np.mgrid[west + step / 2 : east : step, south + step / 2 : north : step]
        grid = grid.reshape(2, -1).T
        if len(inside := grid[shapely.contains_xy(parts[part], *grid.T)]):
            points[part] = inside
    n_points = np.array([len(each) for each in points], int)
    share = np.repeat(size / np.bincount(row, size)[row] / n_points, n_points)
    xy, row = np.vstack([np.empty((0, 2)), *points]), np.repeat(row, n_points)
    return xy[share > 0], row[share > 0], share[share > 0]
