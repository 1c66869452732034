"""The noise estimate, and what the default threshold on quality keeps."""

import numpy as np
import pytest
import shapely

from pednav_db.settings.paths import PathSettings
from tests.matching.town import ROUTE, batch, match, trace, walked

LEAST = PathSettings().min_quality


def matched(route, noise_m, interval_s=15):
    traces = (trace(walked(route, interval_s, noise_m, seed), interval_s) for seed in range(40))
    return match(batch(traces))


def would_be_paths(rows):
    return ((rows["quality"] >= LEAST) & (shapely.length(rows["geom"].to_numpy()) > 200)).sum()


@pytest.mark.parametrize("noise_m", [5, 10, 18])
@pytest.mark.parametrize("interval_s", [1, 15])
def test_noise_is_estimated_and_right_matches_are_kept(noise_m, interval_s):
    rows = matched(ROUTE, noise_m, interval_s)
    # The estimate expects half of the error to be drift, so it overstates white noise a little.
    assert 0.95 < rows["noise_m"].median() / noise_m < 1.4
    assert len(rows) == 40
    assert would_be_paths(rows) >= 38


def test_quality_falls_with_noise():
    low, middle, high = (matched(ROUTE, noise_m)["quality"].median() for noise_m in (3, 15, 40))
    assert 1 >= low > middle > LEAST > high >= 0


def test_an_unmapped_sidewalk_is_no_wrong_match():
    assert would_be_paths(matched(np.array(ROUTE) + 9, 5)) == 40


@pytest.mark.parametrize("noise_m", [3, 10])
@pytest.mark.parametrize("route", [[(0, 0), (800, 800)], [(0, 30), (900, 30)]])
def test_walks_along_unmapped_ways_are_rejected(route, noise_m):
    assert would_be_paths(matched(route, noise_m)) <= 1


@pytest.mark.parametrize("width_m", [120, 250, 600])
def test_scatter_is_rejected(width_m):
    clouds = np.random.default_rng(4).uniform(500, 500 + width_m, (40, 40, 2))
    assert would_be_paths(match(batch(trace(xy, 30) for xy in clouds))) == 0


def test_quality_does_not_favour_short_or_straight_routes():
    direct = [(0, 0), (600, 0), (600, 600)]
    winding = [(0, 0), (0, 200), (200, 200), (200, 0), (400, 0), (400, 300), (200, 300), (200, 600)]
    one, other = (matched(route, 10)["quality"].mean() for route in (direct, winding))
    assert one == pytest.approx(other, abs=0.03)
