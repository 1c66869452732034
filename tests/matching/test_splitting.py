"""Where a trace is cut: pauses, holes, rides and stretches off the network."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

from pednav_db.matching.fixes import ON_FOOT, RIDING, UNKNOWN, mode_of
from pednav_db.network.build import build_network
from tests.matching.town import (
    CORNER,
    ROUTE,
    SRID,
    along,
    assert_one_walk,
    follows,
    match,
    network_of,
    trace,
    walked,
)

THERE, ONWARD = ROUTE[:3], ROUTE[2:]


def assert_walks(rows, routes, within_m=15):
    lines = rows["geom"].dropna().tolist()
    assert len(lines) == len(routes)
    assert all(follows(*pair, within_m) for pair in zip(lines, routes, strict=True))


@pytest.mark.parametrize(("gap_s", "routes"), [(280, [ROUTE]), (320, [THERE, ONWARD])])
def test_a_long_gap_in_the_record_ends_a_walk(gap_s, routes):
    there, onward = walked(THERE), walked(ONWARD)
    time_s = np.arange(len(there) + len(onward)) * 5
    time_s[len(there) :] += gap_s
    assert_walks(match(trace(np.vstack([there, onward]), time_s=time_s)), routes)


@pytest.mark.parametrize(
    ("interval_s", "spread_m"), [(1, 3), (5, 0), (5, 10), (5, 15), (15, 10), (60, 5)]
)
def test_standing_for_ten_minutes_ends_a_walk(interval_s, spread_m):
    cloud = np.random.default_rng(2).normal(ROUTE[2], spread_m, (600 // interval_s, 2))
    xy = np.vstack([walked(THERE, interval_s), cloud, walked(ONWARD, interval_s)])
    rows = match(trace(xy, interval_s))
    assert rows["failure"].tolist() == [None, "stationary", None]
    assert rows["part"].tolist() == [0, 1, 2]
    assert_walks(rows, [THERE, ONWARD], 15 + max(spread_m, 5))


@pytest.mark.parametrize(("hole_m", "n_walks"), [(170, 1), (240, 2)])
def test_a_long_hole_is_never_bridged(hole_m, n_walks):
    xy = walked([(0, 0), (1000, 0)])
    kept = abs(xy[:, 0] - 500) > hole_m / 2
    rows = match(trace(xy[kept], time_s=np.flatnonzero(kept) * 5))
    halves = [[(0, 0), (500 - hole_m / 2, 0)], [(500 + hole_m / 2, 0), (1000, 0)]]
    assert_walks(rows, halves if n_walks == 2 else [[(0, 0), (1000, 0)]], 20)


@pytest.mark.parametrize(
    ("hole_m", "tunnel_m", "round_m", "late_s", "is_whole"),
    [
        (300, 300, None, 0, True),
        (600, 600, None, 0, True),  # longer than a pause
        (380, 300, 200, 0, True),
        (300, 300, 35, 0, False),  # a street beside it is as likely
        (400, 100, None, 0, False),
        (300, 300, None, 900, False),
    ],
)
def test_a_hole_is_bridged_by_a_tunnel_that_is_the_only_way(
    hole_m, tunnel_m, round_m, late_s, is_whole
):
    a, b = (700 - tunnel_m / 2, 0), (700 + tunnel_m / 2, 0)
    lines = [[(0, 0), a], [a, b], [b, (1400, 0)]]
    lines += [[a, (a[0], round_m), (b[0], round_m), b]] if round_m else []
    streets = gpd.GeoDataFrame(
        {"tunnel": ["no", "yes", "no", "no"][: len(lines)]},
        geometry=[shapely.LineString(CORNER + line) for line in lines],
        crs=SRID,
    )
    xy = walked([(0, 0), (1400, 0)])
    kept = abs(xy[:, 0] - 700) > hole_m / 2
    time_s = np.flatnonzero(kept) * 5 + late_s * (xy[kept, 0] > 700)
    rows = match(trace(xy[kept], time_s=time_s), build_network(streets))
    assert len(rows) == 2 - is_whole
    if is_whole:
        assert_one_walk(rows, [(0, 0), (1400, 0)])
        assert rows["is_whole"].all()


def test_a_walk_says_what_admitted_it_and_whether_it_is_between_rides():
    legs = [along([(0, 0), (1000, 0)], 50), walked([(1000, 0), (1000, 600)])]
    legs += [along([(1000, 600), (2000, 600)], 50), walked([(2000, 600), (2000, 1200)])]
    modes = np.repeat([None, None, None, "walk"], list(map(len, legs)))
    walks = match(trace(np.vstack(legs), mode=modes)).dropna(subset="geom")
    assert walks["admitted_by"].tolist() == ["speed", "label"]
    assert walks["is_between_rides"].tolist() == [True, False]
    lines = [match(trace(legs[1], np.nan, mode=mode))["admitted_by"] for mode in ("walk", None)]
    assert lines[0][0] == "label" and lines[1].isna().all()


@pytest.mark.parametrize(("blocks", "spur_m", "n_nodes"), [(1, 30, 6), (2, 30, 10), (1, 0, 8)])
def test_one_edge_out_and_back_is_walked_but_is_not_in_the_path(blocks, spur_m, n_nodes):
    route = [(100, 100), (300, 100), (300, 100 + 100 * blocks), (300, 100), (600, 100)]
    row = match(trace(walked(route)), spur_m=spur_m).iloc[0]
    assert len(row["nodes"]) == n_nodes
    assert row["street_length_m"] == pytest.approx(500 + 200 * blocks, abs=25)


@pytest.mark.parametrize("interval_s", [1, 5, 15, 60])
def test_a_stretch_off_the_network_is_never_bridged(interval_s):
    edge = [(400, 0), (400, 200), (800, 200), (800, 0)]
    park = network_of([[(0, 0), (400, 0)], edge, [(800, 0), (1200, 0)]])
    rows = match(trace(walked([(0, 0), (1200, 0)], interval_s), interval_s), park)
    assert rows["failure"].tolist() == [None, "off_network", None]
    assert_walks(rows, [[(0, 0), (400, 0)], [(800, 0), (1200, 0)]], 20 + interval_s)


@pytest.mark.parametrize("interval_s", [1, 5, 15, 30])
@pytest.mark.parametrize("labelled", [False, True])
def test_a_bus_ride_with_a_stop_is_cut_out(interval_s, labelled):
    last = [(1900, 300), (1900, 600), (1700, 600)]
    legs = [
        walked(THERE, interval_s),
        along([(300, 300), (1100, 300)], 8 * interval_s)[1:],
        np.tile((1100, 300), (30 // interval_s, 1)),
        along([(1100, 300), (1900, 300)], 8 * interval_s)[1:-1],
        walked(last, interval_s),
    ]
    mode = np.repeat(["walk", "bus", "bus", "bus", "walk"], list(map(len, legs)))
    rows = match(trace(np.vstack(legs), interval_s, mode=mode if labelled else None))
    assert rows["failure"].tolist() == [None, "ride", None]
    assert_walks(rows, [THERE, last], 25)


@pytest.mark.parametrize("interval_s", [1, 5, 15])
@pytest.mark.parametrize("speed_ms", [2.7, 3.2])
def test_a_walk_that_runs_into_a_slow_ride_is_kept(interval_s, speed_ms):
    last = [(1900, 300), (1900, 600), (1700, 600)]
    ride = along([(300, 300), (1900, 300)], speed_ms * interval_s)[1:-1]
    legs = walked(THERE, interval_s), ride, walked(last, interval_s)
    rows = match(trace(np.vstack(legs), interval_s))
    assert rows["failure"].tolist() == [None, "ride", None]
    assert_walks(rows, [THERE, last], 40)


def test_the_mode_overrides_the_speed():
    assert match(trace(walked(), mode="bike"))["failure"].tolist() == ["ride"]
    assert match(trace(along(ROUTE, 25)))["failure"].tolist() == ["ride"]
    assert_one_walk(match(trace(along(ROUTE, 25), mode="walk")))
    assert match(trace(along(ROUTE, 25), mode="run"))["failure"].tolist() == ["run"]
    assert_one_walk(match(trace(along(ROUTE, 25), mode="run"), keep_runs=1))


@pytest.mark.parametrize(
    ("mode", "labels"),
    [
        (ON_FOOT, ["walk", "ON_FOOT", "Mode::Walk", "Hiking"]),
        (RIDING, ["bus", "IN_VEHICLE", "onBicycle", "e-bike", "subway"]),
        (UNKNOWN, ["", "unknown", "7", "business", "walk+bus"]),
    ],
)
def test_mode_labels(mode, labels):
    assert {mode_of(label) for label in labels} == {mode}


@pytest.mark.parametrize("interval_s", [5, np.nan])
@pytest.mark.parametrize("east_north", [(0.5, 0), (-125, -8), (90, -45), (148, -79), (176, 0)])
def test_a_walk_elsewhere_on_earth_is_outside_the_network(interval_s, east_north):
    fixes = trace(walked(), interval_s)
    fixes[["lon", "lat"]] += np.array(east_north)
    assert match(fixes)["failure"].tolist() == ["outside_network"]


def test_a_month_long_trace_gives_each_days_walks():
    rng, days = np.random.default_rng(3), []
    for day in range(30):
        there, back = walked(ROUTE, 15, 5, day), walked(ROUTE[::-1], 15, 5, day)
        work, home = rng.normal(ROUTE[-1], 5, (2000, 2)), rng.normal(ROUTE[0], 5, (3660, 2))
        days += [there, work, back, home]
    rows = match(trace(np.vstack(days), 15))
    assert rows["failure"].tolist() == [None, "stationary"] * 60
    assert_walks(rows, [ROUTE, ROUTE[::-1]] * 30, 25)
