"""`pednav load counts`: pedestrian counters, which replace those that the study had."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pyproj import Transformer

from pednav_db._util.arrays import Floats
from pednav_db._util.words import count
from pednav_db.errors import InputError
from pednav_db.network.model import Network
from pednav_db.prediction.counter_places import (
    facing_pairs,
    gate_points,
    nearest_junctions,
    on_edges,
)
from pednav_db.prediction.counters import Counted, site_of
from pednav_db.settings.prediction import PredictionSettings
from pednav_db.steps.load_counts.placing import write_counters
from pednav_db.store.network import read_network
from pednav_db.store.tables import user_table
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_settings, read_state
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
    xy = gate_points(network, found.geometry.to_crs(network.srid).to_numpy(copy=True))
    rows = pd.DataFrame(found[["counter", "count"]]).assign(x=xy[:, 0], y=xy[:, 1])
    if at is None and np.mean(nearest_junctions(network, xy)[1] < _IN_JUNCTION_M) > 0.5:
        log.warning(
            "Most of these counters lie in junctions, and each is taken to count one street there. "
            "If they count everyone who crosses the junction, give --at junction."
        )
    if at != "junction":
        rows = _with_sides_added(
            network, rows, xy, read_settings(db, PredictionSettings).feature_snap_m
        )
    lon, lat = Transformer.from_crs(network.srid, 4326, always_xy=True).transform(
        rows["x"].tolist(), rows["y"].tolist()
    )
    with db.transaction():
        counted = write_counters(
            db, network, rows.assign(lon=lon, lat=lat, is_at_junction=at == "junction")
        )
        if site_of(counted.counters).isna().all():
            raise InputError(
                f"{found.attrs['name']}: no counter is near a {at or 'street'} of the study. "
                "Check that longitude and latitude are not swapped, and that --crs is right."
            )
    return replace(counted, read=found.attrs["read"])


def _with_sides_added(
    network: Network, rows: pd.DataFrame, xy: Floats, snap_m: float
) -> pd.DataFrame:
    """Two counters on the two sidewalks of a street become one."""
    pairs, site = (
        facing_pairs(network, xy, on_edges(network, xy, snap_m)["edge_id"]),
        np.arange(len(rows)),
    )
    for one, other in pairs:
        site[other] = one
    rules = {"counter": " + ".join, "count": "sum", "x": "mean", "y": "mean"}
    added = rows.groupby(site).agg(rules)
    if pairs:
        log.warning(
            "Added up %s of counters on the two sides of a street, such as %r. If each counts the "
            "whole street, keep only one of them.",
            *(count(len(pairs), "pair"), added["counter"][pairs[0][0]]),
        )
    return added
