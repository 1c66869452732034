"""The footfall of a demand before and after a change of the study's network. It writes nothing."""

from dataclasses import replace
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pednav_db._util.arrays import Bools, Floats
from pednav_db.prediction.changes import Changed
from pednav_db.prediction.flows import Pairs, expected_footfall
from pednav_db.prediction.rules import TURN_COST, usual_models
from pednav_db.prediction.scenario import (
    Outcome,
    Scenario,
    by_draws,
    by_solving,
    may_pass,
    trip_table,
    use_of_lines,
)
from pednav_db.prediction.snapping import UNCONNECTED
from pednav_db.progress import Progress
from pednav_db.settings.paths import PathSettings
from pednav_db.settings.prediction import FootfallSettings
from pednav_db.steps.predict.change import Change, ChangeRequest, read_change
from pednav_db.steps.predict.demand import Request, flow_rows, routable, solved
from pednav_db.steps.predict.fitted import LOGIT_COLUMNS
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
        flows.assign(**model).astype({"beta": float}),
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
    db: Connection,
    request: Request,
    add: Any,
    close: Any,
    crs: str | None,
    crossings: str | None,
    progress: Progress,
    **reading: Any,
) -> Scenario:
    """Trips keep the nodes that they have on the study's network. `reading` is for the layers."""
    asked = ChangeRequest(add, close, crs, crossings, reading)
    network, spec, ends = request.network, request.spec, request.trips
    graph, change = network.graph, read_change(db, network, asked)
    changed, is_closed = change.changed, change.is_closed
    after = changed.without(is_closed)
    problems = {
        row: reason
        for row, reason in ends.problems.items()
        if reason != UNCONNECTED or not after.connects(ends.nodes[row])
    }
    pairs = routable(request.demand, ends._replace(problems=problems))
    if spec is None:
        ratio = read_settings(db, PathSettings).max_length_ratio
        solve = partial(solved, db, progress=progress, with_lengths=True)
        outcome = by_solving(graph, changed, is_closed, pairs, solve, ratio)
    else:
        draws = request.draws(pairs)
        with progress("Predicting footfall before and after", int(draws.sum())) as advance:
            outcome = by_draws(graph, changed, is_closed, pairs, draws, spec, request.seed, advance)
    trips = trip_table(graph, after, pairs, outcome)
    trips = trips.assign(geom=shapely.linestrings(graph.xy[pairs.nodes]))
    model = spec.columns if spec else LOGIT_COLUMNS
    others = _by_other_models(db, request, change, pairs, str(model["model"]), progress)
    scenario = as_scenario(change, outcome, trips, model, others, network.srid)
    return replace(scenario, left_out=request.left_out(problems))


def _by_other_models(
    db: Connection, request: Request, change: Change, pairs: Pairs, but: str, progress: Progress
) -> dict[str, Floats]:
    """Of the trips that could take a new line without doubling their way."""
    changed, found = change.changed, dict[str, Floats]()
    if not (is_new := changed.feature >= 0).any():
        return found
    after = changed.without(change.is_closed)
    is_near = may_pass(after, changed, is_new, pairs.nodes, 2.0) & after.connects(pairs.nodes)
    pairs = Pairs(pairs.nodes[is_near], pairs.trips[is_near])
    models = usual_models(read_settings(db, FootfallSettings).turn_cost_m)
    models[TURN_COST] = replace(models[TURN_COST], sigma=0.0)  # as for `--model turn-cost`
    for spec in (spec for name, spec in models.items() if name != but):
        draws = pairs.share_draws(_RANGE_DRAWS, 1 if spec.has_one_route else request.chance.draws)
        with progress(f"Trying the {spec.model} model", int(draws.sum())) as advance:
            footfall = expected_footfall(after, pairs, draws, spec, request.seed, advance)
        found[spec.model] = footfall.reshape(-1, 2).sum(axis=1)
    return found
