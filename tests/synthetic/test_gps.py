import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

from pednav_db.errors import InputError
from pednav_db.synthetic import fixes_along

SRID, X, Y = 32635, 385_000, 6_672_000
BENT = shapely.LineString([(X, Y), (X + 300, Y), (X + 300, Y + 100)])
EASTWARDS = shapely.LineString([(X - 50, Y), (X + 30_000, Y)])


def in_metres(fixes):
    return Transformer.from_crs(4326, SRID, always_xy=True).transform(fixes.lon, fixes.lat)


def test_without_noise_a_walk_runs_evenly_along_its_line_from_end_to_end():
    lines = np.array([BENT, EASTWARDS, BENT.reverse()])
    fixes = fixes_along(lines, SRID, ["a", "b", "a"], noise_m=0, interval_s=15)
    assert list(fixes) == ["walker_id", "trip", "recorded_at", "lon", "lat"]
    for line, (_, walk) in zip(lines, fixes.groupby("trip"), strict=True):
        expected = line.interpolate(np.linspace(0, 1, len(walk)), normalized=True)
        assert shapely.distance(shapely.points(*in_metres(walk)), expected).max() < 0.02
        assert set(walk.recorded_at.diff().dropna()) == {pd.Timedelta(seconds=15)}
        assert 0.85 < line.length / (15 * (len(walk) - 1)) < 1.85


@pytest.mark.parametrize("interval_s", [1, 15])
def test_noise_has_the_given_size_and_half_of_it_drifts(interval_s):
    lines = np.array([EASTWARDS] * 4 * interval_s)
    fixes = fixes_along(lines, SRID, range(len(lines)), noise_m=6, interval_s=interval_s)
    error_m = pd.Series(in_metres(fixes)[1] - Y)
    assert error_m.std() == pytest.approx(6, rel=0.03)
    assert error_m.autocorr(30 // interval_s) == pytest.approx(0.5 / np.e, abs=0.03)


def test_a_walker_is_never_on_two_walks_at_once():
    fixes = fixes_along(np.array([EASTWARDS, BENT] * 20), SRID, ["a"] * 40)
    assert fixes.recorded_at.is_monotonic_increasing
    between = fixes.recorded_at.diff()[fixes.trip != fixes.trip.shift()]
    assert between.min() > pd.Timedelta(hours=1)


@pytest.mark.parametrize(
    ("lines", "options"),
    [([BENT], {"noise_m": -1}), ([BENT], {"interval_s": 0}), ([None], {}), ([BENT, BENT], {})],
)
def test_bad_input_is_refused(lines, options):
    with pytest.raises(InputError):
        fixes_along(np.array(lines), SRID, ["a"], **options)
