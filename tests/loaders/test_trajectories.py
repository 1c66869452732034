"""The objects of MovingPandas and trackintel, made by those packages."""

import geopandas as gpd
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def fixes():
    """Two outings of one person in Boston, from 07:03 UTC, a fix every 20 s and 28 m."""
    steps = [*range(6), *range(200, 206)]
    times = pd.Timestamp("2024-05-14 07:03", tz="UTC") + pd.to_timedelta(steps, "s") * 20
    columns = {
        "when": times.tz_convert("America/New_York"),
        "who": "ann",
        "outing": [1] * 6 + [2] * 6,
    }
    points = gpd.points_from_xy([-71.1] * 12, [42.37 + i / 4000 for i in range(12)])
    return gpd.GeoDataFrame(columns, geometry=points, crs=4326)


def test_movingpandas_keeps_its_zone_and_its_object(fixes, load):
    import movingpandas

    collection = movingpandas.TrajectoryCollection(fixes, "outing", obj_id_col="who", t="when")
    got = load(collection, timezone="Asia/Tokyo")
    assert (got.times[0], got.times[6]) == ("2024-05-14 07:03:00", "2024-05-14 08:09:40")
    assert (set(got.walker_id), got.trip) == ({"ann"}, ["1"] * 6 + ["2"] * 6)

    one = movingpandas.Trajectory(fixes.drop(columns="who").to_crs(32619), 7, obj_id=3, t="when")
    got = load(one)
    assert (got.times[0], got.walker_id[0], got.trip[0]) == ("2024-05-14 07:03:00", "3", "7")
    assert got.lat[0] == pytest.approx(42.37)


def test_movingpandas_that_has_forgotten_its_zone_is_warned_of(fixes, load, caplog):
    import movingpandas

    copy = movingpandas.Trajectory(fixes, 1, t="when").copy()
    load(copy)
    assert "give --timezone" in caplog.text
    assert load(copy, timezone="America/New_York").times[0] == "2024-05-14 07:03:00"


def test_trackintels_positionfixes_and_triplegs(fixes, load):
    import trackintel

    named = fixes.rename(columns={"when": "tracked_at", "who": "user_id"}).drop(columns="outing")
    positionfixes = trackintel.Positionfixes(named.assign(staypoint_id=None))
    positionfixes, triplegs = positionfixes.generate_triplegs()
    got = load(positionfixes)
    assert (got.times[0], set(got.walker_id)) == ("2024-05-14 07:03:00", {"ann"})
    assert got.trip == ["0"] * 6 + ["1"] * 6

    triplegs.loc[1, "finished_at"] = triplegs.loc[1, "started_at"] + pd.Timedelta(10, "s")
    assert load(triplegs).mode == [None] * 6 + ["ride, by its times"] * 6
