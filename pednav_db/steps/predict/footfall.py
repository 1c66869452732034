"""`pednav predict footfall`: the demand that `pednav footfall` fitted, also on changed streets.

Every trip of it is walked there and back, so each direction of a street has half of its footfall.
"""

import logging
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from pednav_db._util.arrays import Floats
from pednav_db.analysis.fitted_demand import FittedDemand
from pednav_db.models.route_model import SHORTEST
from pednav_db.progress import Progress
from pednav_db.report.text.scenario import Scenario, Worth
from pednav_db.scenarios.changes import Change
from pednav_db.scenarios.outcome import Outcome, away_from_m, use_of_lines
from pednav_db.scenarios.rerouting import Rerouted, reroute
from pednav_db.scenarios.savings import savings
from pednav_db.steps.predict.new_places import with_places
from pednav_db.steps.predict.scenario import as_scenario
from pednav_db.steps.predict.stored import as_flows

log = logging.getLogger(__name__)

_EXTRAPOLATED = "No counter vouches for the streets that change, so count there before you decide."
_TRIP_COLUMNS = (
    *("origin", "destination", "trips", "outcome", "shortest_before_m", "shortest_after_m"),
    *("walked_before_m", "walked_after_m", "geom"),
)


def footfall_today(demand: FittedDemand) -> gpd.GeoDataFrame:
    return as_flows(demand.network, _halves(demand.today.footfall), demand.columns)


def footfall_scenario(
    demand: FittedDemand, change: Change, metres_a_minute: float, progress: Progress
) -> Scenario:
    """Only the trips to places within walking distance of the change are routed again.

    Both times the edges are cut where new lines meet them, so that the cuts change nothing.
    """
    land_use, changed, places = demand.land_use, change.changed, with_places(demand, change)
    for warning in places.warnings:
        log.warning("%s", warning)
    graph, is_closed, is_new = changed.graph, change.is_closed, changed.feature >= 0
    is_site = (places.mass != land_use.mass_on(len(graph.xy))).any(axis=1)
    is_touched = is_closed | is_new | is_site[graph.source] | is_site[graph.target]
    goals = np.flatnonzero(away_from_m(changed, is_touched) <= land_use.settings.longest_walk_m)
    before, after = changed.without(is_new), change.after
    was, now = (
        land_use.flows(before, progress, goals),
        land_use.flows(after, progress, goals, places.mass),
    )
    leaving, arriving = np.zeros((2, 2, len(is_new)))
    leaving[:, ~is_new], arriving[:, ~is_closed] = was.parts(demand.rates), now.parts(demand.rates)
    # The same trips, added up in another order and in single precision.
    through, local = np.where(
        np.isclose(arriving, leaving, rtol=1e-5, atol=0), 0, arriving - leaving
    )
    found = reroute(changed, is_closed, is_touched, demand.today, through, local)

    rates = demand.routed_rates.sum(axis=0)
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
    width, busy = np.hypot(found.width, demand.unseen_width), abs(through) * is_touched + 1e-300
    factor, spread = np.average(found.factor, weights=busy), np.exp(np.average(width, weights=busy))
    with progress("Adding up the savings", None):
        away_m = away_from_m(changed, is_closed | is_new)
        saved = factor * savings(
            demand.place_trips(len(graph.xy)), before.matrix, after.matrix, away_m
        )
    # Under another route model, the saving goes with the walkers who take the changed streets.
    before_use, after_use = (
        np.einsum("empr,pr->m", flows.on_edges[edges], rates)
        for flows, edges in ((was, is_closed[~is_new]), (now, is_new[~is_closed]))
    )
    users = before_use + after_use
    by_model_m = saved[0] * users / (users[list(land_use.models).index(SHORTEST)] or 1)
    moved = abs(through[~is_new]) + 1e-300
    is_far = np.average(demand.is_extrapolated[changed.edge_id[~is_new]], weights=moved) > 0.5
    is_far &= bool(len(demand.counted_xy) and through.any())
    trips = demand.trips, demand.trips + float(factor * ((now.trips - was.trips) * rates).sum())
    return replace(
        scenario,
        changes=_with_local_walking(scenario.changes, change, found),
        use_interval=_interval(scenario.use, change, width),
        within_reach=trips,
        worth=Worth.of(saved, by_model_m, float(spread), trips, metres_a_minute, demand.unit),
        notes=[*places.notes, *places.warnings, *[_EXTRAPOLATED] * bool(is_far)],
        places=change.places,
    )


def _with_local_walking(
    changes: gpd.GeoDataFrame, change: Change, found: Rerouted
) -> gpd.GeoDataFrame:
    """Add those who have business on each new or closed edge, and those whom closing displaces."""
    keys = {"edge_id": change.changed.edge_id, "part": change.changed.part}
    local = np.where(
        change.is_closed, np.minimum(found.local_before, found.before), found.local_after
    )
    displaced = np.where(change.is_closed, found.before - local, np.nan)
    edges = pd.DataFrame(keys | {"displaced": displaced, "local_walking": local})
    return changes.merge(edges, "left", on=list(keys))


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
