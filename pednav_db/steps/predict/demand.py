"""A demand on the study's network, with the model that routes it, for predictions and scenarios."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from pednav_db._util.arrays import Ints
from pednav_db._util.files import refuse_urls
from pednav_db._util.options import readers_errors
from pednav_db._util.words import count
from pednav_db.analysis.models import StudyModels
from pednav_db.errors import InputError
from pednav_db.models.route_model import LogNormal, RouteModel
from pednav_db.models.router import Pairs
from pednav_db.network.graph import Graph
from pednav_db.network.model import Network
from pednav_db.network.snapping import SAME_NODE, Trips, snap_trips
from pednav_db.settings.prediction import PredictionSettings
from pednav_db.settings.simulation import SimulationSettings
from pednav_db.store.declarations import stored_tables
from pednav_db.store.freshness import require
from pednav_db.store.network import read_network
from pednav_db.store.requests import ModelChoice
from pednav_db.store.tables import user_table
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.models import model_names
from pednav_db.warehouse.source import Source
from pednav_db.warehouse.state import read_settings
from pednav_loaders.crs import with_crs_if_needed
from pednav_loaders.demand import Demand, read_demand

log = logging.getLogger(__name__)

_ROWS_EXPLAINED = 10
OD_TRIPS = "od_trips"


@dataclass(frozen=True, eq=False)
class Request:
    """A demand on the study's network, and the model that is to route it."""

    network: Network
    demand: Demand
    trips: Trips
    model: RouteModel
    chance: SimulationSettings
    shared_draws: int | None  # None if every pair has the same number
    inputs: frozenset[str] = frozenset()  # for `built_from`

    @property
    def seed(self) -> int:
        return self.chance.seed

    def draws(self, pairs: Pairs) -> Ints:
        """Shares are of the trips that have a route today, so a scenario leaves them alone."""
        if self.shared_draws is None:
            return np.full(len(pairs.trips), self.chance.draws)
        joined = pairs.trips[self.network.graph.connects(pairs.nodes)].sum()
        return pairs.share_draws(self.model, self.shared_draws, self.chance.draws, joined)

    def left_out(self, problems: Mapping[int, str]) -> dict[object, str]:
        labels = self.demand.rows.tolist()
        return {labels[row]: reason for row, reason in problems.items()}


def is_word(source: Any, word: str) -> bool:
    """Whether an input is this word for a table of the study. A file of that name comes first."""
    return isinstance(source, str | Path) and str(source) == word and not Path(word).is_file()


def _observed(db: Connection, network: Network) -> tuple[Demand, Trips]:
    """The study's own paths as a demand."""
    require(db, "paths")
    rows = db.frame("select origin, destination, n_paths from od_trips order by 1, 2")
    nodes, xy = rows[["origin", "destination"]].to_numpy(np.int32), network.graph.xy
    ends = xy[nodes[:, 0]], xy[nodes[:, 1]]
    counts, system = rows["n_paths"].to_numpy(float), CRS.from_epsg(network.srid)
    demand = Demand(OD_TRIPS, "row", rows.index.to_numpy(), *ends, counts, system)
    return demand, Trips(nodes, np.zeros(nodes.shape), {})


