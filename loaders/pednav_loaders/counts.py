"""Pedestrian counters: a point and a count each, from a table or a layer."""

import os
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pednav_loaders.columns import find_column, listing
from pednav_loaders.coordinates import LAT, LON, X, Y
from pednav_loaders.crs import settle_crs
from pednav_loaders.demand import COUNT, checked_numbers, ungrouped
from pednav_loaders.errors import LoadError
from pednav_loaders.files import suffix_of
from pednav_loaders.layers import read_layer
from pednav_loaders.tables import TABLE_SUFFIXES, is_geoparquet, read_table

_COUNT = (*COUNT, "footfall", "pedestrian_count", "daily_count", "total_count")
_NAME = (
    "counter",
    "counter_id",
    "name",
    "site",
    "site_name",
    "sensor",
    "sensor_id",
    "location",
    "id",
)


def _axes(columns: object, crs: str | None = None) -> list[str]:
    for pair in ((X, Y), (LON, LAT)) if crs else ((LON, LAT), (X, Y)):
        if None not in (found := [find_column(columns, names) for names in pair]):  # type: ignore[arg-type]
            return found
    return []


def _open(
    source: str | os.PathLike[str] | pd.DataFrame, crs: str | None, layer: str | None
) -> tuple[str, str, pd.DataFrame]:
    """The input's name, what its rows are called, and its rows."""
    if isinstance(source, pd.DataFrame):
        return "the counts", "row", source
    path = Path(source)
    if suffix_of(path) in TABLE_SUFFIXES and not is_geoparquet(path):
        return (
            str(path),
            "line",
            read_table(path, layer=layer, has_columns=lambda row: bool(_axes(row))),
        )
    features = read_layer(path, layer=layer, crs=crs)
    return str(path), "feature", features.set_axis(range(1, len(features) + 1))


def read_counts(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    count_column: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
) -> gpd.GeoDataFrame:
    """The `counter`, `count` and point of each row. A counter without a name goes by its line."""
    name, place, table = _open(source, crs, layer)
    where, declared = f"{name}, {place}", None
    if table.empty:
        raise LoadError(f"{name} has no rows. Give it one for each counter.")
    if isinstance(table, gpd.GeoDataFrame):
        shapes, declared = table.geometry.to_numpy(), table.crs
        for bad in table.index[shapely.get_num_coordinates(shapes) != 1][:1]:
            raise LoadError(f"{where} {bad}: is not a point. Give each counter one.")
        written = pd.DataFrame(xy := shapely.get_coordinates(shapes))
    elif axes := _axes(table.columns, crs):
        written = table[axes]
        xy = np.column_stack([checked_numbers(where, table[axis]) for axis in axes])
    else:
        raise LoadError(f"{name}: has no lon and lat among {listing(table.columns)}. Name them so.")
    try:
        column = find_column(table.columns, _COUNT, count_column)
    except LoadError as error:
        raise LoadError(f"{name}: {error}") from error
    if column is None:
        raise LoadError(
            f"{name}: has no count among {listing(table.columns)}. Give --count-column."
        )
    counts = checked_numbers(where, ungrouped(where, table[column], written), signed=False)
    for again in table.index[pd.DataFrame(xy).duplicated().to_numpy()][:1]:
        raise LoadError(
            f"{where} {again}: repeats the place of an earlier row. "
            "Give each counter one row, with "
            "both directions added up, and all counts for the same hours."
        )
    lines = pd.Series([f"{place} {row}" for row in table.index], dtype="str")
    named = find_column(table.columns, _NAME)
    labels = (
        lines if named is None else table[named].astype("str").reset_index(drop=True).fillna(lines)
    )
    columns = {"counter": labels.str.replace("\0", ""), "count": counts}
    return gpd.GeoDataFrame(
        columns, geometry=shapely.points(xy), crs=settle_crs(name, declared, crs, xy)
    )
