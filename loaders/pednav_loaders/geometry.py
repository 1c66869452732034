"""Geometry from the cells of a table: WKB, or WKT or hexadecimal WKB as PostGIS writes them."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from pednav_loaders.crs import parse_crs
from pednav_loaders.labels import as_labels

_SRID = r"(?i)^SRID=(?P<code>\d+);"
# GEOS reads collections by recursion, and crashes on ones nested thousands deep.
_MAX_COLLECTIONS = 100


def _is_binary(values: pa.Array) -> bool:
    return bool(pa.types.is_binary(values.type) or pa.types.is_large_binary(values.type))


def parse_geometry(values: pa.Array) -> NDArray[Any]:
    """Shapely geometries, with None for cells that hold none."""
    shapes = np.full(len(values), None, object)
    with np.errstate(invalid="ignore"):
        if _is_binary(values):
            shapes[:] = shapely.from_wkb(values.to_numpy(zero_copy_only=False), on_invalid="ignore")
            return shapes
        text = pc.replace_substring_regex(as_labels(values), _SRID, "").fill_null("")
        cells = text.to_numpy(zero_copy_only=False)
        is_hex = np.asarray(pc.starts_with(text, "0"))
        collections = np.asarray(pc.count_substring(text, "collection", ignore_case=True))
        is_wkt = ~is_hex & (collections <= _MAX_COLLECTIONS)
        shapes[is_hex] = shapely.from_wkb(cells[is_hex], on_invalid="ignore")
        shapes[is_wkt] = shapely.from_wkt(cells[is_wkt], on_invalid="ignore")
    return shapes


def embedded_crs(values: pa.Array) -> CRS | None:
    """The CRS that the first cell names, in PostGIS's extended forms."""
    first = values.drop_null()[:1]
    codes = [int(code) for code in shapely.get_srid(parse_geometry(first))]
    if not _is_binary(first):
        codes += [
            int(m["code"]) for m in pc.extract_regex(as_labels(first), _SRID).to_pylist() if m
        ]
    code = max(codes, default=0)
    return parse_crs(f"EPSG:{code}") if code > 0 else None
