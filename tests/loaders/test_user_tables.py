"""One reader under every command: formats, positions, numbers, and the choice of a column."""

import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from pednav_db import InputError
from pednav_db.steps.load_counts.run import counts_of as read_counts
from pednav_loaders import LoadError
from pednav_loaders.demand import read_demand
from pednav_loaders.numbers import read_numbers, warn_of_code
from pednav_loaders.user_table import TableOptions, read_user_table

NAN = np.nan
XY = np.array([(15.001, 52.351), (15.002, 52.352), (15.003, 52.353)])
SITES = pd.DataFrame({"name": ["Brücke", "Mill", "Quay"], "count": [1200, 950, 40]})
POSITIONS = {
    "two columns": {"Longitude": XY[:, 0], "Latitude": XY[:, 1]},
    "worded columns": {"sensor latitude": XY[:, 1], "sensor longitude": XY[:, 0]},
    "WKT": {"footprint": shapely.to_wkt(shapely.points(XY))},
    "WKB": {"outline": shapely.to_wkb(shapely.points(XY), hex=True)},
    "one cell": {"Location": [f"({lat}, {lon})" for lon, lat in XY]},
    "one cell, named the other way": {"lon_lat": [f"{lon} {lat}" for lon, lat in XY]},
}


def zipped(frame, path):
    frame.to_csv(path.with_name("inner.csv"), index=False)
    shutil.make_archive(path.with_suffix(""), "zip", path.parent, "inner.csv")


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False, sep=";", encoding="cp1252"),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "gpkg": lambda frame, path: pyogrio.write_dataframe(frame, path),
    "zip": zipped,
}


@pytest.mark.parametrize("positions", POSITIONS)
@pytest.mark.parametrize("suffix", [*WRITERS, "frame"])
def test_every_format_with_every_way_to_give_a_position(suffix, positions, tmp_path):
    source = SITES.assign(**POSITIONS[positions])
    if suffix in WRITERS:
        WRITERS[suffix](source, source := tmp_path / f"a.{suffix}")
    found = read_counts(source)
    assert found[["counter", "count"]].to_numpy().tolist() == SITES.to_numpy().tolist()
    assert found.get_coordinates().to_numpy() == pytest.approx(XY)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        ("12,500|800|1,200", [12500, 800, 1200]),
        ("12.500|800|1.234", [12500, 800, 1234]),
        ("12,345|800", [12345, 800]),
        ("1,234,567|1,200", [1234567, 1200]),
        ("1.234,5|1.200|2,500", [1234.5, 1200, 2.5]),
        ("0,5|1,200", [0.5, 1.2]),
        ("12.5|1,200|1.200", [12.5, 1200, 1.2]),
        ("1.234|5.678|2", [1.234, 5.678, 2]),
        ("1 200|12'500|NA|n/a|-| |7", [1200, 12500, NAN, NAN, NAN, NAN, 7]),
    ],
)
def test_separators_are_settled_for_the_whole_column(cells, numbers):
    assert read_numbers(pd.Series(cells.split("|"))) == pytest.approx(numbers, nan_ok=True)


def test_binary_cells_and_further_geometries_are_read(tmp_path):
    SITES.assign(geom=shapely.to_wkb(shapely.points(XY)), photo=b"\xff\xd8").to_parquet(
        tmp_path / "a.parquet"
    )
    assert read_counts(tmp_path / "a.parquet").get_coordinates().to_numpy() == pytest.approx(XY)
    home, work = (
        gpd.GeoSeries(shapely.points(xy), crs=4326).to_crs(3857) for xy in (XY[:2], XY[1:])
    )
    demand = read_demand(pd.DataFrame({"home": home, "work": work}))
    assert (
        demand.crs.to_epsg() == 3857
        and demand.destination.tolist() == work.get_coordinates().to_numpy().tolist()
    )


def test_real_numbers_among_texts_are_not_read_again():
    assert read_numbers(pd.Series([1.125, "12,500", "800", None])) == pytest.approx(
        [1.125, 12500, 800, NAN], nan_ok=True
    )


