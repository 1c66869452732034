import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from benchmarks.sides import project_line
from tests.network.towns import ORIGIN, as_ways, build, edges, layer, places, sidewalk_grid

FOOTWAY = {"highway": "footway"}
SIDEWALK = FOOTWAY | {"footway": "sidewalk"}
ROAD = [[0, 0], [300, 0]], {"highway": "residential"}


def walk(network, *points):
    """The path of a walk through the points, all on streets that run along the axes."""
    xy = np.array(points, dtype=float)
    along_m = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
    xy = np.column_stack([np.interp(np.arange(along_m[-1] + 1), along_m, axis) for axis in xy.T])
    return places(network, project_line(network, [ORIGIN + xy])[0])


def test_a_grid_with_sidewalks_is_its_roads():
    network = build(as_ways(layer(*sidewalk_grid())))
    corners = [place for place in places(network) if min(place) >= 0 and max(place) <= 360]
    assert sorted(corners) == [(x, y) for x in range(0, 361, 120) for y in range(0, 361, 120)]
    np.testing.assert_allclose(np.sort(network.graph.length_m), [17] * 4 + [120] * 24)
    assert set(network.street_kind) == {"street", "sidewalk", "crossing"}


def test_both_sides_of_a_street_give_one_path_only_with_folding():
    lines = as_ways(layer(*sidewalk_grid()))
    inside = (17, 17), (223, 17), (223, 223)
    outside = (-17, -17), (257, -17), (257, 257)
    network = build(lines)
    expected = [(0, 0), (120, 0), (240, 0), (240, 120), (240, 240)]
    assert walk(network, *inside) == walk(network, *outside) == expected
    assert walk(network, *outside[::-1]) == expected[::-1]
    unfolded = build(lines, sidewalk_within_m=0)
    assert walk(unfolded, *inside) != walk(unfolded, *outside)


def test_crossing_the_street_mid_walk_changes_nothing():
    network = build(as_ways(layer(*sidewalk_grid())))
    path = walk(network, (17, 137), (103, 137), (103, 103), (223, 103))
    assert path == [(0, 120), (120, 120), (240, 120)]


def test_a_park_path_that_touches_only_a_sidewalk_stays_connected():
    sidewalk = [[0, 0], [0, 10], [150, 10], [300, 10], [300, 0]], SIDEWALK
    network = build(as_ways(layer(ROAD, sidewalk, ([[150, 10], [150, 200]], FOOTWAY))))
    assert edges(network) == [((0, 0), (150, 0)), ((150, 0), (150, 200)), ((150, 0), (300, 0))]
    assert walk(network, (0, 10), (150, 10), (150, 200)) == [(0, 0), (150, 0), (150, 200)]
    assert walk(network, (0, 10), (300, 10)) == [(0, 0), (150, 0), (300, 0)]


def test_a_sidewalk_past_a_dead_end_still_joins_two_roads():
    beyond = [[350, 0], [600, 0]], ROAD[1]
    sidewalk = [[0, 0], [0, 8], [600, 8], [600, 0]], SIDEWALK
    network = build(as_ways(layer(ROAD, beyond, sidewalk)))
    assert edges(network) == [((0, 0), (600, 0))]
    assert network.graph.length_m[0] == pytest.approx(600, abs=10)


@pytest.mark.parametrize(
    ("aside_m", "tags", "folds"),
    [
        (12, FOOTWAY, True),
        (12, {"highway": "cycleway"}, True),
        (25, FOOTWAY, False),
        (25, SIDEWALK, True),
        (45, SIDEWALK, False),
        (12, {"highway": "cycleway", "bridge": "yes"}, False),
        (12, {"highway": "residential"}, False),
    ],
)
def test_what_folds(aside_m, tags, folds):
    beside = [[0, 0], [0, aside_m], [150, aside_m], [300, aside_m], [300, 0]], tags
    network = build(as_ways(layer(ROAD, beside)), merge_within_m=0)
    assert (network.graph.length_m.sum() == pytest.approx(300)) == folds


def test_a_path_that_joins_no_road_is_not_a_sidewalk():
    network = build(as_ways(layer(ROAD, ([[50, 10], [250, 10]], FOOTWAY))))
    assert network.graph.is_island.sum() == 2


@pytest.mark.parametrize(("other_name", "n_edges"), [("Broadway", 7), ("Back Lane", 12)])
def test_two_carriageways_are_one_road(other_name, n_edges):
    tags = {"highway": "primary", "oneway": "yes", "name": "Broadway"}
    east = [[x, 0] for x in (0, 200, 400, 600)], tags
    west = [[x, 33] for x in (600, 400, 200, 0)], tags | {"name": other_name}
    crossing = [[[x, -200], [x, 0], [x, 33], [x, 200]] for x in (200, 400)]
    network = build(as_ways(layer(east, west, *crossing)))
    assert len(network.graph.source) == n_edges
    assert np.isfinite(dijkstra(network.graph.matrix)).all()
    same = walk(network, (0, 0), (600, 0)) == walk(network, (0, 33), (600, 33))
    assert same == (other_name == "Broadway")


@pytest.mark.parametrize(
    ("lane", "total_m"), [([[0, 0], [30, 9], [270, 9], [300, 0]], 300), ([[300, 0], [500, 0]], 500)]
)
def test_a_one_way_lane_folds_only_beside_its_road(lane, total_m):
    tags = {"highway": "primary", "name": "Market Street", "width": 10}
    lines = layer((ROAD[0], tags), (lane, tags | {"oneway": "yes", "width": 0}))
    graph = build(as_ways(lines), merge_within_m=0).graph
    assert graph.length_m.tolist() == pytest.approx([total_m])
    assert graph.attributes["width"][0] == pytest.approx(10 * 300 / total_m)
