"""What a simulation is asked to do, and which part of that the study lacks."""

import json
import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Floats, Ints
from pednav_db.errors import InputError
from pednav_db.network.graph import Graph
from pednav_db.routing.arcs import Arcs
from pednav_db.routing.costs import cost_digest
from pednav_db.routing.models import RouteModel, get_model
from pednav_db.settings import checked
from pednav_db.settings.simulation import MAX_SIGMA, MODELS, SIGMAS, SimulationSettings
from pednav_db.steps.simulate import RESULT_TABLES
from pednav_db.warehouse.connection import Connection, among

log = logging.getLogger(__name__)

ENGINES = ("native", "pgrouting")


class Run(NamedTuple):
    """One estimate of one model at one beta, for every sigma."""

    estimate: str
    model: RouteModel
    beta: float | None
    sigmas: tuple[float, ...]
    draws: int
    seed: int


@dataclass(frozen=True, kw_only=True)
class SimulationRequest:
    """The options of `pednav simulate`. `draws` and `seed` default to the study's settings."""

    engine: str = "native"
    models: Iterable[str] | str | None = None
    sigmas: Iterable[float] | float | None = None
    betas: Iterable[float] | float | None = None
    draws: int | None = None
    seed: int | None = None
    limit: int | None = None
    importance: bool = False
    prune: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "engine", self.engine or "native")
        if self.engine not in ENGINES:
            raise InputError(f"--engine is native or pgrouting, not {self.engine!r}.")
        if self.importance and self.engine != "native":
            raise InputError("--importance needs --engine native.")
        if self.limit is not None and self.limit < 1:
            raise InputError(f"--limit must be at least 1 path, not {self.limit}.")
        for name in ("models", "sigmas", "betas"):  # a generator can be read only once
            if np.iterable(given := getattr(self, name)) and not isinstance(given, str):
                object.__setattr__(self, name, tuple(given))
        list(self.runs(SimulationSettings()))

    @property
    def settings(self) -> dict[str, float]:
        return checked({"draws": self.draws, "seed": self.seed})

    def runs(self, settings: SimulationSettings) -> Iterator[Run]:
        names = [self.models] if isinstance(self.models, str) else self.models or MODELS
        models = [get_model(name) for name in dict.fromkeys(names)]
        sigmas = _grid("--sigma", self.sigmas, MAX_SIGMA) or SIGMAS
        betas = _grid("--beta", self.betas, math.inf)
        if betas and not any(model.betas for model in models):
            raise InputError("--beta needs a model that has one, such as --model blend.")
        draws = {"hits": int(self.settings.get("draws", settings.draws))}
        if self.importance:
            draws["importance"] = settings.importance_draws
        seed = int(self.settings.get("seed", settings.seed))
        for estimate, number in draws.items():
            for model in models:
                for beta in (betas or model.betas) if model.betas else [None]:
                    yield Run(estimate, model, beta, sigmas, number, seed)


def _grid(flag: str, values: Iterable[float] | float | None, most: float) -> tuple[float, ...]:
    try:
        grid = np.unique(np.asarray([] if values is None else values, dtype=float)).tolist()
    except (TypeError, ValueError):
        raise InputError(f"{flag} takes numbers, not {values!r}.") from None
    for value in grid:
        if not (math.isfinite(value) and 0 <= value <= most):
            limit = f"from 0 to {most:g}" if math.isfinite(most) else "of at least 0"
            raise InputError(f"{flag} must be a number {limit}, not {value:g}.")
    return tuple(grid)


def costs_digest(arcs: Arcs, model: RouteModel, betas: Iterable[float | None]) -> str:
    """For `simulations`: a user's model is known by the costs that it returns, at each beta."""
    if model.is_built_in:
        return model.fingerprint
    ordered = sorted(set(betas), key=lambda beta: (beta is None, beta))
    return json.dumps([[beta, cost_digest(arcs, model, beta)] for beta in ordered])


def _betas_in(digest: str) -> list[float | None]:
    return [beta for beta, _ in json.loads(digest)] if digest.startswith("[") else []


def has_costs(arcs: Arcs, model: RouteModel, digest: str) -> bool:
    """Whether the model still gives the costs behind stored results."""
    if not (betas := _betas_in(digest)):  # built in, or stored by format 1, which knew only code
        return digest == model.fingerprint
    try:
        return digest == costs_digest(arcs, model, betas)
    except InputError:  # it no longer takes those betas
        return False


