"""`pednav predict footfall`: the demand that `pednav footfall` fitted, also on changed streets.

Every trip of it is walked there and back, so each direction of a street has half of its footfall.
"""

import json
import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import ndtri

from pednav_db._util.arrays import Floats
from pednav_db.analysis.land_use import LandUse, flow_names, read_land_use
from pednav_db.analysis.models import StudyModels
from pednav_db.errors import InputError
from pednav_db.footfall.land_use import LOCAL
from pednav_db.models.route_model import usual_models
from pednav_db.network.model import Network
from pednav_db.progress import Progress
from pednav_db.report.text.scenario import Scenario
from pednav_db.scenarios.changes import Change
from pednav_db.scenarios.outcome import Outcome, away_from_m, use_of_lines
from pednav_db.scenarios.rerouting import Rerouted, Today, reroute
from pednav_db.stats.left_out import NORMAL_MARGIN
from pednav_db.steps.predict.change import ChangeRequest, read_change
from pednav_db.steps.predict.scenario import as_scenario
from pednav_db.steps.predict.stored import Origin, as_flows, save_scenario, write_flows
from pednav_db.store.freshness import require
from pednav_db.store.network import read_network
from pednav_db.store.requests import FOOTFALL_ENTRY, PREDICTION, SCENARIO, ModelChoice
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_state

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
    rates: Floats  # by column of the flows
    columns: dict[str, Any]  # that name the model
    today: Today
    trips: float
    unseen_width: float  # as `Today.width`, of a left-out neighbourhood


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
    land_use = read_land_use(db, network, ModelChoice.stored(db, FOOTFALL_ENTRY))
    names, stored = flow_names(land_use), db.frame("select * from footfall_mix")
    streets = db.frame("select * from street_footfall order by edge_id")
    if streets["correction"].isna().any():
        log.warning(
            "An earlier release fitted this footfall, and gives a new link too few walkers. "
            "Run `pednav footfall` again."
        )
        stored = pd.concat([stored, names[names["model"] == LOCAL].assign(rate=0.0, trips=0.0)])
    mix = names.merge(stored, "left", on=list(names))
    if mix["rate"].isna().any() or len(mix) != len(stored):
        raise InputError(
            "The study's fitted route models have changed. Run `pednav footfall` first."
        )
    today = Today(
        streets["footfall"].to_numpy(float),
        streets["local_walking"]
        .fillna(db.value("select background from footfall_fit"))
        .to_numpy(float),
        streets["correction"].fillna(1).to_numpy(float),
        np.log(streets["footfall_high"].astype(float) / streets["footfall"]).to_numpy(float),
    )
    by_model = {name: rows.to_numpy() for name, rows in mix.groupby("model")["rate"]}
    local, columns, known = by_model.pop(LOCAL), _MIX_COLUMNS, StudyModels(db)
    every = np.sum(list(by_model.values()), axis=0)
    # The other models carry nobody, and give a scenario its range.
    models = usual_models(land_use.settings.turn_cost_m) | land_use.models
    if (asked := ModelChoice(*map(choice.get, ModelChoice._fields))).flags:
        model = known.chosen(asked)
        by_model, columns = {model.name: every}, model.columns
        models = {model.name: model} | models | {model.name: model}
        alone = replace(land_use, models={model.name: model}).flows(network.graph, progress)
        through = alone.parts(np.append(every, local))[0]
        today = today._replace(footfall=today.local + today.correction * through)
    rates = np.concatenate([*(by_model.get(name, 0 * every) for name in models), local])
    land_use = replace(land_use, models=models, inputs={FOOTFALL, *known.inputs})
    typical = db.value("select block_error_factor from footfall_fit") or np.nan
    unseen_width = np.log(typical) * NORMAL_MARGIN / ndtri(0.75)  # from a median error
    return FittedDemand(network, land_use, rates, columns, today, mix["trips"].sum(), unseen_width)


def predict_footfall(
    db: Connection,
    choice: Mapping[str, Any],
    asked: ChangeRequest | None,
    save: str | None,
    progress: Progress,
    *,
    is_latest: bool = True,
) -> gpd.GeoDataFrame | Scenario:
    """With no change, the flows replace `predicted_flows` if they are the latest prediction."""
    demand = read_fitted_demand(db, choice, progress)
    inputs, request = demand.land_use.inputs, {"choice": dict(choice)}
    result: gpd.GeoDataFrame | Scenario
    if asked:
        change = read_change(db, demand.network, asked)
        result = footfall_scenario(demand, change, progress)
        flows, inputs = result.flows, inputs | asked.inputs
        layers = [layer.to_geo_dict() if len(layer) else None for layer in change.layers]
        request["change"] = {"layers": layers, "crossings": asked.crossings}
    else:
        result = flows = as_flows(demand.network, _halves(demand.today.footfall), demand.columns)
    is_personal = asked and asked.is_from_walks
    origin = Origin(inputs, None if is_personal else json.dumps(request, default=str))
    if is_latest and not asked:
        write_flows(db, demand.network, flows, origin)
        flows.attrs["left_out"] = {}
    if save:
        save_scenario(db, save, FOOTFALL, flows, origin)
    return result


