"""The fit of a mix of flows, on planted mixes."""

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.stats import norm, spearmanr

from pednav_db.stats.left_out import Splits, log_counts, margin, scores
from pednav_db.stats.mixture import best_single, fit_mix

RATES = np.array([60, 0, 0, 30, 0, 0, 0, 0, 10.0])


def planted(n, noise):
    random = np.random.default_rng(0)
    flows = np.exp(random.normal(size=(n, 8)) + 0.5 * random.normal(size=(n, 1)) - 0.6)
    x = np.column_stack([flows, np.ones(n)])
    return x, np.log(x @ RATES) + random.normal(0, noise, n)


def fitted(x, y):
    site, random = np.arange(len(y)), np.random.default_rng(0)
    splits = Splits.of(site, random.random((len(y), 2)), random)
    mix = fit_mix(x, y, np.ones(x.shape[1]), splits.is_used, site, random)
    ways = {"": mix.logs, "single_": best_single(x, y, splits.is_used)}
    return mix, {way: splits.left_out(logs) for way, logs in ways.items()}


def test_a_planted_mix_comes_back_as_scipy_fits_it():
    mix, left_out = fitted(x := planted(300, 0.05)[0], y := planted(300, 0.05)[1])
    best = least_squares(lambda r: np.log(x @ r) - y, np.full(9, 10.0), bounds=(0, np.inf)).x
    assert (mix.rates >= 0).all()
    np.testing.assert_allclose(mix.rates, best, atol=0.6)
    np.testing.assert_allclose(mix.rates, RATES, atol=1.5)
    fit = scores(y, left_out)
    assert fit["r_squared"] > 0.98 > fit["single_r_squared"] > 0
    assert fit["spearman"] == pytest.approx(spearmanr(y, left_out[""]).statistic)


def test_counts_that_are_noise_get_no_credit_from_many_flows():
    random = np.random.default_rng(3)
    mix, left_out = fitted(random.lognormal(size=(40, 200)), y := random.normal(4, 0.5, 40))
    assert scores(y, left_out)["r_squared"] < 0.1
    assert scores(y, {"": mix.logs[:, -1]})["r_squared"] < 0.1


def test_two_counters_fix_only_the_scale():
    x, y = planted(2, 0.1)
    rates = fitted(x, y)[0].rates
    assert np.ptp(rates) == 0 and np.log(x @ rates).sum() == pytest.approx(y.sum())


@pytest.mark.parametrize("n", [6, 15, 60])
def test_a_margin_holds_nine_in_ten_new_misses(n):
    random = np.random.default_rng(0)
    held = [2 * norm.cdf(margin(random.normal(size=n))) - 1 for _ in range(400)]
    assert 0.88 <= np.mean(held) <= 0.93


def test_a_zero_is_under_one_person_and_equal_counts_have_no_r_squared():
    assert np.exp(log_counts(np.array([0, 800, 2.0]))) == pytest.approx([0.5, 800, 2])
    assert np.exp(log_counts(np.array([0, 0.2]))) == pytest.approx([0.1, 0.2])
    assert "r_squared" not in scores(np.ones(5), {"": np.arange(5.0)})
