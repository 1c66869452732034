import numpy as np
import pytest
import shapely
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay
from scipy.spatial.distance import squareform

from pednav_db.errors import InputError
from pednav_db.network.tables import from_tables, to_tables
from pednav_loaders.networks.columns import LENGTH, SOURCE, TARGET
from tests.network.towns import as_ways, build, check, edges, layer, places


def random_town(seed, n=250, side_m=600):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, side_m, (n, 2))
    pairs = np.unique(np.sort(Delaunay(xy).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    pairs = pairs[rng.random(len(pairs)) < 0.6]
    return layer(*map(list, xy[pairs]), **{SOURCE: pairs[:, 0], TARGET: pairs[:, 1]})


@pytest.mark.parametrize(("seed", "diameter_m"), [(0, 30), (1, 30), (2, 60), (3, 120)])
def test_clusters_are_scipys_complete_linkage(seed, diameter_m):
    network = build(random_town(seed), merge_within_m=diameter_m)
    apart_m = np.minimum(dijkstra(network.streets.matrix), 1e6)
    tree = linkage(squareform(apart_m, checks=False), "complete")
    expected = fcluster(tree, diameter_m, "distance")
    assert len(set(expected)) < 0.9 * len(expected)
    np.testing.assert_array_equal(
        network.cluster[:, None] == network.cluster, expected[:, None] == expected
    )


def test_merging_nothing_keeps_every_distance():
    network = build(random_town(4), merge_within_m=0)
    simple_m = dijkstra(network.graph.matrix)[np.ix_(network.cluster, network.cluster)]
    np.testing.assert_allclose(simple_m, dijkstra(network.streets.matrix))


def test_streets_near_in_space_but_not_on_foot_stay_apart():
    hairpin = [[0, 0], [200, 0]], [[200, 0], [200, 6]], [[200, 6], [0, 6]]
    assert sorted(places(build(layer(*hairpin)))) == [(0, 0), (0, 6), (200, 3)]


def test_a_driveway_does_not_move_its_corner():
    roads = [[-100, 0], [0, 0], [12, 0], [100, 0]], [[0, -100], [0, 0], [0, 100]]
    network = build(as_ways(layer(*roads, ([[12, 0], [12, 15]], {"highway": "service"}))))
    assert sorted(places(network)) == [(-100, 0), (0, -100), (0, 0), (0, 100), (100, 0)]
    np.testing.assert_allclose(network.graph.length_m, 100)


def test_a_line_ends_at_a_node_but_a_way_need_not():
    lines = layer([[0, 0], [100, 0]], [[100, 0], [200, 0]])
    assert len(build(lines).graph.xy) == 3
    assert edges(build(as_ways(lines))) == [((0, 0), (200, 0))]


@pytest.mark.parametrize(("bulge_m", "n_nodes"), [(20, 4), (80, 5)])
def test_a_second_street_is_a_route_only_if_it_strays(bulge_m, n_nodes):
    main = [[-100, 0], [0, 0], [200, 0], [300, 0]]
    network = build(layer(main, [[0, 0], [100, bulge_m], [200, 0]]))
    assert len(network.graph.xy) == n_nodes
    extra_m = 2 * np.hypot(100, bulge_m) * (n_nodes - 4)
    assert network.graph.length_m.sum() == pytest.approx(400 + extra_m)


@pytest.mark.parametrize(("side_m", "total_m"), [(10, 100), (90, 460)])
def test_a_loop_stays_only_if_it_strays(side_m, total_m):
    loop = [[0, 0], [side_m, 0], [side_m, side_m], [0, side_m], [0, 0]]
    network = build(layer([[-100, 0], [0, 0]], loop))
    assert network.graph.length_m.sum() == pytest.approx(total_m)


def test_islands_and_bare_rings_stay():
    ring = [[0, 500], [90, 500], [90, 590], [0, 590], [0, 500]]
    network = build(as_ways(layer([[0, 0], [1000, 0]], ring, [[0, 200], [5, 200]])))
    assert network.graph.length_m.sum() == pytest.approx(1360)
    assert network.graph.is_island.sum() == 4


@pytest.mark.parametrize(("height_m", "n_edges"), [(15, 5), (60, 6)])
def test_a_thin_triangle_loses_a_side(height_m, n_edges):
    apex = [100, height_m]
    road = [[-100, 0], [0, 0], [200, 0], [300, 0]]
    network = build(layer(road, [[0, 0], apex], [apex, [200, 0]], [apex, [100, 200]]))
    assert len(network.graph.source) == n_edges


@pytest.mark.parametrize("seed", range(3))
def test_simplifying_keeps_distances_and_connections(seed):
    network = build(random_town(seed, side_m=1000))
    real_m = dijkstra(network.streets.matrix)
    simple_m = dijkstra(network.graph.matrix)[np.ix_(network.cluster, network.cluster)]
    np.testing.assert_array_equal(np.isfinite(real_m), np.isfinite(simple_m))
    far = np.isfinite(real_m) & (real_m > 200)
    assert 0.95 < np.median(simple_m[far] / real_m[far]) < 1.05


def test_given_lengths_hold_unless_shorter_than_the_straight_line():
    lines = layer([[0, 0], [100, 0]], [[100, 0], [200, 0]], [[200, 0], [300, 0]])
    lines = lines.assign(**{SOURCE: list("abc"), TARGET: list("bcd"), LENGTH: [150, 80, None]})
    network = build(lines)
    assert network.graph.length_m.tolist() == pytest.approx([150, 100, 100])
    assert network.junction_label.tolist() == list("abcd")


def test_attributes_come_by_length_and_survive_storage():
    short = [[0, 0], [100, 0]], {"name": "Short", "width": 2, "code": "007", "lit": True}
    long = [[100, 0], [400, 0]], {"name": "Long", "width": 6, "code": "010", "lit": False}
    network = build(as_ways(layer(short, long, [[0, 100], [50, 100]])))
    stored = from_tables(network.srid, to_tables(network))
    check(stored)
    for graph in (network.graph, stored.graph):
        edge = graph.length_m.argmax()
        found = {name: values[edge] for name, values in graph.attributes.items()}
        assert found == pytest.approx({"name": "Long", "width": 5, "code": "010", "lit": 0.25})
        assert graph.attributes["name"][1 - edge] is None
        assert np.isnan(graph.attributes["width"][1 - edge])
    assert shapely.equals_exact(stored.graph.geometry, network.graph.geometry).all()


def test_a_network_within_one_cluster_is_refused():
    with pytest.raises(InputError, match="lower --merge-within"):
        build(layer([[0, 0], [10, 0]]))
