"""`pednav predict`: the footfall that a demand for trips puts on each street."""

from typing import Any

import geopandas as gpd
import numpy as np

from pednav_db._util.arrays import Floats
from pednav_db.network.model import Network
from pednav_db.prediction.flows import expected_footfall
from pednav_db.progress import Progress, silent
from pednav_db.steps.load_counts.placing import refresh_counters
from pednav_db.steps.predict.demand import OD_TRIPS, flow_rows, read_request, routable, solved
from pednav_db.steps.predict.fitted import LOGIT_COLUMNS
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import write_state


def predict_flows(
    db: Connection,
    demand: Any,
    *,
    progress: Progress = silent,
    **choice: Any,
) -> gpd.GeoDataFrame:
    """Expected walkers per street and direction, which also replace `predicted_flows`.

    `choice` is as for `read_request`. Rows that cannot be routed are left out with a warning, and
    `attrs["left_out"]` maps each to its reason.
    """
    request = read_request(db, demand, **choice)
    network, spec, pairs = request.network, request.spec, routable(request.demand, request.trips)
    if spec is None:
        footfall = solved(db, network.graph, pairs.nodes, pairs.trips, progress=progress)[0]
    else:
        each = request.draws(pairs)
        with progress("Predicting footfall", int(each.sum())) as advance:
            footfall = expected_footfall(network.graph, pairs, each, spec, request.seed, advance)
    flows = write_flows(
        db, network, footfall, spec.columns if spec else LOGIT_COLUMNS, request.demand.name
    )
    flows.attrs["left_out"] = request.left_out(request.trips.problems)
    return flows


def write_flows(
    db: Connection, network: Network, footfall: Floats, model: dict[str, Any], demand: str
) -> gpd.GeoDataFrame:
    """Replace `predicted_flows` by this footfall, which is by flow id."""
    rows = flow_rows(network.graph, used := np.flatnonzero(footfall))
    rows = rows.assign(footfall=footfall[used], **model)
    rows = rows[[*rows.columns.drop("geom"), "geom"]].astype({"beta": float})
    flows = gpd.GeoDataFrame(rows, geometry="geom", crs=network.srid)
    with db.transaction():
        clear(db, "predicted_flows")
        db.append("predicted_flows", flows)
        refresh_counters(db, network)
        write_state(db, predicted_from=OD_TRIPS if demand == OD_TRIPS else None)
    db.analyze("predicted_flows")
    return flows


def save_scenario(db: Connection, name: str, demand: str, flows: gpd.GeoDataFrame) -> None:
    """Replace the rows of this name in `scenario_flows`. A plain prediction changes nothing."""
    if "footfall" in flows:
        flows = flows.assign(before=flows["footfall"], after=flows["footfall"], part=0, change="")
    rows = flows[["flow_id", "edge_id", "part", "name", "geom"]].assign(
        scenario=name,
        demand=demand,
        is_new=flows["change"] == "added",
        is_closed=flows["change"] == "closed",
        footfall_before=flows["before"],
        footfall_after=flows["after"],
    )
    with db.transaction():
        db.execute("delete from scenario_flows where scenario = $1", name)
        db.append("scenario_flows", rows)
