"""Walks in memory: DataFrames, GeoDataFrames, MovingPandas' trajectories and vector layers."""

import hashlib
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from pednav_loaders.cells import column_names
from pednav_loaders.labels import to_arrow
from pednav_loaders.layers import read_layer
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.raw_table import RawTable, in_blocks


def is_frame(given: object) -> bool:
    return isinstance(given, pd.DataFrame) or hasattr(type(given), "to_point_gdf")


def _to_arrow(series: pd.Series) -> pa.Array:
    first = series.dropna().head(1).tolist() if series.dtype == object else []
    if series.dtype == "geometry" or (first and isinstance(first[0], shapely.Geometry)):
        shapes = series.to_numpy(object, copy=True)
        shapes[~shapely.is_geometry(shapes)] = None
        cells = shapely.to_wkb(shapes, output_dimension=2)
        # A line's M or Z values may be times.
        has_more = (shapely.get_coordinate_dimension(shapes) > 2) & (shapely.length(shapes) > 0)
        cells[has_more] = shapely.to_wkb(shapes[has_more], output_dimension=4)
        return pa.array(cells, pa.binary())
    return to_arrow(series)


def _table(frame: pd.DataFrame) -> pa.Table:
    """The frame as an Arrow table, with named or datetime index levels as extra columns."""
    columns = [(name, series) for name, series in frame.items()]
    for number, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(number)
        name = name or ("t" if isinstance(level, pd.DatetimeIndex) else None)
        if name is not None and name not in frame.columns:
            columns.append((name, level.to_series()))
    names = column_names([name for name, _ in columns])
    return pa.table([_to_arrow(series) for _, series in columns], names)


def _raw_table(frame: pd.DataFrame, table: pa.Table) -> RawTable:
    geometry = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else None
    if geometry not in table.column_names:
        return RawTable(blocks=lambda: in_blocks(table))
    return RawTable(blocks=lambda: in_blocks(table), crs=frame.crs, geometry=geometry)


def _trajectory_points(trajectory: Any) -> pd.DataFrame:
    """A MovingPandas trajectory's points, with the time zone and ids that it stores separately."""
    frame = trajectory.to_point_gdf()
    id_column = trajectory.get_traj_id_col() if hasattr(trajectory, "get_traj_id_col") else None
    if id_column in frame.columns:
        frame = frame.assign(traj_id=frame[id_column])
    if (walker := getattr(trajectory, "obj_id", None)) is not None:
        frame = frame.assign(walker_id=walker)
    while trajectory is not None and getattr(trajectory, "df_orig_tz", None) is None:
        trajectory = getattr(trajectory, "parent", None)
    if trajectory is not None:
        # When the clocks go back, MovingPandas keeps only the first of the repeated times.
        local = frame.index.tz_localize(trajectory.df_orig_tz, np.ones(len(frame), bool), "NaT")
        frame = frame.set_axis(local.tz_convert("UTC"))
    if not isinstance(frame.index, pd.DatetimeIndex):
        return frame
    # The index is the time, whatever other columns are called.
    return frame.rename_axis("recorded_at").drop(columns="recorded_at", errors="ignore")


def open_frame(given: Any) -> tuple[RawTable, str]:
    """The frame's rows, and a digest of them."""
    frame = given
    if not isinstance(given, pd.DataFrame):
        parts = list(map(_trajectory_points, getattr(given, "trajectories", [given])))
        frame = pd.concat(parts) if parts else pd.DataFrame()
    table = _table(frame)
    raw = _raw_table(frame, table)
    digest = hashlib.sha256(f"{table.column_names} {raw.crs}".encode())
    for rows in raw.blocks():
        for batch in rows.table.combine_chunks().to_batches():
            # take() copies the rows, so data beyond a slice's end cannot change the digest.
            digest.update(batch.take(rows.lines - rows.lines[0]).serialize())
    return raw, digest.hexdigest()


def open_layer(path: Path, options: WalkOptions) -> RawTable:
    frame = read_layer(
        path, layer=options.layer, crs=options.crs, encoding=options.encoding, measures=True
    )
    return _raw_table(frame, _table(frame))
