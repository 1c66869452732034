"""Files in which an app's own habits could be taken for something else."""

import json
import math

import pandas as pd
import pytest

from tests.loaders.writers import sentence

START = pd.Timestamp("2024-05-14 08:00:00", tz="UTC")
FIXES = [
    (START + pd.Timedelta(seconds=5 * i), 52.3511924, round(15 + i / 1e4, 7)) for i in range(6)
]


def assert_the_fixes(got):
    times, lats, lons = zip(*FIXES, strict=True)
    assert got.recorded_at == list(times)
    assert [*got.lat, *got.lon] == pytest.approx([*lats, *lons], abs=1e-7)


def test_owntracks_trigger_is_no_time_and_its_regions_are_no_fixes(write, load):
    records = [{"_type": "location", "lat": y, "lon": x, "tst": t.timestamp()} for t, y, x in FIXES]
    records[2]["t"] = "p"
    records += [
        {"_type": kind, "lat": 1.5, "lon": 2.5, "tst": 17e8} for kind in ("waypoint", "transition")
    ]
    assert_the_fixes(load(write("a.rec", "".join(f"2024\t*\t{json.dumps(r)}\n" for r in records))))


@pytest.mark.parametrize(("motion", "mode"), [("walking", None), ("driving", "driving")])
def test_overlands_activity_is_a_setting(motion, mode, write, load):
    own = {"activity": "automotive_navigation" if mode is None else "fitness", "motion": [motion]}
    features = [
        {
            "geometry": {"type": "Point", "coordinates": [x, y]},
            "properties": own | {"timestamp": str(t)},
        }
        for t, y, x in FIXES
    ]
    got = load(write("a.json", json.dumps({"locations": features})))
    assert set(got.mode) == {mode}


def test_one_identifier_for_a_whole_file_names_its_walker(write, load):
    rows = pd.DataFrame(FIXES, columns=["time", "lat", "lon"]).assign(trip=[1, 1, 2, 2, 3, 3])
    assert set(load(write("a.csv", rows.assign(identifier="x7").to_csv())).walker_id) == {"x7"}
    assert len(set(load(write("b.csv", rows.assign(city_id="7").to_csv())).walker_id)) == 3


def test_googles_timeline_edits(write, load):
    edits = [{"placeAggregates": {}}, {"rawSignal": {"signal": {"wifiScan": {}}}}]
    for t, y, x in FIXES:
        point = {"latE7": round(y * 1e7), "lngE7": round(x * 1e7)}
        position = {"point": point, "accuracyMm": 9000, "timestamp": t.isoformat()}
        edits.append({"deviceId": "1", "rawSignal": {"signal": {"position": position}}})
    assert_the_fixes(got := load(write("a.json", json.dumps({"timelineEdits": edits}))))
    assert set(got.accuracy_m) == {9}


def test_polars_stated_offset(write, load):
    route = [
        {
            "dateTime": f"{t.tz_convert('America/Halifax'):%Y-%m-%dT%H:%M:%S}.000",
            "latitude": y,
            "longitude": x,
        }
        for t, y, x in FIXES
    ]
    session = {"exercises": [{"timezoneOffset": -180, "samples": {"recordedRoute": route}}]}
    assert_the_fixes(load(write("a.json", json.dumps(session))))


def test_radians_are_converted_unless_the_crs_is_named(write, load, caplog):
    rows = "".join(f"{t},{math.radians(y)},{math.radians(x)}\n" for t, y, x in FIXES)
    assert_the_fixes(load(file := write("a.csv", f"time,lat,lon\n{rows}")))
    assert "read as radians" in caplog.text
    assert max(load(file, crs="EPSG:4326").lat) < 1


@pytest.mark.parametrize(
    ("status", "mode", "n_fixes"),
    [("A", "A", 2), ("A", "R", 2), ("A", "N", 1), ("A", "E", 1), ("V", "A", 1)],
)
def test_nmea_4_1_goes_by_status_and_mode(status, mode, n_fixes, write, load):
    lines = [
        sentence(f"GNRMC,08000{second}.00,{s},5221.07,N,01500.00,E,2.7,90.0,140524,,,{m},V")
        for second, s, m in ((0, "A", "D"), (5, status, mode))
    ]
    assert len(load(write("a.nmea", "\n".join(lines))).lat) == n_fixes
