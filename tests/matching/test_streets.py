"""Awkward streets and awkward routes."""

import numpy as np
import pytest
import shapely

from pednav_db.network.build import build_network
from pednav_loaders.networks import read_network
from tests.matching.town import (
    CORNER,
    ROUTE,
    assert_one_walk,
    grid,
    match,
    network_of,
    to_degrees,
    trace,
    walked,
)

RATES = pytest.mark.parametrize("interval_s", [1, 5, 15])


def test_the_path_is_the_corners_passed():
    rows = match(trace(walked([(90, 0), (300, 0), (300, 200), (410, 200)])))
    corners = [(100, 0), (200, 0), (300, 0), (300, 100), (300, 200), (400, 200)]
    np.testing.assert_allclose(grid().graph.xy[rows["nodes"][0]] - CORNER, corners, atol=0.01)


@RATES
def test_a_real_turn_back_between_two_close_ways(interval_s):
    ways = [[(0, 0), (1000, 0)], [(0, 2), (1000, 2)], [(0, 0), (0, 2)], [(1000, 0), (1000, 2)]]
    route = [(200, 0), (600, 0), (600, 2), (300, 2)]
    rows = match(trace(walked(route, interval_s), interval_s), network_of(ways))
    assert_one_walk(rows, route, 15 + 2 * interval_s)  # the tip falls between two fixes


@pytest.mark.parametrize(("depth_m", "stays"), [(20, False), (70, True)])
def test_only_short_spurs_are_screened(depth_m, stays):
    route = [(50, 0), (300, 0), (300, depth_m), (300, 0), (550, 0)]
    rows = match(trace(walked(route, 1, 1), 1), turn_back_cost=2)
    assert_one_walk(rows, route if stays else [route[0], route[-1]])
    unscreened = match(trace(walked(route, 1, 1), 1), turn_back_cost=2, spur_m=0)
    assert unscreened["geom"][0].length > 500 + depth_m


@pytest.mark.parametrize(("side_m", "stays"), [(20, False), (80, True)])
def test_only_small_loops_are_screened(side_m, stays):
    loop = [(300, 0), (300, side_m), (300 - side_m, side_m), (300, 0)]
    network = network_of([[(0, 0), (300, 0)], loop, [(300, 0), (600, 0)]])
    route = [(0, 0), *loop, (600, 0)]
    rows = match(trace(walked(route, 1, 0), 1), network, thin_s=2, min_noise_m=1)
    assert_one_walk(rows, route if stays else [route[0], route[-1]])


def test_the_longer_of_two_parallel_streets_is_matched_when_walked():
    bow = [(200, 0), (230, 50), (370, 50), (400, 0)]
    ways = [[(0, 0), (200, 0)], [(200, 0), (400, 0)], bow, [(400, 0), (600, 0)]]
    route = [(0, 0), *bow, (600, 0)]
    assert_one_walk(match(trace(walked(route)), network_of(ways)), route)


def test_an_island_is_used_only_where_nothing_else_is_near():
    network = network_of([[(0, 0), (2000, 0)], [(100, 12), (250, 12)], [(0, 300), (400, 300)]])
    assert_one_walk(match(trace(walked([(100, 10), (700, 10)])), network), [(100, 0), (700, 0)])
    assert_one_walk(match(trace(walked([(0, 300), (400, 300)])), network), [(0, 300), (400, 300)])


def test_a_walk_does_not_drop_from_a_bridge_to_the_street_below():
    network = network_of([[(-600, 0), (600, 0)], [(0, -600), (0, 600)]])
    rows = match(trace(walked([(-400, 0), (0, 0), (0, 400)])), network)
    assert rows["geom"].notna().sum() == 2


@RATES
@pytest.mark.parametrize("side_m", [60, 150])
def test_crossing_a_square_mapped_as_an_area(tmp_path, interval_s, side_m):
    points = [(-300, 0), (0, 0), (side_m, 0), (side_m, side_m), (0, side_m), (side_m + 300, side_m)]
    nodes = zip(*to_degrees(*(CORNER + points).T), strict=True)
    text = "".join(f'<node id="{i}" lon="{x}" lat="{y}"/>' for i, (x, y) in enumerate(nodes, 1))
    for way, (refs, area) in enumerate([("12", "no"), ("23452", "yes"), ("46", "no")], 1):
        text += f'<way id="{way}">' + "".join(f'<nd ref="{ref}"/>' for ref in refs)
        text += f'<tag k="highway" v="pedestrian"/><tag k="area" v="{area}"/></way>'
    (tmp_path / "square.osm").write_text(f'<osm version="0.6">{text}</osm>')
    network = build_network(read_network(tmp_path / "square.osm"))
    route = [points[i] for i in (0, 1, 3, 5)]
    assert_one_walk(match(trace(walked(route, interval_s), interval_s), network), route)


def test_trim_takes_the_same_length_off_both_ends():
    fixes = trace(walked(noise_m=0))
    assert_one_walk(match(fixes, trim_m=100), [(150, 0), *ROUTE[1:-1], (600, 350)], 5)
    assert match(fixes, trim_m=100)["geom"][0].length == pytest.approx(800, abs=1)
    assert match(fixes, trim_m=510)["failure"].tolist() == ["trimmed_away"]


@pytest.mark.parametrize("interval_s", [1, 15])
def test_a_walk_of_30_km(interval_s):
    route = [(x, 100 * row) for row in range(15) for x in ((0, 1900), (1900, 0))[row % 2]]
    rows = match(trace(walked(route, interval_s, 8), interval_s))
    true = shapely.LineString(CORNER + route)
    assert rows["failure"].tolist() == [None]
    assert rows["geom"][0].length == pytest.approx(true.length, abs=50)
    assert true.buffer(1).covers(rows["geom"][0])
