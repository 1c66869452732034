"""The model and parameters of a prediction: the user's, else the study's, else the paper's."""

import logging
import math

from pednav_db.errors import InputError, NotReadyError
from pednav_db.prediction.flows import Walker
from pednav_db.routing import get_model
from pednav_db.routing.noise import checked_sigmas
from pednav_db.settings.prediction import BOSTON_SIGMA
from pednav_db.steps.freshness import State, states
from pednav_db.warehouse.connection import Connection

log = logging.getLogger(__name__)

# Importance sampling is free of the floor's bias, but a ranking of fewer models says less.
_BEST_MODEL = """
    select model from model_ranking
    order by count(*) over (partition by estimate) desc, estimate = 'importance' desc, rank
    limit 1
"""
_FIT = "select beta, sigma, at_grid_end from {} where bin_m is null and model = $1"


def choose_walker(
    db: Connection, model: str | None, sigma: float | None, beta: float | None
) -> Walker:
    if model is None:
        model = (db.value(_BEST_MODEL) if "model_ranking" in db.tables() else None) or "vector"
    if beta is not None and not math.isfinite(beta):
        raise InputError(f"Beta must be a finite number, not {beta}.")
    needs_beta = bool(get_model(model).betas) and beta is None
    if sigma is None or needs_beta:
        usual = _study_fit(db, model) or _paper_fit(model, needs_beta=needs_beta)
        sigma, beta = usual.sigma if sigma is None else sigma, usual.beta if needs_beta else beta
    return Walker(model, beta, *checked_sigmas([sigma]))


def _study_fit(db: Connection, model: str) -> Walker | None:
    tables, found = db.tables(), states(db)
    built = [table for table in ("importance_model_fits", "model_fits") if table in tables]
    fits = [fit for table in built for fit in db.rows(_FIT.format(table), model)]
    if not fits:
        is_simulated = db.value("select 1 from simulations where model = $1", model)
        if is_simulated and found["simulate"] == State.DONE and found["fits"] != State.DONE:
            raise NotReadyError(
                f"The {model} model is simulated but not fitted. Run `pednav build` first."
            )
        return None
    beta, sigma, at_grid_end = fits[0]
    if found["fits"] != State.DONE or found["simulate"] != State.DONE:
        log.warning("The fit of the %s model is stale; `pednav status` says what to run.", model)
    if at_grid_end:
        log.warning("The fit of the %s model is at an end of its grid, so it may be off.", model)
    return Walker(model, beta, sigma)


def _paper_fit(model: str, *, needs_beta: bool) -> Walker:
    if model not in BOSTON_SIGMA:
        raise InputError(
            f"The study has no fit of the {model} model. Give its sigma"
            f"{' and beta' if needs_beta else ''}, or run `pednav simulate --model {model}`."
        )
    log.warning(
        "The study has no fit of the %s model, so sigma is %g, the paper's value for Boston. "
        "Give a sigma, or load walks and fit one.",
        model,
        BOSTON_SIGMA[model],
    )
    return Walker(model, None, BOSTON_SIGMA[model])
