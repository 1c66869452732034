"""The search in trees and the flows that it carries, against SciPy on the graph of turns."""

from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pednav_db._util.workers import Workers
from pednav_db.footfall import land_use
from pednav_db.footfall.land_use import land_use_flows
from pednav_db.models.route_model import LogNormal, RouteModel, by_function, plain_models
from pednav_db.models.router import router
from pednav_db.network.sequences import unpack
from tests.prediction.towns import chance_of_node_1, diamond, grid, town

MODELS = [*plain_models(70).values(), by_function("vector")]


def angle(one, other):
    return abs(np.angle(complex(*other) / complex(*one)))


def plain_routes(graph, model, goal, allowed):
    """Each allowed node's route to the goal, as nodes."""
    xy, ends = graph.xy, list(zip(graph.source.tolist(), graph.target.tolist(), strict=True))
    arcs = [(a, b) for pair in ends for a, b in (pair, pair[::-1]) if allowed[a] and allowed[b]]
    arcs = [arc for arc in arcs if arc[0] != goal]
    costs = np.zeros((len(arcs) + 1, len(arcs) + 1))  # the last stands for having arrived
    for i, (a, b) in enumerate(arcs):
        step = xy[b] - xy[a]
        per_m = {"least-angle": 1e-4, "vector": angle(step, xy[goal] - xy[a]) + 1e-12}.get(model, 1)
        costs[i, -1] = per_m * np.hypot(*step) * (b == goal)
        for j, (c, d) in enumerate(arcs):
            if c == b and d != a:
                turn = angle(step, xy[d] - xy[c])
                extra = {"least-angle": turn, "turn-cost": 70 * (turn > np.pi / 4)}.get(model, 0)
                costs[i, j] = per_m * np.hypot(*step) + extra
    total, onward = dijkstra(csr_array(costs.T), indices=len(arcs), return_predecessors=True)
    routes = {}
    for first in np.argsort(-total[:-1]):
        route, arc = [arcs[first][0]], first
        while 0 <= arc < len(arcs):
            route.append(arcs[arc][1])
            arc = onward[arc]
        routes[route[0]] = route
    return routes


@pytest.mark.parametrize("spec", MODELS, ids=lambda spec: spec.name)
def test_flows_are_those_of_routing_every_trip_alone(spec):
    graph, random = grid(6).graph, np.random.default_rng(1)
    mass = random.random((36, 3)) * (random.random((36, 3)) < [1, 0.5, 0.1])
    pairs, radii = list(combinations_with_replacement(range(3), 2)), np.array([110, 220, 440, 660])
    edge = {
        frozenset(ends): e for e, ends in enumerate(zip(graph.source, graph.target, strict=True))
    }
    expected, trips = np.zeros((len(edge), len(pairs), 4)), np.zeros((len(pairs), 4))
    for goal, away_m in enumerate(dijkstra(graph.matrix)):
        for origin, route in plain_routes(graph, spec.name, goal, away_m <= 660).items():
            both = np.outer(mass[origin], mass[goal])
            carried = [both[k, j] + both[j, k] * (j != k) for k, j in pairs]
            carried = np.outer(carried, away_m[origin] <= radii)
            expected[[edge[frozenset(step)] for step in pairwise(route)]] += carried
            trips += carried
    found = land_use_flows(graph, mass, [spec], 660)
    np.testing.assert_allclose(found.on_edges[:, 0], expected, rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(found.trips, trips, rtol=1e-5)
    away_m = dijkstra(graph.matrix, limit=660)
    near = np.stack([np.exp(-away_m / fading_m) @ mass for fading_m in (28, 110)], axis=-1)
    np.testing.assert_allclose(found.local, (near[graph.source] + near[graph.target]) / 2, 1e-4)


def test_flows_depend_on_neither_the_cores_nor_the_other_models(monkeypatch):
    monkeypatch.setattr(land_use, "_GOALS_AT_ONCE", 7)
    graph, mass, noisy = grid().graph, np.ones((64, 1)), by_function("vector", sigma=0.5)
    alone = land_use_flows(graph, mass, [noisy], 900, workers=Workers(1)).on_edges[:, 0]
    among = land_use_flows(graph, mass, [*MODELS, noisy], 900, workers=Workers(3)).on_edges
    np.testing.assert_array_equal(alone, among[:, -1])
    assert not np.allclose(alone, among[:, -2])


def routes(graph, spec, nodes, draws=1):
    batches = router(graph, spec, 0).batches(np.array(nodes), np.full(len(nodes), draws))
    return [route.tolist() for _, drawn in batches for route in unpack(drawn)]


@pytest.mark.parametrize("spec", MODELS[:3], ids=lambda spec: spec.name)
def test_routes_are_scipys(spec):
    graph = grid(6).graph
    wanted = [
        r for goal in (0, 15) for r in plain_routes(graph, spec.name, goal, [1] * 36).values()
    ]
    assert routes(graph, spec, [(route[0], route[-1]) for route in wanted]) == wanted


def test_a_dearer_way_into_a_junction_is_kept_if_it_saves_a_turn():
    """Node 2 is nearest by the direct street, which then turns 60 degrees. The bow never does."""
    xy = [(0, 0), (300, -110), (600, 0), (750, 260)]
    graph = town(xy, [(0, 2), (0, 1), (1, 2), (2, 3)]).graph
    assert routes(graph, MODELS[0], [(0, 3)]) == [[0, 2, 3]]
    assert routes(graph, MODELS[2], [(0, 3), (3, 0)]) == [[0, 1, 2, 3], [3, 2, 1, 0]]


def test_noise_gives_the_closed_form_and_an_island_no_route():
    spec, graph = RouteModel("mine", {"length": 1}, LogNormal(0.5)), diamond().graph
    share = np.mean([1 in route for route in routes(graph, spec, [(0, 3)], 4000)])
    assert share == pytest.approx(chance_of_node_1("distance", 0.5), abs=0.025)
    assert routes(graph, spec, [(0, 4), (4, 5)]) == [[], [4, 5]]
    # Costs that lie many rounds of the queue apart.
    wild = routes(grid().graph, RouteModel("mine", {"length": 1}, LogNormal(5)), [(0, 63)], 20)
    assert all(route[0] == 0 and len(set(route)) == len(route) for route in wild)


@pytest.mark.parametrize(("name", "beta"), [("distance", None), ("vector", None), ("blend", 2)])
def test_the_costs_of_a_built_in_model_give_the_routes_of_its_function(name, beta):
    model, graph = by_function(name, beta), grid(6).graph
    ends = [(origin, goal) for goal in (0, 15) for origin in range(16, 36)]
    assert routes(graph, RouteModel("mine", model.costs), ends) == routes(graph, model, ends)
