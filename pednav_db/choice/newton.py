"""Newton's method for a concave log-likelihood, with checks that a unique maximum exists.

    step = inverse(information) @ gradient
    decrement = step . gradient    (the squared Newton decrement)

A backtracking line search halves the step until the log-likelihood gains a tenth of what its slope
predicts (Armijo 1966). The fit can fail in two ways: a weight diverges (separation), or a term is
constant or collinear with others (`unidentified`).
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from pednav_db._util.arrays import Floats
from pednav_db._util.words import listed
from pednav_db.errors import InputError

Detail = TypeVar("Detail")

_MOST_STEPS, _MOST_HALVINGS = 100, 50
# Cap on a step, per term, in utility on a typical move. It rises to the largest current utility.
_FIRST_REACH = 2.0
# The information has settled if a step keeps more than this share; a diverging weight keeps 1/e.
_STEADY = 0.7
_FLAT = 1e-4  # a decrement this small while the information still falls means divergence
_NO_VARIANCE, _NOTHING_OF_ITS_OWN = 1e-11, 1e-5


class Point(NamedTuple, Generic[Detail]):
    """The likelihood at some weights. `information` is minus its Hessian."""

    log_likelihood: float
    gradient: Floats
    information: Floats
    detail: Detail


class NoMaximumError(InputError):
    """The likelihood has no finite maximum. `reached` has the diverging weights' last values."""

    def __init__(self, message: str, reached: Mapping[str, float] = {}) -> None:
        super().__init__(message)
        self.reached = reached


def usual_size(values: Floats) -> Floats:
    """The mean absolute value of each column's nonzero entries, or 1 if it has none."""
    return np.array([abs(column[column != 0]).mean() if column.any() else 1 for column in values.T])


def maximise(
    evaluate: Callable[[Floats], Point[Detail] | None],
    start: Floats,
    names: Sequence[str],
    size: Floats,
    tolerance: float,
    *,
    is_rough: bool = False,
) -> tuple[Floats, Floats, Point[Detail]]:
    """Return the best weights, the final Newton step, and the point evaluated before that step.

    `evaluate` returns None where the model does not exist. `size` is each term's typical value on a
    move. The search stops once the decrement (the step's squared length in standard errors) is
    within `tolerance`. Unless `is_rough`, the information must have settled too, because the
    decrement also vanishes when a weight diverges.
    """
    weights, point, before = start, evaluate(start), None
    if point is None:
        raise NoMaximumError("The model cannot be computed at the weights that it starts from.")
    for _ in range(_MOST_STEPS):
        step = _solve(point.information, point.gradient, size)
        decrement = float(step @ point.gradient)
        is_steady = before is None or _least_ratio(point.information, before, size) > _STEADY
        if decrement <= tolerance and (is_steady or is_rough):
            return weights + step, step, point
        if decrement <= _FLAT and not is_steady:
            break
        share = min(1.0, max(_FIRST_REACH, abs(weights * size).max()) / abs(step * size).max())
        rounding = 1e-12 * (1 + abs(point.log_likelihood))
        for _ in range(_MOST_HALVINGS):
            trial = evaluate(weights + share * step)
            needed = point.log_likelihood + 0.1 * share * decrement - rounding
            if trial is not None and trial.log_likelihood >= needed:
                break
            share /= 2
        else:
            break
        weights, point, before = weights + share * step, trial, point.information
    moved = abs(step * size)
    reached = {
        names[term]: weights[term] for term in np.flatnonzero(moved > moved.max() / 10).tolist()
    }
    raise NoMaximumError(
        f"No finite weights fit best: the routes follow {listed(reached)} without exception, so a "
        "larger weight always fits better.",
        reached,
    )


def _solve(information: Floats, gradient: Floats, size: Floats) -> Floats:
    """The Newton step. Eigenvalues are floored, as rounding can erase them far from the optimum."""
    values, vectors = np.linalg.eigh(information / np.outer(size, size))
    least = max(values.max() * 1e-13, 1e-30)
    return np.asarray(vectors @ (vectors.T @ (gradient / size) / np.maximum(values, least)) / size)


def _least_ratio(now: Floats, before: Floats, size: Floats) -> float:
    """The smallest ratio of new to old information in any direction (a generalised eigenvalue)."""
    ratio = np.column_stack([_solve(before, column, size) for column in now.T])
    return float(np.linalg.eigvals(ratio).real.min())


def unidentified(
    names: Sequence[str], information: Floats, squares: Floats
) -> dict[str, list[str]]:
    """Map each unidentified term to the earlier terms with which it is collinear.

    A constant term maps to an empty list. `squares`, the sums of the terms' expected squares, set
    the scale below which a variance counts as zero.
    """
    found: dict[str, list[str]] = {}
    kept: list[int] = []
    for term, name in enumerate(names):
        own = information[term, term]
        if own <= _NO_VARIANCE * squares[term]:
            found[name] = []
            continue
        slopes = np.linalg.solve(information[np.ix_(kept, kept)], information[kept, term])
        if own - slopes @ information[kept, term] > _NOTHING_OF_ITS_OWN * own:
            kept.append(term)
            continue
        parts = abs(slopes) * np.sqrt(information.diagonal()[kept] / own)
        found[name] = [names[other] for other, part in zip(kept, parts, strict=True) if part > 0.01]
    return found


def why_unidentified(name: str, repeated: list[str]) -> str:
    if repeated:
        return f"{name} is collinear with {listed(repeated)}, so it has no weight of its own."
    return f"{name} never varies among the routes of a trip, so it has no weight."