def claim(
    db: Connection, runs: list[Run], engine: str, settings: SimulationSettings, graph: Graph
) -> None:
    """Record what makes these runs, and drop results that were made differently."""
    arcs, models = Arcs(graph), {run.model.name: run.model for run in runs}
    expected = {
        "hits": (engine, settings.seed, settings.draws),
        "importance": ("native", settings.seed, settings.importance_draws),
    }
    betas: defaultdict[tuple[str, str], set[float | None]] = defaultdict(set)
    for run in runs:
        betas[run.estimate, run.model.name].add(run.beta)
    stored = "select estimate, model, cost_digest, engine, seed, draws from simulations"
    for estimate, model, digest, *made in db.rows(stored):
        table, is_asked = RESULT_TABLES[estimate], (estimate, model) in betas
        is_same = tuple(made) == expected[estimate]
        is_same = is_same and (model not in models or has_costs(arcs, models[model], digest))
        if not is_same:
            log.warning(
                "Replacing the %s of the %s model: the engine, seed, draws or cost has changed.",
                table,
                model,
            )
            for name in [table] + ["pruned_sigmas"] * (estimate == "hits"):
                db.execute(f"delete from {name} where model = $1", model)
        elif is_asked and not models[model].is_built_in:
            earlier = db.rows(f"select distinct beta from {table} where model = $1", model)
            betas[estimate, model].update(beta for (beta,) in earlier)
        if is_asked or not is_same:
            db.execute(
                "delete from simulations where estimate = $1 and model = $2", estimate, model
            )
    for (estimate, model), grid in sorted(betas.items()):
        row = (estimate, model, costs_digest(arcs, models[model], grid), *expected[estimate])
        db.execute("insert into simulations values ($1, $2, $3, $4, $5, $6)", *row)
    for table in RESULT_TABLES.values():
        db.execute(
            f"delete from {table} where not exists "
            f"(select 1 from paths where paths.walk_id = {table}.walk_id)"
        )


def _rows_of(table: str, run: Run) -> tuple[str, tuple[object, ...]]:
    """The end of a statement on a run's rows, and its parameters."""
    places = ", ".join(f"${number}" for number in range(3, len(run.sigmas) + 3))
    rows = (
        f"from {table} where model = $1 and sigma in ({places}) "
        "and beta is not distinct from $2::double precision"
    )
    return rows, (run.model.name, run.beta, *run.sigmas)


def stored_hits(db: Connection, run: Run, walk_ids: Ints) -> Ints:
    """By walk and sigma, with -1 where there is no row yet. The ids are in order."""
    rows, parameters = _rows_of("route_hits", run)
    stored = db.frame(f"select walk_id, sigma, hits {rows}", *parameters)
    stored = stored[stored["walk_id"].isin(walk_ids)]
    hits = np.full((len(walk_ids), len(run.sigmas)), -1, np.int32)
    walk = np.searchsorted(walk_ids, stored["walk_id"])
    hits[walk, np.searchsorted(run.sigmas, stored["sigma"])] = stored["hits"]
    return hits


def write_pruned(db: Connection, run: Run, sigmas: Floats, bins_m: Floats) -> None:
    """Replace the run's rows of `pruned_sigmas`."""
    rows, parameters = _rows_of("pruned_sigmas", run)
    beta = np.nan if run.beta is None else run.beta
    columns = {"sigma": sigmas, "bin_m": bins_m, "model": run.model.name, "beta": beta}
    with db.transaction():
        db.execute(f"delete {rows}", *parameters)
        db.append("pruned_sigmas", pd.DataFrame(columns))


def still_to_do(db: Connection, run: Run, walk_ids: Ints) -> Ints:
    """Positions of the walks that lack some sigma. Their other sigmas are made again too."""
    rows, parameters = _rows_of(RESULT_TABLES[run.estimate], run)
    stored = db.frame(f"select walk_id, count(*) as n {rows} group by walk_id", *parameters)
    stored = stored[stored["walk_id"].isin(walk_ids)]
    whole = stored["n"] == len(run.sigmas)
    if not whole.all():
        db.execute(f"delete {rows} and {among('walk_id', stored['walk_id'][~whole])}", *parameters)
    return np.flatnonzero(~np.isin(walk_ids, stored["walk_id"][whole]))
