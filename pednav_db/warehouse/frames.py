"""Arrow results as DataFrames, alike for both databases."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pednav_db.errors import InputError


def geometry_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that `Connection.append` takes for geometry."""
    return [name for name in frame.columns if name.endswith("geom")]


@contextmanager
def converting(column: str) -> Iterator[None]:
    """SQL has values that Python lacks, such as the year 20000 or a curved line."""
    try:
        yield
    except (pa.ArrowException, ValueError, OverflowError, NotImplementedError) as error:
        raise InputError(
            f"The column {column!r} holds a value that Python cannot ({error}). Cast it in the "
            "query, as with `::text`."
        ) from error


def to_frame(table: pa.Table, crs_of_geometry: Mapping[int, object]) -> pd.DataFrame:
    """Convert a table whose columns at the given positions hold well-known binary."""
    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        with converting(name):
            columns.append(_series(column))
    if not crs_of_geometry:
        return pd.DataFrame(dict(enumerate(columns))).set_axis(table.column_names, axis=1)

    import geopandas as gpd  # slow to import, and most queries do without

    for position, crs in crs_of_geometry.items():
        with converting(table.column_names[position]):
            columns[position] = gpd.GeoSeries.from_wkb(columns[position].astype(object), crs=crs)
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis(table.column_names, axis=1)
    if not frame.columns.is_unique:  # GeoPandas finds its geometry by name
        return frame
    return gpd.GeoDataFrame(frame, geometry=table.column_names[min(crs_of_geometry)])


def _series(column: pa.ChunkedArray) -> pd.Series:
    try:
        if pa.types.is_decimal(column.type):  # sums of integers, and literals such as 0.5
            whole = column.type.scale == 0
            column = column.cast(pa.int64() if whole else pa.float64(), safe=whole)
        if column.null_count and pa.types.is_integer(column.type):
            return _masked(column.cast(pa.int64()), pd.arrays.IntegerArray)
    except pa.ArrowInvalid:  # beyond 64 bits, only Python's own integers are exact
        return pd.Series([v if v is None else int(v) for v in column.to_pylist()], dtype=object)
    if pa.types.is_timestamp(column.type):
        pc.min_max(column).as_py()  # pandas would take infinity for a date, and fail to print it
    if column.null_count and pa.types.is_boolean(column.type):
        return _masked(column, pd.arrays.BooleanArray)
    return column.to_pandas()


def _masked(column: pa.ChunkedArray, array_type: type) -> pd.Series:
    """With a zero under each null.

    DuckDB leaves old memory there, which may be a walker's name or position. pandas would hide
    it behind its mask, but write it into a pickle of the frame.
    """
    values = column.fill_null(pa.scalar(0).cast(column.type)).to_numpy()
    return pd.Series(array_type(values, column.is_null().to_numpy(), copy=True))
