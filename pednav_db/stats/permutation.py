"""Permutation p-values of G, and their false discovery rate (Benjamini and Hochberg 1995).

p = P(G of a shuffled table >= observed G). Small cases are enumerated. Others are sampled with the
sequential stopping rule of Besag and Clifford (1991).
"""

from collections.abc import Callable, Sequence

import numpy as np

from pednav_db._util.arrays import Floats
from pednav_db.stats.likelihood_ratio import GStatistic
from pednav_db.stats.shuffles import Shuffle

# Sampling stops at this many tables as extreme as the observed one: p is then known to 7%.
_ENOUGH = 200
_BATCH = 1024  # tables at a time; they stay in the processor's cache
_TIE = 1e-9  # tolerance per passage, since rounding makes equal values of G differ
# `family_p` draws enough tables for any pair to be able to reach this q-value.
_FINEST_Q = 0.01
_FEW = 5  # a p-value based on fewer extreme tables than this is limited by the number of draws


def permutation_p(shuffle: Shuffle, permutations: int, seed: int) -> float:
    """The share of shuffled tables whose G is at least the observed one.

    Exact when there are at most `permutations` cases. Otherwise it is Besag and Clifford's
    sequential Monte Carlo p-value, which is valid at any level and spends its draws on small p.
    """
    statistic = GStatistic(shuffle.totals)
    observed = statistic(shuffle.forward[:, None])[0] - _TIE * shuffle.totals.sum()
    if observed <= 0:
        return 1.0
    if shuffle.n_cases <= permutations:
        tables, log_weight = shuffle.every()
        weight = np.exp(log_weight - log_weight.max())
        return min(float(weight[statistic(tables) >= observed].sum() / weight.sum()), 1.0)

    rng = np.random.default_rng(seed)
    n_tables = n_extreme = 0
    for done in range(0, permutations, _BATCH):
        tables = shuffle.sample(rng, min(_BATCH, permutations - done))
        extreme = np.flatnonzero(statistic(tables) >= observed)
        if n_extreme + len(extreme) >= _ENOUGH:
            return _ENOUGH / (n_tables + int(extreme[_ENOUGH - n_extreme - 1]) + 1)
        n_tables += tables.shape[1]
        n_extreme += len(extreme)
    return (n_extreme + 1) / (n_tables + 1)


def benjamini_hochberg(p: Floats) -> Floats:
    """For each p-value, the lowest false discovery rate at which it is a discovery."""
    # scipy.stats has this too, but takes longer to import than a small study takes to test.
    order = np.argsort(p)[::-1]
    q = np.empty(len(p))
    q[order] = np.minimum.accumulate(p[order] * (len(p) / np.arange(len(p), 0, -1)))
    return q


def family_p(
    shuffles: Sequence[Shuffle],
    permutations: int,
    seeds: Sequence[int],
    advance: Callable[[int], None] = lambda done: None,
) -> Floats:
    """`permutation_p` for a family of tests that will be corrected together.

    A lone asymmetric pair among 3,000 needs p < 1 / 60,000 to be a discovery. So a test is rerun
    with more tables if its p-value is near the floor of 1 / `permutations` and its q-value is still
    above _FINEST_Q.
    """
    p = np.empty(len(shuffles))
    for index, (shuffle, seed) in enumerate(zip(shuffles, seeds, strict=True)):
        p[index] = permutation_p(shuffle, permutations, seed)
        advance(1)
    more = round(len(p) / _FINEST_Q)
    if more > permutations:
        held_back = (p * permutations < _FEW) & (benjamini_hochberg(p) > _FINEST_Q)
        for index in np.flatnonzero(held_back).tolist():
            p[index] = permutation_p(shuffles[index], more, seeds[index])
    return p
