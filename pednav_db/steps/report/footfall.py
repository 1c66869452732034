"""Predicted against observed footfall, for walkers whom the fit has not seen."""

import logging
from functools import partial

import numpy as np
import pandas as pd

from pednav_db._util.workers import Workers
from pednav_db.errors import InputError
from pednav_db.network.graph import Graph
from pednav_db.prediction.flows import ModelSpec, Pairs, expected_footfall
from pednav_db.report.data.sharing import read_sample
from pednav_db.routing import get_model
from pednav_db.settings.prediction import PredictionSettings
from pednav_db.settings.simulation import SimulationSettings
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_settings

log = logging.getLogger(__name__)

_COLUMNS = {
    "model": "str",
    "beta": "float64",
    "sigma": "float64",
    "flow_id": "int64",
    "observed": "float64",
    "predicted": "float64",
}
_MOST_DRAWS = 200  # of one pair: by then its noise is far below that of the one walk observed
# Walkers are shuffled by a hash of the seed, $1, and dealt into two halves.
_HALVES = """
    with walkers as (
        select walker_id, row_number() over (order by md5($1::text || ':' || walker_id)) % 2 as half
        from paths
        group by walker_id
    ),

    halves as (
        select paths.walk_id, paths.origin, paths.destination, walkers.half = 0 as is_held_out
        from paths
        inner join walkers on paths.walker_id = walkers.walker_id
    )
"""
# The scores, the paths that count and the order of ties are those of dbt's own fits.
_FITS = """,
    totals as (
        select fit_id, grid_id, count(*) as n_paths,
            sum(floor(ln(greatest(probability, probability_floor)) * 1e10 + 0.5)::bigint) as total
        from int_probabilities
        inner join int_floors using (fit_id)
        inner join halves using (walk_id)
        where estimate = 'hits' and is_main and not is_held_out
        group by fit_id, grid_id
    ),

    -- A pruned sigma lacks some bins, which would flatter its total.
    best as (
        select distinct on (fit_id) * from totals order by fit_id, n_paths desc, total desc, grid_id
    )

    select model, beta, sigma from best inner join int_grid using (grid_id) order by model
"""
_TRIPS = f"{_HALVES} select origin, destination from halves where is_held_out"
_OBSERVED = f"""{_HALVES}
    select 2 * edges.edge_id + (path_steps.node_id <> edges.source)::integer as flow_id,
        count(*) as n_passages
    from path_steps
    inner join halves on path_steps.walk_id = halves.walk_id
    inner join edges on path_steps.edge_id = edges.edge_id
    where halves.is_held_out
    group by 1
"""


def held_out_footfall(db: Connection, graph: Graph, *, is_shared: bool = False) -> pd.DataFrame:
    """Fit each simulated model on half of the walkers, and predict the trips of the other half.

    One row per model and directed street (`flow_id`) that the walkers or any model used, so all
    models are scored on the same streets. Empty without fits or with fewer than two walkers.
    With `is_shared`, only the paths in a shared report's sample count.
    """
    nothing = pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
    if not {"paths", "path_steps", "int_probabilities", "int_grid", "int_floors"} <= db.tables():
        return nothing
    seed = read_settings(db, SimulationSettings).seed

    def read(sql: str) -> pd.DataFrame:
        return read_sample(db, sql, str(seed)) if is_shared else db.frame(sql, str(seed))

    walkers = [
        ModelSpec(model, None if pd.isna(beta) else beta, sigma)
        for model, beta, sigma in read(_HALVES + _FITS).itertuples(index=False)
        if _is_known(model)
    ]
    ends = read(_TRIPS).to_numpy(np.int32)
    if not walkers or not len(ends):
        return nothing

    observed = np.zeros(2 * len(graph.source))
    flow_id, passages = read(_OBSERVED).to_numpy(np.int64).T
    observed[flow_id] = passages
    pairs = Pairs.of(ends, np.ones(len(ends)))
    draws = pairs.share_draws(read_settings(db, PredictionSettings).held_out_draws, _MOST_DRAWS)
    predict = partial(expected_footfall, graph, pairs, draws, seed=seed, advance=lambda done: None)
    with Workers().pool(predict) as pool:
        predictions = list(pool.map(walkers))
    used = np.flatnonzero(observed + np.sum(predictions, axis=0))
    streets = pd.DataFrame({"flow_id": used, "observed": observed[used]})
    frames = [
        streets.assign(predicted=predicted[used], **walker.columns)
        for walker, predicted in zip(walkers, predictions, strict=True)
    ]
    return pd.concat(frames, ignore_index=True)[list(_COLUMNS)].astype(_COLUMNS)


def footfall_scores(footfall: pd.DataFrame) -> pd.DataFrame:
    """One row per model of `held_out_footfall`, the best `share_placed` first.

    `share_placed` is the common part of the two flows, 2 sum(min) / (sum observed + sum predicted):
    1 if every passage is on the right street in the right direction. `rmse` is in passages.
    """
    scores = [
        {
            "model": model,
            "beta": rows["beta"].iloc[0],
            "sigma": rows["sigma"].iloc[0],
            "n_flows": len(rows),
            "n_passages": int(rows["observed"].sum()),
            "correlation": flows.corr().iloc[0, 1],
            "share_placed": 2 * flows.min(axis=1).sum() / flows.sum().sum(),
            "rmse": np.sqrt(((rows["predicted"] - rows["observed"]) ** 2).mean()),
        }
        for model, rows in footfall.groupby("model")
        for flows in [rows[["observed", "predicted"]]]
    ]
    names = [
        "model",
        "beta",
        "sigma",
        "n_flows",
        "n_passages",
        "correlation",
        "share_placed",
        "rmse",
    ]
    frame = pd.DataFrame(scores, columns=names)
    return frame.sort_values("share_placed", ascending=False, kind="stable", ignore_index=True)


def _is_known(model: str) -> bool:
    """A user's own model may have been simulated in another process."""
    try:
        get_model(model)
    except InputError:
        log.warning("The %s model is not registered here, so its footfall is not checked.", model)
        return False
    return True
