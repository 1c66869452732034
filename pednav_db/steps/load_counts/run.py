"""`pednav load counts`: pedestrian counters, which replace those that the study had."""

import logging
from contextlib import suppress
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from pednav_db._util.options import listed
from pednav_db.analysis.counters import as_counters, points_of, refresh_counters, write_counters
from pednav_db.errors import InputError
from pednav_db.footfall.counter_places import to_forks_m
from pednav_db.footfall.counters import UNKNOWN_UNIT, site_of
from pednav_db.report.text.counters import Counted
from pednav_db.steps.load_counts.adding import added_up
from pednav_db.store.network import read_network
from pednav_db.store.tables import user_table
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.scratch import rows_where
from pednav_db.warehouse.state import read_state
from pednav_loaders import LoadError
from pednav_loaders.columns import listing
from pednav_loaders.counts import CountOptions, read_readings
from pednav_loaders.labels import to_arrow
from pednav_loaders.limits import MAX_READINGS
from pednav_loaders.user_table import Table, read_user_table

log = logging.getLogger(__name__)

_IN_JUNCTION_M = 5.0
_TYPES = {"n_days": "Int32", "n_days_left_out": "Int32", "first_day": "str", "last_day": "str"}
ACCOUNT = ["counter", "count", "unit", "read_from", *_TYPES]


def counts_of(
    source: Any, *, where: str | None = None, unit: str | None = None, **flags: Any
) -> gpd.GeoDataFrame:
    """A row for each counter, with the columns of `ACCOUNT`. `flags` are as in `CountOptions`."""
    if unit is not None and not (unit.strip() and unit.isprintable()):
        raise InputError(f'{unit!r} cannot be a unit. Give --unit as in "people an hour".')
    flags["count_column"] = listed(flags.get("count_column"))
    options = CountOptions(most_rows=MAX_READINGS, is_compact=True, **flags)
    table = read_user_table(user_table(source), options, "the counts")
    readings = read_readings(_picked(table, where) if where else table, options)
    added = added_up(readings, options)
    if len(lost := readings.counters["counter"].drop(added.counters.index)):
        log.warning(
            "%s: left out %s, with no count to use in the chosen period.",
            *(table.name, listing(lost, len(lost))),
        )
    found = readings.counters.join(added.counters, how="inner").reset_index(drop=True)
    found["unit"] = unit.strip() if unit else added.unit if options.per else UNKNOWN_UNIT
    found = found.reindex(columns=[*ACCOUNT, "geometry"]).astype(_TYPES)
    read = ", as ".join(filter(None, [readings.read, added.covered]))
    found.attrs |= {"name": table.name, "read": read}
    return found


def _picked(table: Table, condition: str) -> Table:
    """A column is numbers if all of its cells are, and else text."""
    named = [name for name in table.cells if name.casefold() in condition.casefold()]
    columns = {}
    for name in named or table.cells.columns[:1]:
        columns[name] = (
            pa.array(table.cells[name])
            if table.cells[name].dtype == "category"
            else to_arrow(table.cells[name])
        )
        with suppress(LoadError):
            if table.holds_numbers(name):
                columns[name] = pa.array(table.numbers(name), from_pandas=True)
    try:
        is_met = rows_where(columns, condition)
    except InputError as error:
        raise InputError(
            f"{table.name}: --where cannot be used. {error} Put text in 'single quotes', and a "
            "name "
            f'with spaces in "double quotes". The columns are {listing(table.cells)}.'
        ) from None
    if not is_met.any():
        raise InputError(f"{table.name}: no row meets --where {condition}. Check its spelling.")
    return table.take(is_met)


def load_counts(db: Connection, source: Any, *, at: str | None = None, **options: Any) -> Counted:
    """`options` are as for `counts_of`."""
    if at not in (None, "street", "junction"):
        raise InputError(f"--at is street or junction, not {at!r}.")
    network = read_network(db)
    options["timezone"] = options.get("timezone") or read_state(db).get("timezone")
    found = counts_of(source, **options)
    shapes = shapely.force_2d(found.geometry.to_crs(4326).to_numpy())
    rows = pd.DataFrame(found[ACCOUNT]).assign(
        seq=np.arange(len(found)),
        is_at_junction=at == "junction",
        shape=shapely.to_wkt(shapes, rounding_precision=-1),
    )
    xy = points_of(network, rows)
    if at is None and np.mean(to_forks_m(network, xy) < _IN_JUNCTION_M) > 0.5:
        log.warning(
            "Most of these counters lie in junctions, and each is taken to count one street there. "
            "If they count everyone who crosses the junction, give --at junction."
        )
    with db.transaction():
        clear(db, "loaded_counters")
        db.append("loaded_counters", rows)
        placed = write_counters(db, network, as_counters(db, network, rows, xy))
        if site_of(placed).isna().all():
            raise InputError(
                f"{found.attrs['name']}: no counter is near a {at or 'street'} of the study. "
                "Check that longitude and latitude are not swapped, and that --crs is right."
            )
    is_compared = placed["predicted"].notna().any()
    if not is_compared and db.value("select 1 from predicted_flows limit 1"):
        log.warning("The latest prediction is stale, so run `pednav predict` again to compare it.")
    return Counted(placed, found.attrs["read"], rows[ACCOUNT])


def place_again(db: Connection) -> None:
    if db.value("select 1 from counters limit 1"):
        refresh_counters(db, read_network(db))
