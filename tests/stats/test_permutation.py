from itertools import combinations, product

import numpy as np
import pytest
from scipy.stats import binom, entropy, false_discovery_control, fisher_exact

from benchmarks.statistics_tables import SYMMETRIC, rejected, table_of
from pednav_db.stats.permutation import benjamini_hochberg, family_p, permutation_p
from pednav_db.stats.shuffles import FlippedWalkers, PermutedPassages


def plain_g(forward, backward):
    within = forward.sum() * entropy(forward) + backward.sum() * entropy(backward)
    return 2 * ((forward + backward).sum() * entropy(forward + backward) - within)


def share_as_extreme(tables, observed):
    return np.mean([plain_g(*table) >= plain_g(*observed) - 1e-9 for table in tables])


@pytest.mark.parametrize(("seed", "each_way"), [(0, 1), (1, 1), (2, 14), (3, 14)])
def test_few_walkers_give_the_p_of_every_flip(seed, each_way):
    table = np.random.default_rng(seed).poisson(0.8, (2, 8, 3))
    table[:, 1], table[:, 2] = table[:, 0], table[::-1, 0]  # the same walker, and its mirror image
    table[1, 3] = table[0, 3]  # one whom a flip does not change
    each_way = min(each_way, table.sum(axis=(1, 2)).min())
    flips = [
        np.where(np.array(flip)[:, None], table[::-1], table).sum(axis=1)
        for flip in product([False, True], repeat=8)
    ]
    kept = [flip for flip in flips if flip.sum(axis=1).min() >= each_way]
    expected = share_as_extreme(kept, table.sum(axis=1))
    assert permutation_p(FlippedWalkers(*table, each_way), 9999, seed) == pytest.approx(expected)


def test_few_passages_give_the_p_of_every_permutation():
    forward, backward = np.array([4, 0, 1]), np.array([1, 4, 2])
    passages = np.repeat(range(3), forward + backward)
    chosen = [np.bincount(some, minlength=3) for some in combinations(passages, 5)]
    expected = share_as_extreme([(f, forward + backward - f) for f in chosen], (forward, backward))
    assert permutation_p(PermutedPassages(forward, backward), 9999, 0) == pytest.approx(expected)


def test_two_routes_walked_equally_each_way_give_fishers_p():
    table = np.array([[29, 1], [4, 26]])
    found = permutation_p(PermutedPassages(*table), 9999, 0)
    assert found == pytest.approx(fisher_exact(table).pvalue, rel=1e-9, abs=0)


def test_walkers_who_return_another_way_give_the_sign_test():
    out = np.repeat([[1, 0], [0, 1]], [70, 30], axis=0)
    found = permutation_p(FlippedWalkers(out, 1 - out), 9999, 0)
    assert found == pytest.approx(2 * binom.cdf(30, 100, 0.5))


@pytest.mark.parametrize("level", ["aggregate", "individual"])
def test_sampling_agrees_with_enumeration(level):
    counts = np.array([[21, 9, 6, 3], [13, 17, 3, 8]])
    cells = np.repeat(np.arange(8), counts.ravel())
    walkers = FlippedWalkers(*table_of(cells // 4, cells % 4), 37)
    shuffle = walkers if level == "aggregate" else PermutedPassages(*counts)
    exact = permutation_p(shuffle, 10**6, 0)
    sampled = [permutation_p(shuffle, shuffle.n_cases - 1, seed) for seed in range(40)]
    assert len(set(sampled)) > 10
    assert np.mean(sampled) == pytest.approx(exact, rel=0.05)


def test_the_order_of_walkers_does_not_change_a_sampled_p():
    rng = np.random.default_rng(0)
    table = rng.poisson(0.4, (2, 60, 5))
    first, second = (FlippedWalkers(*table[:, rng.permutation(60)]) for _ in range(2))
    assert permutation_p(first, 9999, 7) == permutation_p(second, 9999, 7)
    assert permutation_p(first, 9999, 7) != permutation_p(first, 9999, 8)


def test_one_walker_or_one_route_is_no_aggregate_evidence():
    assert permutation_p(FlippedWalkers(np.array([[30, 0]]), np.array([[0, 30]])), 9999, 0) == 1
    assert permutation_p(FlippedWalkers(np.array([[30], [1]]), np.array([[2], [25]])), 9999, 0) == 1
    assert permutation_p(PermutedPassages(np.array([30]), np.array([25])), 9999, 0) == 1


@pytest.mark.parametrize("name", SYMMETRIC)
def test_symmetric_worlds_are_rejected_at_most_six_times_in_a_hundred(name):
    world, independent = SYMMETRIC[name]
    rng = np.random.default_rng(1)
    shares = rejected([world(rng) for _ in range(2000)], independent=independent)
    chi_square = shares.pop("chi-square")
    assert independent or chi_square > 0.5
    assert all(0.025 < share <= 0.06 for share in shares.values()), shares


def test_q_values_equal_scipy():
    p = np.random.default_rng(0).random(200).round(2) ** 3
    assert benjamini_hochberg(p) == pytest.approx(false_discovery_control(p))


def test_one_asymmetric_pair_among_3000_is_a_discovery():
    routes = np.arange(80) % 8 + np.repeat([0, 8], 40)
    asymmetric = FlippedWalkers(*table_of(np.repeat([0, 1], 40), routes))
    plain = PermutedPassages(np.array([25]), np.array([25]))
    assert permutation_p(asymmetric, 9999, 0) * 3000 > 0.05
    q = benjamini_hochberg(family_p([asymmetric] + [plain] * 2999, 9999, range(3000)))
    assert q[0] <= 0.01
    assert (q[1:] == 1).all()
