import numpy as np
import pytest
from scipy.stats import chi2_contingency

from pednav_db.network.sequences import pack
from pednav_db.stats.likelihood_ratio import GStatistic, g_test, g_test_of_labels, route_labels

TABLES = [
    [[20, 5], [8, 17]],
    [[25, 0], [0, 25]],
    [[10, 0, 9, 1, 0], [3, 14, 8, 0, 5]],
    [[40_000, 1, 300], [39_000, 0, 410]],
]


@pytest.mark.parametrize("table", TABLES)
def test_g_and_p_equal_scipy(table):
    forward, backward = np.array(table)
    expected = chi2_contingency(table, correction=False, lambda_="log-likelihood")
    assert g_test(forward, backward) == pytest.approx(
        (expected.statistic, expected.dof, expected.pvalue), rel=1e-9, abs=0
    )
    looked_up = GStatistic(forward + backward)(np.column_stack([forward, backward]))
    assert looked_up == pytest.approx([expected.statistic] * 2)


def test_one_route_or_equal_shares_are_no_evidence():
    assert g_test(np.array([30]), np.array([22])) == (0, 0, 1)
    assert g_test(np.array([30, 10]), np.array([21, 7])) == (0, 1, 1)


def test_an_unused_route_is_no_degree_of_freedom():
    assert g_test(np.array([9, 0, 3]), np.array([2, 0, 8])).dof == 1


def test_a_route_is_the_set_of_its_nodes():
    there, back, other, same_sum = route_labels(pack([[0, 2, 5], [5, 2, 0], [0, 5], [0, 3, 4]]))
    assert there == back
    assert len({there, other, same_sum}) == 3


def test_labels_are_counted_by_direction():
    found = g_test_of_labels(np.array([7, 7, 7, -1]), np.array([-1, -1, 4]))
    assert found == g_test(np.array([1, 0, 3]), np.array([2, 1, 0]))
