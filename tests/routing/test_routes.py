from collections import Counter

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.stats import norm

from benchmarks.workload import draw_paths, lengths_m
from pednav_db.errors import InputError
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import pack, unpack
from pednav_db.routing import NativeEngine, RouteLines, get_model
from pednav_db.routing.arcs import Arcs
from pednav_db.routing.native import batches
from pednav_db.routing.native.table import BITS, normals
from pednav_db.routing.noise import mix, pair_keys
from tests.routing.towns import assert_same_rates, make_graph, oracle, pairs, town, two_streets

DISTANCE, VECTOR = get_model("distance"), get_model("vector")


def lists(routes):
    return [route.tolist() for route in unpack(routes)]


def test_shortest_paths_are_scipys_and_empty_between_islands(monkeypatch):
    monkeypatch.setattr(batches, "BUFFER_NODES", 1)
    graph = town(15, keep=0.6)
    origins, destinations = np.random.default_rng(0).integers(0, 225, (2, 1000))
    routes = NativeEngine(graph).shortest_paths(origins, destinations)
    expected_m = dijkstra(graph.matrix)[origins, destinations]
    found = np.diff(routes.offsets) > 0
    assert (found == np.isfinite(expected_m)).all() and not found.all()
    assert lengths_m(graph, routes)[found] == pytest.approx(expected_m[found])
    assert (routes.values[routes.offsets[:-1][found]] == origins[found]).all()
    assert (routes.values[routes.offsets[1:][found] - 1] == destinations[found]).all()


@pytest.mark.parametrize(("name", "beta"), [("distance", None), ("vector", None), ("blend", 1.0)])
@pytest.mark.parametrize("sigma", [0.1, 1.5])
def test_a_sampled_route_is_the_cheapest_under_its_noise(name, beta, sigma):
    graph, model = town(14), get_model(name)
    reference, ends = oracle(graph, name, beta), pairs(graph, 40, 100, 1000)
    routes = NativeEngine(graph).sample_routes(*ends, model, sigma, seed=1, beta=beta)
    ids = Arcs(graph).between(reference.tail, reference.head) if model.directed else reference.edge
    for route, key in zip(unpack(routes), pair_keys(*ends, None, model, 1)[:, None], strict=True):
        z = normals()[mix(key, ids.astype(np.uint64)) >> np.uint64(64 - BITS)]
        costs = reference.base_costs(route[-1]) * np.exp(sigma * z[None])
        cheapest = reference.cheapest(route[0], route[-1], costs)
        assert reference.walked(route, costs) == pytest.approx(cheapest, rel=1e-6)


def test_two_streets_are_sampled_as_the_closed_form_says():
    engine, draws = NativeEngine(two_streets(100, 150)), 200_000
    routes = engine.sample_routes([0] * draws, [1] * draws, DISTANCE, 0.5, seed=0)
    expected = norm.cdf(np.log(1.5) / (0.5 * np.sqrt(2)))
    assert (np.diff(routes.offsets) == 2).mean() == pytest.approx(expected, abs=0.004)


def test_routes_are_sampled_as_often_as_they_are_hit():
    engine, draws = NativeEngine(town(10)), 20_000
    origins, destinations = (ends.repeat(draws) for ends in pairs(engine.graph, 1, 400, 500))
    routes = engine.sample_routes(origins, destinations, VECTOR, 0.8, seed=0)
    common, counts = zip(*Counter(map(tuple, lists(routes))).most_common(8), strict=True)
    hits = engine.count_hits(pack(common), VECTOR, [0.8], draws=draws, seed=0)
    assert_same_rates(counts, draws, hits[:, 0], draws)


def test_a_key_gives_the_same_route_wherever_it_stands():
    engine = NativeEngine(town(12))
    origins, destinations = (ends.repeat(20) for ends in pairs(engine.graph, 5, 400, 800))
    routes = lists(engine.sample_routes(origins, destinations, DISTANCE, 1, seed=1))
    some = np.random.default_rng(0).permutation(100)[:30]
    again = engine.sample_routes(origins[some], destinations[some], DISTANCE, 1, seed=1, keys=some)
    assert lists(again) == [routes[row] for row in some]
    assert lists(engine.sample_routes(origins, destinations, DISTANCE, 1, seed=2)) != routes


