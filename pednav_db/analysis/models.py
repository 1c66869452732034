"""A study's route models by name. What the user leaves open is the study's fit, or the paper's."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from pednav_db._util.words import listed
from pednav_db.errors import InputError, NotReadyError
from pednav_db.models.route_model import (
    FITTED,
    FITTED_WEIGHTS,
    LOGIT,
    SIGMA,
    TASTE_SIGMA,
    TURN_COST,
    Logit,
    LogNormal,
    RouteModel,
    by_function,
    fitted_model,
    is_unsimulated,
    plain_models,
    usual_models,
)
from pednav_db.routing.arcs import Arcs
from pednav_db.routing.cost_functions import get_model, is_registered
from pednav_db.routing.costs import has_costs
from pednav_db.routing.logit import BASIC
from pednav_db.routing.noise import checked_sigmas
from pednav_db.settings import GROUP_OF
from pednav_db.settings.prediction import BOSTON_SIGMA
from pednav_db.store.freshness import State, if_done, states
from pednav_db.store.network import read_graph
from pednav_db.store.requests import ModelChoice, attribute_entries, every_attribute_entry
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_settings

log = logging.getLogger(__name__)

# Importance sampling is free of the floor's bias, but a ranking of fewer models says less.
_BEST_MODELS = """
    select model from model_ranking
    order by count(*) over (partition by estimate) desc, estimate = 'importance' desc, rank
"""
_BOUND = ("max_length_ratio", "detour_step_m")
_BY_HAND = ("turn", "link", "direction")
_FIT = "select beta, sigma, at_grid_end from {} where bin_m is null and model = $1"
Fit = tuple[float | None, float]  # beta and sigma


class StudyModels:
    """`inputs` collects what the models have been made from, for `built_from`."""

    def __init__(self, db: Connection) -> None:
        self.db, self.states, self.inputs = db, states(db), set[str]()
        self.is_fitted = self.states["simulate"] == self.states["fits"] == State.DONE
        self.has_weights = self.states.get("estimate") == State.DONE and self._has("route_weights")

    def chosen(self, choice: ModelChoice) -> RouteModel:
        name, sigma, beta, weights = choice
        name = name or (TURN_COST if weights else self._best(choice))
        if weights and name != TURN_COST:
            raise InputError(f"The {name} model takes no --weight. Leave out --model.")
        if not (weights or is_unsimulated(name)):
            return self._simulated(name, sigma, beta)
        if name == LOGIT and (sigma, beta) != (None, None):
            raise InputError(
                "The logit has the weights of `pednav estimate`. Leave out sigma and beta."
            )
        if beta is not None:
            raise InputError(f"The {name} model has no beta. Leave it out.")
        if name == FITTED:  # its turn is scaled to its noise, so another sigma goes in first
            return self._fitted(sigma if sigma is None else checked_sigmas([sigma])[0])
        if name in (LOGIT, FITTED_WEIGHTS):
            model = self._logit() if name == LOGIT else self._clear_worths()
        else:
            by_hand = _by_hand(weights or {})
            is_set = name == TURN_COST and "turn" not in by_hand
            model = plain_models(self._setting("turn_cost_m") if is_set else 0)[name]
            model = replace(model, costs={**model.costs, **by_hand})
            self.inputs |= attribute_entries(self.db, by_hand) if by_hand else set()
        return model if sigma is None else replace(model, noise=LogNormal(*checked_sigmas([sigma])))

    def candidates(self) -> dict[str, RouteModel]:
        """The usual models, the best simulated one that is built in, and the clear worths."""
        self.inputs |= set(map(if_done, ("simulate", "estimate")))
        models = usual_models(self._setting("turn_cost_m"))
        if self.is_fitted:
            known = (n for n in self._ranked() if is_registered(n) and get_model(n).is_built_in)
            if (best := next(known, None)) and (fit := self.fit_of(best)):
                models[f"fitted {best}"] = by_function(best, *fit)
        if self.has_weights and len((model := self._clear_worths()).costs) > 1:
            models[FITTED_WEIGHTS] = model
        return models

    def _setting(self, name: str) -> float:
        self.inputs.add(name)
        return float(getattr(read_settings(self.db, GROUP_OF[name]), name))

    def _has(self, table: str) -> bool:
        return table in self.db.tables() and bool(self.db.value(f"select 1 from {table} limit 1"))

    def _ranked(self) -> list[str]:
        self.inputs |= {"simulate", *["model_ranking"] * self._has("simulations")}
        rows = self.db.rows(_BEST_MODELS) if self._has("model_ranking") else []
        return [name for (name,) in rows]

    def _best(self, choice: ModelChoice) -> str:
        """A user's own model exists only in the process that registers it."""
        ranked = self._ranked()
        if choice.sigma is None and choice.beta is None and not self._has("simulations"):
            self.inputs.add("estimate")
            if self._has("route_weights"):
                return LOGIT
        best = next(filter(is_registered, ranked), "vector")
        if ranked and best != ranked[0]:
            log.warning(
                "The %s model fits best, but only a script that calls register_model can use it. "
                "This is the %s model.",
                *(ranked[0], best),
            )
        return best

    def _simulated(self, name: str, sigma: float | None, beta: float | None) -> RouteModel:
        if beta is not None and not math.isfinite(beta):
            raise InputError(f"Beta must be a finite number, not {beta}.")
        if not (function := get_model(name)).is_built_in:
            self.inputs |= every_attribute_entry(self.db)
        if beta is not None and "beta" not in function.parameters:
            raise InputError(f"The {name} model has no beta. Leave it out, or use blend.")
        needs_beta = bool(function.betas) and beta is None
        if sigma is None or needs_beta:
            usual = self.fit_of(name) or _paper_fit(name, needs_beta=needs_beta)
            beta, sigma = usual[0] if needs_beta else beta, usual[1] if sigma is None else sigma
        return by_function(name, beta, *checked_sigmas([sigma]))

    def fit_of(self, name: str) -> Fit | None:
        tables = [table for table in ("importance_model_fits", "model_fits") if self._has(table)]
        fits = [fit for table in tables for fit in self.db.rows(_FIT.format(table), name)]
        self.inputs |= {"simulate", *(tables if fits else ())}
        digests = self.db.rows("select cost_digest from simulations where model = $1", name)
        if not fits:
            if digests and self.states["simulate"] == State.DONE and not self.is_fitted:
                raise NotReadyError(
                    f"The {name} model is simulated but not fitted. Run `pednav build` first."
                )
            return None
        beta, sigma, at_grid_end = fits[0]
        if not self.is_fitted:
            log.warning("The fit of the %s model is stale; `pednav status` says what to run.", name)
        if not (function := get_model(name)).is_built_in:
            arcs = Arcs(read_graph(self.db))
            if not all(has_costs(arcs, function, digest) for (digest,) in digests):
                log.warning(
                    "The costs of the %s model have changed since its fit. Simulate again.", name
                )
        if at_grid_end:
            log.warning("The fit of the %s model is at an end of its grid, so it may be off.", name)
        return beta, sigma

    def _of_estimate(self, table: str, key: str, what: str) -> pd.DataFrame:
        state = self.states.get("estimate")
        if not (state and self._has(table)):
            is_tried = state == State.DONE and table == "route_weights"
            why = self.db.value("select note from logit_fit") if is_tried else None
            raise NotReadyError(f"The study has no {what}. {why or 'Run `pednav estimate` first.'}")
        if state != State.DONE:
            log.warning("The route weights are stale; `pednav status` says what to run.")
        rows = self.db.frame(f"select * from {table} order by seq")
        self.inputs |= {"estimate", *attribute_entries(self.db, rows[key])}
        return rows

    def route_weights(self) -> pd.DataFrame:
        """The rows of that table, by term."""
        return self._of_estimate("route_weights", "term", "route weights").set_index("term")

    def model_fit(self) -> pd.DataFrame:
        """The rows of `route_model_fit`."""
        return self._of_estimate("route_model_fit", "parameter", "fitted model")

    def _fitted(self, sigma: float | None = None, *, warns: bool = True) -> RouteModel:
        if not (parameters := parameters_of(rows := self.model_fit())):
            raise NotReadyError(f"The study has no fitted model. {rows['note'][0]}")
        open_ = rows["parameter"][~rows["is_settled"] & rows["estimate"].notna()]
        if warns and len(open_):
            log.warning("The walks did not settle the fitted model's %s.", listed(open_))
        return fitted_model(parameters if sigma is None else parameters | {SIGMA: sigma})

    def _logit(self) -> RouteModel:
        costs = costs_of(self.route_weights())
        return RouteModel(LOGIT, costs, Logit(*map(self._setting, _BOUND)))

    def _clear_worths(self) -> RouteModel:
        rows = self.route_weights().reindex(columns=["worth_m", "is_clear"])
        clear = rows["worth_m"][rows["is_clear"].eq(True).fillna(False)].dropna().items()
        # A search cannot reward a turn, and a worth in detour metres has the other terms in it.
        worths_m = {term: m for term, m in clear if term not in BASIC or (term == "turn" and m > 0)}
        return RouteModel(FITTED_WEIGHTS, {"length": 1, **worths_m}, LogNormal(TASTE_SIGMA))