def column(*cells, **options):
    table = read_user_table(pd.DataFrame({"aadt": cells}), TableOptions(**options), "roads")
    return table.numbers_unless_text("aadt")


def test_a_doubtful_column_is_refused_until_its_mark_is_named():
    with pytest.raises(LoadError, match=r"roads, row 0: '3,500'.*--decimal-mark"):
        column("3,500", "2,750")
    assert column("3,500", "2,750", decimal_mark="comma").tolist() == [3.5, 2.75]
    assert column("3,500", "2,750", decimal_mark="point").tolist() == [3500, 2750]


def test_a_few_odd_cells_are_named_and_many_make_it_text(caplog):
    assert column("1", "2", "n/k", "4", "NA") == pytest.approx([1, 2, NAN, 4, NAN], nan_ok=True)
    assert "except for row 2 ('n/k'). Those cells count as missing" in caplog.text
    assert column("1", "2", "3", "low", "high") is None and "column is text" in caplog.text
    assert column("007", "8") is None


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ([30, 30, 255], 255),
        ([120, 9000, -9999], -9999),
        ([3, 40, -1], -1),
        ([31, 35, 0], 0),
        ([3, 200, 255], None),
        ([0, 1, 1], None),
        ([-4, -1, 8], None),
        ([0, 5, 80], None),
    ],
)
def test_only_a_code_that_stands_apart_is_warned_of(values, code, caplog):
    warn_of_code("a", np.array(values, float), also=[0])
    assert (f"--nodata={code}" in caplog.text) if code is not None else not caplog.text


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [
        ({"total": 99, "pedestrians": 5, "bikes": 94}, "pedestrians"),
        ({"count": 99, "On foot": 5, "walk_time": 7}, "On foot"),
        ({"count": 5, "walk_minutes": 7, "walker_id": 3}, "count"),
        ({"total": 99, "pedestrians_per_hour": 5}, "pedestrians_per_hour"),
        ({"bike_count": 99, "daily_sum": 5}, "daily_sum"),
        ({"n": 5, "walker": 17}, "n"),
        ({"Anzahl Fußgänger": 5, "total": 17}, "Anzahl Fußgänger"),
        ({"flow": "north", "volume": 5}, "volume"),
        ({"ped_in": 2, "ped_out": 3, "ped_in_out": 5}, "ped_in_out"),
        ({"Direction_1": 2, "Direction_2": 3, "Total_of_Directions": 5}, "Total_of_Directions"),
    ],
)
def test_the_count_is_chosen_by_its_values_and_name(columns, chosen):
    found = read_counts(pd.DataFrame([{"lon": 15.1, "lat": 52.1} | columns]))
    assert (found["count"].item(), found.attrs["read"]) == (5, f"the column {chosen}")


def test_two_counts_of_people_on_foot_are_asked_about():
    with pytest.raises(LoadError, match="'ped_am', 'ped_pm' all count people on foot"):
        read_counts(pd.DataFrame([{"lon": 15.1, "lat": 52.1, "ped_am": 2, "ped_pm": 3, "n": 9}]))


def test_a_row_of_totals_is_left_out_but_a_place_called_total_is_not(caplog):
    rows = SITES.assign(**POSITIONS["two columns"])
    total = rows.sum().to_frame().T.assign(name="Total")
    assert len(read_counts(pd.concat([rows, total], ignore_index=True))) == 3
    assert "row 3: left out, since it is a row of totals" in caplog.text
    assert len(read_counts(rows.assign(name=["a", "b", "Total"]))) == 3


def hourly(days=7, step="1h"):
    """From a Monday. Each hour counts its number, times 1, 10 and 100 at the three sites."""
    times = pd.date_range(
        "2024-05-13", periods=days * pd.Timedelta("1D") // pd.Timedelta(step), freq=step
    )
    sites = SITES[["name"]].assign(lon=XY[:, 0], lat=XY[:, 1], size=[1, 10, 100])
    rows = sites.merge(pd.DataFrame({"time": times}), how="cross")
    share = pd.Timedelta(step) / pd.Timedelta("1h")
    return rows.assign(count=rows.pop("size") * rows["time"].dt.hour * share)


