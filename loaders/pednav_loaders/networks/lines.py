"""Reduce a layer to single LineStrings, keep the walkable ones and select those in an area."""

import logging
from itertools import product

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from pednav_loaders.columns import find_column, listing, to_numbers
from pednav_loaders.coordinates import impossible_latitude
from pednav_loaders.errors import LoadError
from pednav_loaders.networks.columns import HEIGHTS, LENGTH, SOURCE, TARGET
from pednav_loaders.networks.ends import labels_of, with_end_labels
from pednav_loaders.networks.tags import OTHER_WAYS, is_highway, is_walkable

log = logging.getLogger(__name__)

# As NAVTEQ, TomTom, the Ordnance Survey and New York's LION name the level of a line's end.
_LEVELS = ("{}_zlev", "{}_elev", "{}_level", "{}_grade_separation", "node_level_{}")
_ACCESS_KEYS = ("foot", "access", "motorroad")
# An export of all of OpenStreetMap's lines has these beside `highway`.
_OTHER_KEYS = ("waterway", "railway", "barrier", "aerialway", "man_made", "other_tags")


def single_lines(frame: gpd.GeoDataFrame, name: object) -> gpd.GeoDataFrame:
    """One 2D LineString per row, with the node ids of its ends if the layer gives them."""
    shapes = frame.geometry.to_numpy(copy=True)
    several = shapely.get_type_id(shapes) > shapely.GeometryType.LINESTRING
    several &= shapely.get_dimensions(shapes) == 1
    shapes[several] = shapely.line_merge(shapes[several], directed=True)
    parts, row = shapely.get_parts(shapes, return_index=True)
    is_line = shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING
    with np.errstate(invalid="ignore"):
        is_line &= ~shapely.is_empty(parts) & np.isfinite(shapely.length(parts))
    parts, row = parts[is_line], row[is_line]
    if not len(parts):
        raise LoadError(f"{name}: has no lines. Give a layer of streets' centre lines.")
    if frame.crs.is_geographic and (latitude := impossible_latitude(shapely.bounds(parts))):
        raise LoadError(
            f"{name}: {latitude:.10g} cannot be a latitude, so latitude and longitude look "
            "swapped. Swap them in the file."
        )
    if skipped := len(frame) - len(np.unique(row)):
        log.warning(
            "%s: left out %d of %d features, which are not lines.", name, skipped, len(frame)
        )
    columns = pd.DataFrame(frame).drop(columns=[frame.geometry.name, "geometry"], errors="ignore")
    columns = columns.iloc[row].reset_index(drop=True)
    lines = gpd.GeoDataFrame(columns, geometry=shapely.force_2d(parts), crs=frame.crs)
    if (heights := _heights_m(parts, columns, frame.crs)) is not None:
        lines[HEIGHTS] = pd.Series(heights, dtype=object)
    if (np.diff(row) == 0).any():  # a feature was split, so its end ids and length no longer fit
        return lines.drop(columns=[SOURCE, TARGET, LENGTH], errors="ignore")
    if LENGTH in lines:
        lines[LENGTH] = to_numbers(lines[LENGTH])
    if SOURCE in lines and TARGET in lines:
        return lines
    return with_end_labels(lines.drop(columns=[SOURCE, TARGET], errors="ignore"))


def _heights_m(parts: np.ndarray, columns: pd.DataFrame, crs: CRS) -> list[np.ndarray] | None:
    """By line and vertex, from columns with the levels of its ends or else from its coordinates."""
    z = shapely.get_coordinates(parts, include_z=True)[:, 2]
    z *= crs.axis_info[-1].unit_conversion_factor if crs.is_projected else 1
    last = np.cumsum(sizes := shapely.get_num_coordinates(parts)) - 1
    for form, ends in product(_LEVELS, (("f", "t"), ("from", "to"), ("start", "end"))):
        if all(found := [find_column(columns, [form.format(end)]) for end in ends]):
            levels = pd.concat([labels_of(columns[name]) for name in found])
            codes, z[:] = pd.factorize(levels)[0], np.nan
            z[np.append(last - sizes + 1, last)] = np.where(codes < 0, np.nan, 10.0 * codes)
    is_level = np.fmax.reduce(z) == np.fmin.reduce(z) or np.isnan(z).all()
    return None if is_level else np.split(z, last[:-1] + 1)


def _tag(lines: pd.DataFrame, *names: str) -> pd.Series:
    column = find_column(lines.columns, names)
    if column is not None:
        # OSMnx gives a list where it merged ways that differ.
        values = lines[column].astype("str").str.lower()
        return values.str.extract(r"([\w-]+)", expand=False).fillna("")
    if "other_tags" in lines:  # where GDAL puts the tags that have no column
        tags = lines["other_tags"].astype("str")
        return tags.str.extract(f'"{names[0]}"=>"([^"]*)"', expand=False).fillna("")
    return pd.Series("", lines.index, dtype="str")


def walkable_lines(lines: gpd.GeoDataFrame, name: object) -> gpd.GeoDataFrame:
    """Drop the ways that are not for walking, if the layer has OpenStreetMap's tags."""
    highway = _tag(lines, "highway")
    counts = highway[highway != ""].value_counts()
    is_known = [is_highway(kind) for kind in counts.index]
    if counts[is_known].sum() <= counts.sum() / 2:
        return lines
    for (key, value), kind in OTHER_WAYS.items():
        highway = highway.mask((highway == "") & (_tag(lines, key) == value), kind)
    # A line with no `highway` counts as a street, unless it has an OSM id or the layer is an
    # export of all OSM lines, where it may be a river or a fence.
    if find_column(lines.columns, _OTHER_KEYS) is None:
        is_drawn = _tag(lines, "osmid", "osm_id") == ""
        highway = highway.mask((highway == "") & is_drawn, "road")
    keys = ("highway", *_ACCESS_KEYS)
    tags = pd.MultiIndex.from_arrays([highway, *(_tag(lines, key) for key in _ACCESS_KEYS)])
    codes, distinct = tags.factorize()
    kept = np.array([is_walkable(dict(zip(keys, row, strict=True))) for row in distinct])[codes]
    if not kept.any():
        raise LoadError(f"{name}: by its tags, no line may be walked on. Check `highway`.")
    if not kept.all():
        left_out = highway[~kept].replace("", "missing").value_counts().index
        log.warning(
            "%s: left out %d of %d lines that are private or not for walking (highway %s).",
            *(name, (~kept).sum(), len(kept), listing(left_out, 6)),
        )
    return lines[kept]


def lines_within(lines: gpd.GeoDataFrame, area: shapely.Geometry) -> gpd.GeoDataFrame:
    """The lines that intersect an area given in WGS84. They are not clipped."""
    shapes = lines.geometry.to_crs(4326).to_numpy()
    shapely.prepare(area)
    return lines[shapely.intersects(area, shapes)]
