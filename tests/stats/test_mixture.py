"""The fit of a mix of flows, on planted mixes."""

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.stats import spearmanr

from pednav_db.stats.mixture import fit_mix, interval_factors, scores

RATES = np.array([60, 0, 0, 30, 0, 0, 0, 0, 10.0])  # the last is the background


def planted(n, noise, seed=0):
    random = np.random.default_rng(seed)
    flows = np.exp(random.normal(size=(n, 8)) + 0.5 * random.normal(size=(n, 1)) - 0.6)
    x = np.column_stack([flows, np.ones(n)])
    return x, x @ RATES * random.lognormal(0, noise, n), np.arange(n), random.random((n, 2)) * 2000


def test_a_planted_mix_comes_back_as_scipy_fits_it():
    x, counts, site, xy = planted(300, 0.05)
    mix = fit_mix(x, counts, site, xy, 0)
    best = least_squares(lambda r: np.log(x @ r / counts), np.full(9, 10.0), bounds=(0, np.inf)).x
    found = np.append(mix.rates, mix.background)
    assert (found >= 0).all()
    np.testing.assert_allclose(found, best, atol=0.6)
    np.testing.assert_allclose(found, RATES, atol=1.5)
    fit = scores(mix, counts)
    assert fit["r_squared"] > 0.98 > fit["single_r_squared"] > 0 > fit["mean_r_squared"]
    assert fit["spearman"] == pytest.approx(spearmanr(counts, mix.left_out[""]).statistic)


def test_no_count_has_a_say_in_its_own_prediction():
    x, counts, site, xy = planted(60, 0.4)
    site[1] = 0
    spoilt = counts * np.where(site == 0, 1000, 1)
    was, now = (fit_mix(x, each, site, xy, 0).left_out for each in (counts, spoilt))
    for way in was:
        np.testing.assert_allclose(was[way][:2], now[way][:2], rtol=1e-9)
        assert not np.allclose(was[way], now[way])


def test_counts_that_are_noise_get_no_credit_from_many_flows():
    random = np.random.default_rng(3)
    x, counts = random.lognormal(size=(40, 200)), random.lognormal(4, 0.5, 40)
    mix = fit_mix(x, counts, np.arange(40), random.random((40, 2)), 0)
    assert scores(mix, counts)["r_squared"] < 0.1


@pytest.mark.parametrize("n", [6, 15, 60])
def test_intervals_hold_nine_in_ten_new_counts(n):
    inside = []
    for seed in range(20):
        x, counts, site, xy = planted(n + 200, 0.4, seed)
        mix = fit_mix(x[:n], counts[:n], site[:n], xy[:n], seed)
        miss = np.abs(np.log(x[n:] @ np.append(mix.rates, mix.background) / counts[n:]))
        inside.append(miss <= np.log(interval_factors(mix, counts[:n], np.zeros(200))))
    assert 0.85 <= np.mean(inside) <= 0.95


def test_zeros_equal_counts_and_two_counters_are_no_fault():
    x, counts, site, xy = planted(30, 0.1)
    counts[:3] = 0
    assert np.isfinite(list(scores(fit_mix(x, counts, site, xy, 0), counts).values())).all()
    assert "r_squared" not in scores(fit_mix(x, np.full(30, 7.0), site, xy, 0), np.full(30, 7.0))
    mix = fit_mix(x[3:5], counts[3:5], site[:2], xy[:2], 0)
    assert np.isnan(interval_factors(mix, counts[3:5], np.zeros(1))).all()
    assert np.prod(x[3:5] @ np.append(mix.rates, mix.background)) == pytest.approx(
        counts[3:5].prod()
    )
