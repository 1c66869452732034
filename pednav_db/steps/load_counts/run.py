"""`pednav load counts`: pedestrian counters, which replace those that the study had."""

import logging
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pednav_db.analysis.counters import as_counters, points_of, refresh_counters, write_counters
from pednav_db.errors import InputError
from pednav_db.footfall.counter_places import to_forks_m
from pednav_db.footfall.counters import site_of
from pednav_db.report.text.counters import Counted
from pednav_db.store.network import read_network
from pednav_db.store.tables import user_table
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import read_state
from pednav_loaders.counts import read_counts

log = logging.getLogger(__name__)

_IN_JUNCTION_M = 5.0


def load_counts(db: Connection, source: Any, *, at: str | None = None, **options: Any) -> Counted:
    """`options` are the fields of the readers' `CountOptions`."""
    if at not in (None, "street", "junction"):
        raise InputError(f"--at is street or junction, not {at!r}.")
    network = read_network(db)
    options["timezone"] = options.get("timezone") or read_state(db).get("timezone")
    found = read_counts(user_table(source), **options)
    shapes = shapely.force_2d(found.geometry.to_crs(4326).to_numpy())
    rows = pd.DataFrame(found[["counter", "count"]]).assign(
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
    return Counted(placed, found.attrs["read"])


def place_again(db: Connection) -> None:
    if db.value("select 1 from counters limit 1"):
        refresh_counters(db, read_network(db))
