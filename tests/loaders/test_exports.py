"""Whole exports: side files, whose the files are, and people who share an id."""

import gzip

import numpy as np
import pytest

from pednav_loaders import LoadError, delimited
from pednav_loaders.walks.people.owners import find_owner
from tests.loaders.test_sources import zipped


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


STEPS = np.arange(40)
TIMES, LATS, LONS = (
    1715695080 + 10 * STEPS,
    (42.37 + STEPS / 8000).round(6),
    (-71.12 + STEPS / 9000).round(6),
)
WALK = table("time,lat,lon", TIMES, LATS, LONS)
NOISE = np.random.default_rng(0).normal(size=(3, 40)).round(4)
FAST = TIMES[0] + STEPS / 50
SIDE_FILES = {
    "profile.csv": "id,name\n1,Ann\n",
    "empty.csv": "",
    "header.csv": "time,lat,lon\n",
    "indoors.csv": "time,lat,lon\n1715695080,,\n",
    "ends.csv": table("start_lat,start_lon", LATS, LONS),
    "shaken.csv": table("time,x,y,z", FAST, *NOISE),
    "still.csv": table("time,x,y,z", FAST, *(NOISE / 500 + [[3], [5], [8]])),
    "milli-g.csv": table("time,x,y,z", FAST, *(NOISE * 500).astype(int)),
    "gyroscope.csv": table("time,x,y", FAST, *NOISE[:2]),
    "brief.csv": table("time,x,y,z", FAST[:2], *NOISE[:, :2]),
    "settings.json": '{"units": "metric"}',
    "export.xml": "<HealthData/>",
    "photo.jpg": b"\xff\xd8\xff",
    "cut.gpx": '<gpx><trk><trkseg><trkpt lat="1" lon="2"/><trk',
    "cut.json": '[{"lat": 1, "lon": 2}, {"la',
    "cut.csv.gz": gzip.compress(WALK.encode())[:-12],
    "cut.parquet": b"PAR1" + bytes(40),
    "cut.zip": zipped({"a.csv": WALK})[:-30],
}


@pytest.mark.parametrize("name", SIDE_FILES)
def test_a_side_file_is_passed_over_by_name(name, write, load, caplog):
    got = load(write("ann.zip", zipped({"gps.csv": WALK, name: SIDE_FILES[name], "_SUCCESS": ""})))
    assert (got.lat, got.faults) == (list(LATS), [])
    assert caplog.text.count("passed over") == caplog.text.count(f"passed over '{name}': ") == 1
    with pytest.raises(LoadError, match=name):
        load(write(name, SIDE_FILES[name]))


def test_x_and_y_that_move_like_a_walker_are_degrees(write, load):
    assert load(write("a.csv", table("time,x,y,z", TIMES, LONS, LATS, NOISE[0]))).lat == list(LATS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("tijd,breedte,lengte", TIMES, LATS, LONS), "'breedte' and 'lengte' seem to hold"),
        (WALK.partition("\n")[2], "'#2' and '#3' seem to hold"),
        ("time,lat,lon\n04/03/2024 10:00,1,2\n", "--date-order"),
        ("x,y\n528149,182029\n", "--crs"),
        ("lat,lon\n4 2 3 7 N,7 1 1 2 W\n", "no position"),
    ],
)
def test_a_doubtful_file_of_positions_stops_the_load(text, message, write, load):
    folder = write("all/gps.csv", WALK).parent
    write("all/raw/odd.csv", text)
    with pytest.raises(LoadError, match=rf"odd\.csv.*{message}"):
        load(folder)
    for pattern in ("odd.csv", "RAW", "raw/*.csv", "*/odd*", str(folder / "raw")):
        assert load(folder, exclude=[pattern]).lat == list(LATS)


def test_flags_that_a_side_file_lacks_do_not_stop_the_load(write, load, caplog):
    files = {"a.csv": table("who,n,e", STEPS * 0, LATS, LONS), "profile.csv": "id,name\n1,Ann\n"}
    flags = {"walker_column": "who", "lat_column": "n", "lon_column": "e", "exclude": "*.fit"}
    assert load(write("a.zip", zipped(files)), **flags).lat == list(LATS)
    assert "'*.fit' fits no file" in caplog.text


