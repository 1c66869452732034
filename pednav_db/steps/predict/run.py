"""`pednav predict`: the footfall that a demand for trips puts on each street."""

from dataclasses import asdict
from typing import Any

import geopandas as gpd
import numpy as np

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
    rows = flow_rows(network.graph, used := np.flatnonzero(footfall))
    rows = rows.assign(footfall=footfall[used], **(asdict(spec) if spec else LOGIT_COLUMNS))
    rows = rows[[*rows.columns.drop("geom"), "geom"]].astype({"beta": float})
    flows = gpd.GeoDataFrame(rows, geometry="geom", crs=network.srid)
    with db.transaction():
        clear(db, "predicted_flows")
        db.append("predicted_flows", flows)
        refresh_counters(db, network)
        write_state(db, predicted_from=OD_TRIPS if request.demand.name == OD_TRIPS else None)
    db.analyze("predicted_flows")
    flows.attrs["left_out"] = request.left_out(request.trips.problems)
    return flows
