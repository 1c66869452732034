"""Walks that cross streets, leave the map or are no walks; and what is measured of each."""

import numpy as np
import pytest

from benchmarks.rides import share_kept
from pednav_db.settings.matching import MatchSettings
from tests.matching.town import (
    CORNER,
    ROUTE,
    assert_one_walk,
    batch,
    blocks,
    match,
    network_of,
    trace,
    walked,
)
from tests.network.towns import as_ways, build, layer

SIDEWALK = {"highway": "footway", "footway": "sidewalk"}


def avenue(kerb_m, *more):
    """A block of 400 m, with a sidewalk on each side and crossings only at its ends."""
    road = [[0, 0], [400, 0]], {"highway": "primary"}
    stops = (-150, -kerb_m, 0, kerb_m, 150)
    ends = [([[x, y] for y in stops], {"highway": "residential"}) for x in (0, 400)]
    sides = [([[0, y], [200, y], [400, y]], SIDEWALK) for y in (-kerb_m, kerb_m)]
    return build(as_ways(layer(road, *ends, *sides, *more)))


def test_lengths_run_between_the_walks_own_ends():
    round_a_block = [(130, 0), (200, 0), (200, 100), (300, 100), (300, 0), (460, 0)]
    (walk,) = match(trace(walked(round_a_block, noise_m=0))).itertuples()
    assert (walk.street_length_m, walk.street_shortest_m) == pytest.approx((530, 330), abs=2)
    assert (len(walk.nodes), len(walk.shortest_nodes), walk.is_whole) == (7, 5, True)


@pytest.mark.parametrize("kerb_m", [7, 16])
@pytest.mark.parametrize(
    "route",
    [
        lambda k: [(200, -250), (200, 250)],
        lambda k: [(0, -120), (0, -k), (200, -k), (200, 250)],
        lambda k: [(0, -120), (0, -k), (130, -k), (140, k), (400, k), (400, 120)],
    ],
)
def test_a_street_is_crossed_in_mid_block(route, kerb_m):
    paths = [([[200, y * kerb_m], [200, y * 250]], {"highway": "footway"}) for y in (-1, 1)]
    rows = match(trace(walked(route(kerb_m), noise_m=2)), avenue(kerb_m, *paths))
    assert_one_walk(rows, route(kerb_m), within_m=2 * kerb_m + 2)
    assert len(set(rows["nodes"][0])) == len(rows["nodes"][0])


def test_a_walk_over_an_unmapped_path_is_broken_and_its_gap_recorded():
    park = network_of(blocks([0, 300, 600, 900], [0, 300]))
    rows = match(trace(walked([(0, 0), (450, 0), (450, 300), (900, 300)], noise_m=1)), park)
    assert rows["failure"].tolist() == [None, "off_network", None]
    assert not rows["is_whole"].any()
    assert [len(gaps) for gaps in rows["gaps"]] == [0, 0, 4]
    assert rows["gaps"][2].reshape(2, 2) - CORNER == pytest.approx(
        np.array([[450, 0], [450, 300]]), abs=10
    )


def test_a_walk_that_goes_outside_the_area_leaves_no_gap():
    rows = match(trace(walked([(100, 0), (500, 0), (500, -300), (900, -300), (900, 0), (1300, 0)])))
    assert rows["failure"].tolist() == [None, "outside_network", None]
    assert not rows["is_whole"].any() and not rows["gaps"].map(len).any()


@pytest.mark.parametrize(("missing_s", "is_whole"), [(100, True), (200, False), (400, False)])
def test_a_hole_breaks_a_walk(missing_s, is_whole):
    fixes = trace(walked([(0, 0), (1500, 0)]))
    rows = match(fixes.drop(range(60, 60 + missing_s // 5)))
    assert rows["is_whole"].tolist() == ([True] if is_whole else [False, False])


def test_a_pause_ends_a_walk_and_does_not_break_it():
    xy = walked([(0, 0), (1000, 0)])
    rows = match(trace(xy, time_s=5 * np.arange(len(xy)) + 3600 * (xy[:, 0] > 500)))
    assert rows["is_whole"].tolist() == [True, True]


@pytest.mark.parametrize("noise_m", [0, 5, 12])
def test_a_walk_and_its_reverse_have_one_quality(noise_m):
    walks = [walked(ROUTE, 15, noise_m, seed) for seed in range(20)]
    there, back = (match(batch(trace(xy[::way], 15) for xy in walks)) for way in (1, -1))
    assert abs(there["quality"] - back["quality"]).max() < 0.05


@pytest.mark.parametrize(
    ("kind", "noise_m", "interval_s", "least", "most"),
    [
        ("walker", 3, 5, 1, 1),
        ("walker", 10, 15, 1, 1),
        ("walker", 10, 1, 1, 1),
        ("runner", 3, 5, 0, 0.02),
        ("town cyclist", 3, 5, 0, 0.02),
        ("town cyclist", 10, 15, 0, 0.15),
        ("bus in traffic", 3, 5, 0, 0.1),
    ],
)
def test_slow_rides_are_no_walks(kind, noise_m, interval_s, least, most):
    assert least <= share_kept(kind, noise_m, interval_s, 150, MatchSettings()) <= most


def test_a_setting_admits_runs():
    assert share_kept("runner", 3, 5, 500, MatchSettings(keep_runs=1)) > 0.9
