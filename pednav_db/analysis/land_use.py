"""What the land-use flows of a study are made from: its places, and the route models to try."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyproj import Transformer

from pednav_db._util.arrays import Floats, Ints
from pednav_db.analysis.models import StudyModels
from pednav_db.footfall.land_use import (
    LOCAL,
    STREETS,
    Flows,
    fading_m,
    land_use_flows,
    pairs_of,
    radii_m,
    street_mass,
)
from pednav_db.models.route_model import RouteModel
from pednav_db.network.graph import Graph
from pednav_db.network.model import Network
from pednav_db.network.snapping import nodes_of_places
from pednav_db.progress import Progress
from pednav_db.settings.prediction import FootfallSettings
from pednav_db.settings.simulation import SimulationSettings
from pednav_db.store.requests import ModelChoice
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_settings

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class LandUse:
    kinds: list[str]
    mass: Floats  # by node and kind, with a mean of 1 for each kind
    unit_weights: Floats  # by kind, the weight of places that makes a mass of 1
    models: dict[str, RouteModel]
    settings: FootfallSettings
    seed: int
    inputs: set[str]  # of the models, for `built_from`

    def mass_on(self, n_nodes: int) -> Floats:
        """For a changed network, whose new nodes have no places."""
        return np.pad(self.mass, [(0, n_nodes - len(self.mass)), (0, 0)])

    def flows(
        self,
        graph: Graph,
        progress: Progress,
        goals: Ints | None = None,
        mass: Floats | None = None,
    ) -> Flows:
        """On the study's graph or a changed one, with the study's places or this `mass`."""
        mass = self.mass_on(len(graph.xy)) if mass is None else mass
        models, longest_m = list(self.models.values()), self.settings.longest_walk_m
        return land_use_flows(
            graph, mass, models, longest_m, seed=self.seed, goals=goals, progress=progress
        )


def read_land_use(db: Connection, network: Network, choice: ModelChoice) -> LandUse:
    """With the chosen model alone, or else with every candidate."""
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
    units = np.array([each.mean() for each in masses.values()])
    known, seed = StudyModels(db), read_settings(db, SimulationSettings).seed
    models = {(one := known.chosen(choice)).name: one} if choice.flags else known.candidates()
    return LandUse(list(masses), mass, units, models, settings, seed, known.inputs)


def flow_names(land_use: LandUse) -> pd.DataFrame:
    """The keys of `footfall_mix`, in the order of the columns of the flows."""
    kinds, longest_m = land_use.kinds, land_use.settings.longest_walk_m
    pairs = [(kinds[one], kinds[other]) for one, other in zip(*pairs_of(len(kinds)), strict=True)]
    keys = [(*p, r, model) for model in land_use.models for p in pairs for r in radii_m(longest_m)]
    keys += [(kind, kind, metres, LOCAL) for kind in kinds for metres in fading_m(longest_m)]
    return pd.DataFrame(keys, columns=["one_kind", "other_kind", "radius_m", "model"])
