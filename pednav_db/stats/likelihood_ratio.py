"""The G-test of whether route choice depends on direction, as in Bongiorno et al. (2021).

    G = 2 * sum of observed * ln(observed / expected)

over a table of passages by direction and route. With m routes and no such dependence, G is
asymptotically chi-squared with m - 1 degrees of freedom.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, xlogy

from pednav_db._util.arrays import Floats, Ints
from pednav_db.network.sequences import Sequences


class GTest(NamedTuple):
    g: float
    dof: int
    p: float


class GStatistic:
    """Computes G quickly for many 2 x m tables that share the same totals by route."""

    def __init__(self, totals: Ints) -> None:
        counts = np.arange(totals.sum() + 1)
        # Counts are small whole numbers, and looking up n log n is faster than a logarithm.
        self._n_log_n: Floats = xlogy(counts, counts)
        self._totals = totals
        self._constant = self._n_log_n[-1] - self._n_log_n[totals].sum()
        self._margins = self._n_log_n + self._n_log_n[::-1]

    def __call__(self, forward: Ints) -> Floats:
        """G for each column of `forward`, which has a row for each route."""
        g = self._constant - self._margins[forward.sum(axis=0)]
        for counts, total in zip(forward, self._totals, strict=True):
            g += (self._n_log_n[: total + 1] + self._n_log_n[total::-1])[counts]
        return np.asarray(2 * g)


def g_test(forward: Ints, backward: Ints) -> GTest:
    """The likelihood-ratio test on passages by route, with no continuity correction."""
    used = forward + backward > 0
    dof = int(used.sum()) - 1
    if dof < 1:
        return GTest(0.0, 0, 1.0)
    table = np.array([forward[used], backward[used]])
    # From ratios rather than through GStatistic, so that equal shares give exactly 0.
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    seen = table > 0
    g = max(2 * float(table[seen] @ np.log(table[seen] / expected[seen])), 0.0)
    return GTest(g, dof, float(chdtrc(dof, g)))


def route_labels(routes: Sequences) -> Ints:
    """Hash each loop-free route's set of nodes, so that a route and its reverse share a label."""
    n_nodes = int(routes.values.max(initial=0)) + 1
    # A sum of random 64-bit words ignores order, and two sets practically never share one.
    words = np.random.PCG64(0).random_raw(n_nodes)
    running = np.cumsum(np.concatenate([np.zeros(1, np.uint64), words[routes.values]]))
    return np.diff(running[routes.offsets]).view(np.int64)


def g_test_of_labels(forward: Ints, backward: Ints) -> GTest:
    """`g_test` from the route label of each passage."""
    labels, route = np.unique(np.concatenate([forward, backward]), return_inverse=True)
    each_way = np.split(route, [len(forward)])
    return g_test(*(np.bincount(way, minlength=len(labels)) for way in each_way))
