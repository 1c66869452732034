"""Arrow results as DataFrames, alike for both databases."""

from collections.abc import Mapping

import pandas as pd
import pyarrow as pa


def geometry_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that `Connection.append` takes for geometry."""
    return [name for name in frame.columns if name.endswith("geom")]


def to_frame(table: pa.Table, crs_of_geometry: Mapping[int, object]) -> pd.DataFrame:
    """Convert a table whose columns at the given positions hold well-known binary."""
    columns = [_series(column) for column in table.columns]
    if not crs_of_geometry:
        return pd.DataFrame(dict(enumerate(columns))).set_axis(table.column_names, axis=1)

    import geopandas as gpd  # slow to import, and most queries do without

    for position, crs in crs_of_geometry.items():
        columns[position] = gpd.GeoSeries.from_wkb(columns[position].astype(object), crs=crs)
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis(table.column_names, axis=1)
    if not frame.columns.is_unique:  # GeoPandas finds its geometry by name
        return frame
    return gpd.GeoDataFrame(frame, geometry=table.column_names[min(crs_of_geometry)])


def _series(column: pa.ChunkedArray) -> pd.Series:
    if pa.types.is_decimal(column.type):  # sums of integers, and literals such as 0.5
        whole = column.type.scale == 0
        column = column.cast(pa.int64() if whole else pa.float64(), safe=whole)
    if column.null_count and pa.types.is_integer(column.type):
        return column.cast(pa.int64()).to_pandas(types_mapper=lambda _: pd.Int64Dtype())
    if column.null_count and pa.types.is_boolean(column.type):
        return column.to_pandas(types_mapper=lambda _: pd.BooleanDtype())
    return column.to_pandas()
