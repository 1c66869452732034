"""The fitted route model in plain words, with the logit beside it where the two differ."""

from typing import Any

import numpy as np
import pandas as pd

from pednav_db._util.words import Answer, sentences
from pednav_db.choice import words
from pednav_db.models.route_model import FITTED, LOGIT, SIGMA, STEERING, TURN
from pednav_db.stats import LEAST_TURN_M

# The checks favour a model if the other's sum of z squared is this much more, and this many times.
_CLEAR_LEAD, _CLEAR_RATIO = 15.0, 3.0
_UNSTEERED_M = 5.0  # of a turn, that those who steer can show if steering is left out
_MISFIT_Z = 3.0
_WHY_MORE = "it mistakes misjudged distances for avoided turns"
_WHY_OTHER = "it puts the same noise at every junction, and not along the streets"
_VALUES = ["estimate", "ci_low", "ci_high"]
_MODELS = {FITTED: "the fitted model", LOGIT: "the logit"}


def favoured(checks: pd.DataFrame) -> str | None:
    """The model that the rows of `route_model_checks` clearly favour, if either."""
    if checks.empty:
        return None
    misfit = (checks.pivot(index="measure", columns="model", values="z").dropna() ** 2).sum()
    is_clear = misfit.max() >= max(misfit.min() + _CLEAR_LEAD, misfit.min() * _CLEAR_RATIO)
    return str(misfit.idxmin()) if is_clear else None


def which_fits(checks: pd.DataFrame) -> str:
    if checks.empty or checks["z"].isna().all() or checks["model"].nunique() < 2:
        return ""
    best, worst = favoured(checks), checks["z"].abs().groupby(checks["model"]).max()
    verdict = f"favour {_MODELS[best]}" if best else "favour neither model clearly"
    both = ", and both miss something in these routes" if worst.min() > _MISFIT_Z else ""
    return f"Checks on measures that neither was fitted to {verdict}{both}."


def steering(fit: pd.DataFrame) -> str:
    """Empty if nothing was fitted, or steering was left out."""
    row = next(fit.query("parameter == @STEERING").itertuples(), None) if len(fit) else None
    if row is None or pd.isna(row.estimate):
        return ""
    scale = "Steering, from 0 (distance) to 1 (vector),"
    if not row.is_settled:
        return f"{scale} is not settled by these walks."
    value, low, high = np.clip([row.estimate, row.ci_low, row.ci_high], 0, 1)
    return f"{scale} is {value:.2f} ({low:.2f} to {high:.2f})."


def in_words(
    fit: pd.DataFrame, checks: pd.DataFrame, weights: pd.DataFrame, note: str
) -> Answer | None:
    """From the rows of `route_model_fit`, `route_model_checks` and `route_weights`.

    None if neither model was fitted. `note` is the logit's.
    """
    has_fit = len(fit) and fit["estimate"].notna().any()
    if not has_fit:
        return words.in_words(weights, note) if len(weights) else None
    logit = {row.term: row for row in weights.itertuples() if pd.notna(row.worth_m)}
    terms = fit[~fit["parameter"].isin([SIGMA, STEERING])].copy()
    is_turn = terms["parameter"] == TURN  # which no search can reward
    terms.loc[is_turn, _VALUES] = terms.loc[is_turn, _VALUES].clip(lower=0)
    rows = list(terms.itertuples())
    if logit and favoured(checks) == LOGIT:
        found = words.in_words(weights, note)
        beside = sentences(*(_beside_logit(row, logit.get(row.parameter)) for row in rows))
        both = sentences("That is by the logit, which fits these routes better.", beside)
        return Answer(found.headline, sentences(found.detail, both), sentences(found.brief, both))

    least_m = LEAST_TURN_M + (0 if steering(fit) else _UNSTEERED_M)
    clear = [row for row in rows if _is_clear(row, logit.get(row.parameter), least_m)]
    nothing = "No clear cost of a turn" if len(rows) == 1 else "No clear worth"
    headline = words.claim(clear[0], clear[0].estimate) if clear else nothing
    others = [other for row in rows if _differ(row, other := logit.get(row.parameter))]
    brief = sentences(
        *(_worth(row, row in clear, least_m) for row in rows), _logit_gives(others, rows)
    )
    open_ = fit[~fit["is_settled"] & (fit["parameter"] != STEERING)].itertuples()
    sigma = next(fit.query("parameter == @SIGMA").itertuples())
    detail = sentences(
        brief,
        which_fits(checks),
        *(f"The fit leaves {row.parameter} open. {row.note}" for row in open_),
        f"Walkers misjudge a street by a sigma of {sigma.estimate:.2f}." * sigma.is_settled,
        words.notes(weights, note) if len(weights) else f"The logit has no fit. {note}",
    )
    return Answer(headline, detail, brief)


def _is_clear(row: Any, other: Any, least_turn_m: float) -> bool:
    """Whether the fit clearly finds a cost or a draw, and the logit, if it has one, agrees."""
    ends = [row.ci_low, row.ci_high, *([other.worth_low_m, other.worth_high_m] if other else [])]
    if row.parameter == TURN:
        return bool(row.is_settled and row.ci_low > least_turn_m and min(ends) > 0)
    return bool(row.is_settled and (min(ends) > 0 or max(ends) < 0))


def _differ(row: Any, other: Any) -> bool:
    """Whether each model's worth is outside the other's interval, or only the logit has one."""
    if not (other and row.is_settled):
        return bool(other)
    is_inside = other.worth_low_m <= row.estimate <= other.worth_high_m
    return not (is_inside or row.ci_low <= other.worth_m <= row.ci_high)


def _worth(row: Any, is_clear: bool, least_turn_m: float) -> str:
    if not row.is_settled:
        return f"These walks cannot settle the worth of {row.example}."
    if row.parameter == TURN and row.ci_high < 0.5:
        return "People turn as often as walkers who ignore turns, or more."
    found = words.worth(row, (row.estimate, row.ci_low, row.ci_high), is_clear=is_clear)
    if is_clear or row.ci_low <= 0 <= row.ci_high:
        return f"{found}."
    if row.parameter == TURN and row.ci_low <= least_turn_m:
        return f"{found}, but walkers who ignore turns can show {least_turn_m:g} m."
    return f"{found}, but the logit does not bear that out."


def _logit_gives(others: list[Any], rows: list[Any]) -> str:
    if not others:
        return ""
    named = len(rows) > 1
    gives = ", ".join(
        f"{words.metres(o, o.worth_m)} m" + f" for {o.example}" * named for o in others
    )
    is_more = others[0].term == TURN and not others[0].worth_m < rows[0].estimate
    return f"The logit gives {gives}, since {_WHY_MORE if is_more else _WHY_OTHER}."


def _beside_logit(row: Any, other: Any) -> str:
    if not (row.is_settled and _differ(row, other)):
        return ""
    return (
        f"The paper's kind of noise gives {words.metres(row, row.estimate)} m "
        f"({words.metres(row, row.ci_low, row.ci_high)}) for {row.example}."
    )
