"""Counters as cities publish them. The three sites count 100, 60 and 10 people in every hour."""

import numpy as np
import pandas as pd
import pytest

from pednav_db import InputError, State
from pednav_db.steps.load_counts import adding, run
from pednav_db.steps.load_counts.run import counts_of
from pednav_loaders import LoadError
from tests.prediction.test_scenarios import layer
from tests.prediction.towns import degrees
from tests.support import pednav

NAMES, A_DAY = ["Alder Row", "Birch Row", "Cedar Walk"], [2400, 1440, 240]
SENSORS = pd.DataFrame(
    [(n, *degrees(100 + 300 * i, 2)) for i, n in enumerate(NAMES)], columns=["name", "lon", "lat"]
)


def long(days=2, step="1h", start="2024-05-06"):
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step)[:-1]
    rows = SENSORS.assign(count=[100, 60, 10]).merge(pd.DataFrame({"time": times}), how="cross")
    return rows.assign(count=rows["count"] * (pd.Timedelta(step) / pd.Timedelta("1h")))


def wide(days=2):
    return long(days).pivot(index="time", columns="name", values="count").reset_index()


def split(rows, column, shares):
    """A row for each label, with its share of the count. A label of `name` follows the site's."""
    start = rows["name"] + " " if column == "name" else ""
    return pd.concat(
        [
            rows.assign(**{column: start + label, "count": rows["count"] * share})
            for label, share in shares.items()
        ],
        ignore_index=True,
    )


def a_day(rows, **options):
    return pytest.approx(counts_of(rows, **{"per": "day"} | options)["count"].tolist())


@pytest.mark.parametrize(
    ("column", "shares"),
    [
        ("name", {"IN": 0.6, "OUT": 0.4}),
        ("name", {"": 1, "(NB)": 0.6, "(SB)": 0.4}),
        ("name", {"Pedestrians IN": 0.6, "Pedestrians OUT": 0.4, "Cyclists IN": 9}),
        ("channel", {"to the station": 0.5, "to the park": 0.5}),
        ("Richtung", {"Zentrum": 0.3, "Hafen": 0.7}),
        ("Verkehrsart", {"Fußgänger": 1, "Rad": 5, "Kfz": 7}),
        ("pratique", {"Piétons": 1, "Vélos": 5}),
        ("class", {"Pedestrians": 1, "Lights": 9, "Bicycles on Crosswalk": 2}),
    ],
)
def test_directions_are_added_and_other_traffic_is_not(column, shares):
    found = counts_of(split(long(), column, shares), per="day")
    assert found["count"].tolist() == pytest.approx(A_DAY) and list(found["counter"]) == NAMES
    assert repr(next(iter(shares)))[1:-1] in found["read_from"][0]


@pytest.mark.parametrize("other", [5, 1])
def test_rows_that_are_told_apart_by_something_else_are_asked_about(other):
    rows = split(long(), "tür", {"yaya": 1, "bisiklet": other})
    with pytest.raises(InputError, match=r"differs in tür \('yaya', 'bisiklet'\).*--where"):
        counts_of(rows)
    assert a_day(rows, where="tür = 'yaya' and count > 0") == A_DAY
    assert a_day(rows, direction_column="tür") == [(1 + other) * n for n in A_DAY]


def test_a_column_that_may_sort_the_traffic_is_named_or_followed(caplog):
    rows = long()
    rows["tür"] = np.where(rows["name"] == "Birch Row", "bisiklet", "yaya")
    assert a_day(rows) == A_DAY and "whatever their tür ('yaya', 'bisiklet')" in caplog.text
    assert a_day(rows.replace({"yaya": "foot", "bisiklet": "bike"})) == [2400, 240]
    assert a_day(long().replace("Birch Row", "Birch Row cyclists")) == [2400, 240]


