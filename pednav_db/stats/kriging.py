"""Kriging: a Gaussian process whose covariance is a sum of given parts, each with its variance.

    covariance = sum over parts of variance * kernel

The variances are the likeliest under a log-normal prior. See Rasmussen and Williams (2006),
Gaussian Processes for Machine Learning, sections 2.2 and 5.4.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from pednav_db._util.arrays import Floats, Ints

_PRIOR_SD = 1.5  # of the log of a variance
_LEAST_VARIANCE = 1e-5
# A few residuals cannot say how far they usually scatter, so these are counted in with them.
_USUAL_SQUARES = (0.3, 0.3)


def fit_variances(samples: Sequence[tuple[Floats, Floats]], shares: Floats) -> Floats:
    """Each sample has its kernels, stacked, and its residuals. Samples count as independent.

    `shares` are what to expect of each part, as a share of the residuals' mean square.
    """
    squares = np.concatenate([_USUAL_SQUARES, *(residuals**2 for _, residuals in samples)])
    prior = np.log(np.maximum(shares * squares.mean(), _LEAST_VARIANCE))

    def surprise(logs: Floats) -> tuple[float, Floats]:
        """Minus the log of the posterior, and its gradient."""
        total, slope = ((logs - prior) ** 2).sum() / _PRIOR_SD**2, 2 * (logs - prior) / _PRIOR_SD**2
        for kernels, residuals in samples:
            covariance = np.tensordot(np.exp(logs), kernels, 1)
            weights = (inverse := np.linalg.inv(covariance)) @ residuals
            total += residuals @ weights + np.linalg.slogdet(covariance)[1]
            slope += np.exp(logs) * np.tensordot(kernels, inverse - np.outer(weights, weights), 2)
        return total / 2, slope / 2

    bounds = [(np.log(_LEAST_VARIANCE), each + 10) for each in prior]
    found = minimize(surprise, prior, jac=True, bounds=bounds, options={"ftol": 1e-5})
    return np.asarray(np.exp(found.x))


def krige(among: Floats, residuals: Floats, cross: Floats) -> tuple[Floats, Floats]:
    """The mean at each target, and how much of its variance the known points explain.

    `among` is the covariance of the known points, and `cross` that of each with each target.
    """
    weights = np.linalg.solve(among, cross)
    return residuals @ weights, np.einsum("kt,kt->t", weights, cross)


def as_covariance(kernel: Floats) -> Floats:
    """Without its negative eigenvalues, which a function of distance along a network can have."""
    values, vectors = np.linalg.eigh(kernel)
    return np.asarray((vectors * np.maximum(values, 0)) @ vectors.T)


def best_sites(covariance: Floats, noise: float, n_known: int, n: int) -> tuple[Ints, Floats]:
    """Among the points after the known ones, each in turn the best to observe for all of them.

    Also gives the share of their variance that is left after each.
    """
    known, cross = covariance[:n_known, :n_known], covariance[:n_known, n_known:]
    left = covariance[n_known:, n_known:] - cross.T @ np.linalg.solve(
        known + noise * np.eye(n_known), cross
    )
    chosen, variances = list[int](), [np.trace(left)]
    for _ in range(min(n, len(left))):
        gain = np.einsum("ts,ts->s", left, left) / (np.diag(left) + noise)
        gain[chosen] = -1
        chosen.append(best := int(gain.argmax()))
        left = left - np.outer(left[best], left[best]) / (left[best, best] + noise)
        variances.append(np.trace(left))
    return np.array(chosen), np.array(variances[1:]) / variances[0]
