import numpy as np
import pytest
from scipy.stats import norm

from pednav_db.network.sequences import pack, unpack
from pednav_db.routing import NativeEngine, get_model
from pednav_db.settings.simulation import SIGMAS
from tests.routing.towns import make_graph, pairs, town, two_streets

DISTANCE, VECTOR = get_model("distance"), get_model("vector")


def ladder(rungs, ratio):
    """A row of independent choices between a walked street and one `ratio` times as long."""
    xy = [(x, 0) for x in range(rungs + 1)] + [(x + 1, 0) for x in range(rungs)]
    ends = [
        e for x in range(rungs) for e in ((x, x + 1), (x, rungs + 1 + x), (x + 1, rungs + 1 + x))
    ]
    return make_graph(xy, ends, [100, 100 * ratio, 0] * rungs)


@pytest.mark.parametrize("exact", [0.9, 0.3, 1e-3, 1e-6, 1e-12])
def test_estimates_and_their_errors_are_true_to_the_closed_form(exact):
    sigma = 0.4
    engine = NativeEngine(two_streets(100, 100 * np.exp(norm.ppf(exact) * sigma * np.sqrt(2))))
    runs = [
        engine.estimate_probabilities(pack([[0, 1]]), DISTANCE, [sigma], draws=1024, seed=seed)
        for seed in range(150)
    ]
    estimate, error = np.reshape(runs, (-1, 2)).T / exact
    assert estimate.mean() == pytest.approx(1, abs=4 * error.mean() / np.sqrt(len(runs)))
    assert estimate.std() == pytest.approx(error.mean(), rel=0.25)
    assert error.mean() < 0.1


@pytest.mark.parametrize(("rungs", "ratio"), [(12, 0.8), (100, 2.0)])
def test_a_long_row_of_choices_has_the_product_of_their_probabilities(rungs, ratio):
    engine, path = NativeEngine(ladder(rungs, ratio)), pack([range(rungs + 1)])
    estimate, error = engine.estimate_probabilities(path, DISTANCE, [0.5], draws=8192, seed=0)
    exact = norm.cdf(np.log(ratio) / (0.5 * np.sqrt(2))) ** rungs
    assert exact < 1e-4
    assert abs(estimate - exact) < 4 * error < exact


@pytest.mark.parametrize(("name", "beta"), [("distance", None), ("vector", None), ("blend", 2.0)])
def test_estimates_agree_with_many_plain_draws(name, beta):
    engine, model = NativeEngine(town(12, keep=0.75)), get_model(name)
    paths = engine.sample_routes(*pairs(engine.graph, 20, 200, 600), model, 0.8, seed=1, beta=beta)
    arguments = paths, model, [0.5, 1.5]
    estimate, error = engine.estimate_probabilities(*arguments, draws=4096, seed=2, beta=beta)
    plain = engine.count_hits(*arguments, draws=40_000, seed=3, beta=beta) / 40_000
    gap = (estimate - plain) / np.sqrt(error**2 + (estimate + 1e-5) / 40_000)
    assert np.abs(gap).max() < 4.5
    assert abs(gap.mean()) < 0.7


def test_sigma_one_is_recovered_where_the_floor_hides_it():
    engine, sigmas = NativeEngine(town(20, keep=1)), np.array(SIGMAS[4:10])
    paths = engine.sample_routes(*pairs(engine.graph, 120, 200, 1000), DISTANCE, 1.0, seed=4)
    hits = engine.count_hits(paths, DISTANCE, sigmas, draws=1000, seed=5)
    estimate, _ = engine.estimate_probabilities(paths, DISTANCE, sigmas, draws=1024, seed=5)
    assert sigmas[np.log(np.maximum(hits / 1000, 0.001)).sum(axis=0).argmax()] < 0.85
    assert sigmas[np.log(estimate).sum(axis=0).argmax()] == 1.0


def test_long_paths_are_not_left_at_zero():
    engine = NativeEngine(town(50))
    paths = engine.sample_routes(*pairs(engine.graph, 4, 3000, 4000), DISTANCE, 1.0, seed=6)
    estimate, _ = engine.estimate_probabilities(paths, DISTANCE, [0.3, 1.0], draws=512, seed=7)
    assert ((estimate > 0) & (estimate < 1e-8)).all()


def test_impossible_paths_are_zero_and_certain_ones_one():
    graph = make_graph([(0, 0), (50, 0), (90, 30), (90, -30)], [(0, 1), (1, 2), (2, 3), (1, 3)])
    # The last passes a neighbour of its destination, from which the vector model steps for free.
    paths = pack([[0, 1], [2], [0, 1, 0], [], [0, 1, 2, 3]])
    found = NativeEngine(graph).estimate_probabilities(paths, VECTOR, [0, 1], draws=9, seed=0)
    assert found[0].tolist() == [[1, 1], [1, 1], [0, 0], [0, 0], [0, 0]]
    assert not found[1].any()


def test_estimates_leave_no_trace_and_do_not_depend_on_batches():
    engine = NativeEngine(town(12))
    paths = engine.sample_routes(*pairs(engine.graph, 6, 300, 700), DISTANCE, 1.0, seed=8)
    arguments, options = (DISTANCE, [0.4]), {"draws": 1200, "seed": 9}
    hits = engine.count_hits(paths, *arguments, **options)
    forward = np.array(engine.estimate_probabilities(paths, *arguments, **options))
    backward = engine.estimate_probabilities(pack(unpack(paths)[::-1]), *arguments, **options)
    assert (forward[:, ::-1] == backward).all()
    assert (engine.count_hits(paths, *arguments, **options) == hits).all()
