"""One writer a format. Each takes its rows in parts, so that a table need not fit in memory."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import shapely

from pednav_db._util.files import replacing
from pednav_db.errors import InputError
from pednav_db.export.cells import as_text, flat, is_geometry

Parts = Iterator[pd.DataFrame]
Convert = Callable[[pd.Series], pd.Series]
_WGS84 = "EPSG:4326"


def write_frame(frame: pd.DataFrame, path: Path) -> None:
    """Write in the format that the extension names. The file is whole, or as it was."""
    write_parts([frame.reset_index() if any(frame.index.names) else frame], path)


def write_parts(parts: Iterable[pd.DataFrame], path: Path) -> None:
    """`write_frame` for one or more frames with the same columns."""
    check_format(path)
    with replacing(path) as draft:
        try:
            _WRITERS[path.suffix.lower()](iter(parts), draft)
        except _UnwritableError as error:
            raise InputError(f"Cannot write {path}: {error}") from error


def write_layers(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A GeoPackage of several layers, whole or not at all."""
    with replacing(path) as draft:
        try:
            for name, frame in layers.items():
                _write_layer(iter([frame]), draft, "GPKG", flat, name)
        except _UnwritableError as error:
            raise InputError(f"Cannot write {path}: {error}") from error


def check_format(path: Path) -> None:
    """Raise unless the file's format is known. Call it before work whose result goes there."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(
            f"Cannot tell the format of {path}. End its name with one of {', '.join(_WRITERS)}."
        )


class _UnwritableError(Exception):
    """The rows do not fit the format. Writers know only the draft, so the caller names the file."""


def _write_csv(parts: Parts, path: Path) -> None:
    with path.open("wb") as file:
        for number, part in enumerate(parts):
            options = pyarrow.csv.WriteOptions(include_header=number == 0)
            pyarrow.csv.write_csv(_to_arrow(as_text(part)), file, options)


def _write_parquet(parts: Parts, path: Path) -> None:
    """With geometry this is GeoParquet, which any reader of Parquet can open."""
    first = next(parts)
    rows = _stream(first, parts, lambda column: column)
    schema = rows.schema
    if shapes := _geometry_names(first):
        # An empty list of types means that they are not known, as later parts are yet to come.
        columns = {
            name: {"encoding": "WKB", "geometry_types": [], "crs": _projjson(first[name].array.crs)}
            for name in shapes
        }
        geo = {"version": "1.1.0", "primary_column": shapes[0], "columns": columns}
        schema = schema.with_metadata({"geo": json.dumps(geo)})
    with pyarrow.parquet.ParquetWriter(path, schema) as writer:
        for batch in rows:
            writer.write_batch(batch)


def _write_geoparquet(parts: Parts, path: Path) -> None:
    _write_parquet(map(partial(_located, always=True), parts), path)


def _write_geopackage(parts: Parts, path: Path) -> None:
    _write_layer(map(_located, parts), path, "GPKG", flat)


def _write_geojson(parts: Parts, path: Path) -> None:
    parts = (_in_degrees(_located(part, always=True)) for part in parts)
    _write_layer(parts, path, "GeoJSON", _flat_but_for_lists)


def _write_layer(parts: Parts, path: Path, driver: str, convert: Convert, name: str = "") -> None:
    """A layer has one geometry, so any others become WKT."""
    import pyogrio  # slow to import, and the other formats do without

    first = next(parts)
    shape = next(iter(_geometry_names(first)), None)
    failures: list[BaseException] = []
    sizes = [len(first)]
    rows = _stream(
        first,
        _until_failure(parts, sizes, failures),
        lambda column: column if column.name == shape else convert(column),
    )
    geometry: dict[str, Any] = {}
    if shape is not None:
        crs = first[shape].array.crs
        kinds = set(first[shape].array.geom_type) - {None}
        kind = kinds.pop() if len(kinds) == 1 else "Unknown"
        geometry = {"geometry_name": shape, "geometry_type": kind, "crs": crs and crs.to_wkt()}
    options = {"RFC7946": "YES"}
    if driver == "GPKG":  # GDAL would take a column of these names for its own
        others = first.drop(columns=shape or [])
        options = {"FID": _unused("fid", others), "GEOMETRY_NAME": _unused("geom", others)}
    # A GeoPackage keeps names that begin with gpkg or sqlite_ for itself.
    name = name or path.stem
    layer = f"layer_{name}" if name.lower().startswith(("gpkg", "sqlite_")) else name
    try:
        pyogrio.write_arrow(rows, path, layer, driver, layer_options=options, **geometry)
        # GDAL does not report a write that fails as it closes the file.
        n_written = pyogrio.read_info(
            path, layer if driver == "GPKG" else None, force_feature_count=True
        )["features"]
    except RuntimeError as error:  # the base of pyogrio's errors
        raise _UnwritableError(f"{error}. If the disk has room, try .parquet or .csv.") from error
    if failures:
        raise failures[0]
    if n_written != sum(sizes):
        raise _UnwritableError(f"{sum(sizes) - n_written:,} rows are missing. Is the disk full?")


def _until_failure(parts: Parts, sizes: list[int], failures: list[BaseException]) -> Parts:
    """GDAL pulls the parts from C, where an error of the database or Ctrl-C would lose its type."""
    try:
        for part in parts:
            sizes.append(len(part))
            yield part
    except (Exception, KeyboardInterrupt) as error:
        failures.append(error)


def _stream(first: pd.DataFrame, rest: Parts, convert: Convert) -> pa.RecordBatchReader:
    """All parts in the types of the first, as nulls widen the integers of a part."""
    names = first.columns.map(str).str.lower()
    if names.has_duplicates:
        raise _UnwritableError(
            f"two columns are named {names[names.duplicated()][0]!r}. Give each its own name."
        )
    head = _to_arrow(first, convert)
    tables = chain([head], (_to_arrow(part, convert).cast(head.schema) for part in rest))
    batches = (batch for table in tables for batch in table.to_batches())
    return pa.RecordBatchReader.from_batches(head.schema, batches)


def _to_arrow(frame: pd.DataFrame, convert: Convert = lambda column: column) -> pa.Table:
    arrays = [_array(convert(column)) for _, column in frame.items()]
    return pa.Table.from_arrays(arrays, [str(name) for name in frame.columns])


def _array(column: pd.Series) -> pa.Array:
    if is_geometry(column):
        return pa.array(shapely.to_wkb(column.to_numpy(), flavor="iso"), pa.binary())
    try:
        array = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # cells of mixed or unknown types
        return pa.array(flat(column), from_pandas=True)
    return array.cast(pa.string()) if pa.types.is_null(array.type) else array


def _flat_but_for_lists(column: pd.Series) -> pd.Series:
    is_list = column.dtype == object and pa.types.is_list(_array(column).type)
    return column if is_list else flat(column)


def _geometry_names(frame: pd.DataFrame) -> list[str]:
    """The columns of geometry, the active one first."""
    active = getattr(frame, "active_geometry_name", None)
    names = [name for name, column in frame.items() if is_geometry(column)]
    return sorted(names, key=lambda name: name != active)


def _located(frame: pd.DataFrame, *, always: bool = False) -> pd.DataFrame:
    """A frame without geometry gains points from `lon` and `lat`, or if `always`, null ones."""
    import geopandas as gpd  # slow to import

    if _geometry_names(frame):
        return frame
    numeric = frame.select_dtypes("number")
    if frame.columns.is_unique and {"lon", "lat"} <= set(numeric.columns):
        degrees = numeric[["lon", "lat"]].astype(float)
        points = shapely.points(degrees.to_numpy())
        points[degrees.isna().any(axis=1).to_numpy()] = None
    elif always:
        points = [None] * len(frame)
    else:
        return frame
    return frame.assign(**{_unused("geom", frame): gpd.array.from_shapely(points, crs=_WGS84)})


def _in_degrees(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.copy(deep=False)
    for name in _geometry_names(frame) if frame.columns.is_unique else ():
        shapes = frame[name].array
        if shapes.crs is not None:
            frame[name] = shapes.to_crs(_WGS84)
        elif not shapes.isna().all():
            raise _UnwritableError(
                f"GeoJSON is in WGS84, and the CRS of {name!r} is not known. Set it, or use .gpkg."
            )
    return frame


def _unused(name: str, frame: pd.DataFrame) -> str:
    taken = {str(column).lower() for column in frame.columns}
    while name in taken:
        name += "_"
    return name


def _projjson(crs: Any) -> Any:
    return None if crs is None else crs.to_json_dict()


_WRITERS: dict[str, Callable[[Parts, Path], None]] = {
    ".csv": _write_csv,
    ".parquet": _write_parquet,
    ".geoparquet": _write_geoparquet,
    ".gpkg": _write_geopackage,
    ".geojson": _write_geojson,
}