def first(rows, **options):
    """The first site's count, which must be a tenth of the second's and so on."""
    counts = read_counts(rows, **options)["count"]
    assert counts.to_numpy() == pytest.approx(counts[0] * np.array([1, 10, 100]))
    return counts[0]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 7 * 276),
        ({"hours": "7-10"}, 7 * 24),
        ({"hours": "22-2,8-9", "per": "day"}, 22 + 23 + 1 + 8),
        ({"hours": "7-10", "per": "hour"}, 8),
        ({"days": "mon-fri"}, 5 * 276),
        ({"days": "Sun-Tue,thu"}, 4 * 276),
        ({"dates": "2024-05-14/2024-05-15"}, 2 * 276),
        ({"dates": "2024-05-14"}, 276),
    ],
)
def test_hourly_rows_are_summed_or_averaged_over_the_chosen_hours(options, expected):
    assert first(hourly(), **options) == pytest.approx(expected)


@pytest.mark.parametrize(
    "columns",
    [
        lambda t: {"Sensing_Date": t.dt.strftime("%d/%m/%Y"), "HourDay": t.dt.hour},
        lambda t: {"Date": t.dt.strftime("%Y-%m-%d"), "Hour": t.dt.hour + 1},
        lambda t: {"day": t.dt.date, "time": t.dt.strftime("%H:00-%H:59")},
        lambda t: {"day": t.dt.date, "time": t.dt.strftime("%I %p")},
        lambda t: {"hour_beginning": t.dt.strftime("%m/%d/%Y %I:%M:%S %p")},
        lambda t: {"measured": t.dt.tz_localize("Europe/Berlin").dt.tz_convert("UTC")},
        lambda t: {"start": t.dt.strftime("%Y-%m-%dT%H:%M:%S+02:00")},
    ],
)
def test_hours_as_cities_write_them(columns):
    rows = hourly()
    rows = rows.assign(**columns(rows.pop("time")))
    assert first(rows, hours="7-10", timezone="Europe/Berlin") == 7 * 24


def test_counters_of_different_periods_are_not_compared_as_totals(caplog):
    rows = hourly()
    rows = rows[
        (rows["name"] != "Mill") | ((rows["time"].dt.day < 15) & (rows["time"].dt.hour > 20))
    ]
    assert first(rows) == 21 + 22 + 23 and "cover different periods" in caplog.text
    with pytest.raises(InputError, match="totals cannot be compared"):
        read_counts(rows, per="total")
    assert first(rows, per="total", hours="21-23", dates="2024-05-13") == 43


@pytest.mark.parametrize(
    ("columns", "is_unlike"),
    [
        ({"days": [7, 7, 2]}, True),
        ({"start": "2024-05-01", "end": ["2024-05-08", "2024-05-08", "2024-05-03"]}, True),
        ({"start": "2024-05-01", "end": "2024-05-08", "hours": 12}, False),
    ],
)
def test_one_row_each_for_unlike_periods_is_warned_of(columns, is_unlike, caplog):
    read_counts(SITES.assign(**POSITIONS["WKT"], **columns))
    assert ("different periods" in caplog.text) == is_unlike


def test_a_missing_quarter_or_a_repeated_row_does_not_move_a_count(caplog):
    rows = hourly(3, "15min")
    rows.loc[40, "count"] = NAN
    assert first(pd.concat([rows, rows[-9:]])) == 276
    assert "no count: row 40" in caplog.text and "values as an earlier row" in caplog.text
    assert first(pd.concat([rows, rows[-1:].assign(count=1)])) == 276
    assert "come twice with different values, at 'Quay' (1 hour)" in caplog.text
    with pytest.raises(InputError, match="repeats the place and time"):
        read_counts(pd.concat([rows, rows.assign(count=1)]))


