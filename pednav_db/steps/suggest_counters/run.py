"""`pednav suggest counters`: the streets where new counters would most reduce the uncertainty."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pednav_db.analysis.counters import read_counters, refresh_counters
from pednav_db.analysis.land_use import read_land_use
from pednav_db.errors import InputError
from pednav_db.footfall.calibration import is_near_edge
from pednav_db.footfall.counters import seen_by, site_of
from pednav_db.footfall.siting import counter_sites
from pednav_db.models.route_model import LEAST_ANGLE
from pednav_db.progress import Progress
from pednav_db.report.text.suggestions import SuggestedCounters
from pednav_db.steps.suggest_counters import REQUEST, STEP
from pednav_db.store.declarations import Job
from pednav_db.store.freshness import record_done, require
from pednav_db.store.network import read_network
from pednav_db.store.requests import ModelChoice
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import read_state, write_state

_MOST_SITES = 500
_SAMPLED = 1500  # streets to choose among, and counters to allow for
_SHORTEST_M = 20.0  # a shorter edge is part of a junction


def suggest_counters(db: Connection, n: int, progress: Progress) -> SuggestedCounters:
    if not (isinstance(n, int | np.integer) and 1 <= n <= _MOST_SITES):
        raise InputError(f"Ask for 1 to {_MOST_SITES} counters, not {n!r}.")
    require(db, "network")
    refresh_counters(db, network := read_network(db))
    graph, land_use = network.graph, read_land_use(db, network, ModelChoice(LEAST_ANGLE))
    counted = np.unique(site_of(read_counters(db)).dropna().to_numpy(int))
    is_free = (graph.length_m >= _SHORTEST_M) & ~graph.is_island[graph.source]
    is_free[seen_by(graph, counted).indices] = False
    if not is_free.any():
        raise InputError("Every street has a counter already.")
    is_inner = is_free & ~is_near_edge(graph, land_use.settings.map_edge_m)
    has_room = bool(is_inner.sum() >= n)
    random = np.random.default_rng(land_use.seed % 2**32)
    edges, known = (
        np.sort(random.permutation(each)[:_SAMPLED])
        for each in (np.flatnonzero(is_inner if has_room else is_free), counted)
    )
    flows = land_use.flows(graph, progress)
    with progress("Choosing the sites", None):
        edges, left = counter_sites(graph, flows, known, edges, n)
    rows = {
        "rank": np.arange(len(edges), dtype=np.int32) + 1,
        "edge_id": edges.astype(np.int32),
        "name": pd.Series(graph.attributes["name"][edges], dtype="str"),
        "variance_left": left,
        "geom": shapely.line_interpolate_point(graph.geometry[edges], 0.5, normalized=True),
    }
    found = gpd.GeoDataFrame(rows, geometry="geom", crs=network.srid)
    with db.transaction():
        clear(db, *STEP.tables)
        db.append("counter_sites", found)
        write_state(db, **{REQUEST: str(n)})
        record_done(db, STEP.name, (), int(n))
    return SuggestedCounters(found, len(counted), has_room)


def update(db: Connection, job: Job) -> SuggestedCounters:
    return suggest_counters(db, int(read_state(db)[REQUEST]), job.progress)
