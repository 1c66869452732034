"""Where a station's passengers start to walk."""

import geopandas as gpd
import numpy as np
import pandas as pd

from pednav_loaders.columns import find_column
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
    return all(find_column(table.cells, [name]) for name in ("stop_id", "stop_lat", "stop_lon"))


def gtfs_stops(table: Table, places: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Each stop and platform of a `stops.txt`. `places` has a row for each of the table's.

    The platforms of a station with entrances give their weight to those.
    """
    names = [find_column(table.cells, [n]) for n in ("location_type", "stop_id", "parent_station")]
    if not names[0]:
        return places
    sort = np.nan_to_num(table.numbers(names[0]))
    own, parent = (
        table.texts(n).to_numpy(object) if n else np.full(len(sort), None) for n in names[1:]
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
