"""Planted weights come back, and what cannot be weighed is said."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import shortest_path
from scipy.stats import t as student

from benchmarks.logit_walkers import Moves, within_bound
from benchmarks.weights import TRUTH, logit_studies, routers, trips_to, verdicts, weigher
from pednav_db.choice import fitting
from pednav_db.choice.weighing import weigh
from pednav_db.models.logit import RecursiveLogit
from pednav_db.models.terms import Terms
from pednav_db.network.sequences import pack, unpack
from pednav_db.routing import NativeEngine
from pednav_db.routing.logit.windows import Bound
from pednav_db.settings.estimation import EstimateSettings
from pednav_db.stats.clusters import Errors, clustered
from tests.routing.towns import pairs, town

GRAPH = town(12)
FITTED = ["length", "link", "turn", "direction"]


def fit(routes, walker=None, graph=GRAPH, ratio=1.8, **more):
    terms = Terms.of(graph, more)
    walker = np.arange(len(routes)) // 5 if walker is None else pd.factorize(walker)[0]
    logit = RecursiveLogit(terms, Bound(ratio, 40))
    return weigh(terms, pack(routes), walker, logit.expected, EstimateSettings())


@pytest.fixture(scope="module")
def routes():
    """Enough distinct trips for the search to begin on a sample."""
    drawn = logit_studies(GRAPH, 6, False, np.random.default_rng(0))["nodes"].tolist()
    return [drawn[row] for row in within_bound(GRAPH, drawn)]


def test_logit_walkers_give_their_weights_back(routes):
    found = fit(routes).weights.set_index("term")
    errors = (found["weight"] - pd.Series(TRUTH)) / found["standard_error"]
    assert errors[FITTED].abs().max() < 3
    assert (
        40 < found.at["turn", "equivalent_low_m"] < 50 < found.at["turn", "equivalent_high_m"] < 90
    )
    back = found.loc["turn_back"]
    assert (
        back["held_at"] == -np.inf and pd.isna(back["weight"]) and "No path has any" in back["note"]
    )


def test_samples_and_short_cuts_change_no_weight(routes, monkeypatch):
    usual = fit(routes).weights
    monkeypatch.setattr(fitting, "_LEAST_SAMPLE", 10**6)
    monkeypatch.setattr(fitting, "_TOLERANCE", 1e-9)
    exact = fit(routes).weights
    assert 0 < ((usual["weight"] - exact["weight"]) / exact["standard_error"]).abs().max() < 0.05


@pytest.mark.parametrize("is_alike", [True, False])
def test_a_group_starts_from_the_pass_over_all_paths_if_that_is_near(routes, is_alike):
    more = logit_studies(GRAPH, 2, False, np.random.default_rng(1))["nodes"].tolist()
    everyone = routes + [more[row] for row in within_bound(GRAPH, more)]
    terms, solved = Terms.of(GRAPH), []
    logit = RecursiveLogit(terms, Bound(1.8, 40))

    def solve(weights, ends):
        solved.append(len(ends))
        return logit.expected(weights, ends)

    anchor = fit(everyone).anchor
    if not is_alike:
        weights = 3 * anchor.weights
        anchor = anchor._replace(weights=weights, found=solve(anchor.held + weights, anchor.ends))
    solved, walker = [], np.arange(len(routes)) // 5
    found = weigh(terms, pack(routes), walker, solve, EstimateSettings(), anchor=anchor).weights
    alone = fit(routes).weights
    assert ((found["weight"] - alone["weight"]) / alone["standard_error"]).abs().max() < 0.1
    assert (max(solved) < len({(route[0], route[-1]) for route in routes})) == is_alike
    assert anchor.narrowed(anchor.ends[:, ::-1], anchor.held) is None


def test_held_out_scores_are_those_of_a_fit_without_the_walker(routes):
    scores = fit(routes, np.arange(len(routes)) // 240).scores[:240]
    others = fit(routes[240:]).weights
    terms, weights = Terms.of(GRAPH), np.array([*others["weight"].fillna(others["held_at"]), 0])
    ends = np.array([(route[0], route[-1]) for route in routes[:240]])
    exact = terms.totals(pack(routes[:240])) @ np.nan_to_num(weights, neginf=0)
    exact -= RecursiveLogit(terms, Bound(1.8, 40)).expected(weights, ends).log_z
    loss = scores["log_probability"].sum() - exact.sum()
    assert loss > 0.1
    assert scores["held_out_log_probability"].sum() == pytest.approx(exact.sum(), abs=loss / 5)


def test_reversing_every_path_only_flips_the_sign():
    rng = np.random.default_rng(1)
    routes = routers(GRAPH)["Vector, sigma 0.4"](trips_to(GRAPH, 0, rng), rng)
    there, back = (fit([route[::way] for route in routes]).asymmetry for way in (1, -1))
    assert there["weight"] < -there["standard_error"]
    assert back == pytest.approx(there | {"weight": -there["weight"]}, 1e-7)


@pytest.mark.parametrize(
    ("walkers", "n_goals", "least", "most"),
    [
        ("50 m a turn", 0, 0, 0.2),
        ("Distance, sigma 1", 5, 0, 0.2),
        ("Vector, sigma 0.4", 0, 0.9, 1),
    ],
)
def test_only_vector_walkers_are_asymmetric(walkers, n_goals, least, most):
    rng = np.random.default_rng(2)
    rejected, _ = verdicts(GRAPH, routers(GRAPH)[walkers], n_goals, 1, 10, rng)
    assert least <= rejected <= most


def test_walks_to_one_station_are_weighed_but_not_tested():
    rng = np.random.default_rng(3)
    routes = routers(GRAPH)["50 m a turn"](trips_to(GRAPH, 1, rng), rng)
    found = weigher(GRAPH)(pack(routes), np.arange(len(routes)))
    assert list(found.asymmetry) == ["note"] and "one destination" in found.asymmetry["note"]
    assert 30 < found.weights.set_index("term").at["turn", "equivalent_m"] < 100


def test_terms_that_say_nothing_are_named_and_have_no_number(routes):
    length_m, shade = np.repeat(GRAPH.length_m, 2), np.repeat(GRAPH.attributes["shade"], 2)
    unused = np.ones(len(GRAPH.xy), bool)
    unused[np.concatenate(routes[:40])] = False
    more = {
        "lit": 0 * length_m,
        "shade": shade * length_m,
        "sun": (1 - shade) * length_m,
        "steps": np.repeat(unused[GRAPH.source], 2) * length_m,
    }
    found = fit(routes[:40], **more).weights.set_index("term")
    assert found.loc[["lit", "sun", "steps"], ["weight", "p_value"]].isna().all(axis=None)
    assert found.loc[[*FITTED, "shade"], "standard_error"].notna().all()
    assert found.at["lit", "note"].startswith("lit never varies")
    assert found.at["sun", "note"].startswith("sun is collinear with length and shade")
    assert found.at["shade", "note"] == "The weight of shade includes that of sun."
    assert found.at["steps", "note"].startswith("No path has any steps")


def test_a_weight_that_runs_off_is_held_and_the_others_are_fitted(routes):
    """On a grid, a route with two links more than the fewest is rare."""
    fewest = shortest_path(GRAPH.matrix, unweighted=True)
    found = fit([r for r in routes if len(r) - 1 == fewest[r[0], r[-1]]][:300])
    weights = found.weights.set_index("term")
    assert weights.at["link", "note"].startswith("Every path has as little of link as it can")
    assert pd.isna(weights.at["link", "weight"]) and weights.at["link", "held_at"] < -3
    assert weights.at["turn", "weight"] == pytest.approx(TRUTH["turn"], abs=0.3)
    assert -3 < found.scores["log_probability"].mean() < -0.5


def test_too_few_paths_and_perfect_ones_get_no_weights(routes):
    shortest = unpack(NativeEngine(GRAPH).shortest_paths(*pairs(GRAPH, 60, 300, 600)))
    for paths, why in ((routes[:29], "Too few paths"), (shortest, "No finite weights")):
        found = fit(paths)
        assert found.weights.empty and why in found.note and why in found.asymmetry["note"]


def test_the_bound_that_selects_the_paths_does_not_bias_the_weights():
    """These walkers stray so far that a study keeps about half of their walks."""
    rng, moves = np.random.default_rng(4), Moves(GRAPH)
    truth = {"length": -0.0065, "turn": -0.7, "turn_back": -30}
    trips = np.column_stack(pairs(GRAPH, 200, 200, 400))
    drawn = [route for trip in trips for route in moves.logit_routes(truth, *trip, 20, rng)]
    kept = [drawn[row] for row in within_bound(GRAPH, drawn)]
    bounded, unbounded = fit(kept), fit(kept, ratio=6)
    turn, wrong = (found.weights.set_index("term").loc["turn"] for found in (bounded, unbounded))
    assert turn["ci_low"] < truth["turn"] < turn["ci_high"]
    assert not wrong["ci_low"] < truth["turn"] < wrong["ci_high"]
    assert "without one the model may not exist" in bounded.note


def test_errors_are_the_jackknifes_for_a_mean():
    values, walker = np.random.default_rng(5).normal(size=30), np.arange(30) % 6
    scores = (values - values.mean())[:, None]
    errors = clustered(walker, scores, np.zeros(30, int), np.ones((1, 1, 1)))
    means = np.bincount(walker, values) / 5
    assert (errors.standard[0], errors.dof[0]) == pytest.approx((means.std(ddof=1) / 6**0.5, 5))


def test_fiellers_limits_are_where_the_test_just_rejects():
    covariance, weights = np.array([[0.04, 0.01], [0.01, 0.09]]), np.array([-1.0, -3.0])
    errors = Errors(covariance, np.full((10, 2), 0.1), np.empty(0))
    for limit in errors.ratio_interval(weights, 1, 0):
        contrast = np.array([-limit, 1])
        z = abs(contrast @ weights) / np.sqrt(contrast @ covariance @ contrast)
        assert z == pytest.approx(student.ppf(0.975, 9))
    assert np.isnan(errors.ratio_interval(weights / 4, 1, 0)).all()
