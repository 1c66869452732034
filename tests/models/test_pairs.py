"""Pairs of nodes, their passages by route and direction, and the tests of their asymmetry."""

from hashlib import md5
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import chi2_contingency, false_discovery_control, fisher_exact

from tests.models.answers import assert_table
from tests.models.planted import COMMUTER, PASSAGES, PATHS, RULES
from tests.models.streets import line_of, node_at, outline_of, separation

KEY = ["level", "walker_id", "node_a", "node_b"]


def passages_of(path):
    """The path's most direct passage between each two of its nodes at the tested separation."""
    spans = combinations(range(len(path.nodes)), 2)
    found = {}
    for start, end in sorted(spans, key=lambda span: span[1] - span[0]):
        nodes = path.nodes[start : end + 1]
        if RULES.pair_min_m <= separation(nodes[0], nodes[-1]) <= RULES.pair_max_m:
            found.setdefault(tuple(sorted((nodes[0], nodes[-1]))), nodes)
    for (node_a, node_b), nodes in found.items():
        key = md5(",".join(map(str, sorted(set(nodes)))).encode()).hexdigest()
        yield {"node_a": node_a, "node_b": node_b, "walker": path.walker_id, "nodes": nodes} | {
            "route_key": key,
            "forward": nodes[0] == node_a,
            "backward": nodes[0] == node_b,
        }


def qualifies(rows):
    return (
        len(rows) >= RULES.pair_passages
        and min(rows.forward.sum(), rows.backward.sum()) >= RULES.pair_each_way
        and all(len(outline_of(nodes, RULES.straight_m)) > 2 for nodes in rows.nodes)
    )


@pytest.fixture(scope="module")
def passages():
    """The passages of each pair that qualifies, at both levels."""
    rows = pd.DataFrame(passage for path in PATHS.itertuples() for passage in passages_of(path))
    levels = [
        rows.assign(level="aggregate", walker_id=None),
        rows.assign(level="individual", walker_id=rows.walker),
    ]
    return pd.concat(levels, ignore_index=True).groupby(KEY, dropna=False).filter(qualifies)


def counted(passages, key):
    return passages.groupby(key, dropna=False, as_index=False).agg(
        n_forward=("forward", "sum"),
        n_backward=("backward", "sum"),
        n_walkers=("walker", "nunique"),
    )


def rows_of(table, diamond):
    number = list(PASSAGES).index(diamond)
    ends = node_at(number, "west"), node_at(number, "east")
    return table[(table.node_a == min(ends)) & (table.node_b == max(ends))].set_index("level")


@pytest.mark.parametrize(
    ("diamond", "levels"),
    [
        ("just enough", {"aggregate"}),
        ("one too few", set()),
        ("one too few westwards", set()),
        ("a stranger goes straight", {"individual"}),
        ("commute", {"aggregate", "individual"}),
        ("one route", {"aggregate"}),
    ],
)
def test_pairs_at_the_edge_of_each_rule(tables, diamond, levels):
    assert set(rows_of(tables["od_pairs"], diamond).index) == levels


def test_pairs_equal_a_loop_over_every_two_nodes_of_every_path(tables, passages):
    expected = counted(passages, KEY)
    expected["n_routes"] = passages.groupby(KEY, dropna=False).route_key.nunique().to_numpy()
    expected["separation_m"] = list(map(separation, expected.node_a, expected.node_b))
    assert len(expected) > len(PASSAGES)  # some lie inside the town's paths
    assert_table(tables["od_pairs"], expected, KEY)


def test_direction_counts(tables, passages):
    key = [*KEY, "route_key"]
    assert_table(tables["direction_counts"], counted(passages, key), key)


def test_each_route_is_drawn(tables, passages):
    key = ["node_a", "node_b", "route_key"]
    expected = passages.drop_duplicates(key)
    assert_table(tables["pair_routes"], expected[key], key)
    for route in tables["pair_routes"].merge(expected).itertuples():
        assert shapely.hausdorff_distance(route.geom, line_of(route.nodes)) < 1e-3


def test_g_and_p_equal_scipy(tables, passages):
    expected = []
    for key, rows in passages.groupby(KEY, dropna=False):
        table = pd.crosstab(rows.forward, rows.route_key)
        test = chi2_contingency(table, correction=False, lambda_="log-likelihood")
        expected.append(
            dict(zip(KEY, key, strict=True))
            | {"g": test.statistic, "dof": test.dof, "p_chi2": test.pvalue}
            | {"n_walkers": rows.walker.nunique()}
        )
    assert_table(tables["asymmetry_tests"], expected, KEY, tolerance=1e-10)


def test_the_aggregate_level_flips_whole_walkers(tables, passages):
    rows = rows_of(passages, "just enough")
    own = [
        [
            [sum(mine[way] & (mine.route_key == key)) for key in rows.route_key.unique()]
            for way in ways
        ]
        for _, mine in rows.groupby("walker")
        for ways in (["forward", "backward"], ["backward", "forward"])
    ]
    flips = [sum(choice) for choice in product(*np.reshape(own, (-1, 2, 2, 2)))]
    g = [
        chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic
        for table in flips
        if table.sum(axis=1).min() >= RULES.pair_each_way
    ]
    found = rows_of(tables["asymmetry_tests"], "just enough").p_permutation["aggregate"]
    assert found == pytest.approx(np.mean(np.array(g) >= g[0] - 1e-9))


def test_one_commuter_is_individual_evidence_only(tables):
    tests = rows_of(tables["asymmetry_tests"], "commute")
    assert tests.walker_id["individual"] == COMMUTER
    assert tests.p_permutation["individual"] == pytest.approx(fisher_exact([[19, 2], [4, 17]])[1])
    assert tests.p_chi2["aggregate"] < 0.001
    assert tests.p_permutation["aggregate"] > 0.05


def test_q_values_are_within_a_level(tables):
    for _, tests in tables["asymmetry_tests"].groupby("level"):
        assert list(tests.q_value) == pytest.approx(false_discovery_control(tests.p_permutation))
