"""Describing walkers, taking subsets of their walks, and comparing groups."""

from contextlib import contextmanager

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from pednav_db import InputError, State, Study, synthetic
from pednav_db.analysis.stored_pass import read_anchor
from pednav_db.network.build import build_network
from pednav_db.stats.proportions import wilson
from pednav_db.steps.compare.run import _means
from pednav_db.warehouse.opening import writing
from tests.support import address, assert_as_released, assert_same, pednav, snapshot, value


def people(study):
    ids = study.query("select distinct walker_id from traces order by 1")["walker_id"]
    ages = 20 + 50 * (np.arange(len(ids)) % 2)
    return pd.DataFrame({"participant": ids, "Age": ages, "Home town": "<b>St. Mary's</b>"})


def test_columns_that_are_constant_for_a_trip_are_kept_and_erased(study):
    fixes = pd.DataFrame(
        {
            "walker_id": np.repeat(["ann", "bob"], 6),
            "trip": np.repeat(list("abcd"), 3),
            "time": pd.date_range("2024-05-14", periods=12, freq="5s", tz="UTC"),
            "lon": 2.35 + np.arange(12) / 1e4,
            "lat": 48.85,
            "Trip purpose": np.repeat(["work", "shop", "work", None], 3),
            "age": np.repeat([71, 30], 6),
            "battery": np.arange(12),
        }
    )
    study.load_walks(fixes)
    kept = """select trip, name, value, coalesce(number, 0) as number
        from trace_attributes inner join traces using (trace_id) order by 2, 1"""
    ann = [("a", "age", "71", 71), ("b", "age", "71", 71)]
    bob = [("c", "age", "30", 30), ("d", "age", "30", 30)]
    purposes = [
        (t, "trip_purpose", v, 0) for t, v in zip("abc", ["work", "shop", "work"], strict=True)
    ]
    assert list(study.query(kept).itertuples(index=False)) == ann + bob + purposes
    study.load_walkers(
        pd.DataFrame({"walker_id": ["ann", "bob", "eve"], "code": ["007", "8", "9"]})
    )
    study.erase("ann", "eve")
    assert study.table("trace_attributes")["value"].sort_values().tolist() == ["30", "30", "work"]
    assert study.table("walker_attributes")["value"].tolist() == ["8"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("who,age\n007,30\n", "--walker-column"),
        ("walker_id,age\n007,30\n007,31\n", "line 3.*one row"),
        ("walker_id,age\n7,30\n", "'7', are none of the study's, such as '007'"),
        ("walker_id\n007\n", "columns besides"),
    ],
)
def test_a_table_of_walkers_that_cannot_be_right_is_refused(
    new_study, inputs, tmp_path, text, message
):
    study = new_study("duckdb")
    study.load_walks(inputs.more)
    (tmp_path / "people.csv").write_text(text)
    with pytest.raises(InputError, match=rf"people\.csv.*{message}"):
        study.load_walkers(tmp_path / "people.csv")
    assert study.table("walker_attributes").empty


@pytest.mark.mainly_on("duckdb")
def test_a_subset_is_a_study_of_those_walks_and_erasing_reaches_it(built, tmp_path):
    (described := people(built)).to_csv(tmp_path / "people.csv", index=False)
    pednav(built, "load", "walkers", tmp_path / "people.csv")
    paths = built.table("paths")
    west, south, east, north = paths.total_bounds
    area = shapely.box(west - 50, south - 50, west + 0.8 * (east - west), north + 50)
    walks = built.table("walks").set_index("walk_id").loc[paths["walk_id"]]
    is_old = paths["walker_id"].isin(described["participant"][described["Age"] > 65])
    expected = paths[is_old & walks.within(area).to_numpy()].sort_values("walk_id")
    assert 20 < len(expected) < is_old.sum()

    name = f"{built.location.study}_old"
    built.query(f"drop schema if exists {name} cascade")
    within = gpd.GeoDataFrame(geometry=[area], crs=paths.crs).to_crs(4326)
    old = built.subset(name, where="age >= 65 and home_town like '%''s%'", within=within)
    assert set(old.status().steps.values()) == {State.DONE}
    found = old.table("paths").sort_values("walk_id")
    for column in ("walk_id", "length_m", "started_at", "hour"):
        assert found[column].tolist() == expected[column].tolist()
    hits = f"select * from route_hits where walk_id in {tuple(found['walk_id'].tolist())}"
    order = " order by walk_id, model, sigma"
    pd.testing.assert_frame_equal(old.query(hits + order), built.query(hits + order))
    assert value(old, "select n_paths from detour_overall") == len(expected)
    assert set(old.table("walker_attributes")["value"]) == {"70", "<b>St. Mary's</b>"}

    walker = found["walker_id"].iloc[0]
    assert built.erase(walker).subsets == (name,)
    for table in ("fixes", "paths", "walker_attributes"):
        left = old.query(f"select distinct walker_id from {table}")["walker_id"].tolist()
        assert left and walker not in left


def test_columns_may_begin_with_a_hash(new_study, inputs, tmp_path):
    study = new_study("duckdb")
    study.load_walks(inputs.more)
    (tmp_path / "people.csv").write_text("age,#id,#children,\n30,007,2,x\n")
    pednav(study, "load", "walkers", tmp_path / "people.csv", "--walker-column", "#id")
    rows = study.query("select walker_id, name, value from walker_attributes order by name")
    assert rows.to_numpy().tolist() == [["007", "age", "30"], ["007", "children", "2"]]


