"""The footfall of a demand before and after a change of the study's network. It writes nothing."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pednav_db._util.arrays import Bools, Floats
from pednav_db.footfall.counters import UNKNOWN_UNIT
from pednav_db.models.route_model import plain_models, usual_models
from pednav_db.models.router import Pairs
from pednav_db.network.snapping import UNCONNECTED
from pednav_db.progress import Progress
from pednav_db.report.text.scenario import Scenario, Worth
from pednav_db.scenarios.changes import Change, Changed
from pednav_db.scenarios.outcome import Outcome, may_pass, outcome_of, trip_table, use_of_lines
from pednav_db.settings.prediction import FootfallSettings, PredictionSettings
from pednav_db.steps.predict.demand import Request, flow_rows, routable
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_settings

_RANGE_DRAWS = 20_000  # for each other model, which gives one figure a line and not one a street


def _tables(
    changed: Changed, is_closed: Bools, outcome: Outcome
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The flows, and the edges that changed with their footfall both ways."""
    change = pd.Series(np.select([is_closed, changed.feature >= 0], ["closed", "added"], ""))
    is_shown = (outcome.before > 0) | (outcome.after > 0) | np.repeat(change.to_numpy() != "", 2)
    flows = flow_rows(changed.graph, shown := np.flatnonzero(is_shown))
    edge = shown // 2
    flows = flows.assign(
        flow_id=2 * changed.edge_id[edge] + shown % 2,
        edge_id=changed.edge_id[edge],
        part=changed.part[edge],
        change=change.where(change != "").to_numpy()[edge],
        before=outcome.before[shown],
        after=outcome.after[shown],
        difference=(outcome.after - outcome.before)[shown],
    )
    rules = {"change": "first", "name": "first", "before": "sum", "after": "sum", "geom": "first"}
    return flows, flows.dropna(subset="change").groupby(["edge_id", "part"]).agg(
        rules
    ).reset_index()


def as_scenario(
    change: Change,
    outcome: Outcome,
    trips: pd.DataFrame,
    model: dict[str, Any],
    others: dict[str, Floats],
    srid: int,
) -> Scenario:
    """`others` has each other model's footfall on the open edges of the changed network."""
    changed, is_closed = change.changed, change.is_closed
    flows, changes = _tables(changed, is_closed, outcome)
    frames = (
        flows.assign(**model),
        trips,
        pd.concat([changes, change.idle], ignore_index=True).astype(
            {"edge_id": "Int64", "part": "Int64", "note": "str"}
        ),
    )
    flows, trips, changes = (gpd.GeoDataFrame(each, geometry="geom", crs=srid) for each in frames)
    use = {model["model"]: use_of_lines(changed, outcome.after.reshape(-1, 2).sum(axis=1))}
    for name, footfall in others.items():
        by_edge = np.zeros(len(is_closed))
        by_edge[~is_closed] = footfall
        use.setdefault(name, use_of_lines(changed, by_edge))
    lines = pd.DataFrame(use).rename(change.labels.__getitem__)
    return Scenario(flows, trips, changes, {}, model["model"], lines)


def predict_scenario(
    db: Connection, request: Request, change: Change, progress: Progress
) -> Scenario:
    """Trips keep the nodes that they have on the study's network."""
    network, model, ends = request.network, request.model, request.trips
    graph, after = network.graph, change.after
    problems = {
        row: reason
        for row, reason in ends.problems.items()
        if reason != UNCONNECTED or not after.connects(ends.nodes[row])
    }
    pairs = routable(request.demand, ends._replace(problems=problems))
    draws = request.draws(pairs)
    with progress("Predicting footfall before and after", int(draws.sum())) as advance:
        outcome = outcome_of(graph, change, pairs, draws, model, request.seed, advance)
    trips = trip_table(graph, after, pairs, outcome)
    trips = trips.assign(geom=shapely.linestrings(graph.xy[pairs.nodes]))
    others, others_m = _by_other_models(db, request, change, pairs, progress)
    scenario = as_scenario(change, outcome, trips, model.columns, others, network.srid)
    totals, n_trips = scenario.totals, float(pairs.trips.sum())
    worth = Worth.of(
        [totals["walked_saved_m"], totals["gains"], totals["loses"]],
        [totals["shortest_saved_m"], *others_m],
        1.0,
        (n_trips - totals["connected"], n_trips - totals["cut_off"]),
        read_settings(db, PredictionSettings).metres_a_minute,
        UNKNOWN_UNIT,
    )
    return replace(scenario, left_out=request.left_out(problems), worth=worth)


def _by_other_models(
    db: Connection, request: Request, change: Change, pairs: Pairs, progress: Progress
) -> tuple[dict[str, Floats], list[float]]:
    """Each one's footfall and metres saved, of the trips that pass within twice their way."""
    changed, graph, after = change.changed, request.network.graph, change.after
    footfall, saved_m = dict[str, Floats](), list[float]()
    is_touched, turn_cost_m = (
        change.is_closed | (changed.feature >= 0),
        read_settings(db, FootfallSettings).turn_cost_m,
    )
    pairs = pairs[
        may_pass(graph, changed, is_touched, pairs.nodes, 2.0) & after.connects(pairs.nodes)
    ]
    for name, model in (usual_models(turn_cost_m) | plain_models(turn_cost_m)).items():
        if name != request.model.name:
            draws = pairs.share_draws(model, _RANGE_DRAWS, request.chance.draws)
            with progress(f"Trying the {name} model", int(draws.sum())) as advance:
                found = outcome_of(graph, change, pairs, draws, model, request.seed, advance)
            footfall[name] = found.after.reshape(-1, 2).sum(axis=1)[~change.is_closed]
            gains_m = (found.before_m - found.after_m) * graph.connects(pairs.nodes)
            saved_m.append(float(pairs.trips @ gains_m))
    return footfall, saved_m
