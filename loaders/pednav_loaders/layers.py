"""Read one layer of a vector file.

GDAL picks a driver by content, and some drivers open whatever file or address the content names.
So a file reaches GDAL only once it is known to be of a self-contained format.
"""

import logging
import math
import os
import re
import sqlite3
import warnings
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError

from pednav_loaders.columns import listing
from pednav_loaders.crs import settle_crs
from pednav_loaders.errors import LoadError, NoPositionsError
from pednav_loaders.files import (
    check_rows,
    join_whole,
    known_as,
    require_content,
    suffix_of,
    unzipped,
)
from pednav_loaders.geojson import read_geojson
from pednav_loaders.geometry import parse_geometry
from pednav_loaders.labels import with_long_ids
from pednav_loaders.tables import PARQUET_SUFFIXES
from pednav_loaders.text import check_encoding, read_text

log = logging.getLogger(__name__)

JSON_SUFFIXES = (".geojson", ".json", ".geojsonl", ".geojsons", ".ndjson", ".jsonl", ".topojson")
_SQLITE = b"SQLite format 3\x00"
_SIGNATURES = {
    ".shp": b"\x00\x00\x27\x0a",
    ".gpkg": _SQLITE,
    ".sqlite": _SQLITE,
    ".fgb": b"fgb\x03",
}
_XML_ROOTS = {".gml": rb"\w*(Collection|Model)", ".kml": b"kml", ".gpx": b"gpx"}
_TEXT_STARTS = {".mif": rb"version\s", ".tab": rb"!table\s", ".dxf": rb"(0|999)\s"}
LAYER_SUFFIXES = (
    *JSON_SUFFIXES,
    *PARQUET_SUFFIXES,
    *_SIGNATURES,
    *_XML_ROOTS,
    *_TEXT_STARTS,
    ".gdb",
)
# What makes GDAL treat a file as a pointer to others.
_POINTERS = re.compile(
    rb"<OGR\w*DataSource|<(\w+:)?WFS_Capabilities|<VRTDataset|gdal_streamed_alg|<!ENTITY"
    rb"""|^\s*(open\s+table|file\s+")|\\IsSeamless""",
    re.IGNORECASE | re.MULTILINE,
)


def _check_sqlite(path: Path) -> None:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
        for (sql,) in database.execute("select sql from sqlite_master where sql is not null"):
            if re.search(r"Virtual(OGR|Shape|Text|DBF|XL|GeoJSON|Postgres)", str(sql), re.I):
                raise LoadError(f"{path}: refers to other files. Export the layer itself.")


def _self_contained(path: Path, encoding: str | None) -> str | bytes:
    """The path or bytes to give GDAL. Raises unless the file is known to be self-contained.

    XML is passed as bytes, so that GDAL cannot open a schema file beside it.
    """
    suffix = suffix_of(path)
    if suffix == ".gdb" and path.is_dir():
        return str(path.resolve())
    if suffix in _SIGNATURES:
        with path.open("rb") as file:
            start = file.read(1024)
        if start.startswith(_SIGNATURES[suffix]) and not _POINTERS.search(start):
            if start.startswith(_SQLITE):
                _check_sqlite(path)
            return str(path.resolve())
    elif suffix in _XML_ROOTS:
        text = join_whole(path, read_text(path, encoding))
        text = re.sub(rb"\A\s*<\?xml[^>]*>", b"", text)
        root = re.search(rb"<(?:[\w.-]+:)?(\w+)", text)
        if root and re.fullmatch(_XML_ROOTS[suffix], root[1]) and not _POINTERS.search(text):
            return b'<?xml version="1.0" encoding="UTF-8"?>' + text
    elif suffix in _TEXT_STARTS:
        text = next(read_text(path, "latin1"), b"")
        if re.match(_TEXT_STARTS[suffix], text.lstrip(), re.I) and not _POINTERS.search(text):
            return str(path.resolve())
    else:
        raise LoadError(
            f"{path}: not a supported vector format. Save it as GeoPackage, GeoJSON or a shapefile."
        )
    raise LoadError(
        f"{path}: not a self-contained {suffix} file: it is damaged, of another format, or refers "
        "to other files. Export the layer again."
    )


def _choose_layer(
    path: Path, layers: dict[str, str | None], chosen: str | None, of_lines: bool
) -> str:
    """The chosen layer, else the only one with geometry.

    With `of_lines`, the only layer of lines among several is also accepted.
    """
    spatial = [name for name, kind in layers.items() if kind]
    if not of_lines and (chosen in layers or not spatial):  # a table without geometry will do
        spatial = list(layers)
    if not spatial:
        raise NoPositionsError(f"{path}: has no layer with geometry. Save its table as CSV.")
    if chosen in spatial:
        return str(chosen)
    if chosen is not None:
        raise LoadError(f"{path}: no layer {chosen!r}. Give --layer one of {listing(spatial)}.")
    if len(spatial) == 1:
        return spatial[0]
    lines = [name for name in spatial if "LineString" in str(layers[name])]
    if len(lines) != 1 or not of_lines:
        raise LoadError(f"{path}: has the layers {listing(spatial)}. Choose one with --layer.")
    log.warning("%s: reading the layer %r, its only one of lines.", path.name, lines[0])
    return lines[0]


