"""Keeping the table `counters` in step with the network and the latest prediction."""

import logging

import numpy as np
import pandas as pd
from pyproj import Transformer

from pednav_db._util.words import count
from pednav_db.network.model import Network
from pednav_db.prediction.counter_places import on_edges, on_junctions
from pednav_db.prediction.counters import Counted, at_sites, site_of, with_scale
from pednav_db.settings.prediction import PredictionSettings
from pednav_db.store.counters import read_counters
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import fingerprint, read_settings, write_state

log = logging.getLogger(__name__)

_NAMED = 10


def write_counters(db: Connection, network: Network, counters: pd.DataFrame) -> Counted:
    """Place them on the network, and set them against `predicted_flows`."""
    snap_m = read_settings(db, PredictionSettings).feature_snap_m
    rows = counters.reindex(columns=["counter", "count", "lon", "lat", "is_at_junction"])
    rows = rows.reset_index(drop=True).astype({"is_at_junction": "boolean"})
    project = Transformer.from_crs(4326, network.srid, always_xy=True).transform
    xy = np.column_stack(project(rows["lon"].tolist(), rows["lat"].tolist()))
    place = on_junctions if rows["is_at_junction"].any() else on_edges
    rows = rows.join(place(network, xy, snap_m).reindex(columns=["edge_id", "node_id", "away_m"]))
    if len(far := rows[site_of(rows).isna()]):
        named = [
            f"\n  {name!r} is {f'{metres:,.0f} m' if metres < 1e6 else 'very far'} away"
            for name, metres in far[["counter", "away_m"]][:_NAMED].to_numpy()
        ]
        log.warning(
            "Left out %s far from any %s of the simplified network (over %g m, the setting "
            "feature_snap_m):%s%s",
            *(count(len(far), "counter"), "street" if place is on_edges else "junction", snap_m),
            *("".join(named), "\n  The table counters has the others." * (len(far) > _NAMED)),
        )
    flows, graph = db.frame("select edge_id, footfall from predicted_flows"), network.graph
    by_edge = np.bincount(flows["edge_id"].to_numpy(int), flows["footfall"], len(graph.source))
    site = site_of(rows).dropna()
    seen = pd.Series(at_sites(graph, by_edge.astype(float), site.to_numpy(int)), site.index)
    rows = rows.astype({"node_id": "Int32"}).assign(
        away_m=rows["away_m"].replace(np.inf, np.nan),
        predicted=seen if len(flows) else np.nan,
    )
    clear(db, "counters")
    db.append("counters", rows := with_scale(rows))
    placed = rows.assign(site=site)[["counter", "count", "site"]]
    write_state(
        db, counters=fingerprint(sorted(placed.astype("str").fillna("").to_numpy().tolist()))
    )
    return Counted(rows)


def refresh_counters(db: Connection, network: Network) -> None:
    if stored := read_counters(db):
        write_counters(db, network, stored.counters)