@pytest.mark.mainly_on("duckdb")
def test_a_subset_that_was_cut_short_is_finished_by_the_same_command(format_2):
    @contextmanager
    def stop_at_dbt(task, total):
        if "dbt" in task:
            raise KeyboardInterrupt
        yield lambda done: None

    name = f"{format_2.location.study}_old"
    before = snapshot(format_2.neighbour(name), ["paths", "route_hits", "route_weights"])
    format_2.query(f"drop schema {name} cascade")
    with pytest.raises(KeyboardInterrupt):
        Study(address(format_2), format_2.location.study, progress=stop_at_dbt).subset(
            name, where="age > 65"
        )
    with pytest.raises(InputError, match="already"):
        format_2.subset(name, where="age < 65")
    old = format_2.subset(name, where="age > 65")
    assert list(old.status().steps.values()) == [State.DONE] * 8
    assert_as_released(snapshot(old, before), before)
    with pytest.raises(InputError, match="already"):
        format_2.subset(name, where="age > 65")


def test_a_wrong_condition_changes_nothing(built):
    built.load_walkers(people(built))
    before = snapshot(built)
    for where, message in {
        "height > 2": "cannot be evaluated.*hour.*age, home_town",
        "age": "must be a condition",
        "age > 200": "No walk meets",
        "true) as value from walks; delete from fixes; select (true": "cannot be evaluated",
    }.items():
        with pytest.raises(InputError, match=message):
            built.subset("never", where=where)
    for by in ("unnest(array[1, 2])", "array[hour]", "geom"):
        with pytest.raises(InputError, match="--by must give each walk one number"):
            built.compare(by)
    with pytest.raises(InputError, match="makes 1"):
        built.compare("home_town")
    assert_same(snapshot(built), before)


def test_hours_and_weekdays_are_those_of_the_place(reference):
    zone = value(reference, "select value from study_state where name = 'timezone'")
    paths = reference.table("paths")
    local = paths["started_at"].dt.tz_convert(zone).dt
    assert paths["hour"].tolist() == local.hour.tolist()
    assert paths["weekday"].tolist() == (local.day_of_week + 1).tolist()


def test_groups_are_measured_as_pandas_does_and_go_in_the_report(built, tmp_path):
    built.load_walkers(described := people(built))
    by = "case when age > 65 then '<i>old' else 'young' end"
    assert "The groups are <i>old" in pednav(built, "compare", "--by", by).stdout
    paths = built.table("paths").merge(described, left_on="walker_id", right_on="participant")
    young, old = (paths["length_m"] / paths["shortest_m"] - 1).groupby(paths["Age"]).mean()
    differences = built.table("group_differences").set_index("measure")
    assert differences.loc["detour", "difference"] == pytest.approx(old - young)
    assert {"dpf", "length", "turn", "direction", "sigma", "fitted turn"} < set(differences.index)

    with writing(built.location) as db:
        anchor, n_paths = read_anchor(db, []), db.value("select n_paths from logit_fit")
        assert 0 < len(anchor.ends) == len(anchor.found.covariance) <= n_paths
        assert read_anchor(db, ["crossings"]) is None

    # One group of every path has the study's own detour and DPF, which SQL works out.
    with writing(built.location) as db:
        everyone = pd.Series("all", db.frame("select walk_id from walks")["walk_id"], "category")
        measured = {name: found for name, _, found, _ in _means(db, ["detour", "dpf"], everyone)}
    detour, dpf = (built.table(name).iloc[0] for name in ("detour_overall", "dpf_overall"))
    assert measured["detour"].margin == pytest.approx(detour["ci_high"] - detour["mean_detour"])
    assert measured["dpf"].value == pytest.approx(dpf["dpf"])
    high = max(
        dpf["dpf"] + measured["dpf"].margin,
        wilson(dpf["n_vector"], dpf["n_vector"] + dpf["n_distance"])[1],
    )
    assert dpf["walker_ci_high"] == pytest.approx(min(high, 1))

    page = built.report(tmp_path / "report").read_text()
    assert "&lt;i&gt;old" in page and "<i>old" not in page and "Mary" not in page
    built.load_walkers(described.assign(Age=described["Age"][::-1].to_numpy() + 1))
    assert built.status().steps["compare"] == State.STALE


def mornings_against_evenings(study, first_seed):
    streets = synthetic.town(blocks=10)
    network, crowd = build_network(streets), {"trips": 500, "commuters": 0, "popular_share": 0}
    study.load_network(streets)
    starts = {"distance": "07:00", "vector": "18:00"}
    for seed, (model, start) in enumerate(starts.items(), first_seed):
        fixes = synthetic.walkers(network, model=model, sigma=0.3, seed=seed, **crowd)
        walk = fixes.groupby(["walker_id", "trip"])
        since = fixes["recorded_at"] - walk["recorded_at"].transform("min")
        day = pd.to_timedelta(walk.ngroup(), "D")
        begun = pd.Timestamp(f"2022-01-01 {start}", tz="Asia/Tokyo")
        study.load_walks(
            fixes.assign(recorded_at=begun + day + since, trip=model + fixes["trip"].astype(str))
        )
    study.configure(timezone="Asia/Tokyo")
    study.match()
    study.build(test=False)
    assert set(study.table("paths")["hour"]) == {7, 18}
    return study.compare("hour > 12").differences.set_index("measure")


@pytest.mark.thorough
def test_people_who_steer_in_the_evening_are_found(new_study):
    found, *others = (mornings_against_evenings(new_study("duckdb"), s) for s in (0, 2, 4, 6))
    assert found.loc["direction", "ci_low"] > 0 and found.loc["direction", "q_value"] < 0.01
    # One study's standard error is 0.2, so it would miss this mark by chance one time in seven.
    mean = sum(each.loc["steering", "difference"] for each in (found, *others)) / 4
    assert mean == pytest.approx(-1, abs=0.3)
    assert found.loc["steering", "q_value"] < 0.01 < found.loc["fitted turn", "q_value"]
