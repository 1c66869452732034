"""Route models fitted on half of the walkers, and set against the routes of the other half."""

import logging
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Floats
from pednav_db._util.workers import Workers
from pednav_db.analysis.models import Fit, StudyModels, parameters_of
from pednav_db.analysis.moments import ModelFitter
from pednav_db.analysis.weighing import read_pieces, read_walks, weighing
from pednav_db.choice.selection import Selector
from pednav_db.errors import InputError, NotReadyError
from pednav_db.models.route_model import (
    FITTED,
    FITTED_WEIGHTS,
    LOGIT,
    SHORTEST,
    TASTE_SIGMA,
    TURN_COST,
    RouteModel,
    by_function,
    plain_models,
    usual_models,
)
from pednav_db.models.router import Pairs, router
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences
from pednav_db.progress import silent
from pednav_db.report.data.sharing import read_sample
from pednav_db.routing.arcs import Arcs, take
from pednav_db.routing.cost_functions import is_registered
from pednav_db.settings.paths import PathSettings
from pednav_db.settings.prediction import BOSTON_SIGMA, PredictionSettings
from pednav_db.settings.simulation import SimulationSettings
from pednav_db.stats.placement import calibration, footfall_scores, jackknife_margin, share_placed
from pednav_db.store.freshness import State, if_done
from pednav_db.store.requests import ModelChoice, estimated_terms, is_in_pieces
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_settings

log = logging.getLogger(__name__)

_COLUMNS = ["model", "beta", "sigma", "flow_id", "observed", "predicted"]
_NO_ROWS = pd.DataFrame(columns=_COLUMNS)
_MOST_DRAWS = 200  # of one pair: by then its noise is far below that of the one walk observed
_DRAWS_A_TRIP = 20  # in the slower search with turns
_MOST_SCORED, _MOST_WEIGHED = 20_000, 4_000  # paths; more would hardly narrow an interval
_SHARE_FITTED = 0.25  # of the work of `estimate`'s fit, since no interval is wanted
_GROUPS = 10  # of held-out walkers, which the jackknife leaves out in turn
_LEAST_FLOW = 1e-3  # the logit puts a trace of a walker on every street within reach
# Walkers are shuffled by a hash of the seed, and dealt into two halves.
_HALVES = f"""
    with walkers as (
        select walker_id, row_number() over (order by md5('{{seed:d}}:' || walker_id)) as place
        from paths
        group by walker_id
    ),

    halves as (
        select paths.walk_id, paths.walker_id, paths.origin, paths.destination,
            place % 2 = 0 as is_held_out, place % {2 * _GROUPS} as lot
        from paths
        inner join walkers on paths.walker_id = walkers.walker_id
    ),

    scored as (
        select * from halves where is_held_out order by md5(walk_id::text) limit {_MOST_SCORED}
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
_OBSERVED = """
    select lot, 2 * edges.edge_id + (path_steps.node_id <> edges.source)::integer as flow_id,
        count(*) as n_passages
    from path_steps
    inner join scored on path_steps.walk_id = scored.walk_id
    inner join edges on path_steps.edge_id = edges.edge_id
    group by 1, 2
