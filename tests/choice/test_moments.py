"""The paper's model with turns, fitted to walkers whom SciPy or another search has drawn."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.fitted import TRUTHS, routes_of, share_found
from benchmarks.logit_walkers import Moves
from benchmarks.worth import weigher_of
from pednav_db.analysis.models import costs_of, parameters_of
from pednav_db.choice import trips as trips_module
from pednav_db.choice.fit_words import favoured
from pednav_db.choice.model_checks import model_checks
from pednav_db.choice.moments import Moments
from pednav_db.choice.selection import Selector, ends_of
from pednav_db.choice.trips import Ground, Trips
from pednav_db.models.logit import RecursiveLogit
from pednav_db.models.prices import prices_of
from pednav_db.models.route_model import LogNormal, RouteModel
from pednav_db.models.terms import Terms, without_loops
from pednav_db.network.sequences import pack, unpack
from pednav_db.routing.arcs import take
from pednav_db.routing.logit.windows import Bound
from pednav_db.routing.native.trees import cheapest_routes
from pednav_db.settings.paths import PathSettings
from pednav_db.steps.asymmetry.returns import there_and_back
from tests.routing.towns import make_graph, pairs, town

GRAPH = town(14)
MOVES = Moves(GRAPH)


def trips_of(paths, walker=None, graph=GRAPH, **more):
    terms = Terms.of(graph, more)
    walker = np.arange(len(paths.offsets) - 1) // 4 if walker is None else walker
    return Trips(Ground(terms, Selector(terms.arcs, PathSettings()), 0.0), paths, walker, share=0.3)


def fit(*arguments, **more):
    return Moments(trips_of(*arguments, **more)).fit(1.8).rows.set_index("parameter")


def ends(n):
    return np.column_stack(pairs(GRAPH, n, 400, 1000))


def planted(walkers, n):
    return routes_of(GRAPH, walkers, ends(n), np.random.default_rng(0))


def assert_holds(rows, truth):
    """Within twice the interval, which chance exceeds once in ten thousand."""
    for name, value in truth.items():
        row = rows.loc[name]
        assert row["is_settled"] and abs(row["estimate"] - value) < row["ci_high"] - row["ci_low"]


@pytest.mark.parametrize("walkers", ["distance", "vector"])
def test_the_papers_walkers_mind_no_turn(walkers):
    rows = fit(planted(walkers, 800))
    assert_holds(rows, TRUTHS[walkers])
    assert rows["estimate"]["turn"] < 10
    assert rows["estimate"]["steering"] == pytest.approx(TRUTHS[walkers]["steering"], abs=0.25)


def test_a_turn_comes_back_in_real_metres():
    """SciPy's noise has a mean of exp(sigma^2 / 2), so a turn of 50 m costs that much more."""
    rng, sigma = np.random.default_rng(0), 0.9
    cost = 50 * np.exp(sigma**2 / 2)
    rows = fit(pack(MOVES.turn_averse_route(cost, sigma, *trip, rng) for trip in ends(600)))
    assert_holds(rows, {"sigma": sigma, "turn": 50, "steering": 0})
    assert rows["ci_high"]["turn"] < cost


def test_repeating_a_route_changes_nothing():
    paths, walker = planted("vector", 100), np.arange(100) // 4
    again = np.append(np.arange(100), np.arange(100).repeat(np.arange(100) % 7))
    once, often = fit(paths, walker), fit(take(paths, again), walker[again])
    pd.testing.assert_frame_equal(once.drop(columns="n_paths"), often.drop(columns="n_paths"))


def test_matching_errors_are_taken_off():
    """Here matching straightens one walk in five, which gives a turn a false cost."""
    prices = prices_of(GRAPH, RouteModel("straight", {"length": 1, "turn": 200}, LogNormal(0)), 0)
    rng = np.random.default_rng(4)

    def rematch(routes, like):
        straight = cheapest_routes(GRAPH, prices, ends_of(routes), np.zeros(len(like), int))
        both = zip(unpack(routes), unpack(straight), strict=True)
        return pack(pair[rng.random() < 0.2] for pair in both), np.ones(len(like), bool)

    trips = trips_of(rematch(planted("distance", 1000), range(1000))[0])
    naive, aware = (Moments(trips, way).fit(1.8).rows.iloc[1] for way in (None, rematch))
    assert naive["ci_low"] > 0 and abs(aware["estimate"]) < naive["estimate"] / 2


