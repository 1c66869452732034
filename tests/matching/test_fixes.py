"""Faults of single fixes and of clocks: the walk survives them unchanged."""

import numpy as np
import pytest

from tests.matching.town import ROUTE, assert_one_walk, batch, match, trace, walked

RATES = pytest.mark.parametrize("interval_s", [1, 5, 15])


@RATES
@pytest.mark.parametrize("back_m", [15, 45])
def test_a_step_backward_makes_no_spur(interval_s, back_m):
    xy = walked(interval_s=interval_s)
    xy[len(xy) // 2, 1] -= back_m + 1.4 * interval_s
    assert_one_walk(match(trace(xy, interval_s)))


@RATES
@pytest.mark.parametrize("spread_m", [0, 5, 12])
@pytest.mark.parametrize("wait_s", [45, 240])
def test_waiting_at_a_light_makes_no_spur_or_split(interval_s, spread_m, wait_s):
    cloud = np.random.default_rng(1).normal((300, 100), spread_m, (wait_s // interval_s, 2))
    before = walked([*ROUTE[:2], (300, 100)], interval_s)
    after = walked([(300, 100), *ROUTE[2:]], interval_s)
    assert_one_walk(match(trace(np.vstack([before, cloud, after]), interval_s)))


@RATES
def test_a_frozen_receiver_is_no_ride(interval_s):
    xy = walked(interval_s=interval_s)
    start = len(xy) // 2
    xy[start : start + 120 // interval_s] = xy[start]
    assert_one_walk(match(trace(xy, interval_s)))


@pytest.mark.parametrize("interval_s", [5, np.nan])
@pytest.mark.parametrize("copies", [1, 30])
def test_repeated_end_points(interval_s, copies):
    xy = walked()
    xy = np.vstack([xy[[0] * copies], xy, xy[[-1] * copies]])
    assert_one_walk(match(trace(xy, interval_s)))


@pytest.mark.parametrize("at", [0, 1, 60, -2, -1])
@pytest.mark.parametrize(
    "position", [(0, 0), (3.01, 45.16), (151.2, -33.9), (93, 0.1), (np.nan, 45), (3, 95)]
)
def test_a_fix_far_off_is_dropped(at, position):
    fixes = trace(walked())
    fixes.loc[fixes.index[at], ["lon", "lat"]] = position
    rows = match(fixes)
    assert_one_walk(rows)
    assert rows["n_dropped"][0] == 1


@RATES
@pytest.mark.parametrize("off_m", [60, 110, 400])
def test_a_jump_to_another_street_is_not_followed(interval_s, off_m):
    xy = walked(interval_s=interval_s)
    xy[len(xy) // 2, 0] -= off_m
    assert_one_walk(match(trace(xy, interval_s)))


def test_a_burst_of_far_fixes_is_dropped():
    xy = walked()
    xy[60:63] += 900
    rows = match(trace(xy))
    assert_one_walk(rows)
    assert rows["n_dropped"][0] == 3


def test_duplicated_rows_change_nothing():
    fixes = trace(walked())
    twice = match(fixes.loc[fixes.index.repeat(2)])
    assert twice["geom"][0] == match(fixes)["geom"][0]
    assert twice["n_dropped"][0] == len(fixes)


@pytest.mark.parametrize("apart_m", [4, 500])
def test_two_positions_at_one_time(apart_m):
    xy = walked()
    time_s = np.arange(len(xy)) * 5
    xy, time_s = np.insert(xy, 40, xy[40] + apart_m, axis=0), np.insert(time_s, 40, time_s[40])
    assert_one_walk(match(trace(xy, time_s=time_s)))


@pytest.mark.parametrize("route", [ROUTE, ROUTE[::-1]])
def test_times_to_the_minute_in_any_order(route):
    xy = walked(route)
    time_s = np.arange(len(xy)) * 5 // 60 * 60
    assert_one_walk(match(trace(xy[np.lexsort((xy[:, 0], time_s))], time_s=time_s)), route, 20)


def test_fixes_that_state_a_poor_accuracy_count_for_less():
    """Two fixes in three wander to the next street, and say that they are poor."""
    route = [(50, 0), (950, 0)]
    xy = walked(route, 2)
    poor = (np.arange(len(xy)) % 3 > 0) & (abs(xy[:, 0] - 500) < 300)
    xy[poor, 1] += 95
    rows = match(trace(xy, 2, accuracy_m=np.where(poor, 120, 5)), outlier_m=200)
    assert_one_walk(rows, route)
    assert rows["n_dropped"][0] == 0
    rows = match(trace(xy, 2, accuracy_m=np.where(poor, 500, -1)))
    assert_one_walk(rows, route)
    assert rows["n_dropped"][0] == poor.sum()


def test_traces_with_nothing_to_match():
    xy = walked()
    traces = [trace(xy[:1]), trace(xy, lon=0.0, lat=0.0), trace(xy, 0), trace(xy[:1], np.nan)]
    assert match(batch(traces))["failure"].tolist() == ["too_few_fixes"] * 4


def test_an_empty_batch_has_the_usual_columns():
    fixes = trace(walked())
    rows = match(fixes[:0])
    assert rows.empty
    assert list(rows) == list(match(fixes))
