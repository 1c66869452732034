"""Footfall from counters, in a grid whose true counts owe nothing to our flows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import eye_array

from pednav_db.footfall import correction
from pednav_db.footfall.calibration import calibrate
from pednav_db.footfall.land_use import land_use_flows, street_mass
from pednav_db.footfall.nearness import KINDS, Nearness
from pednav_db.models.route_model import plain_models
from pednav_db.progress import silent
from pednav_db.report.text.footfall import Footfall, caution
from tests.prediction.towns import CORNER, grid, town

SIDE = 20
GRAPH = grid(SIDE).graph
MIDDLE = (GRAPH.xy[GRAPH.source] + GRAPH.xy[GRAPH.target]) / 2 - CORNER
IS_EAST_WEST = GRAPH.target - GRAPH.source == SIDE
STREET = np.where(IS_EAST_WEST, GRAPH.source % SIDE, SIDE + GRAPH.source // SIDE)


@pytest.fixture(scope="module")
def flows():
    mass = street_mass(GRAPH)[:, None]
    return land_use_flows(GRAPH, mass / mass.mean(), [*plain_models().values()][:2], 1200)


def truth(seed=0, by_street=0.8):
    """Each long street has its own level, the town is busier to the east, and counts are noisy."""
    random = np.random.default_rng(seed)
    logs = random.normal(0, by_street, 2 * SIDE)[STREET] + MIDDLE[:, 0] / 1500
    return 300 * np.exp(logs + random.normal(0, 0.2, len(logs)))


def some(n, among=None):
    edges = np.arange(len(MIDDLE)) if among is None else np.flatnonzero(among)
    return np.random.default_rng(1).choice(edges, n, replace=False)


def fit(flows, edges, counts, graph=GRAPH):
    rows = {"counter": "a", "count": counts, "lon": 0.0, "lat": 0.0, "edge_id": edges}
    return calibrate(graph, flows, pd.DataFrame(rows).assign(node_id=np.nan), 0, silent)


def test_nearness_falls_with_distance_and_a_turn_ends_a_street():
    """From the first edge, one lies straight on and one round a right angle, both 100 m away."""
    graph = town([(0, 0), (100, 0), (200, 0), (100, 100)], [(0, 1), (1, 2), (1, 3)]).graph
    sites, weights = eye_array(3, format="csr"), np.arange(len(KINDS))
    among, to_streets = Nearness(graph).of(sites, 3, np.arange(3), weights)
    found = dict(zip(KINDS, among[:, 0, 1:] / 0.9, strict=True))
    assert found["street"] == pytest.approx([np.exp(-0.2), 0])
    assert found["block"] == pytest.approx([np.exp(-0.5)] * 2)
    assert found["district"] == pytest.approx(np.exp(-np.array([100, 50 * 2**0.5]) / 2500))
    assert to_streets == pytest.approx(np.tensordot(weights, among, 1))


def test_nearness_is_a_valid_covariance_with_a_counter_on_every_street_of_a_grid():
    sites, none = eye_array(len(MIDDLE), format="csr")[::2], np.arange(0)
    among = Nearness(GRAPH).of(sites, len(MIDDLE), none, np.zeros(len(KINDS)))[0]
    assert np.linalg.eigvalsh(among).min() > -0.1


def test_a_count_speaks_for_its_street_and_the_scores_are_those_of_the_map(flows):
    counts, edges = truth(), some(120)
    found = fit(flows, edges, counts[edges])
    streets, rest = found.streets.drop(edges), np.delete(counts, edges)
    r_squared = 1 - np.mean(np.log(streets["footfall"] / rest) ** 2) / np.log(rest).var()
    assert r_squared > 0.7 and found.fit["r_squared"] == pytest.approx(r_squared, abs=0.1)
    assert found.fit["r_squared"] > found.fit["no_flow_r_squared"] + 0.2
    assert 0.85 <= streets.eval("footfall_low <= @rest <= footfall_high").mean() <= 0.96
    np.testing.assert_allclose(found.counters["fitted"], counts[edges], rtol=0.05)


def test_no_count_has_a_say_in_its_own_prediction_and_the_unit_has_none(flows):
    edges = np.append(some(40)[0], some(40))  # two counters share a street
    counts = truth()[edges]
    spoilt = counts * np.where(edges == edges[0], 1000, 1)
    was, now, scaled = (fit(flows, edges, each) for each in (counts, spoilt, 24 * counts))
    ratio = now.counters["left_out"] / was.counters["left_out"]
    assert ratio[:2].tolist() == pytest.approx([1, 1]) and ratio.max() > 1.1
    np.testing.assert_allclose(scaled.streets["footfall"], 24 * was.streets["footfall"], rtol=1e-3)


def test_patches_of_counters_give_nearly_the_same_as_all_at_once(flows, monkeypatch):
    whole = fit(flows, edges := some(120), truth()[edges])
    for name, n in {"_PATCH": 30, "_WITH_NEIGHBOURS": 80, "_FROM_AFAR": 10}.items():
        monkeypatch.setattr(correction, name, n)
    parts = fit(flows, edges, truth()[edges])
    assert np.log(parts.streets["footfall"] / whole.streets["footfall"]).std() < 0.25
    assert parts.fit["block_r_squared"] == pytest.approx(whole.fit["block_r_squared"], abs=0.15)


def test_intervals_widen_away_from_the_counters_and_those_streets_are_marked(flows):
    counts, is_corner = truth(by_street=0.3), (MIDDLE < 600).all(axis=1)
    streets = fit(flows, edges := some(40, is_corner), counts[edges]).streets
    width, is_far = np.log(streets["footfall_high"] / streets["footfall"]), MIDDLE[:, 0] > 1400
    assert streets["is_extrapolated"][is_far].all()
    assert not streets["is_extrapolated"][is_corner].any()
    assert width[is_far].min() > 1.5 * width[is_corner].median()
    assert streets.eval("footfall_low <= @counts <= footfall_high")[is_far].mean() > 0.8


def test_a_street_far_above_every_count_is_marked_beside_a_counter(flows):
    counts = flows.on_edges[:, 0, 0, -1].astype(float) + 1
    edges = some(60, counts < np.quantile(counts, 0.3))
    streets = fit(flows, edges, counts[edges]).streets
    busy = streets[streets["footfall"] > 2 * counts[edges].max()]
    assert len(busy) and busy["is_extrapolated"].all()
    assert (busy["footfall_low"] <= counts[edges].max()).all()


def test_a_count_of_zero_is_a_count(flows):
    counts = np.where(np.arange(60) % 2, truth()[edges := some(60)], 0)
    found = fit(flows, edges, counts)
    counted = found.streets.iloc[edges]
    assert (counted["footfall"][::2] < 1).all() and (counted["footfall_low"][::2] == 0).all()
    np.testing.assert_allclose(counted["footfall"][1::2], counts[1::2], rtol=0.1)
    assert "30 of 60 counters counted nobody" in caution(found.counters, found.fit)


@pytest.mark.parametrize("counts", [[7.0], [7, 70], [0, 0, 5], [7] * 12])
def test_few_or_equal_counts_give_a_map(flows, counts):
    found = fit(flows, some(len(counts)), np.array(counts, float))
    assert (found.streets["footfall"] > 0).all() and np.isfinite(found.streets["footfall"]).all()
    assert found.streets["footfall_high"].notna().all() == (len(counts) > 2)


def test_a_class_of_street_carries_over_to_its_uncounted_streets(flows):
    is_alley = np.random.default_rng(0).random(len(MIDDLE)) < 0.3
    classes = {"highway": np.where(is_alley, "service", "residential").astype(object)}
    graph = replace(GRAPH, attributes=classes)
    counts = truth(by_street=0) * np.where(is_alley, 0.1, 1)
    ratio = fit(flows, edges := some(50), counts[edges], graph).streets["footfall"] / counts
    assert ratio.groupby(is_alley).median().between(0.8, 1.25).all()


def test_the_words_say_when_the_map_with_no_routes_is_better(flows):
    found = fit(flows, edges := some(20), truth()[edges])
    for lead, is_said in ((0.1, True), (-0.1, False)):
        scores = found.fit | {"no_flow_r_squared": found.fit["r_squared"] + lead}
        assert ("is the better one" in Footfall(None, scores, None, None).accuracy) == is_said