def test_rows_for_each_direction_and_each_kind_of_traffic():
    rows = hourly(1)
    ways = pd.concat([rows.assign(direction=way) for way in ("in", "out")])
    both = rows.assign(direction="Total", count=2 * rows["count"])
    cars = ways.assign(mode="car", count=5000)
    assert first(ways) == first(pd.concat([ways, both])) == 2 * 276
    assert first(pd.concat([ways.assign(mode="pedestrian"), cars])) == 2 * 276


def test_places_in_a_second_table(caplog):
    rows, ids = hourly(1).drop(columns=["lon", "lat"]), {"Brücke": 3, "Mill": 1, "Quay": 2}
    sensors = gpd.GeoDataFrame(
        {"fid": [1, 2, 3], "Location_ID": [3, 1, 2], "Sensor_Name": list(ids)},
        geometry=shapely.points(XY),
        crs=4326,
    )
    by_id = rows.assign(location_id=rows["name"].map(ids)).drop(columns="name")
    wide = rows.pivot(index="time", columns="name", values="count").reset_index()
    for table in (by_id, by_id.rename(columns={"location_id": "sensor"}), rows, wide):
        assert first(table, sensors=sensors) == 276
    assert read_counts(by_id, sensors=sensors[:2])["counter"].tolist() == ["Brücke", "Mill"]
    assert "counts and no place, 1 in all: '2'" in caplog.text
    moved = read_counts(by_id, sensors=sensors.assign(Location_ID=[3, 1, 9]))
    assert moved.set_index("counter")["count"].to_dict() == {"Brücke": 276, "Mill": 2760}
    with pytest.raises(LoadError, match="--sensors"):
        read_counts(by_id)


LINES = shapely.linestrings([XY[:2], XY[1:]])
DEMANDS = {
    "desire lines": gpd.GeoDataFrame(geometry=shapely.multilinestrings(LINES[:, None]), crs=4326),
    "lines as WKT": pd.DataFrame({"wkt": shapely.to_wkt(LINES)}),
    "stations": pd.DataFrame(
        np.hstack([XY[:2], XY[1:]]),
        columns=[
            f"{end} station {axis}"
            for end in ("start", "end")
            for axis in ("longitude", "latitude")
        ],
    ),
    "a cell for each end": pd.DataFrame(
        {"origin": [f"{y}, {x}" for x, y in XY[:2]], "destination": shapely.points(XY[1:])}
    ),
}


@pytest.mark.parametrize("form", DEMANDS)
def test_demand_in_each_form(form):
    demand = read_demand(DEMANDS[form].assign(all=[90, 80], foot=[9, 8], total=[90, 80]))
    assert np.hstack([demand.origin, demand.destination]) == pytest.approx(
        np.hstack([XY[:2], XY[1:]])
    )
    assert demand.trips.tolist() == [9, 8]


def test_the_ends_of_a_trip_can_be_named():
    rows = pd.DataFrame([[1.5, 2.5, "POINT (3 4)"]], columns=list("abc"))
    demand = read_demand(rows, origin_column="a,b", destination_column="c")
    assert (demand.origin.tolist(), demand.destination.tolist()) == ([[1.5, 2.5]], [[3, 4]])


@pytest.mark.parametrize("suffix", ["parquet", "gpkg"])
def test_a_long_id_keeps_its_digits_beside_an_empty_cell(suffix, tmp_path):
    frame = pd.DataFrame({"id": pd.array([2**60 + 1, None], "Int64"), "age": [30, 40]})
    WRITERS[suffix](frame, path := tmp_path / f"a.{suffix}")
    assert read_user_table(path, TableOptions(), "").texts("id").iloc[0] == str(2**60 + 1)


@pytest.mark.parametrize("read", [read_counts, read_demand])
def test_a_count_above_any_real_one_is_refused(read, write):
    rows = "lon,lat,from_lon,from_lat,to_lon,to_lat,count\n1,2,1,2,3,4,1e12\n2,2,1,2,3,5,{}\n"
    with pytest.raises(LoadError, match=r"a.csv, line 3: .*at most 1,000,000,000,000.*--nodata"):
        read(write("a.csv", rows.format("3.4e38")))
    read(write("a.csv", rows.format(7)))