def predict_again(db: Connection, result: str, request: str, progress: Progress) -> None:
    """From a row of `prediction_requests`."""
    stored, asked, srid = json.loads(request), None, int(read_state(db)["srid"])
    if change := stored.get("change"):
        add, close = (x and gpd.GeoDataFrame.from_features(x, srid) for x in change["layers"])
        asked = ChangeRequest(add, close, None, change["crossings"], {})
    save = None if result == PREDICTION else result.removeprefix(SCENARIO)
    predict_footfall(db, stored["choice"], asked, save, progress, is_latest=not save)


def footfall_scenario(demand: FittedDemand, change: Change, progress: Progress) -> Scenario:
    """Only the trips to places within walking distance of the change are routed again.

    Both times the edges are cut where new lines meet them, so that the cuts change nothing.
    """
    land_use, changed = demand.land_use, change.changed
    is_closed, is_new = change.is_closed, changed.feature >= 0
    away_m = away_from_m(changed, is_closed | is_new)
    goals = np.flatnonzero(away_m <= land_use.settings.longest_walk_m)
    was, now = (
        land_use.flows(changed.without(gone), progress, goals) for gone in (is_new, is_closed)
    )
    leaving, arriving = np.zeros((2, 2, len(is_new)))
    leaving[:, ~is_new], arriving[:, ~is_closed] = was.parts(demand.rates), now.parts(demand.rates)
    # The same trips, added up in another order and in single precision.
    through, local = np.where(
        np.isclose(arriving, leaving, rtol=1e-5, atol=0), 0, arriving - leaving
    )
    found = reroute(changed, is_closed, demand.today, through, local)

    rates = demand.rates[: now.n_routed].reshape(now.on_edges.shape[1:]).sum(axis=0)
    rest = (found.after - found.factor * arriving[0])[~is_closed]
    by_model = np.einsum("empr,pr->me", now.on_edges, rates) * found.factor[~is_closed] + rest
    scenario = as_scenario(
        change,
        Outcome(_halves(found.before), _halves(found.after), np.empty(0), np.empty(0)),
        pd.DataFrame(columns=_TRIP_COLUMNS, dtype=float).astype({"outcome": "str", "geom": object}),
        demand.columns,
        dict(zip(land_use.models, by_model, strict=True)),
        demand.network.srid,
    )
    factor = np.average(found.factor, weights=abs(through) * (is_closed | is_new) + 1e-300)
    gained = factor * ((now.trips - was.trips) * rates).sum()
    return replace(
        scenario,
        changes=_with_closures(scenario.changes, change, found),
        use_interval=_interval(scenario.use, change, np.hypot(found.width, demand.unseen_width)),
        within_reach=(demand.trips, demand.trips + float(gained)),
    )


def _with_closures(changes: gpd.GeoDataFrame, change: Change, found: Rerouted) -> gpd.GeoDataFrame:
    """Add what becomes of the walkers of each closed edge."""
    keys = {"edge_id": change.changed.edge_id, "part": change.changed.part}
    local = np.minimum(found.local_before, found.before)
    closed = pd.DataFrame(keys | {"displaced": found.before - local, "local_walking": local})
    return changes.merge(closed[change.is_closed], "left", on=list(keys))


def _interval(use: pd.DataFrame, change: Change, width: Floats) -> pd.DataFrame:
    """A new line is as unsure as the streets that it joins, and has no counter of its own.

    The interval also takes in what any route model gives.
    """
    factor = np.exp(use_of_lines(change.changed, width).to_numpy())
    ends = {
        "low": np.minimum(use.iloc[:, 0] / factor, use.min(axis=1)),
        "high": np.maximum(use.iloc[:, 0] * factor, use.max(axis=1)),
    }
    return pd.DataFrame(ends) if np.isfinite(width).all() else pd.DataFrame()


def _halves(by_edge: Floats) -> Floats:
    return np.repeat(by_edge / 2, 2)
