"""Writing `predicted_flows` and `scenario_flows`, with a record of what made them."""

from collections.abc import Collection
from dataclasses import asdict
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import Transformer

from pednav_db._util.arrays import Floats
from pednav_db.analysis.counters import compare_counters, read_counters
from pednav_db.network.model import Network
from pednav_db.report.text.scenario import Scenario
from pednav_db.steps.predict import remove_scenario
from pednav_db.steps.predict.demand import flow_rows
from pednav_db.store.freshness import record_saved
from pednav_db.store.requests import PREDICTION, SCENARIO
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_loaders.demand import Demand

TRIP_COLUMNS = ("origin_lon", "origin_lat", "destination_lon", "destination_lat", "trips")


class Origin(NamedTuple):
    """What a prediction is made from."""

    inputs: Collection[str]  # settings, entries of `study_state`, and dbt's tables
    request: str | None = None  # by which it can be made again


def as_flows(network: Network, footfall: Floats, model: dict[str, Any]) -> gpd.GeoDataFrame:
    """The rows of `predicted_flows` for a footfall that is by flow id."""
    rows = flow_rows(network.graph, used := np.flatnonzero(footfall))
    rows = rows.assign(footfall=footfall[used], **model)
    rows = rows[[*rows.columns.drop("geom"), "geom"]]
    return gpd.GeoDataFrame(rows, geometry="geom", crs=network.srid)


def write_flows(db: Connection, network: Network, flows: gpd.GeoDataFrame, origin: Origin) -> None:
    with db.transaction():
        clear(db, "predicted_flows")
        db.append("predicted_flows", flows)
        _record(db, PREDICTION, origin)
        if len(counters := read_counters(db)):
            compare_counters(db, network, counters, flows)
    db.analyze("predicted_flows")


def save_scenario(
    db: Connection,
    name: str,
    demand: str,
    result: gpd.GeoDataFrame | Scenario,
    origin: Origin,
    trips: Demand | None,
) -> None:
    """Replace the scenario of this name. A plain prediction changes nothing.

    `trips` are the rows of a demand that the study could not find again.
    """
    flows = result.flows if isinstance(result, Scenario) else result
    row: dict[str, Any] = {"scenario": name, "demand": demand}
    if isinstance(result, Scenario) and result.worth:
        row |= {"model": result.model, **asdict(result.worth), **result.lengths_m}
        del row["fit_factor"]
    else:
        row |= {"model": flows["model"].iloc[0], "metres_saved": 0.0, "minutes_saved": 0.0}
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
        remove_scenario(db, name)
        db.append("scenario_flows", rows)
        db.append("scenarios", pd.DataFrame([row]))
        if trips:
            to_degrees = Transformer.from_crs(trips.crs, 4326, always_xy=True).transform
            ends = [
                *to_degrees(*trips.origin.T.tolist()),
                *to_degrees(*trips.destination.T.tolist()),
            ]
            kept = pd.DataFrame(dict(zip(TRIP_COLUMNS, [*ends, trips.trips], strict=True)))
            db.append("scenario_trips", kept.assign(scenario=name, seq=np.arange(len(kept))))
        _record(db, SCENARIO + name, origin)


def _record(db: Connection, result: str, origin: Origin) -> None:
    record_saved(db, result, origin.inputs)
    db.execute("delete from prediction_requests where result = $1", result)
    if origin.request:
        db.execute("insert into prediction_requests values ($1, $2)", result, origin.request)
