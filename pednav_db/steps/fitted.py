"""The model and parameters of a prediction: the user's, else the study's, else the paper's."""

import logging
import math

from pednav_db.errors import InputError
from pednav_db.prediction.flows import Walker
from pednav_db.routing import get_model
from pednav_db.routing.noise import checked_sigmas
from pednav_db.warehouse.connection import Connection

log = logging.getLogger(__name__)

BOSTON_SIGMA = {"vector": 0.44, "distance": 1.06}  # Bongiorno et al. (2021)
# Importance sampling is free of the floor's bias, but a ranking of fewer models says less.
_BEST_MODEL = """
    select model from model_ranking
    order by count(*) over (partition by estimate) desc, estimate = 'importance' desc, rank
    limit 1
"""


def choose_walker(
    db: Connection, model: str | None, sigma: float | None, beta: float | None
) -> Walker:
    tables = db.tables()
    if model is None:
        model = (db.value(_BEST_MODEL) if "model_ranking" in tables else None) or "vector"
    if beta is not None and not math.isfinite(beta):
        raise InputError(f"Beta must be a finite number, not {beta}.")
    has_beta = bool(get_model(model).betas)
    fits = [
        fit
        for table in ("importance_model_fits", "model_fits")
        if table in tables
        for fit in db.rows(
            f"select beta, sigma, at_grid_end from {table} where bin_m is null and model = $1",
            model,
        )
    ]
    fitted_beta, fitted_sigma, at_grid_end = fits[0] if fits else (None, None, False)
    beta = fitted_beta if beta is None else beta
    if not fits and ((has_beta and beta is None) or (sigma is None and model not in BOSTON_SIGMA)):
        raise InputError(
            f"The study has no fit of the {model} model. Give its sigma"
            f"{' and beta' if has_beta else ''}, or run `pednav simulate --model {model}`."
        )
    if sigma is None and fits:
        sigma = fitted_sigma
        if at_grid_end:
            log.warning(
                "The fit of the %s model is at an end of its grid, so it may be off.", model
            )
    elif sigma is None:
        sigma = BOSTON_SIGMA[model]
        log.warning(
            "The study has no fit of the %s model, so sigma is %g, the paper's value for Boston. "
            "Give a sigma, or load walks and run `pednav simulate`.",
            model,
            sigma,
        )
    return Walker(model, beta, *checked_sigmas([sigma]))