def read_request(
    db: Connection,
    demand: Any,
    *,
    model: str | None = None,
    sigma: float | None = None,
    beta: float | None = None,
    draws: int | None = None,
    seed: int | None = None,
    crs: str | None = None,
    snap_m: float | None = None,
    weights: Mapping[str, object] | None = None,
    is_crs_shared: bool = False,
    **reading: Any,
) -> Request:
    """`draws` is per pair of nodes; without it, the pairs share the setting `demand_draws`.

    `reading` holds the fields of the readers' `DemandOptions`. If `crs` is shared with the layers
    of a scenario, the demand takes it only if it needs it.
    """
    chance = read_settings(db, SimulationSettings, draws=draws, seed=seed)
    settings = read_settings(db, PredictionSettings, trip_snap_m=snap_m)
    refuse_urls(demand)
    if is_word(demand, OD_TRIPS):
        rows, trips = _observed(db, network := read_network(db))
    else:
        with readers_errors():
            read = partial(read_demand, user_table(demand), **reading)
            rows = (
                with_crs_if_needed(lambda own: read(crs=own), crs)
                if is_crs_shared
                else read(crs=crs)
            )
        network = read_network(db)
        trips = snap_trips(network, rows.origin, rows.destination, rows.crs, settings.trip_snap_m)
    chosen = (models := StudyModels(db)).chosen(ModelChoice(model, sigma, beta, weights))
    shared = settings.demand_draws if draws is None else None
    inputs = {"network", *models.inputs, *tables_behind(demand)}
    inputs |= {OD_TRIPS} if is_word(demand, OD_TRIPS) else {*["trip_snap_m"] * (snap_m is None)}
    if isinstance(chosen.noise, LogNormal):
        inputs |= {*["seed"] * (seed is None), *["draws", "demand_draws"] * (draws is None)}
    return Request(network, rows, trips, chosen, chance, shared, frozenset(inputs))


def tables_behind(demand: Any) -> set[str]:
    """The study's tables that `--table` or `--sql` names. `match` stands for people's own rows."""
    if not (isinstance(demand, Source) and demand.is_beside_study):
        return set()
    words = set(re.findall(r"\w+", demand.query.lower()))
    is_personal = any(table.owners for name, table in stored_tables().items() if name in words)
    return (words & model_names()) | ({"match"} if is_personal else set())


def _labels(demand: Demand, rows: list[int], most: int) -> str:
    return ", ".join(map(str, demand.rows[rows[:most]])) + ", ..." * (len(rows) > most)


def routable(demand: Demand, trips: Trips) -> Pairs:
    """The trips that have a route. Warns of the others, or raises if there are only others."""
    bad = list(trips.problems)
    weights = demand.trips.copy()
    weights[bad] = 0
    # Between zones, every zone's trips to itself are such, and need no line each.
    within = [row for row in bad if trips.problems[row] == SAME_NODE]
    explained = [row for row in bad if trips.problems[row] != SAME_NODE or len(within) == 1]
    account = "".join(
        f"\n  {demand.place} {demand.rows[row]}: {trips.problems[row]}"
        for row in explained[:_ROWS_EXPLAINED]
    )
    if others := explained[_ROWS_EXPLAINED:]:
        account += (
            f"\n  and {count(len(others), demand.place)} more: {_labels(demand, others, 100)}"
        )
    if len(within) > 1:
        account += "\n  " if explained else " "
        account += f"{demand.place}s {_labels(demand, within, 5)}: {SAME_NODE}"
    if not weights.any():
        raise InputError(
            f"No trip in {demand.name} can be routed:{account or ' every count is 0.'}"
        )
    if bad:
        log.warning(
            "Left out %s of %s, with %s of its %s trips:%s",
            count(len(bad), demand.place),
            demand.name,
            f"{demand.trips[bad].sum():,.10g}",
            f"{demand.trips.sum():,.10g}",
            account,
        )
    return Pairs.of(trips.nodes, weights)


def flow_rows(graph: Graph, flow_id: Ints) -> pd.DataFrame:
    """The ends, name and line of these directed streets."""
    flow_id = flow_id.astype(np.int32)
    edge, backward = flow_id // 2, flow_id % 2 == 1
    lines = graph.geometry[edge]
    return pd.DataFrame(
        {
            "flow_id": flow_id,
            "edge_id": edge,
            "from_node": np.where(backward, graph.target[edge], graph.source[edge]),
            "to_node": np.where(backward, graph.source[edge], graph.target[edge]),
            "name": pd.Series(graph.attributes["name"][edge], dtype="str"),
            "geom": np.where(backward, shapely.reverse(lines), lines),
        }
    )