def test_no_pairs_and_bad_pairs():
    engine = NativeEngine(two_streets(1, 2))
    assert lists(engine.shortest_paths([], [])) == []
    assert engine.count_hits(pack([]), DISTANCE, [1], draws=1, seed=0).shape == (0, 1)
    for origins, destinations in ([0], [3]), ([0, 1], [1]), ([0.5], [1]), ([2**32], [1]):
        with pytest.raises(InputError):
            engine.shortest_paths(origins, destinations)


def test_the_straightest_path_follows_gentle_turns_for_free():
    # 0-1-2 bends by 15 degrees and ends near 4; the way through 3 is shorter but turns sharply.
    xy = [(0, 0), (200, 0), (400, 53.6), (0, 100), (300, 150)]
    engine = NativeEngine(make_graph(xy, [(0, 1), (1, 2), (2, 4), (0, 3), (3, 4)]))
    assert lists(engine.straightest_paths([0, 0], [4, 0], max_turn_deg=20)) == [[0, 1, 2, 4], [0]]
    assert lists(engine.straightest_paths([0], [4], max_turn_deg=10)) == [[0, 3, 4]]
    assert lists(engine.shortest_paths([0], [4])) == [[0, 3, 4]]


def test_straightest_paths_are_cheapest_when_straight_chains_are_free():
    graph = town(12, jitter_m=12)
    reference, point = oracle(graph, "distance"), graph.xy @ [1, 1j]
    step = point[reference.head] - point[reference.tail]
    follows = reference.head[:, None] == reference.tail
    follows &= np.abs(np.angle(step / step[:, None], deg=True)) <= 20
    chains = np.isfinite(dijkstra(follows))
    routes = NativeEngine(graph).straightest_paths(*pairs(graph, 40, 200, 900), max_turn_deg=20)
    for route in unpack(routes):
        is_free = chains[reference.tail == route[0]].any(axis=0)
        costs = np.where(is_free, 0, reference.base_costs(route[-1]))[None]
        cheapest = reference.cheapest(route[0], route[-1], costs)
        assert reference.walked(route, costs) == pytest.approx(cheapest)


def test_a_bridge_is_an_edge_whose_loss_splits_the_network():
    graph = town(9, keep=0.6)
    arcs, ends = Arcs(graph), np.column_stack([graph.source, graph.target])
    parts = [
        connected_components(make_graph(graph.xy, np.delete(ends, edge, axis=0)).matrix)[0]
        for edge in range(len(ends))
    ]
    assert (arcs.is_on_cycle == (np.array(parts) == graph.component.max() + 1)[arcs.edge]).all()
    assert 0.2 < arcs.is_on_cycle.mean() < 0.8


def test_lines_follow_curved_edges_either_way():
    plain = make_graph([(0, 0), (4, 0), (4, 4)], [(1, 2), (0, 1)])
    curves = shapely.from_wkt(["LINESTRING(4 0, 5 1, 5 3, 4 4)", "LINESTRING(0 0, 2 1, 4 0)"])
    drawing = RouteLines(Graph(plain.xy, plain.source, plain.target, plain.length_m, curves))
    routes = pack([[2, 1, 0], [], [1], [0, 1, 0]])
    assert lists(drawing.edges(routes)) == [[0, 1], [], [], [1, 1]]
    assert shapely.to_wkt(drawing.lines(routes)).tolist() == [
        "LINESTRING (4 4, 5 3, 5 1, 4 0, 2 1, 0 0)",
        None,
        None,
        "LINESTRING (0 0, 2 1, 4 0, 2 1, 0 0)",
    ]


def test_the_benchmark_workload_has_the_papers_quartiles():
    graph = town(100)
    quartiles_m = np.percentile(lengths_m(graph, draw_paths(graph, 1000, 0)), [25, 50, 75])
    assert quartiles_m == pytest.approx([373, 596, 1020], rel=0.1)