def _read_with_gdal(
    path: Path,
    layer: str | None,
    encoding: str | None,
    measures: bool,
    of_lines: bool,
    most_rows: float,
) -> gpd.GeoDataFrame:
    source = _self_contained(path, encoding)
    suffix = suffix_of(path)
    options: dict[str, Any] = {}
    if suffix == ".gml":
        # Without this option GDAL fetches a WFS schema. list_layers cannot take it, so is skipped.
        options = {"DOWNLOAD_SCHEMA": "NO"}
    elif suffix == ".gpx":
        layer = layer or "tracks"
    else:
        with warnings.catch_warnings(action="ignore"):
            layer = _choose_layer(path, dict(pyogrio.list_layers(source)), layer, of_lines)
            if most_rows < math.inf:
                check_rows(path, pyogrio.read_info(source, layer)["features"], most_rows)
    if suffix == ".shp":
        if not any(path.with_suffix(table).exists() for table in (".dbf", ".DBF")):
            log.warning("%s has no .dbf file beside it, and so no attributes.", path.name)
        options = {"encoding": check_encoding(encoding) if encoding else None}
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Measured")
        frame = pyogrio.read_dataframe(
            source, layer=layer, on_invalid="ignore", datetime_as_string=True, **options
        )
        read = partial(pyogrio.read_arrow, source, layer=layer, **options)
        frame = with_long_ids(frame, lambda name: read(columns=[name])[1][name].to_pylist())
        if measures and any("Measured" in str(warning.message) for warning in caught):
            # Only pyogrio's Arrow reader keeps the M values, which may be times.
            cells = read(columns=[])[1].column(0)
            frame.geometry = parse_geometry(pa.array(cells.to_pylist(), pa.binary()))
    for warning in caught:
        if "Measured" not in str(warning.message):
            log.warning("%s: %s", path.name, warning.message)
    return frame


def _read_zip(
    path: Path, layer: str | None, encoding: str | None, of_lines: bool
) -> gpd.GeoDataFrame:
    with unzipped(path) as folder, known_as(folder, str(path)):
        members = [file for file in sorted(folder.rglob("*")) if suffix_of(file) in LAYER_SUFFIXES]
        if not members:
            raise LoadError(f"{path}: holds no shapefile or other vector file.")
        named = [member for member in members if layer in (member.stem, member.name)]
        if named:
            return read_features(named[0], None, encoding, of_lines=of_lines)
        if len(members) > 1:
            names = listing(member.name for member in members)
            raise LoadError(f"{path}: holds {names}. Choose one with --layer.")
        return read_features(members[0], layer, encoding, of_lines=of_lines)


def read_features(
    path: Path,
    layer: str | None,
    encoding: str | None,
    *,
    of_lines: bool,
    measures: bool = False,
    most_rows: float = math.inf,
) -> gpd.GeoDataFrame:
    """A layer's features, unchecked: the CRS may be missing, and no geometry gives a DataFrame."""
    suffix = suffix_of(path)
    try:
        if suffix in (".zip", ".kmz"):
            return _read_zip(path, layer, encoding, of_lines)
        if suffix in JSON_SUFFIXES:
            return read_geojson(path, layer=layer, encoding=encoding)
        if suffix in PARQUET_SUFFIXES:
            return gpd.read_parquet(path.resolve())
        return _read_with_gdal(path, layer, encoding, measures, of_lines, most_rows)
    except UnicodeDecodeError as error:
        raise LoadError(f"{path}: its text is not {error.encoding}. Give --encoding.") from error
    except (
        CRSError,
        DataLayerError,
        DataSourceError,
        OSError,
        ValueError,
        pa.ArrowException,
        sqlite3.Error,
    ) as error:
        if ".shx" in str(error):
            raise LoadError(f"{path}: a shapefile needs its .shx file beside it.") from error
        raise LoadError(f"{path}: cannot be read as a vector file ({error}).") from error


def read_layer(
    path: str | os.PathLike[str],
    *,
    layer: str | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    measures: bool = False,
) -> gpd.GeoDataFrame:
    """The layer's features, at least one, in their own CRS, which is always set.

    `crs` overrides what the file declares. With neither, degrees are taken as WGS84.
    `measures` keeps the M values.
    """
    path = Path(path)
    require_content(path)
    frame = read_features(path, layer, encoding, of_lines=True, measures=measures)
    if not isinstance(frame, gpd.GeoDataFrame) or frame.empty:
        raise NoPositionsError(f"{path}: the layer has no features with geometry.")
    corners = shapely.bounds(frame.geometry.to_numpy())[:, :2]
    return frame.set_crs(settle_crs(path, frame.crs, crs, corners), allow_override=True)
