"""Keeping the table `counters` in step with the network and the latest prediction."""

import logging

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import Transformer

from pednav_db._util.arrays import Floats
from pednav_db._util.words import count
from pednav_db.footfall.counter_places import facing_pairs, gate_points, on_edges, on_junctions
from pednav_db.footfall.counters import UNKNOWN_UNIT, seen_by, site_of, with_scale
from pednav_db.network.model import Network
from pednav_db.settings.prediction import PredictionSettings
from pednav_db.store.freshness import is_fresh, record
from pednav_db.store.requests import PREDICTION
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import fingerprint, read_lineage, read_settings, write_state

log = logging.getLogger(__name__)

_NAMED = 10
_TWO_LEVELS = (
    "Streets on two levels are near %s: %s. A counter over a road tunnel counts the street above "
    "it. One that is nearest to an underpass counts that, so move it if it stands above."
)
_NO_JUNCTION = (
    "The simplified network has no junction at %s, since only a dead end or a sidewalk branches "
    "off there: %s. Each is taken to count the street that runs through."
)


def read_counters(db: Connection) -> pd.DataFrame:
    """Empty in a study that could not be migrated."""
    has_table = "counters" in db.tables()
    return (
        db.frame("select * from counters order by counter, lon, lat")
        if has_table
        else pd.DataFrame()
    )


def read_unit(db: Connection) -> str:
    return db.value("select min(unit) from loaded_counters") or UNKNOWN_UNIT


def points_of(network: Network, loaded: pd.DataFrame) -> Floats:
    """Where the rows of `loaded_counters` count, in the network's CRS."""
    shapes = gpd.GeoSeries.from_wkt(loaded["shape"], crs=4326).to_crs(network.srid)
    return gate_points(network, shapes.to_numpy(copy=True))


def as_counters(db: Connection, network: Network, loaded: pd.DataFrame, xy: Floats) -> pd.DataFrame:
    """With `lon` and `lat`. Two counters on the two sidewalks of a street become one."""
    snap_m, site = read_settings(db, PredictionSettings).feature_snap_m, np.arange(len(loaded))
    pairs = []
    if not loaded["is_at_junction"].any():
        pairs = facing_pairs(network, xy, on_edges(network, xy, snap_m)["edge_id"])
    for one, other in pairs:
        site[other] = one
    rules = {"counter": " + ".join, "count": "sum", "is_at_junction": "first"}
    rows = (
        loaded.assign(x=xy[:, 0], y=xy[:, 1]).groupby(site).agg(rules | {"x": "mean", "y": "mean"})
    )
    if pairs:
        log.warning(
            "Added up %s of counters on the two sides of a street, such as %r. If each counts the "
            "whole street, keep only one of them.",
            *(count(len(pairs), "pair"), rows["counter"][pairs[0][0]]),
        )
    to_degrees = Transformer.from_crs(network.srid, 4326, always_xy=True).transform
    lon, lat = to_degrees(rows["x"].tolist(), rows["y"].tolist())
    return rows.assign(lon=lon, lat=lat)


def write_counters(db: Connection, network: Network, counters: pd.DataFrame) -> pd.DataFrame:
    """Place them on the network, and set them against `predicted_flows` unless that is stale."""
    snap_m = read_settings(db, PredictionSettings).feature_snap_m
    rows = counters.reindex(columns=["counter", "count", "lon", "lat", "is_at_junction"])
    rows = rows.reset_index(drop=True).astype({"is_at_junction": "boolean"})
    project = Transformer.from_crs(4326, network.srid, always_xy=True).transform
    xy = np.column_stack(project(rows["lon"].tolist(), rows["lat"].tolist()))
    place = on_junctions if rows["is_at_junction"].any() else on_edges
    found = place(network, xy, snap_m)
    rows = rows.join(found.reindex(columns=["edge_id", "node_id", "away_m"]))
    if doubtful := [repr(name) for name in rows["counter"][found["is_in_doubt"]]]:
        names = ", ".join(doubtful[:_NAMED]) + " and others" * (len(doubtful) > _NAMED)
        doubt = _TWO_LEVELS if place is on_edges else _NO_JUNCTION
        log.warning(doubt, count(len(doubtful), "counter"), names)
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
    rows = rows.astype({"node_id": "Int32"}).assign(away_m=rows["away_m"].replace(np.inf, np.nan))
    flows = db.frame("select edge_id, footfall from predicted_flows")
    counted = compare_counters(db, network, rows, flows if is_fresh(db, PREDICTION) else flows[:0])
    placed = rows.assign(site=site_of(rows))[["counter", "count", "site"]]
    units = [[unit]] if (unit := read_unit(db)) != UNKNOWN_UNIT else []
    write_state(
        db,
        counters=fingerprint(sorted(placed.astype("str").fillna("").to_numpy().tolist()) + units),
    )
    record(db, "counters")
    return counted


def compare_counters(
    db: Connection, network: Network, placed: pd.DataFrame, flows: pd.DataFrame
) -> pd.DataFrame:
    """Replace the table `counters` by these, with what each would see of the flows."""
    graph, site = network.graph, site_of(placed).dropna()
    by_edge = np.bincount(flows["edge_id"].to_numpy(int), flows["footfall"], len(graph.source))
    seen = pd.Series(seen_by(graph, site.to_numpy(int)) @ by_edge.astype(float), site.index)
    is_fitted = "footfall" in read_lineage(db).get(PREDICTION, ())
    fitted = db.frame("select * from footfall_counters") if is_fitted else None
    rows = with_scale(placed.assign(predicted=seen if len(flows) else np.nan), fitted)
    clear(db, "counters")
    db.append("counters", rows.astype({"edge_id": "Int32", "node_id": "Int32"}))
    return rows


def refresh_counters(db: Connection, network: Network) -> None:
    """Place them again. A study from before format 4 has them only as they were last placed."""
    if len(loaded := db.frame("select * from loaded_counters order by seq")):
        write_counters(db, network, as_counters(db, network, loaded, points_of(network, loaded)))
    elif len(stored := read_counters(db)):
        write_counters(db, network, stored)
