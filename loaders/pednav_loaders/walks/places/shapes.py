"""Expand cells that hold a whole walk, as a line or a list of nodes, into fixes."""

from dataclasses import dataclass

import numpy as np
import polyline
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from pednav_loaders.geometry import is_binary, parse_geometry, wkb_points
from pednav_loaders.labels import as_labels

_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
_POINTS = (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT)
# Google's encoded polyline: numbers of one to seven characters, the last of each below `_`.
POLYLINE = r"^(([_-~]{0,6}[?-^]){2})+$"


@dataclass(frozen=True)
class Vertices:
    """The vertices of a block's lines or node lists. `row` is the input row of each vertex."""

    row: NDArray[np.int64]
    starts_piece: NDArray[np.bool_]
    xy: NDArray[np.float64]
    node: pa.Array | None = None
    zm: NDArray[np.float64] | None = None


def holds_lines(values: pa.Array) -> bool:
    """Whether a geometry column holds walks as lines. A few points among them only mark places."""
    shapes = parse_geometry(values.drop_null()[:1000])
    kinds, sizes = shapely.get_type_id(shapes), shapely.get_num_coordinates(shapes)
    return bool(sizes[np.isin(kinds, _LINES)].sum() > sizes[np.isin(kinds, _POINTS)].sum() / 2)


def holds_nodes(text: pa.Array) -> bool:
    """Whether cells look like `[1, 2, 3]` or `1 2 3`."""
    listed = pc.match_substring_regex(text, r"^[\[({]|\d[\s,;|>]+\d|\w\s*([,;|]|->)\s*\w")
    return bool((pc.mean(listed).as_py() or 0) > 0.5)


def point_positions(values: pa.Array) -> NDArray[np.float64]:
    """The x and y of each cell that is a single point, and NaN for the others."""
    xy = wkb_points(values) if is_binary(values) else np.full((len(values), 2), np.nan)
    others = np.flatnonzero(np.isnan(xy[:, 0]))
    shapes = parse_geometry(values.take(others))
    single = np.isin(shapely.get_type_id(shapes), _POINTS)
    single &= shapely.get_num_coordinates(shapes) == 1
    xy[others[single]] = shapely.get_coordinates(shapes[single])
    return xy


def line_vertices(values: pa.Array) -> Vertices:
    """The vertices of lines. A part that starts where the last ended continues its piece."""
    shapes = parse_geometry(values)
    parts, row = shapely.get_parts(shapes, return_index=True)
    is_line = shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING
    has_more = bool((shapely.get_coordinate_dimension(parts[is_line]) > 2).any())
    ordinates, part = shapely.get_coordinates(
        parts[is_line], include_z=has_more, include_m=has_more, return_index=True
    )
    xy, row = ordinates[:, :2], row[is_line][part]
    starts = np.diff(row, prepend=-1) != 0
    starts[1:] |= (part[1:] != part[:-1]) & (xy[1:] != xy[:-1]).any(axis=1)
    return Vertices(row, starts, xy, zm=ordinates[:, 2:] if has_more else None)


def polyline_vertices(values: pa.Array) -> Vertices:
    """The vertices of encoded polylines, in whole units of their precision."""
    text = as_labels(values)
    text = pc.if_else(pc.match_substring_regex(text, POLYLINE), text, "").fill_null("")
    lines = [polyline.decode(cell, 0, geojson=True) for cell in text.to_pylist()]
    row = np.repeat(np.arange(len(lines)), list(map(len, lines)))
    xy = np.array([vertex for line in lines for vertex in line], float).reshape(-1, 2)
    return Vertices(row, np.diff(row, prepend=-1) != 0, xy)


def listed_nodes(values: pa.Array) -> Vertices:
    """The nodes of cells that are lists, or lists written as text."""
    if not isinstance(values, pa.ListArray | pa.LargeListArray | pa.FixedSizeListArray):
        text = pc.replace_substring_regex(as_labels(values), r"np\.\w+\(|[\[\](){}'\"]", "")
        values = pc.split_pattern_regex(text, r"\s*(->|[,;|>])\s*|\s+")
    nodes = as_labels(pc.list_flatten(values))
    row = pc.list_parent_indices(values).filter(nodes.is_valid()).to_numpy().astype(np.int64)
    xy = np.full((len(row), 2), np.nan)
    return Vertices(row, np.diff(row, prepend=-1) != 0, xy, nodes.drop_null())
