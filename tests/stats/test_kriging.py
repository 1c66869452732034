"""Kriging, against SciPy's normal distribution and a closed form."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal, norm

from pednav_db.stats.kriging import as_covariance, best_sites, fit_variances, krige


def test_the_variances_are_the_likeliest_and_near_the_planted_ones():
    random, along = np.random.default_rng(0), np.arange(120.0)
    kernels = np.array([np.exp(-abs(along[:, None] - along) / 4), np.eye(120)])
    drawn = random.multivariate_normal(0 * along, np.tensordot([2, 0.5], kernels, 1), 12)
    found = fit_variances([(kernels, each) for each in drawn], np.array([0.1, 0.9]))
    prior = np.log(np.array([0.1, 0.9]) * np.mean(drawn**2))

    def surprise(logs):
        fit = multivariate_normal.logpdf(drawn, cov=np.tensordot(np.exp(logs), kernels, 1))
        return -fit.sum() - norm.logpdf(logs, prior, 1.5).sum()

    assert found == pytest.approx(np.exp(minimize(surprise, prior).x), rel=0.02)
    assert found == pytest.approx([2, 0.5], rel=0.3)


def test_on_a_line_the_nearest_point_screens_those_behind_it():
    """With an exponential kernel and no noise, the process is Markov's."""
    known = np.array([0.0, 1, 3])
    among, cross = np.exp(-abs(known[:, None] - known)), np.exp(-abs(known[:, None] - [5]))
    mean, explained = krige(among, np.array([9.0, -4, 2]), cross)
    assert (mean[0], explained[0]) == pytest.approx((2 * np.exp(-2), np.exp(-4)))


def test_negative_eigenvalues_are_taken_out():
    assert as_covariance(np.array([[1.0, 2], [2, 1]])) == pytest.approx(np.full((2, 2), 1.5))


def test_the_best_site_is_the_one_that_leaves_least_variance():
    along = np.array([0.0, 1, 2, 5, 6, 6.5, 7, 12])
    kernel = np.exp(-abs(along[:, None] - along) / 3)

    def left(known):
        among = kernel[np.ix_(known, known)] + 0.1 * np.eye(len(known))
        return (1 - krige(among, np.zeros(len(known)), kernel[known, 1:])[1]).sum()

    chosen, shares = best_sites(kernel, 0.1, 1, 2)
    first = min(range(1, 8), key=lambda site: left([0, site]))
    second = min({*range(1, 8)} - {first}, key=lambda site: left([0, first, site]))
    assert (chosen + 1).tolist() == [first, second]
    assert shares[-1] == pytest.approx(left([0, first, second]) / left([0]))
