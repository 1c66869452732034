"""A route model as plain data: what each term costs, and what noise walkers add.

RouteModel("turn-cost", {"length": 1, "turn": 50}, LogNormal(0.3))
RouteModel("vector", {"direction": 1}, LogNormal(0.44))
RouteModel("logit", {"length": 0.03, "turn": 1.5}, Logit(1.8, 40))
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pednav_db.errors import InputError
from pednav_db.routing.cost_functions import CostFunction, get_model, is_registered
from pednav_db.settings.prediction import BOSTON_SIGMA

SHORTEST, LEAST_ANGLE, TURN_COST = "shortest", "least-angle", "turn-cost"
LOGIT, FITTED, FITTED_WEIGHTS = "logit", "fitted", "fitted weights"
SIGMA, STEERING, TURN = "sigma", "steering", "turn"  # the parameters of the fitted model
RADIAN = "radian turned"  # a term: every change of heading, at junctions and along streets
TASTE_SIGMA = 0.3  # how much walkers differ in what they make of a street's length


@dataclass(frozen=True)
class LogNormal:
    """A walker misjudges each edge's cost by exp(sigma z), and takes the cheapest route."""

    sigma: float = 0.0


@dataclass(frozen=True)
class Logit:
    """A route's probability is proportional to exp(-cost), among those within a bound on detour."""

    max_length_ratio: float = math.inf
    detour_step_m: float = math.inf


@dataclass(frozen=True)
class RouteModel:
    """`costs` has the cost of a unit of each term that `terms.py` knows.

    A model that can be simulated also has its cost `function`, at `beta`. A user's function gives
    all of its model's costs, and a built-in one gives the same as `costs`.
    """

    name: str
    costs: Mapping[str, float] = field(default_factory=dict, hash=False)
    noise: LogNormal | Logit = LogNormal()
    function: CostFunction | None = None
    beta: float | None = None

    @property
    def sigma(self) -> float:
        return self.noise.sigma if isinstance(self.noise, LogNormal) else math.nan

    @property
    def columns(self) -> dict[str, Any]:
        """What every row of a result says of its model."""
        beta = math.nan if self.beta is None else float(self.beta)
        return {"model": self.name, "beta": beta, "sigma": self.sigma}

    @property
    def has_one_route(self) -> bool:
        return self.sigma == 0 and not self.function


def by_function(name: str, beta: float | None = None, sigma: float = 0.0) -> RouteModel:
    """One of the paper's models, `blend`, or a model from `register_model`."""
    built_in: dict[str, dict[str, float]] = {
        "distance": {"length": 1},
        "vector": {"direction": 1},
        "blend": {"length": 1, "direction": beta or 0},
    }
    return RouteModel(name, built_in.get(name, {}), LogNormal(sigma), get_model(name), beta)


def fitted_model(parameters: Mapping[str, float]) -> RouteModel:
    """The model that holds both of the paper's, from `sigma`, `steering` and metres for each term.

        cost of an edge = length x (1 - steering + 2 x steering x angle to the goal) x noise

    The noise has a mean of 1, so that a turn's cost is in real metres. A search's exp(sigma z) has
    a larger mean, and the turn's cost is raised in step. A parameter is kept within its range.
    """
    costs = dict(parameters)
    sigma, steering = max(costs.pop(SIGMA), 0), min(max(costs.pop(STEERING, 0), 0), 1)
    turn = max(costs.get(TURN, 0), 0) * math.exp(sigma**2 / 2)
    costs |= {"length": 1 - steering, "direction": 2 * steering, "turn": turn}
    return RouteModel(FITTED, costs, LogNormal(sigma))


def plain_models(turn_cost_m: float = 0.0) -> dict[str, RouteModel]:
    """Those that need neither walks nor noise."""
    costs: dict[str, dict[str, float]] = {
        SHORTEST: {"length": 1},
        LEAST_ANGLE: {RADIAN: 1, "length": 1e-4},  # of two that turn equally, the shorter wins
        TURN_COST: {"length": 1, "turn": turn_cost_m},
    }
    return {name: RouteModel(name, own) for name, own in costs.items()}


def usual_models(turn_cost_m: float) -> dict[str, RouteModel]:
    """The candidates of `footfall`. Noise spreads walkers over parallel streets, so two have it."""
    models = plain_models(turn_cost_m)
    models[TURN_COST] = RouteModel(TURN_COST, models[TURN_COST].costs, LogNormal(TASTE_SIGMA))
    return models | {"vector": by_function("vector", sigma=BOSTON_SIGMA["vector"])}


def is_unsimulated(name: str | None) -> bool:
    """Whether it names a model with no cost function. A user's own of the same name comes first."""
    return name in (*plain_models(), LOGIT, FITTED, FITTED_WEIGHTS) and not is_registered(str(name))


def refuse(model: RouteModel, command: str, *, is_linear: bool = True) -> None:
    """Raise if `simulate` or `footfall` cannot use a model. Every other command takes them all.

    `is_linear` says whether its cost rises evenly with the angle to the goal.
    """
    is_logit = isinstance(model.noise, Logit)
    reasons = {
        "simulate": {
            "its probabilities are exact, so there are no hits to count": is_logit,
            "it has no noise, so there are no hits to count": model.has_one_route,
            "hits are counted by a search that knows no turns": not model.function,
        },
        "footfall": {
            "it is solved trip by trip, and there are millions of trips": is_logit,
            "its cost does not rise evenly with the angle to the goal": not is_linear,
        },
    }
    for reason, applies in reasons[command].items():
        if applies:
            raise InputError(
                f"`pednav {command}` cannot use the {model.name} model: {reason}. `route`, "
                "`predict` and `score` take every model."
            )