def test_a_long_file_that_is_cut_short_says_what_it_kept(write, load, monkeypatch, caplog):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 10_000)
    long = "time,lat,lon\n" + "".join(f"{1715695080 + i},42.37,-71.12\n" for i in range(2000))
    got = load(write("a/cut.csv.gz", gzip.compress(long.encode())[:-12]).parent)
    assert 0 < len(got.lat) < 2000
    assert f"Its first {len(got.lat):,} fixes are kept" in caplog.text


@pytest.mark.parametrize("header", ["", "Panel\n\n", "t,n,e\n", "# made today\n"])
def test_columns_by_number(header, write, load):
    path = write("part-0", header + WALK.partition("\n")[2])
    got = load(path, time_column="1", lat_column=2, lon_column="#3")
    assert (got.lat, got.faults, got.times[0]) == (list(LATS), [], "2024-05-14 13:58:00")


def test_a_file_with_no_header_asks_for_numbers(write, load):
    with pytest.raises(LoadError, match=r"no header row.*by number"):
        load(write("a.csv", WALK.partition("\n")[2]))


@pytest.mark.parametrize(
    ("below", "owner"),
    [
        ("ann", "ann"),
        ("P01", "P01"),
        ("17", "17"),
        ("ann_2024-05-14", "ann"),
        ("ann walk 3", "ann"),
        ("ann/gps/2024-05-14 13_00_00+00_00", "ann"),
        ("2001/a", "2001"),
        ("2024/05/14/ann", "ann"),
        ("date=2024-05-14/who=a%2Fb/part-0", "a/b"),
        ("gps/1715695080000", "input"),
        ("activities/17", "input"),
        ("workout-routes/route_2024-05-14_10.05am", "input"),
        ("gps_13", "input"),
        ("Morning_Walk", "input"),
        ("Semantic Location History/2021/2021_JANUARY", "input"),
        ("2024-05-14_13-58-00/Location", "input"),
    ],
)
def test_whom_a_path_names(below, owner):
    *folders, stem = below.split("/")
    assert find_owner(["home", "input", "Takeout"], folders, stem)[0] == owner


def test_folders_of_keys_and_values_are_columns(write, load, tmp_path):
    for day, user in ((14, "ann"), (15, "ann"), (14, "bob")):
        write(f"panel/date=2024-05-{day}/user={user}/part-0.csv", "time,lat,lon\n10:00:00,1,2\n")
    got = load(tmp_path / "panel")
    assert (got.walker_id, got.times[2]) == (["ann", "bob", "ann"], "2024-05-15 10:00:00")


def two_people(header="hash", every=1):
    """They walk side by side, 550 m apart, and are listed one after the other."""
    who = ["a"] * 40 + ["b"] * len(STEPS[::every])
    columns = [TIMES, TIMES[::every] + 3], [LATS, LATS[::every] + 0.005], [LONS, LONS[::every]]
    battery = [number % 3 for number in range(len(who))]
    return table(f"time,lat,lon,battery,{header}", *map(np.concatenate, columns), battery, who)


@pytest.mark.parametrize("every", [1, 4])
def test_people_under_an_unknown_column_stop_the_load(every, write, load):
    path = write("a.csv", two_people(every=every))
    with pytest.raises(LoadError, match=r"two places at once.*Splitting by 'hash' removes"):
        load(path)
    assert set(load(path, walker_column="hash").walker_id) == {"a", "b"}


def test_people_that_no_column_separates(write, load, caplog):
    path = write("a.csv", two_people().replace(",b", ",a"))
    with pytest.raises(LoadError, match="No column separates"):
        load(path)
    assert len(load(path, walker="ann").lat) == 80
    assert "two places at once" in caplog.text


def test_a_drive_and_a_few_spikes_are_one_person(write, load, caplog):
    for lats in (42 + STEPS / 300, LATS + 0.01 * (STEPS % 9 == 4)):
        assert (
            len(load(write("a.csv", table("time,lat,lon,n", TIMES, lats, LONS, STEPS % 9))).lat)
            == 40
        )
    assert "two places" not in caplog.text


def test_the_warning_names_a_column_that_gathers_trips(write, load, caplog):
    load(
        write("a.csv", table("trip,hash,n,lat,lon", STEPS // 5, STEPS // 20, STEPS % 2, LATS, LONS))
    )
    assert "These columns may identify people: 'hash'." in caplog.text
