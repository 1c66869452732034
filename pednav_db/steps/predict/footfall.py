"""`pednav predict footfall`: the demand that `pednav footfall` fitted, also on changed streets.

Every trip of it is walked there and back, so each direction of a street has half of its footfall.
"""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from pednav_db._util.arrays import Floats
from pednav_db.errors import InputError
from pednav_db.network.model import Network
from pednav_db.prediction.land_use import Flows
from pednav_db.prediction.scenario import Outcome, Scenario, away_from_m, on_parts
from pednav_db.progress import Progress
from pednav_db.steps.footfall.inputs import LandUse, read_land_use
from pednav_db.steps.footfall.run import flow_names
from pednav_db.steps.predict.change import ChangeRequest, read_change
from pednav_db.steps.predict.fitted import chosen_model
from pednav_db.steps.predict.run import write_flows
from pednav_db.steps.predict.scenario import as_scenario
from pednav_db.store.freshness import require
from pednav_db.store.network import read_network
from pednav_db.warehouse.connection import Connection

log = logging.getLogger(__name__)

FOOTFALL = "footfall"
_MIX_COLUMNS = {"model": "fitted mix", "beta": math.nan, "sigma": math.nan}
_TRIP_COLUMNS = (
    *("origin", "destination", "trips", "outcome", "shortest_before_m", "shortest_after_m"),
    *("walked_before_m", "walked_after_m", "geom"),
)


@dataclass(frozen=True, eq=False)
class FittedDemand:
    network: Network
    land_use: LandUse
    rates: Floats  # by model, pair of kinds and radius
    columns: dict[str, Any]  # that name the model
    today: Floats  # by edge
    trips: float

    def on_edges(self, flows: Flows) -> Floats:
        return np.asarray(np.einsum("empr,mpr->e", flows.on_edges, self.rates))


def read_fitted_demand(
    db: Connection, choice: Mapping[str, Any], progress: Progress
) -> FittedDemand:
    """If a model is chosen, all of the trips take its routes."""
    require(db, FOOTFALL)
    if given := [name for name in ("draws", "seed", "snap_m") if choice[name] is not None]:
        raise InputError(
            f"The demand footfall takes no --{given[0].removesuffix('_m')}. Leave it out."
        )
    if note := db.value("select note from footfall_fit"):
        log.warning("%s", note)
    network = read_network(db)
    land_use, names = read_land_use(db, network), ["one_kind", "other_kind", "radius_m", "model"]
    mix = flow_names(land_use).merge(db.frame("select * from footfall_mix"), "left", on=names)
    if mix["rate"].isna().any():
        raise InputError(
            "The study's fitted route models have changed. Run `pednav footfall` first."
        )
    rates = mix["rate"].to_numpy().reshape(len(land_use.models), -1, mix["radius_m"].nunique())
    today = db.frame("select footfall from street_footfall order by edge_id")["footfall"].to_numpy()
    demand = FittedDemand(network, land_use, rates, _MIX_COLUMNS, today, mix["trips"].sum())
    asked = [choice[name] for name in ("model", "sigma", "beta", "weights")]
    if not any(each not in (None, {}) for each in asked):
        return demand

    if (spec := chosen_model(db, *asked)) is None:
        raise InputError(
            "The logit cannot route the many trips of footfall. Its worths are among the fitted "
            "mix already; or give them by hand, as in --weight turn=40."
        )
    alone = replace(land_use, models={spec.model: spec})
    flows = alone.flows(network.graph, progress).on_edges[:, 0]
    today = np.einsum("epr,pr->e", flows, rates.sum(axis=0))
    today += db.value("select background from footfall_fit")
    models = alone.models | {n: m for n, m in land_use.models.items() if n != spec.model}
    moved = np.zeros((len(models), *rates.shape[1:]))
    moved[0] = rates.sum(axis=0)
    land_use = replace(land_use, models=models)
    return replace(demand, land_use=land_use, rates=moved, columns=spec.columns, today=today)


def footfall_flows(db: Connection, demand: FittedDemand) -> gpd.GeoDataFrame:
    flows = write_flows(db, demand.network, _halves(demand.today), demand.columns, FOOTFALL)
    flows.attrs["left_out"] = {}
    return flows


def footfall_scenario(
    db: Connection, demand: FittedDemand, asked: ChangeRequest, progress: Progress
) -> Scenario:
    """Only the trips to places within walking distance of the change are routed again.

    Both times the edges are cut where new lines meet them, so that the cuts change nothing.
    """
    land_use, change = demand.land_use, read_change(db, demand.network, asked)
    changed, is_closed, is_new = change.changed, change.is_closed, change.changed.feature >= 0
    away_m = away_from_m(changed, is_closed | is_new)
    goals = np.flatnonzero(away_m <= land_use.settings.longest_walk_m)
    was, now = (
        land_use.flows(changed.without(gone), progress, goals) for gone in (is_new, is_closed)
    )
    leaving, arriving = np.zeros((2, len(is_new)))
    leaving[~is_new], arriving[~is_closed] = demand.on_edges(was), demand.on_edges(now)
    # The same trips, added up in another order and in single precision.
    difference = np.where(np.isclose(arriving, leaving, rtol=1e-5, atol=0), 0, arriving - leaving)
    before = on_parts(changed, _halves(demand.today))
    after = np.maximum(before + _halves(difference), 0) * np.repeat(~is_closed, 2)

    rates = demand.rates.sum(axis=0)
    by_model = np.einsum("empr,pr->me", now.on_edges, rates)
    scenario = as_scenario(
        change,
        Outcome(before, after, np.empty(0), np.empty(0)),
        pd.DataFrame(columns=_TRIP_COLUMNS, dtype=float).astype({"outcome": "str", "geom": object}),
        demand.columns,
        dict(zip(land_use.models, by_model, strict=True)),
        demand.network.srid,
    )
    gained = float(((now.trips - was.trips) * rates).sum())
    return replace(scenario, within_reach=(demand.trips, demand.trips + gained))


def _halves(by_edge: Floats) -> Floats:
    return np.repeat(by_edge / 2, 2)