"""


class HeldOut(StudyModels):
    """The study's models as the other walkers alone would have fitted them.

    With `is_shared`, only the paths in a shared report's sample count. Nothing then comes from the
    whole study's weights, which one walker's repeated trips can move.
    """

    def __init__(self, db: Connection, graph: Graph, *, is_shared: bool = False) -> None:
        super().__init__(db)
        self._graph, self._seed = graph, read_settings(db, SimulationSettings).seed
        self._read = (lambda sql: read_sample(db, sql)) if is_shared else db.frame
        self._is_shared = is_shared
        self._halves = _HALVES.format(seed=self._seed)
        self._trips = self._read(f"{self._halves} select * from scored")

    @cached_property
    def simulated(self) -> dict[str, RouteModel]:
        models: dict[str, RouteModel] = {}
        if not self._has("int_probabilities"):
            return models
        self.inputs.add("probability_floor")
        for name, beta, sigma in self._read(self._halves + _FITS).itertuples(index=False):
            if is_registered(name):
                models[name] = by_function(name, None if pd.isna(beta) else beta, sigma)
            else:  # it was simulated in another process
                log.warning("The %s model is not registered here, so it is not scored.", name)
        return models

    def fit_of(self, name: str) -> Fit | None:
        model = self.simulated.get(name) if self.is_fitted else None
        return (model.beta, model.sigma) if model else None

    def route_weights(self) -> pd.DataFrame:
        """Which worths are clear is taken from the whole study."""
        whole = super().route_weights()
        if (found := self._weighed).empty:
            raise NotReadyError("Half of the walkers are too few to fit the route weights.")
        return found.set_index("term").join(whole.reindex(columns=["is_clear"]))

    def model_fit(self) -> pd.DataFrame:
        return self._half_fit if parameters_of(whole := super().model_fit()) else whole

    @cached_property
    def _half(self) -> tuple[pd.DataFrame, Sequences]:
        """A sample of the other walkers' paths or pieces, and the walk of each."""
        read, rules = self._read, read_settings(self.db, PathSettings)
        selector = Selector(Arcs(self._graph), rules)
        held_out = read(f"{self._halves} select distinct walker_id from halves where is_held_out")
        walks, paths = read_pieces(read, selector) if is_in_pieces(self.db) else read_walks(read)
        rows = np.flatnonzero(~walks["walker_id"].isin(held_out["walker_id"]))
        rows = np.sort(np.random.default_rng(self._seed).permutation(rows)[:_MOST_WEIGHED])
        return walks.take(rows), take(paths, rows)

    @cached_property
    def _half_fit(self) -> pd.DataFrame:
        terms = estimated_terms(self.db)
        fitter = ModelFitter(self.db, self._graph, terms, share=_SHARE_FITTED, rematches=False)
        return fitter(*self._half, pieces=is_in_pieces(self.db))[0].rows

    @cached_property
    def _weighed(self) -> pd.DataFrame:
        """Newton's method starts at the whole study's weights, and ends at the half's own."""
        db, (walks, paths), pieces = self.db, self._half, is_in_pieces(self.db)
        whole = db.rows("select term, weight from route_weights where weight is not null")
        start, walker = {} if self._is_shared else dict(whole), pd.factorize(walks["walker_id"])[0]
        with weighing(db, self._graph, estimated_terms(db), Workers(), silent, 0.5) as (weigh, _):
            return weigh(paths, walker, pieces=pieces, tests_asymmetry=False, start=start).weights

    def _usual(self) -> dict[str, RouteModel]:
        """Those that `route` knows by name, and the one that `footfall` gives noise."""
        self.inputs |= set(map(if_done, ("simulate", "estimate")))
        turn_cost_m = self._setting("turn_cost_m")
        models = {name: by_function(name, sigma=sigma) for name, sigma in BOSTON_SIGMA.items()}
        models |= plain_models(turn_cost_m)
        models[f"{TURN_COST} --sigma {TASTE_SIGMA}"] = usual_models(turn_cost_m)[TURN_COST]
        if self.has_weights and len(self._weighed):
            models[LOGIT] = self._logit()
            if not self._is_shared and len((clear := self._clear_worths()).costs) > 1:
                models[FITTED_WEIGHTS] = clear
        is_estimated = self.states.get("estimate") == State.DONE and self._has("route_model_fit")
        if is_estimated and parameters_of(self.model_fit()):
            models[FITTED] = self._fitted(warns=False)
        return models | (self.simulated if self.is_fitted else {})

    def scores(self, choice: ModelChoice) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows of `model_scores` and `model_calibration`, for the usual models and this one."""
        own = self.chosen(choice) if choice.flags else None
        models = self._usual()
        if own:
            router(self._graph, own, self._seed)  # a wrong term is an error, and no mere warning
            models[" ".join([own.name, *choice._replace(model=None).flags])] = own
        footfall, without = self.footfall(models)
        if footfall.empty:
            return pd.DataFrame(), pd.DataFrame()
        rows = footfall_scores(footfall).assign(n_walkers=self._trips["walker_id"].nunique())
        share = rows["share_placed"]
        rows["gain"] = share - share[rows["model"] == SHORTEST].item()
        for prefix, value, less in (("", share, 0), ("gain_", rows["gain"], without[SHORTEST])):
            margin = rows["model"].map({n: jackknife_margin(w - less) for n, w in without.items()})
            rows[f"{prefix}ci_low"], rows[f"{prefix}ci_high"] = value - margin, value + margin
        rows[["ci_low", "ci_high"]] = rows[["ci_low", "ci_high"]].clip(0, 1)
        return rows, calibration(footfall)

    def footfall(self, models: Mapping[str, RouteModel]) -> tuple[pd.DataFrame, dict[str, Floats]]:
        """As `held_out_footfall`, and each model's `share_placed` without each group of walkers."""
        lots, lot = np.unique(self._trips["lot"], return_inverse=True)
        if not (len(lots) and models):
            return _NO_ROWS.copy(), {}
        seen = self._read(self._halves + _OBSERVED)
        observed = np.zeros((len(lots), 2 * len(self._graph.source)))
        observed[np.searchsorted(lots, seen["lot"]), seen["flow_id"]] = seen["n_passages"]
        ends = self._trips[["origin", "destination"]].to_numpy(np.int32)
        nodes, pair, trips = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
        total = read_settings(self.db, PredictionSettings).held_out_draws

        def predict(model: RouteModel) -> tuple[Floats, Floats]:
            draws = Pairs(nodes, 1.0 * trips).share_draws(model, total, _MOST_DRAWS)
            draws = draws if model.function else np.minimum(draws, _DRAWS_A_TRIP * trips)
            way, flows = router(self._graph, model, self._seed), np.zeros_like(observed)
            for number in range(len(lots)):
                own, n = np.unique(pair[lot == number], return_counts=True)
                flows[number] = way.flows(Pairs(nodes[own], 1.0 * n), draws[own], lambda _: None)
            with np.errstate(invalid="ignore"):  # a single group leaves nobody
                return flows.sum(0), share_placed(observed.sum(0) - observed, flows.sum(0) - flows)

        with Workers().pool(predict) as pool:
            jobs = {name: pool.submit(model) for name, model in models.items()}
            predicted, without = dict[str, Floats](), dict[str, Floats]()
            for name, job in jobs.items():
                try:
                    predicted[name], without[name] = job.result()
                except InputError as error:  # as when half of the walkers give extreme weights
                    log.warning("The %s model is not scored. %s", name, error)
        used = np.flatnonzero(np.max([observed.sum(0), *predicted.values()], axis=0) >= _LEAST_FLOW)
        streets = pd.DataFrame({"flow_id": used, "observed": observed.sum(0)[used]})
        frames = [
            streets.assign(predicted=flows[used], **models[name].columns | {"model": name})
            for name, flows in predicted.items()
        ]
        return pd.concat(frames or [_NO_ROWS], ignore_index=True)[_COLUMNS], without


def held_out_footfall(db: Connection, graph: Graph, *, is_shared: bool = False) -> pd.DataFrame:
    """Fit each simulated model on half of the walkers, and predict the trips of the other half.

    One row per model and directed street (`flow_id`) that the walkers or any model used, so all
    models are scored on the same streets. Empty without fits or with fewer than two walkers.
    """
    if not {"paths", "path_steps"} <= db.tables():
        return _NO_ROWS.copy()
    held_out = HeldOut(db, graph, is_shared=is_shared)
    return held_out.footfall(held_out.simulated)[0]
