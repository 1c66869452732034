"""A user's table of places, each with its weight."""

import logging

import geopandas as gpd
import numpy as np
import shapely

from pednav_db.analysis.stations import gtfs_stops, is_gtfs
from pednav_db.errors import InputError
from pednav_loaders.columns import is_row_id, listing
from pednav_loaders.limits import MAX_COUNT
from pednav_loaders.numbers import warn_of_code
from pednav_loaders.table_places import read_places, shapes_of
from pednav_loaders.user_table import Table

log = logging.getLogger(__name__)

_WEIGHTS = ("weight", "people", "population", "residents", "jobs", "employees", "floor_area")


def weighted_places(
    table: Table, weight_column: str | None, srid: int, *, kind: str | None = None
) -> gpd.GeoDataFrame:
    """Given a `kind`, they are a scenario's change to it, and a weight may be negative."""
    found = read_places(table)
    shapes = shapely.force_2d(shapes_of(table, found).to_crs(srid).to_numpy())
    is_placed = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    if column := table.column((*_WEIGHTS, *filter(None, [kind])), weight_column, "--weight-column"):
        weight = table.numbers(column, least=-MAX_COUNT if kind else 0, most=MAX_COUNT)
        how = f"by the column {column}"
        warn_of_code(f"{table.name}, column {column}", abs(weight))
        if np.isnan(weight).any():
            rows = table.named_rows(np.isnan(weight))
            log.warning("%s: left out the rows with no %s: %s.", table.name, column, rows)
    else:
        is_by_area = (shapely.area(shapes[is_placed]) > 0).all()
        weight = shapely.area(shapes) if is_by_area else np.ones(len(shapes))
        how = "by area" if is_by_area else "equally"
        others = () if is_gtfs(table) else (n for n in table.cells if n not in found.columns)
        if sizes := [
            n for n in others if table.holds_numbers(n) and not is_row_id(n, table.cells[n])
        ]:
            log.warning(
                "%s: the places are weighted %s. If one of the columns %s gives their size, %s.",
                *(table.name, how, listing(sizes)),
                "call it weight" if kind else "name it with --weight-column",
            )
    places = gpd.GeoDataFrame({"weight": weight, "weighted_by": how}, geometry=shapes, crs=srid)
    if is_placed.any() and not (abs(weight[is_placed]) > 0).any():
        raise InputError(f"{table.name}: no place has a {column} above 0. Check --weight-column.")
    places = gtfs_stops(table, places) if is_gtfs(table) else places
    is_placed = np.isfinite(places.bounds).all(axis=1)
    return places[is_placed & (places["weight"].abs() > 0)].reset_index(drop=True)
