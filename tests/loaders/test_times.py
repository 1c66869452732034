"""Times in every spelling, and the cases that a file cannot settle."""

import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from pednav_loaders import LoadError, delimited

MOMENT = "2024-03-25 20:15:07"


@pytest.fixture
def times(write, load):
    def times(*cells, header="time", **options):
        rows = [f"u\t{cell}\t60\t25" for cell in cells]
        return load(
            write("a.tsv", "\n".join([f"user\t{header}\tlat\tlon", *rows])), **options
        ).times

    return times


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-25T20:15:07Z", "2024-03-25 22:15:07+02", "2024-03-26T01:45:07+05:30"),
        *("2024-03-25 13:15:07 -0700", "2024-03-25T20:15:07.000000000Z", "2024/3/25 20:15:07"),
        *("2024-03-25 20:15:07 UTC", "2024-03-25 13:15:07 PDT", "2024-03-25t20:15:07z"),
        *("25/03/2024 20:15:07", "3/25/24 8:15:07 PM", "25.3.2024 20.15.07", "25-Mar-24 20:15:07"),
        *("March 25th, 2024 at 8:15:07 p.m.", "25. März 2024, 20:15:07", "20:15:07 25/03/2024"),
        *("Mon, 25 Mar 2024 20:15:07 GMT", "Mon Mar 25 21:15:07 CET 2024", "2024:03:25 20:15:07"),
        *("20240325T201507Z", "20240325201507", "20240325 201507", "2024-03-25_20-15-07"),
        "Mon Mar 25 2024 21:15:07 GMT+0100 (Central European Standard Time)",
        "2024-03-25T21:15:07+01:00[Europe/Paris]",
        "3/25/2024 8:15:07\N{NARROW NO-BREAK SPACE}PM",
        *("1711397707", "1711397707000", "1711397707000000", "1711397707000000000"),
        *("1711397707,0", "1.711397707E+12", "45376.84383101852"),
    ],
)
def test_spellings(text, times):
    assert times(text) == [MOMENT]


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M:%S.%f", "%m/%d/%y %I:%M:%S.%f %p", "%c"])
def test_random_times_survive_being_written(form, times):
    micros = np.random.default_rng(1).integers(0, 2 * 10**15, 500)
    micros -= micros % 10**6 * (form == "%c")
    moments = micros.astype("M8[us]").tolist()
    assert times(*(moment.strftime(form) for moment in moments)) == list(map(str, moments))


def test_offsets_and_milliseconds_may_vary_by_row(times):
    got = times("2024-03-25T22:15:07+02:00", "2024-03-25T20:15:07.25Z", MOMENT, "1711397707000")
    assert got == [MOMENT, MOMENT + ".250000", MOMENT, MOMENT]


@pytest.mark.parametrize(
    "bad",
    ["2024-02-30 10:00:00", "2024-03-25 25:00:00", "0001-01-01T00:00:00Z", "NULL", "0", "1e300"],
)
@pytest.mark.parametrize("good", [MOMENT, "1711397707"])
def test_an_impossible_time_costs_one_row(good, bad, times):
    assert times(good, bad, good) == [MOMENT] * 2


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("date\ttime", "25/03/2024\t8:15:07 PM"),
        ("date\ttime", "2024-03-25 00:00:00\t20:15:07"),
        ("date\ttime", "20240325\t201507"),
        ("date\ttime", f"2024-03-25\t{MOMENT}"),
        ("date\ttime", f"{MOMENT}\t12"),
        ("day\ttime", f"3\t{MOMENT}"),
        ("date", "1711397707"),
        ("measured", MOMENT),
        ("date\ttime", "240325\t201507"),
        ("date\ttime", "2024/03/25\t20:15:7"),
        ("time", "240325,201507"),
        ("time", "240325201507"),
        ("date\tUTC date\tUTC time", "2024-03-26\t2024-03-25\t20:15:07"),
        ("UTC date\tlocal date\tlocal time", "2024-03-26\t2024-03-25\t20:15:07"),
        ("time\ttime_utc", f"2024-03-26 05:15:07\t{MOMENT}"),
        ("Time (GMT+2)", "2024-03-25 22:15:07"),
    ],
)
def test_the_time_is_found_among_the_columns(header, cells, times):
    assert times(cells, header=header) == [MOMENT]


def test_a_column_in_utc_is_not_moved_by_the_zone(times):
    assert times(MOMENT, header="UTC Time", timezone="Asia/Tokyo") == [MOMENT]
    assert times("2024-03-25\t20:15:07", header="date_utc\ttime", timezone="+02:00") == [MOMENT]


def test_a_time_with_a_date_of_another_zone_needs_the_flags(times):
    cells, header = "2024-03-25\t20:15:07", "local date\tUTC time"
    with pytest.raises(LoadError, match="--date-column"):
        times(cells, header=header)
    assert times(cells, header=header, date_column="local date") == [MOMENT]


