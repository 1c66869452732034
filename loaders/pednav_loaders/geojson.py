"""Read GeoJSON in Python, since GDAL would fetch a `crs` member that is a link."""

import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from pednav_loaders.errors import LoadError
from pednav_loaders.json_stream import read_whole
from pednav_loaders.labels import with_long_ids


def _read_dialect(document: dict[str, Any], driver: str, layer: str | None) -> gpd.GeoDataFrame:
    """Hand TopoJSON or Esri JSON to that one GDAL driver, less any `crs` member."""
    members = ["type", "transform", "objects", "arcs"]
    members += ["geometryType", "spatialReference", "fields", "features"]
    with tempfile.TemporaryDirectory(prefix="pednav-") as folder:
        copy = Path(folder, "layer.json")
        copy.write_text(json.dumps({key: document[key] for key in members if key in document}))
        return pyogrio.read_dataframe(f"{driver}:{copy}", layer=layer)


def _features(values: list[Any]) -> Iterator[dict[str, Any]]:
    for value in values:
        if isinstance(value, list):
            yield from _features(value)
        elif "features" in value:
            yield from value["features"]
        elif "geometry" in value:
            yield value
        elif "coordinates" in value or "geometries" in value:
            yield {"geometry": value}
        else:
            raise ValueError("it has no features")


def _without_times(feature: dict[str, Any]) -> dict[str, Any]:
    """Move a line's fourth ordinates (times), which GEOS rejects, to the property `coordTimes`."""
    shape = feature.get("geometry")
    if not (isinstance(shape, dict) and "LineString" in str(shape.get("type"))):
        return feature
    is_multi = shape["type"] != "LineString"
    with suppress(IndexError, KeyError, TypeError):
        parts = shape["coordinates"] if is_multi else [shape["coordinates"]]
        times = [vertex[3] for part in parts for vertex in part]
        flat = [[vertex[:3] for vertex in part] for part in parts]
        return feature | {
            "geometry": shape | {"coordinates": flat if is_multi else flat[0]},
            "properties": {"coordTimes": times} | (feature.get("properties") or {}),
        }
    return feature


def _declared_crs(document: Any) -> str | None:
    member = document.get("crs") if isinstance(document, dict) else None
    properties = (member or {}).get("properties") or {}
    named = str(properties.get("name", properties.get("code", "")))
    code = re.fullmatch(r"(?:.*(EPSG|ESRI).*\D)?(\d{4,6})", named, re.IGNORECASE)
    return f"{code[1] or 'EPSG'}:{code[2]}" if code else None


def read_geojson(path: Path, *, layer: str | None, encoding: str | None) -> gpd.GeoDataFrame:
    """The features, with a CRS only if the file names one. Malformed geometry is missing."""
    values = read_whole(path, encoding)
    try:
        first = values[0]
        if "arcs" in first:
            return _read_dialect(first, "TopoJSON", layer)
        if "geometryType" in first:
            return _read_dialect(first, "ESRIJSON", layer)
        features = list(map(_without_times, _features(values)))
        shapes = np.array([json.dumps(feature.get("geometry")) for feature in features], object)
        records = [
            ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
            for feature in features
        ]
        # convert_dtypes would turn 2.0 into 2; inferring leaves each column as it was written.
        cells = pd.DataFrame(records, index=range(len(records)), dtype=object)
        frame = with_long_ids(cells.infer_objects(), lambda name: cells[name].tolist())
        geometry = shapely.from_geojson(shapes, on_invalid="ignore")
        return gpd.GeoDataFrame(frame, geometry=geometry, crs=_declared_crs(first))
    except (AttributeError, IndexError, OverflowError, TypeError, ValueError) as error:
        raise LoadError(f"{path}: not GeoJSON ({error}).") from error