def costs_of(weights: pd.DataFrame) -> dict[str, float]:
    """The logit's, from the rows of `route_weights` by term."""
    return dict(-weights["weight"].fillna(weights["held_at"]).fillna(0))


def parameters_of(fit: pd.DataFrame) -> dict[str, float]:
    """The fitted model's, from the rows of `route_model_fit`. Empty if there is none."""
    return dict(fit.set_index("parameter")["in_model"].dropna())


def _by_hand(weights: Mapping[str, Any]) -> dict[str, float]:
    worths_m = {}
    for term, text in weights.items():
        if term in BASIC and term not in _BY_HAND:
            raise InputError(
                f"--weight {term}: a metre always costs a metre, and nobody turns back. Give the "
                f"metres that {', '.join(_BY_HAND)}, climb or an attribute is worth."
            )
        worths_m[term] = float(pd.to_numeric(str(text), errors="coerce"))
        if not math.isfinite(worths_m[term]) or (term in BASIC and worths_m[term] < 0):
            bound = " of at least 0" if term in BASIC else ""
            raise InputError(f"--weight {term} must be a number of metres{bound}, not {text!r}.")
    return worths_m


def _paper_fit(model: str, *, needs_beta: bool) -> Fit:
    if model not in BOSTON_SIGMA:
        raise InputError(
            f"The study has no fit of the {model} model. Give its sigma"
            f"{' and beta' if needs_beta else ''}, or run `pednav simulate --model {model}`."
        )
    log.warning(
        "The study has no fit of the %s model, so sigma is %g, the paper's value for Boston. "
        "Give a sigma, or load walks and fit one.",
        *(model, BOSTON_SIGMA[model]),
    )
    return None, BOSTON_SIGMA[model]
