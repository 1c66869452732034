"""What the land-use flows of a study are made from: its places, and the route models to try."""

import logging
from dataclasses import dataclass, replace

import numpy as np
from pyproj import Transformer

from pednav_db._util.arrays import Floats, Ints
from pednav_db.choice.terms import BASIC
from pednav_db.network.graph import Graph
from pednav_db.network.model import Network
from pednav_db.prediction.land_use import STREETS, Flows, land_use_flows, street_mass
from pednav_db.prediction.rules import TASTE_SIGMA, ModelSpec, usual_models
from pednav_db.prediction.snapping import nodes_of_places
from pednav_db.progress import Progress
from pednav_db.routing.models import registered_models
from pednav_db.settings.prediction import FootfallSettings
from pednav_db.settings.simulation import SimulationSettings
from pednav_db.steps.predict.fitted import LOGIT, ranked_models, study_fit
from pednav_db.store.attributes import counted_attributes
from pednav_db.store.freshness import State, states
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_settings

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class LandUse:
    kinds: list[str]
    mass: Floats  # by node and kind, with a mean of 1 for each kind
    models: dict[str, ModelSpec]
    settings: FootfallSettings
    seed: int

    def flows(self, graph: Graph, progress: Progress, goals: Ints | None = None) -> Flows:
        """On the study's graph, or a changed one, whose new nodes have no places."""
        mass = np.pad(self.mass, [(0, len(graph.xy) - len(self.mass)), (0, 0)])
        models, longest_m = list(self.models.values()), self.settings.longest_walk_m
        return land_use_flows(
            graph, mass, models, longest_m, seed=self.seed, goals=goals, progress=progress
        )


def read_land_use(db: Connection, network: Network) -> LandUse:
    settings, graph = read_settings(db, FootfallSettings), network.graph
    places = db.scan("select * from places").sort_values(["kind", "lon", "lat", "weight"])
    project = Transformer.from_crs(4326, network.srid, always_xy=True).transform
    xy = np.column_stack(project(places["lon"].tolist(), places["lat"].tolist()))
    places["node"] = nodes_of_places(network, xy, settings.place_snap_m)
    masses = {STREETS: street_mass(graph)}
    for kind, rows in places.groupby("kind"):
        if (near := rows[rows["node"] >= 0]).empty:
            log.warning("Left out %s, since none of them is near a street of the study.", kind)
        else:
            masses[kind] = np.bincount(near["node"], near["weight"], len(graph.xy)).astype(float)
    mass = np.column_stack([each / each.mean() for each in masses.values()])
    models = usual_models(settings.turn_cost_m) | _fitted_models(db)
    return LandUse(list(masses), mass, models, settings, read_settings(db, SimulationSettings).seed)


def _fitted_models(db: Connection) -> dict[str, ModelSpec]:
    """The best simulated model that every process knows, and the clear worths of `estimate`."""
    found, models = states(db), {}
    built_in = {model.name for model in registered_models() if model.is_built_in}
    best = next((name for name in ranked_models(db) if name in built_in), None)
    if best and found["simulate"] == found["fits"] == State.DONE and (fit := study_fit(db, best)):
        models[f"fitted {best}"] = fit
    if found.get("estimate") == State.DONE:
        clear = db.rows("select term, worth_m from route_weights where is_clear order by seq")
        # A search cannot reward a turn, and a worth in detour metres has the other terms in it.
        worths_m = {t: m for t, m in clear if t not in BASIC or (t == "turn" and m > 0)}
        spec = ModelSpec(LOGIT, sigma=TASTE_SIGMA, counts=counted_attributes(db))
        if worths_m:
            models["fitted weights"] = replace(spec, worths_m=worths_m)
    return models
