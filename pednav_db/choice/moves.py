"""Fit the recursive logit on any network, given as a table of moves from link to link.

This module checks the input. The likelihood is in `unbounded.py` and its maximiser in `newton.py`.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Floats, Ints
from pednav_db._util.words import listed
from pednav_db.choice.newton import Point, maximise, unidentified, usual_size, why_unidentified
from pednav_db.choice.unbounded import UnboundedLogit
from pednav_db.errors import InputError

_LINKS = ["from_link", "to_link"]
_TOLERANCE = 1e-9
_DOUBLINGS = 12


@dataclass(frozen=True)
class LogitFit:
    """Each Series is indexed by term. A fixed term has its given weight and NaN for its errors."""

    weights: pd.Series
    standard_errors: pd.Series  # from the Hessian
    robust_standard_errors: pd.Series  # sandwich estimator over trips; allows for a wrong model
    log_likelihood: float
    log_probabilities: Floats  # of each trip


def fit_recursive_logit(
    moves: pd.DataFrame,
    trips: Iterable[Iterable[Hashable]],
    fixed: Mapping[str, float] | None = None,
    *,
    start: Mapping[str, float] | None = None,
) -> LogitFit:
    """Fit the recursive logit of Fosgerau, Frejinger and Karlström (2013) by maximum likelihood.

    Parameters
    ----------
    moves : DataFrame
        A row for each move allowed: `from_link`, `to_link`, and a column of numbers for each term.
    trips : lists of links
        The first link of a trip is given, and the last is its goal, which ends it.
    fixed : weight by term
        Weights that are not to be fitted.
    start : weight by term
        Where to start the search. It changes only how long that takes.

    Returns
    -------
    LogitFit
        The `weights`, their `standard_errors`, and the `log_likelihood`.

    Raises
    ------
    InputError
        If a trip makes a move that is not listed, a term never varies or repeats others, or no
        finite weights fit best. The message names the trip or the terms.
    """
    names, values = _terms(moves)
    held = _by_term("fixed", fixed, names)
    links, ends = _links(moves)
    model = UnboundedLogit(ends, values, *_walked(trips, links, ends))
    is_free, held = np.isnan(held), np.nan_to_num(held)
    free = [name for name, is_so in zip(names, is_free, strict=True) if is_so]
    size = usual_size(values)[is_free]

    def every(weights: Floats) -> Floats:
        return held + np.eye(len(names))[:, is_free] @ weights

    def evaluate(weights: Floats) -> Point[tuple[Floats, Floats]] | None:
        if (point := model.evaluate(every(weights))) is None:
            return None
        return point._replace(
            gradient=point.gradient[is_free], information=point.information[is_free][:, is_free]
        )

    # Start each term of constant sign as a cost, and double the costs until the sum over routes
    # converges.
    signs = (values[:, is_free] <= 0).all(axis=0) * 1.0 - (values[:, is_free] >= 0).all(axis=0)
    weights = signs / size / max(abs(signs).sum(), 1)
    for _ in range(_DOUBLINGS):
        if (point := evaluate(weights)) is not None:
            break
        weights = 2 * weights
    given = _by_term("start", start, names)[is_free]
    given = np.where(np.isnan(given), weights, given)
    if start and (at_start := evaluate(given)) is not None:
        weights, point = given, point or at_start
    if point is None:
        raise InputError(
            "The model does not exist at any weights tried: routes round some loop gain utility, "
            "so their sum has no end. Add a term that every move has, such as its length, "
            "make the fixed weights more negative, or give `start`."
        )
    if free:
        expected = (model.observed - point.detail[1])[:, is_free]
        squares = np.square(expected).sum(axis=0) + point.information.diagonal()
        if faults := unidentified(free, point.information, squares):
            reasons = " ".join(why_unidentified(*fault) for fault in faults.items())
            raise InputError(f"{reasons} Leave it out, or give it in `fixed`.")
        weights, _, point = maximise(evaluate, weights, free, size, _TOLERANCE)

    covariance = np.linalg.inv(point.information)
    log_probabilities, scores = point.detail

    def errors(variances: Floats) -> pd.Series:
        return pd.Series(np.sqrt(variances), free).reindex(names).rename("standard_error")

    return LogitFit(
        weights=pd.Series(every(weights), names, name="weight"),
        standard_errors=errors(covariance.diagonal()),
        robust_standard_errors=errors(np.square(scores[:, is_free] @ covariance).sum(axis=0)),
        log_likelihood=point.log_likelihood,
        log_probabilities=log_probabilities,
    )


def _terms(moves: pd.DataFrame) -> tuple[list[str], Floats]:
    if not (isinstance(moves, pd.DataFrame) and set(_LINKS) < set(moves) and len(moves)):
        raise InputError("`moves` must be a DataFrame of from_link, to_link and at least one term.")
    if moves.columns.has_duplicates:
        raise InputError("Two columns of `moves` have one name. Give each term its own.")
    terms = moves.drop(columns=_LINKS)
    values = terms.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    for row, column in np.argwhere(~np.isfinite(values))[:1]:
        raise InputError(
            f"Row {moves.index[row]} of `moves` has {terms.iat[row, column]!r} for "
            f"{terms.columns[column]}. Every column but the links must hold finite numbers."
        )
    return list(terms.columns), values


def _by_term(role: str, given: Mapping[str, float] | None, names: list[str]) -> Floats:
    weights = pd.to_numeric(pd.Series(given, dtype=object), errors="coerce")
    for name, weight in weights.items():
        if name not in names or not np.isfinite(weight):
            raise InputError(
                f"`{role}` must give finite numbers for terms among {listed(map(str, names))}. "
                f"Check {name!r}."
            )
    return np.asarray(weights.reindex(names), float)


def _links(moves: pd.DataFrame) -> tuple[pd.Index, Ints]:
    """The distinct links, and each move's from-link and to-link as positions among them."""
    is_bad = moves[_LINKS].isna().any(axis=1) | moves.duplicated(_LINKS)
    if is_bad.any():
        raise InputError(
            f"Row {is_bad.idxmax()} of `moves` lacks a link, or repeats an earlier move. List "
            "each move once."
        )
    ends, links = pd.factorize(moves[_LINKS].to_numpy(object).ravel())
    return pd.Index(links, dtype=object, tupleize_cols=False), ends.reshape(-1, 2)


def _walked(trips: Iterable[Iterable[Hashable]], links: pd.Index, ends: Ints) -> tuple[Ints, Ints]:
    """The moves of all trips, concatenated, and the offset at which each trip starts."""
    move_of = {(links[one], links[other]): move for move, (one, other) in enumerate(ends.tolist())}
    walked: list[int] = []
    first = []
    for number, trip in enumerate(trips):
        route = list(trip) if isinstance(trip, Iterable) and not isinstance(trip, str) else []
        if len(route) < 2:
            raise InputError(f"Trip {number} must be a list of two links or more, not {trip!r}.")
        if route[-1] in route[:-1]:
            raise InputError(
                f"Trip {number} passes its goal, link {route[-1]}, before its end. Cut it there, "
                "or end it on a link of its own that leads nowhere."
            )
        first.append(len(walked))
        for step in pairwise(route):
            if step not in move_of:
                raise InputError(
                    f"Trip {number} goes from link {step[0]!r} to link {step[1]!r}, which is not "
                    "among the moves. Add that move, or mend the trip."
                )
            walked.append(move_of[step])
    if not first:
        raise InputError("There are no trips. Give at least one list of links.")
    return np.array(walked), np.array(first)
