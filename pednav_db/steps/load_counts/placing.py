"""Keeping the table `counters` in step with the network and the latest prediction."""

import logging

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from pednav_db._util.words import count
from pednav_db.network.model import Network
from pednav_db.prediction.counters import Counted, with_scale
from pednav_db.prediction.snapping import nearest_edges
from pednav_db.settings.prediction import PredictionSettings
from pednav_db.store.counters import read_counters
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import read_settings

log = logging.getLogger(__name__)

_NAMED = 10


def write_counters(db: Connection, network: Network, counters: pd.DataFrame) -> Counted:
    """Place them on the network, and set them against `predicted_flows`."""
    snap_m, rows = (
        read_settings(db, PredictionSettings).feature_snap_m,
        counters.reset_index(drop=True),
    )
    project = Transformer.from_crs(4326, network.srid, always_xy=True).transform
    xy = np.column_stack(project(rows["lon"].tolist(), rows["lat"].tolist()))
    edge, away_m = nearest_edges(network, xy)
    # A dead end is not among the edges, and its counter must not pass for the next street's.
    to_edge_m = shapely.distance(shapely.points(xy), network.graph.geometry[edge])
    is_near = (away_m <= snap_m) & (to_edge_m <= snap_m + network.merged_within_m)
    if not is_near.all():
        far = [
            f"\n  {name!r} is {f'{metres:,.0f} m' if metres < 1e6 else 'very far'} away"
            for name, metres in zip(
                rows["counter"][~is_near], np.fmax(away_m, to_edge_m)[~is_near], strict=True
            )
        ]
        log.warning(
            "Left out %s far from any street that routes use (feature_snap_m is %g):%s",
            count(len(far), "counter"),
            snap_m,
            "".join(far[:_NAMED])
            + ("\n  The table counters has the others." if far[_NAMED:] else ""),
        )
    flows = dict(db.rows("select edge_id, sum(footfall) from predicted_flows group by edge_id"))
    rows = rows[["counter", "count", "lon", "lat"]].assign(
        edge_id=pd.Series(edge, dtype="Int32").where(is_near),
        away_m=np.where(np.isfinite(away_m), away_m, np.nan),
        predicted=np.where(
            is_near & bool(flows), [flows.get(one, 0.0) for one in edge.tolist()], np.nan
        ),
    )
    clear(db, "counters")
    db.append("counters", rows := with_scale(rows))
    return Counted(rows)


def refresh_counters(db: Connection, network: Network) -> None:
    if stored := read_counters(db):
        write_counters(db, network, stored.counters)
