"""What a simulation is asked to do."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pednav_db.errors import InputError
from pednav_db.models.route_model import (
    FITTED,
    FITTED_WEIGHTS,
    LOGIT,
    TASTE_SIGMA,
    Logit,
    LogNormal,
    RouteModel,
    is_unsimulated,
    refuse,
)
from pednav_db.routing.cost_functions import CostFunction, get_model
from pednav_db.settings import checked
from pednav_db.settings.simulation import MAX_SIGMA, MODELS, SIGMAS, SimulationSettings
from pednav_db.steps.simulate.points import Point

ENGINES = ("native", "pgrouting")


class Run(NamedTuple):
    """One estimate of one model at one beta, for every sigma."""

    estimate: str
    model: CostFunction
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
        models = [_cost_function(name) for name in dict.fromkeys(names)]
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

    def points(self, runs: Iterable[Run]) -> list[Point]:
        options = (self.limit, self.prune, self.engine)
        return [
            Point(run.estimate, run.model.name, run.beta, sigma, "due", *options)
            for run in runs
            for sigma in run.sigmas
        ]


def _cost_function(name: str) -> CostFunction:
    if is_unsimulated(name):
        noise = (
            Logit()
            if name == LOGIT
            else LogNormal(TASTE_SIGMA * (name in (FITTED, FITTED_WEIGHTS)))
        )
        refuse(RouteModel(name, noise=noise), "simulate")
    return get_model(name)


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
