"""`pednav footfall`: footfall on every street, from the places and counters that a study has."""

import geopandas as gpd
import numpy as np
import pandas as pd

from pednav_db.analysis.counters import read_unit, refresh_counters
from pednav_db.analysis.land_use import flow_names, read_land_use
from pednav_db.errors import InputError
from pednav_db.footfall.calibration import calibrate, is_near_edge
from pednav_db.footfall.counters import site_of
from pednav_db.progress import Progress
from pednav_db.report.text.footfall import Footfall, caution
from pednav_db.steps.footfall import STEP
from pednav_db.store.declarations import Job
from pednav_db.store.freshness import record_done, require
from pednav_db.store.network import read_network
from pednav_db.store.requests import FOOTFALL_ENTRY, ModelChoice
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import write_state

_COLUMNS = [
    *("edge_id", "name", "footfall", "footfall_low", "footfall_high", "is_near_edge", "geom"),
    *("is_extrapolated", "local_walking", "correction"),
]


def footfall(db: Connection, choice: ModelChoice, progress: Progress) -> Footfall:
    require(db, "network")
    network = read_network(db)
    refresh_counters(db, network)
    graph, land_use = network.graph, read_land_use(db, network, choice)
    counters = db.frame("select * from counters").sort_values(["lon", "lat", "counter", "count"])
    counters = counters[site_of(counters).notna()].reset_index(drop=True)
    if len(counters) and not counters["count"].any():
        raise InputError(
            "Every counter has a count of 0. Load the counts again from another column."
        )
    flows = land_use.flows(graph, progress)
    found = calibrate(graph, flows, counters, land_use.seed, progress)
    streets = found.streets.assign(
        edge_id=np.arange(len(graph.source), dtype=np.int32),
        name=pd.Series(graph.attributes["name"], dtype="str"),
        is_near_edge=is_near_edge(graph, land_use.settings.map_edge_m),
        geom=graph.geometry,
    )
    trips = np.append(np.tile(flows.trips.ravel(), len(land_use.models)), 0 * flows.local[0])
    result = Footfall(
        gpd.GeoDataFrame(streets[_COLUMNS], geometry="geom", crs=network.srid),
        {**found.fit, "unit": read_unit(db), "note": caution(found.counters, found.fit)},
        flow_names(land_use).assign(
            share=found.shares, trips=found.rates * trips, rate=found.rates
        ),
        found.counters,
    )
    with db.transaction():
        clear(db, *STEP.tables)
        db.append("street_footfall", result.streets)
        db.append("footfall_fit", pd.DataFrame([result.fit]).astype({"note": "str"}))
        db.append("footfall_mix", result.mix)
        db.append("footfall_counters", result.counters)
        write_state(db, **{FOOTFALL_ENTRY: choice.as_entry})
        record_done(db, "footfall", land_use.inputs, *choice.flags)
    db.analyze("street_footfall")
    return result


def update(db: Connection, job: Job) -> Footfall:
    return footfall(db, ModelChoice.stored(db, FOOTFALL_ENTRY), job.progress)
