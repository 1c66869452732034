from concurrent.futures import ThreadPoolExecutor
from pickle import dumps, loads

import numpy as np
import pytest
from scipy.stats import norm

from pednav_db.errors import InputError
from pednav_db.network.sequences import pack, unpack
from pednav_db.routing import NativeEngine, get_model
from pednav_db.routing.arcs import Arcs
from pednav_db.routing.native import state
from pednav_db.routing.native.state import LANES
from pednav_db.routing.native.table import BITS, RUN, normals
from pednav_db.routing.noise import mix, path_keys
from tests.routing.towns import assert_same_rates, make_graph, oracle, pairs, town, two_streets

DISTANCE, VECTOR = get_model("distance"), get_model("vector")
MODELS = [("distance", None), ("vector", None), ("blend", 2.0)]


def engine_normals(reference, path, model, draws, seed):
    """The z that the engine uses, for every arc of the network, in the oracle's order."""
    arcs = Arcs(reference.graph).along(pack(np.column_stack([reference.tail, reference.head])))
    ids = (arcs.values if model.directed else reference.edge).astype(np.uint64)
    draw = np.arange(draws, dtype=np.uint64)[:, None]
    block = mix(path_keys(pack([path]), model, seed), draw - draw % LANES)
    start = mix(block, ids) * (2 * (draw % LANES // RUN) + 1) >> np.uint64(64 - BITS)
    return normals()[start + draw % RUN]


@pytest.mark.parametrize("second_m", [80, 100, 130, 300])
def test_two_streets_follow_the_closed_form(second_m):
    sigmas, draws = np.array([0.1, 0.5, 1.0, 2.0]), 400_000
    engine = NativeEngine(two_streets(100, second_m))
    hits = engine.count_hits(pack([[0, 1], [0, 2, 1]]), DISTANCE, sigmas, draws=draws, seed=1)
    first = norm.cdf(np.log(second_m / 100) / (sigmas * np.sqrt(2)))
    error = np.sqrt(first * (1 - first) / draws)
    assert (np.abs(hits / draws - [first, 1 - first]) <= 4.5 * error + 2 / draws).all()


@pytest.mark.parametrize(("name", "beta"), MODELS)
@pytest.mark.parametrize("keep", [0.65, 0.9])
def test_the_same_noise_gives_the_hits_of_a_whole_network_search(name, beta, keep):
    graph, model, sigmas = town(14, keep=keep), get_model(name), (0.1, 0.5, 2.0)
    engine, reference = NativeEngine(graph), oracle(graph, name, beta)
    paths = engine.sample_routes(*pairs(graph, 6, 100, 900), model, 0.3, seed=2, beta=beta)
    hits = engine.count_hits(paths, model, sigmas, draws=600, seed=3, beta=beta)
    expected = []
    for path in unpack(paths):
        z = engine_normals(reference, path, model, 600, seed=3)
        expected.append([reference.hits(path, sigma, z) for sigma in sigmas])
    assert hits.tolist() == expected
    assert hits.sum(axis=0).min() > 0


@pytest.mark.parametrize(("name", "beta"), MODELS)
def test_hit_rates_are_those_of_the_pseudo_code_with_its_own_noise(name, beta):
    graph, model, rng = town(8), get_model(name), np.random.default_rng(4)
    engine, reference = NativeEngine(graph), oracle(graph, name, beta)
    paths = engine.sample_routes(*pairs(graph, 8, 200, 500), model, 0.5, seed=5, beta=beta)
    hits = engine.count_hits(paths, model, [0.7], draws=20_000, seed=6, beta=beta)[:, 0]
    expected = [reference.hits(path, 0.7, reference.normals(2000, rng)) for path in unpack(paths)]
    assert_same_rates(hits, 20_000, expected, 2000)


def test_the_table_is_standard_normal_and_its_neighbours_are_unrelated():
    z = normals()[: 2**BITS]
    assert np.abs(np.sort(z) - norm.ppf((np.arange(len(z)) + 0.5) / len(z))).max() < 0.08
    assert [z.mean(), z.var(), (z**4).mean()] == pytest.approx([0, 1, 3], abs=2e-3)
    assert max(abs(z @ np.roll(z, lag)) / len(z) for lag in range(1, RUN)) < 0.025


def test_hit_counts_scatter_like_independent_draws():
    engine, path = NativeEngine(two_streets(100, 100)), pack([[0, 1]])
    hits = [engine.count_hits(path, DISTANCE, [1], draws=1000, seed=s)[0, 0] for s in range(1500)]
    assert np.mean(hits) == pytest.approx(500, abs=1.7)
    assert np.var(hits) == pytest.approx(250, rel=0.15)


def test_hits_depend_on_the_seed_but_not_on_batch_thread_or_other_sigmas():
    graph = town(15)
    engine = NativeEngine(graph)
    paths = unpack(engine.sample_routes(*pairs(graph, 40, 200, 700), VECTOR, 0.4, seed=1))

    def count(paths, sigmas=(0.2, 0.6), seed=7, engine=engine):
        return engine.count_hits(pack(paths), VECTOR, sigmas, draws=500, seed=seed)

    hits = count(paths)
    with ThreadPoolExecutor(3) as pool:
        assert (np.concatenate(list(pool.map(count, [[path] for path in paths]))) == hits).all()
    assert (count(paths[::-1], engine=loads(dumps(engine))) == hits[::-1]).all()
    assert (count(paths, sigmas=[0.6]) == hits[:, 1:]).all()
    assert (count(paths, seed=8) != hits).mean() > 0.5


def test_loops_score_nothing_and_a_path_without_rivals_scores_everything():
    graph = make_graph([(0, 0), (50, 0), (90, 30), (90, -30)], [(0, 1), (1, 2), (2, 3), (1, 3)])
    paths = pack([[0, 1, 0, 1], [0, 1, 2, 3, 1], [], [0, 1], [2]])
    hits = NativeEngine(graph).count_hits(paths, DISTANCE, [1.0], draws=130, seed=0)
    assert hits[:, 0].tolist() == [0, 0, 0, 130, 130]


def test_without_noise_every_shortest_path_of_a_regular_grid_is_a_hit():
    engine = NativeEngine(town(4, jitter_m=0, keep=1))
    paths = pack([[0, 1, 2, 6, 10], [0, 4, 5, 9, 10], [0, 1, 2, 3, 7, 6, 10]])
    assert engine.count_hits(paths, DISTANCE, [0], draws=9, seed=0)[:, 0].tolist() == [9, 9, 0]


def test_a_search_that_outgrows_its_rows_gives_the_same_results(monkeypatch):
    graph = town(12)
    paths = NativeEngine(graph).shortest_paths(*pairs(graph, 4, 400, 800))

    def results(method):
        return method(NativeEngine(graph), paths, DISTANCE, [1.0], draws=600, seed=0)

    for method in NativeEngine.count_hits, NativeEngine.estimate_probabilities:
        with monkeypatch.context() as patch:
            patch.setattr(state, "FIRST_ROWS", 1)
            cramped = results(method)
        assert np.array_equal(cramped, results(method))


def test_a_walk_of_30_km():
    graph = town(190, keep=1)
    engine = NativeEngine(graph)
    path = engine.shortest_paths([0], [len(graph.xy) - 1])
    hits = engine.count_hits(path, DISTANCE, [0, 1e-5, 1.0], draws=128, seed=0)
    assert len(path.values) * 80 > 30_000
    assert hits[0].tolist() == [128, pytest.approx(128, abs=20), 0]


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        ([0, 3], {}, "no node 3"),
        ([0, -1], {}, "no node -1"),
        ([0, 0], {}, "no edge joins"),
        ([0, 1], {"sigmas": [-1]}, "Sigma must be"),
        ([0, 1], {"sigmas": [np.nan]}, "Sigma must be"),
        ([0, 1], {"draws": 0}, "Draws must be"),
        ([0, 1], {"beta": 1.0}, "has no beta"),
        ([0, 1], {"model": get_model("blend")}, "needs a beta"),
    ],
)
def test_bad_arguments_are_refused(path, options, message):
    arguments = {"model": DISTANCE, "sigmas": [1], "draws": 10, "seed": 0} | options
    with pytest.raises(InputError, match=message):
        NativeEngine(two_streets(1, 2)).count_hits(pack([path]), **arguments)