@pytest.mark.parametrize(
    "condition",
    ["nothing = 1", "count + 1", "name = 'x'", "1; select 2", "exists (from read_csv('a.csv'))"],
)
def test_a_condition_that_cannot_be_used_says_so(condition, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SENSORS.to_csv("a.csv")
    with pytest.raises(InputError, match="--where"):
        counts_of(long(), where=condition)


def test_a_column_for_each_sensor(caplog):
    rows = wide().assign(year=2024)
    assert a_day(rows, sensors=SENSORS[:2]) == A_DAY[:2]
    assert "no place, 1 in all: 'Cedar Walk'" in caplog.text
    parts = {
        f"{n} {way}": rows[n] * share for n in NAMES for way, share in (("IN", 0.6), ("OUT", 0.4))
    }
    respelt = SENSORS.assign(name=["alder-row", "BIRCH ROW", "Cedar  Walk."])
    assert a_day(rows.assign(**parts), sensors=respelt) == A_DAY
    assert a_day(rows[["time"]].assign(**parts), sensors=SENSORS) == A_DAY
    chosen = ["Cedar Walk IN", "Alder Row OUT"]
    assert a_day(rows.assign(**parts), sensors=SENSORS, count_column=chosen) == [960, 144]


def test_columns_of_directions_are_added():
    rows = long()
    rows = rows.assign(VELO_IN=7, FUSS_IN=rows["count"] / 4, FUSS_OUT=rows.pop("count") * 0.75)
    assert a_day(rows) == a_day(rows, count_column=["FUSS_IN", "FUSS_OUT"]).expected == A_DAY


def test_an_outage_is_no_count_but_a_quiet_day_is(caplog, monkeypatch):
    monkeypatch.setattr(adding, "_READINGS_AT_ONCE", 300)
    rows = wide(10)
    rows["Cedar Walk"] = 1.0 * (rows.index % 48 == 0)
    rows.loc[72:, "Alder Row"] = 0
    found = counts_of(rows, sensors=SENSORS, per="day")
    assert found["count"].tolist() == [2400, 1440, 0.5] and "'Alder Row' (7 days)" in caplog.text
    assert found.loc[0, ["n_days", "n_days_left_out", "last_day"]].tolist() == [3, 7, "2024-05-08"]


def test_a_counter_that_collapses_alone_is_pointed_out(caplog):
    rows = wide(10)
    rows.loc[:71, NAMES] /= 50
    counts_of(rows, sensors=SENSORS)
    assert "collapse" not in caplog.text
    rows.loc[144:, "Birch Row"] = 1
    counts_of(rows, sensors=SENSORS)
    assert "collapse" in caplog.text and "at 'Birch Row' (4 days)." in caplog.text


@pytest.mark.parametrize("step", ["15min", "3h", "1D", "7D"])
def test_each_counter_has_its_own_period(step):
    rows = pd.concat(
        [long(28, step).query("name == 'Alder Row'"), long().query("name != 'Alder Row'")]
    )
    assert a_day(rows) == a_day(long(28, step)).expected == A_DAY


def test_months_are_spread_over_their_days_and_chosen_whole():
    rows = long(91, "1D", "2024-04-01")
    assert counts_of(rows, dates="2024-05")["count"].tolist() == [31 * n for n in A_DAY]
    month = rows.pop("time").dt.to_period("M").dt.start_time
    assert a_day(rows.groupby([*SENSORS, month], as_index=False).sum()) == A_DAY


def test_whole_days_are_not_set_beside_some_hours():
    rows = pd.concat([long(2, "1D")[:2], long()[48:]])
    with pytest.raises(InputError, match="'Alder Row' count whole days"):
        counts_of(rows, hours="0-6")
    with pytest.raises(InputError, match="'Birch Row' cover only some hours"):
        counts_of(rows[(rows["name"] != "Birch Row") | (rows["time"].dt.hour < 9)])


def test_an_hour_that_lacks_a_direction_is_left_out_however_often(caplog):
    rows = split(long(5), "direction", {"in": 0.5, "out": 0.5})
    assert a_day(rows[(rows["direction"] == "in") | (rows["time"].dt.day == 6)]) == A_DAY
    assert "lack a direction" in caplog.text


def test_too_many_readings_are_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(run, "MAX_READINGS", 100)
    for rows in (long().drop(columns=["lon", "lat"]), wide()):
        rows.to_csv(tmp_path / "a.csv", index=False)
        with pytest.raises(LoadError, match=r"a\.csv: has over 100 values"):
            counts_of(tmp_path / "a.csv", sensors=SENSORS)


def test_the_study_keeps_the_account_and_the_unit(study, tmp_path):
    study.load_network(layer(*(f"LINESTRING ({x} 0, {x + 300} 0)" for x in (0, 300, 600))))
    long(60).to_csv(file := tmp_path / "a.csv", index=False)
    said = pednav(study, "load", "counts", file, "--per", "hour", "--dates", "2024-06").stdout
    assert "Birch Row: 60, from the column count in 1,440 rows from line 1442; 30 days" in said
    assert " people an hour, in both directions together." in str(study.footfall())
    for options, unit in (({"per": "hour", "unit": "it's <b>"}, "it's <b>"), ({}, "unknown")):
        study.load_counts(file, **options)
        assert study.status().steps["footfall"] == State.STALE
        study.footfall()
        assert study.table("footfall_fit")["unit"].item() == unit
    assert study.table("loaded_counters")["n_days"].tolist() == [60] * 3
    twice = pednav(study, "load", "counts", file, "--hours", "7-9", "--hours=9-12", check=False)
    assert "--hours is given twice" in twice.stderr


def test_aucklands_seven_years(data, caplog):
    files = data / "auckland" / "counts.csv.gz", data / "auckland" / "sensors.csv"
    found = counts_of(files[0], sensors=files[1], per="day").set_index("counter")
    assert found["count"]["107 Quay Street"] == pytest.approx(11_122, rel=1e-3)
    assert len(found) == 19 and "EW + 8 Darby Street NS" in found["read_from"]["8 Darby Street"]
    assert "'107 Quay Street' (1,065 days)" in caplog.text
    assert "do not, at '205 Queen Street'" in caplog.text


def test_a_remark_on_cyclists_and_another_spelling_of_a_position_change_nothing():
    rows = long().assign(note="shared with cyclists").astype({"lon": "str"})
    rows.loc[::2, "lon"] += "0"
    assert a_day(rows) == A_DAY


def test_a_sensor_whose_column_is_mostly_words_is_not_passed_over():
    rows = wide().astype({"Birch Row": "str"})
    rows.loc[9:, "Birch Row"] = "undefined"
    with pytest.raises(LoadError, match="Birch Row is 'undefined'"):
        counts_of(rows, sensors=SENSORS)
