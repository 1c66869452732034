"""The demand that `pednav footfall` fitted, read back for scenarios and suggestions."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import ndtri

from pednav_db._util.arrays import Bools, Floats
from pednav_db.analysis.land_use import LandUse, flow_names, read_land_use
from pednav_db.analysis.models import StudyModels
from pednav_db.errors import InputError
from pednav_db.footfall.counters import UNKNOWN_UNIT
from pednav_db.footfall.land_use import LOCAL, pairs_of, radii_m
from pednav_db.models.route_model import usual_models
from pednav_db.network.model import Network
from pednav_db.progress import Progress
from pednav_db.report.text.phrases import INDEX_UNIT
from pednav_db.scenarios.rerouting import Today
from pednav_db.scenarios.savings import PlaceTrips
from pednav_db.stats.left_out import NORMAL_MARGIN
from pednav_db.store.freshness import require
from pednav_db.store.network import read_network
from pednav_db.store.requests import FOOTFALL_ENTRY, ModelChoice
from pednav_db.warehouse.connection import Connection

log = logging.getLogger(__name__)

FOOTFALL = "footfall"
_MIX_COLUMNS = {"model": "fitted mix", "beta": math.nan, "sigma": math.nan}


@dataclass(frozen=True, eq=False)
class FittedDemand:
    network: Network
    land_use: LandUse
    rates: Floats  # by column of the flows
    columns: dict[str, Any]  # that name the model
    today: Today
    trips: float
    unseen_width: float  # as `Today.width`, of a left-out neighbourhood
    unit: str
    counted_xy: Floats
    is_extrapolated: Bools  # by edge
    is_near_edge: Bools  # the same

    @property
    def routed_rates(self) -> Floats:
        """By route model, pair of kinds and radius."""
        land_use = self.land_use
        n_pairs, n_radii = len(pairs_of(len(land_use.kinds))[0]), len(radii_m(1))
        return self.rates[: len(land_use.models) * n_pairs * n_radii].reshape(-1, n_pairs, n_radii)

    def place_trips(self, n_nodes: int) -> PlaceTrips:
        mass, longest_m = self.land_use.mass_on(n_nodes), self.land_use.settings.longest_walk_m
        return PlaceTrips.of(mass, self.routed_rates.sum(axis=0), longest_m)


def read_fitted_demand(db: Connection, asked: ModelChoice, progress: Progress) -> FittedDemand:
    """If a model is chosen, all of the trips take its routes."""
    require(db, FOOTFALL)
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
    if asked.flags:
        model = known.chosen(asked)
        by_model, columns = {model.name: every}, model.columns
        models = {model.name: model} | models | {model.name: model}
        alone = replace(land_use, models={model.name: model}).flows(network.graph, progress)
        through = alone.parts(np.append(every, local))[0]
        today = today._replace(footfall=today.local + today.correction * through)
    rates = np.concatenate([*(by_model.get(name, 0 * every) for name in models), local])
    land_use = replace(land_use, models=models, inputs={FOOTFALL, *known.inputs})
    typical, unit = db.rows("select block_error_factor, unit from footfall_fit")[0]
    unseen_width = np.log(typical or np.nan) * NORMAL_MARGIN / ndtri(0.75)  # from a median error
    counters = db.frame("select lon, lat from footfall_counters")
    counted = gpd.GeoSeries.from_xy(counters["lon"], counters["lat"], crs=4326).to_crs(network.srid)
    return FittedDemand(
        network=network,
        land_use=land_use,
        rates=rates,
        columns=columns,
        today=today,
        trips=mix["trips"].sum(),
        unseen_width=unseen_width,
        unit=(unit or UNKNOWN_UNIT) if len(counters) else INDEX_UNIT,
        counted_xy=counted.get_coordinates().to_numpy(),
        is_extrapolated=streets["is_extrapolated"].isin([True]).to_numpy(),
        is_near_edge=streets["is_near_edge"].to_numpy(bool),
    )
