"""Geometry from the cells of a table: WKB, or WKT or hexadecimal WKB as PostGIS writes them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pyproj import CRS

from pednav_loaders import limits
from pednav_loaders.crs import stated_crs
from pednav_loaders.labels import as_labels

_SRID = r"(?i)^SRID=(?P<code>\d+);"
# GEOS reads collections by recursion, and crashes on ones nested thousands deep.
_NESTED_WKT = "(?i)collection"
# The header of a collection in either byte order, its size, and then another such header.
_NESTED_WKB = r"(?s)(\x01[\x04-\x07]\x00\x00.....){2}|(\x00.\x00\x00[\x04-\x07]\x00...){2}"
_POINT_HEADERS = {b"\1\1\0\0\0": 21, b"\1\1\0\0\x20": 25}  # without and with an SRID


def is_binary(values: pa.Array) -> bool:
    return bool(pa.types.is_binary(values.type) or pa.types.is_large_binary(values.type))


def _parse(parser: Callable[..., Any], cells: NDArray[Any]) -> NDArray[Any]:
    try:
        return np.asarray(parser(cells, on_invalid="ignore"))
    except NotImplementedError:  # one curve makes Shapely reject all cells, so bisect to find it
        if len(cells) == 1:
            return np.array([None])
        return np.concatenate([_parse(parser, half) for half in np.array_split(cells, 2)])


def _from_wkb(cells: pa.Array) -> NDArray[Any]:
    is_deep = pc.greater(pc.count_substring_regex(cells, _NESTED_WKB), limits.MAX_DEPTH)
    cells = pc.if_else(is_deep, None, cells).to_numpy(zero_copy_only=False)
    return _parse(shapely.from_wkb, cells)


def parse_geometry(values: pa.Array) -> NDArray[Any]:
    """Shapely geometries, with None for cells that hold none."""
    with np.errstate(invalid="ignore"):
        if is_binary(values):
            return _from_wkb(values)
        text = pc.replace_substring_regex(as_labels(values), _SRID, "").fill_null("")
        is_hex = np.asarray(pc.match_substring_regex(text, r"^0[01]([[:xdigit:]]{2})+$"))
        is_wkt = ~is_hex & (
            np.asarray(pc.count_substring_regex(text, _NESTED_WKT)) <= limits.MAX_DEPTH
        )
        cells, shapes = text.to_numpy(zero_copy_only=False), np.full(len(values), None, object)
        shapes[is_hex] = _from_wkb(pa.array(map(bytes.fromhex, cells[is_hex]), pa.binary()))
        shapes[is_wkt] = _parse(shapely.from_wkt, cells[is_wkt])
    return shapes


def wkb_points(cells: pa.Array) -> NDArray[np.float64]:
    """The x and y of the cells that are plain little-endian points, and NaN for the others."""
    cells, xy = cells.cast(pa.large_binary()), np.full((len(cells), 2), np.nan)
    if not len(cells) or cells.buffers()[2] is None:
        return xy
    starts = np.frombuffer(cells.buffers()[1], np.int64)[cells.offset :][: len(cells) + 1]
    data, sizes = np.frombuffer(cells.buffers()[2], np.uint8), np.diff(starts)
    for header, size in _POINT_HEADERS.items():
        rows = np.flatnonzero((sizes == size) & np.asarray(cells.is_valid()))
        if len(rows):
            found = sliding_window_view(data, size)[starts[rows]]
            is_point = (found[:, :5] == np.frombuffer(header, np.uint8)).all(axis=1)
            xy[rows[is_point]] = np.ascontiguousarray(found[is_point, -16:]).view("<f8")
    return xy


def embedded_crs(values: pa.Array, name: object = "The table") -> CRS | None:
    """The CRS of the first filled cell's SRID, if it is PostGIS's EWKT or EWKB."""
    first = values.drop_null()[:1]
    codes = [int(code) for code in shapely.get_srid(parse_geometry(first))]
    if not is_binary(first):
        codes += [
            int(m["code"]) for m in pc.extract_regex(as_labels(first), _SRID).to_pylist() if m
        ]
    code = max(codes, default=0)
    return stated_crs(name, f"EPSG:{code}") if code > 0 else None