def test_six_digits_of_a_date(times, caplog):
    header = "date\ttime"
    assert times("250324\t235959", "260324\t5", "260324\t10005", header=header) == [
        *("2024-03-25 23:59:59", "2024-03-26 00:00:05", "2024-03-26 01:00:05")
    ]
    assert "--date-order" not in caplog.text
    assert times("140524\t81500", header=header) == ["2014-05-24 08:15:00"]
    assert "is read as 2014-05-24. If that is wrong, give --date-order dmy" in caplog.text
    assert times("140524\t81500", header=header, date_order="dmy") == ["2024-05-14 08:15:00"]


def test_a_clock_without_colons_is_not_a_count_of_seconds(times):
    clocks = ["135830", "135840", "135850", "135900", "135910", "135920"]
    assert times(*clocks)[2:4] == ["1970-01-01 13:58:50", "1970-01-01 13:59:00"]
    assert times(*clocks, "135970")[3] == "1970-01-02 13:45:00"


def test_dates_alone_give_an_untimed_line_a_day(write, load):
    got = load(write("a.csv", "time,lat,lon\n2024-03-25,1,2\n2024-03-25,1,3\n2024-03-26,1,4\n"))
    assert got.times == [None] * 3
    assert 0 < got.piece[0] == got.piece[1] != got.piece[2]


def test_elapsed_seconds_are_not_serial_days(times, caplog):
    assert times("45000", "45001.5") == ["1970-01-01 12:30:00", "1970-01-01 12:30:01.500000"]
    assert times("0", "1500", header="time_ms")[1] == "1970-01-01 00:00:01.500000"
    assert times("08:15:00") == ["1970-01-01 08:15:00"]
    assert "no dates" in caplog.text


def test_serial_days_of_trips_with_two_fixes(times):
    got = times("45376.34375", "45376.3440972222", "45377.5", "45377.5003472222", "45380.25")
    assert got[:3] == ["2024-03-25 08:15:00", "2024-03-25 08:15:30", "2024-03-26 12:00:00"]


def test_day_or_month_first_needs_the_flag(times):
    with pytest.raises(LoadError, match=r"'04/03/2024'.*--date-order"):
        times("04/03/2024 10:00")
    assert times("04/03/2024 10:00", date_order="dmy") == ["2024-03-04 10:00:00"]
    assert times("04/03/2024 10:00", date_order="MDY") == ["2024-04-03 10:00:00"]
    assert times("24/03/04 10:00", date_order="ymd") == ["2024-03-04 10:00:00"]
    assert times("03/03/2024 10:00") == ["2024-03-03 10:00:00"]


def test_the_last_row_of_a_long_file_settles_the_order(times, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 256)
    early = ["04/03/2024 10:00"] * 50
    assert times(*early, "04/13/2024 10:00")[0] == "2024-04-03 10:00:00"
    assert times(*early, "13/04/2024 10:00")[0] == "2024-03-04 10:00:00"
    with pytest.raises(LoadError, match="another order"):
        times("13/04/2024 10:00", *early, "04/13/2024 10:00")


@pytest.mark.parametrize("start", ["2024-10-26 23:30", "2024-03-30 23:30"])
def test_local_times_across_a_clock_change(start, times, monkeypatch, caplog):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1024)
    utc = pd.date_range(start, periods=180, freq="min")
    local = utc.tz_localize("UTC").tz_convert("Europe/Paris").strftime("%F %T")
    assert times(*local, timezone="Europe/Paris") == list(map(str, utc))
    assert "--timezone" not in caplog.text
    times(*local)
    assert "--timezone" in caplog.text


def test_the_zone_flag_moves_only_times_without_a_zone(times):
    assert (
        times("2024-03-25 22:15:07", MOMENT + "Z", "1711397707", timezone="+02:00") == [MOMENT] * 3
    )


def test_a_zone_that_could_be_several_needs_the_flag(times):
    with pytest.raises(LoadError, match=r"'IST'.*--timezone"):
        times("2024-03-26 01:45:07 IST")
    assert times("2024-03-26 01:45:07 IST", timezone="Asia/Kolkata") == [MOMENT]
    with pytest.raises(LoadError, match="not a known time zone"):
        times(MOMENT, timezone="Mars/Olympus")


def test_a_frame_may_mix_zones(load):
    utc = datetime.datetime.fromisoformat(MOMENT + "Z")
    moments = [utc.astimezone(ZoneInfo("Asia/Tokyo")), utc, utc.replace(tzinfo=None)]
    assert load(pd.DataFrame({"time": moments, "lat": 1, "lon": 2})).times == [MOMENT] * 3
    assert load(pd.DataFrame({"time": moments[:1], "lat": 1, "lon": 2})).times == [MOMENT]
