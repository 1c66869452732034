"""Where a station's passengers start to walk."""

import geopandas as gpd
import numpy as np
import pandas as pd

from pednav_loaders.user_table import Table

_PLATFORM, _STATION, _ENTRANCE = 0, 1, 2  # GTFS's values of location_type


def at_entrances(
    places: gpd.GeoDataFrame, doors: gpd.GeoDataFrame, of: pd.Index
) -> gpd.GeoDataFrame:
    """Share each place's weight among its doors, if it has any. `of` labels each door's place."""
    shared = places.loc[of].set_geometry(doors.geometry.array)
    shared["weight"] /= of.value_counts()[of].to_numpy()
    return pd.concat([places.drop(of), shared])


def is_gtfs(table: Table) -> bool:
    return {"stop_id", "stop_lat", "stop_lon"} <= set(table.cells)


def gtfs_stops(table: Table, places: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Each stop and platform of a `stops.txt`. `places` has a row for each of the table's.

    The platforms of a station with entrances give their weight to those.
    """
    if "location_type" not in table.cells:
        return places
    sort = np.nan_to_num(table.numbers("location_type"))
    own, parent = (
        table.texts(name).to_numpy(object) if name in table.cells else np.full(len(sort), None)
        for name in ("stop_id", "parent_station")
    )
    platforms = places["weight"][sort == _PLATFORM].groupby(parent[sort == _PLATFORM]).sum()
    entered = set(parent[sort == _ENTRANCE]) & set(own[sort == _STATION])
    of_platforms = pd.Series(own).map(platforms[platforms > 0]).where(sort == _STATION)
    is_entered, is_inside = (pd.Series(ids).isin(entered) for ids in (own, parent))
    is_station = (sort == _STATION) & (is_entered | of_platforms.isna())
    stops = places.assign(weight=of_platforms.fillna(places["weight"]))
    stops = stops[is_station | ((sort == _PLATFORM) & ~is_inside)]
    doors = places[(sort == _ENTRANCE) & is_inside]
    row_of = dict(zip(own[is_station], places.index[is_station], strict=True))
    return at_entrances(stops, doors, pd.Index([row_of[each] for each in parent[doors.index]], int))