def test_what_the_walks_cannot_settle_says_so():
    length_m, paths = np.repeat(GRAPH.length_m, 2), planted("vector", 200)
    is_east = np.repeat(GRAPH.xy[GRAPH.source, 0] > np.median(GRAPH.xy[:, 0]), 2)
    terms = {"east": is_east * length_m, "again": 2 * is_east * length_m, "none": 0 * length_m}
    rows = fit(paths, **terms)
    assert rows["is_settled"].tolist() == [True] * 4 + [False] * 2
    assert "cannot be told" in rows["note"]["again"] and "offer a choice" in rows["note"]["none"]
    assert rows["estimate"][4:].isna().all()
    assert not fit(take(planted("distance", 200), np.arange(12)))["is_settled"].all()

    street = make_graph([(100 * x, 0) for x in range(9)], [(x, x + 1) for x in range(8)])
    rows = fit(pack([range(9)] * 40), graph=street)
    assert rows["note"].str.contains("too little choice").all()
    assert not parameters_of(rows.reset_index())


def test_a_large_study_is_sampled_and_a_fence_changes_no_route(monkeypatch):
    paths = planted("distance", 4000)
    assert 500 < len(trips_of(paths).ends) < 2000
    drawn = []
    for fenced_m in (100.0, 1e9):
        monkeypatch.setattr(trips_module, "_FENCED_M", fenced_m)
        trips = trips_of(take(paths, np.arange(50)))
        drawn.append(trips.draw(TRUTHS["vector"], range(4))[0].values.tolist())
        assert bool(len(trips._posts.values)) == (fenced_m == 100)
    assert drawn[0] == drawn[1]


def test_loops_are_erased_as_they_close():
    paths = [[1, 2, 3, 2, 4, 1, 5], [1, 2, 3, 4, 2, 5, 3, 6], [7, 8]]
    assert [list(nodes) for nodes in unpack(without_loops(pack(paths)))] == [
        *([1, 5], [1, 2, 5, 3, 6], [7, 8])
    ]


@pytest.mark.parametrize("truth", ["fitted", "logit"])
def test_the_checks_pass_the_true_model_and_not_the_other(truth):
    rng, weights = np.random.default_rng(0), {"length": -0.02, "turn": -0.5, "turn_back": -30}
    paths = planted("distance", 1200)
    if truth == "logit":
        paths = pack(r for trip in ends(150) for r in MOVES.logit_routes(weights, *trip, 8, rng))
    trips = trips_of(paths, walker := np.arange(1200))
    terms, kept = trips.ground.terms, trips.ground.selector.whole(paths)
    weighed = weigher_of(GRAPH)(kept.routes, walker[: len(kept.owner)], tests_asymmetry=False)
    costs = costs_of(weighed.weights.set_index("term"))
    logit = RecursiveLogit(terms, Bound(1.8, 40)), np.array([-costs.get(n, 0) for n in terms.names])
    checks = model_checks(trips, 1.8, (parameters_of(Moments(trips).fit(1.8).rows), None), logit)
    assert checks["z"][checks["model"] == truth].abs().max() < 3
    assert favoured(checks) == truth


@pytest.mark.parametrize(
    ("habits", "least", "most"), [("both ways", 0, 0.05), ("late", 0, 0.05), ("each way", 0.9, 1)]
)
def test_only_a_habit_for_each_direction_sets_returns_apart(habits, least, most):
    assert least <= share_found(GRAPH, habits, 40, np.random.default_rng(0)) <= most


def test_returns_and_repeats_by_hand():
    """Of two ways round, one walker takes each in one direction, and another takes either."""
    lozenge = make_graph(
        [(0, 0), (600, 0), (300, 100), (300, -100)], [(0, 2), (2, 1), (0, 3), (3, 1)]
    )
    paths = pack([[0, 2, 1], [1, 3, 0], [0, 2, 1], [0, 2, 1], [1, 2, 0], [0, 3, 1], [0, 2, 1]])
    found = there_and_back(lozenge, paths, np.array([0, 0, 0, 1, 1, 1, 2]), 80)
    assert (found["n_paths"], found["n_walkers"]) == (4, 2)
    assert (found["return_differs"], found["repeat_differs"]) == pytest.approx((0.75, 0.5))
