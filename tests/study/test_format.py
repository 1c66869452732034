"""A stored study opens in every later release. Never write the format_* files again."""

import re
import shutil
from contextlib import closing

import duckdb
import psycopg
import pytest

from pednav_db import DatabaseError, NotReadyError, Study
from pednav_db.warehouse.opening import writing
from pednav_db.warehouse.schema import MIGRATIONS, latest_version, migrate, stored_version
from tests.models.building import MARTS
from tests.study.conftest import stored_file
from tests.support import address, assert_as_released, assert_same, plain_dbt, snapshot, value

COUNTS = {"fixes": 1614, "paths": 90, "route_hits": 540, "asymmetry_tests": 6}
# The rows that release 0.2.0 counted in the study and in its subset.
COUNTS_2 = {
    "fixes": (1998, 620),
    "route_points": (38, 38),
    "walker_attributes": (6, 3),
    "loaded_attributes": (2, 2),
    "paths": (126, 32),
    "route_hits": (756, 192),
    "asymmetry_tests": (6, 0),
    "route_weights": (7, 7),
    "group_results": (18, 0),
    "counters": (11, 0),
    "predicted_flows": (174, 0),
}
# The rows that release 0.3.0 counted.
COUNTS_3 = {
    "fixes": 2034,
    "route_points": 38,
    "walker_attributes": 5,
    "erasures": 2,
    "paths": 114,
    "route_hits": 1112,
    "pruned_sigmas": 4,
    "asymmetry_tests": 4,
    "route_weights": 5,
    "group_results": 14,
    "places": 26,
    "counters": 22,
    "street_footfall": 72,
    "footfall_mix": 120,
    "predicted_flows": 131,
    "scenario_flows": 146,
}


def test_a_study_of_format_3_opens_whole(format_3):
    study = format_3
    assert {name: value(study, f"select count(*) from {name}") for name in COUNTS_3} == COUNTS_3
    assert list(study.status().steps.values()) == ["done"] * 12
    assert study.table("counters")["is_at_junction"].all()
    bridge = "select sum(footfall_after) from scenario_flows where scenario = 'bridge' and is_new"
    assert value(study, bridge) == pytest.approx(482, abs=0.5)

    before = snapshot(study, [*COUNTS_3, *set(MARTS) - {"detour_trend"}])
    assert study.match().n_traces == 0
    assert study.simulate(sigmas=[0.05, 0.2, 0.4, 1.0, 2.0], prune=True).n_new == 0
    study.build()
    after = snapshot(study, before)
    assert_same({name: after[name][before[name].columns] for name in before}, before)
    assert study.status().next_command == "pednav report"


def test_a_study_of_format_3_gains_the_fit_and_the_shapes_of_its_paths(format_3):
    with pytest.raises(NotReadyError, match=r"no fitted model\. Run `pednav estimate`"):
        format_3.footfall(model="fitted")
    assert format_3.estimate().fit["estimate"].notna().all()
    notes = format_3.table("robustness").set_index("variant")["note"]
    assert notes["labelled_walks"].str.contains("earlier release").all()
    format_3.build(test=False)
    assert format_3.table("paths")[["n_turns", "mean_angle", "has_loop"]].notna().all(axis=None)


def test_a_walker_who_was_erased_in_format_3_stays_out(format_3):
    fixes = format_3.query("select recorded_at, lon, lat from fixes where trace_id = 1")
    assert format_3.load_walks(fixes, walker="walker-005").n_fixes == 0
    assert format_3.load_walks(fixes, walker="walker-006").n_fixes == len(fixes) > 0


def test_a_study_of_format_2_opens_whole_with_its_subset(format_2):
    both = format_2, format_2.neighbour(f"{format_2.location.study}_old")
    for table, counts in COUNTS_2.items():
        assert tuple(value(study, f"select count(*) from {table}") for study in both) == counts
    for study, n_steps in zip(both, (9, 8), strict=True):
        assert list(study.status().steps.values()) == ["done"] * n_steps
    before = snapshot(format_2, ["paths", "model_fits", "route_weights"])
    assert format_2.match().n_traces == format_2.simulate(sigmas=0.4).n_new == 0
    format_2.estimate(terms="park")  # which adds the fitted model, so the scores are due again
    assert format_2.status().next_command == "pednav build"
    format_2.build()
    assert format_2.status().next_command == "pednav report"
    assert_as_released(snapshot(format_2, before), before)


def test_a_study_of_format_1_opens_whole(format_1):
    study = format_1
    assert {name: value(study, f"select count(*) from {name}") for name in COUNTS} == COUNTS
    assert study.status().next_command == "pednav report"
    before = snapshot(study, ["paths", "model_fits"])
    study.build()
    after = snapshot(study, before)
    assert_same({name: after[name][before[name].columns] for name in before}, before)
    assert study.match().n_traces == study.simulate(sigmas=0.4).n_new == 0


@pytest.mark.mainly_on("duckdb")
def test_status_leads_from_format_1_to_corrected_results(format_1):
    assert "run `pednav load network FILE`" in str(format_1.status())
    format_1.configure(walk_speed_ms=2.5)  # which format 1 did not have
    assert format_1.status().next_command == "pednav match"
    format_1.load_network(format_1.table("streets")[["geom"]])
    format_1.match()
    assert value(format_1, "select count(*) from matches where is_whole is null") == 0
    assert value(format_1, "select count(street_shortest_m) from matches") >= COUNTS["paths"]
    assert (format_1.status().note, format_1.status().next_command) == ("", "pednav build")


def test_new_walks_are_not_mixed_with_those_of_format_1(format_1_file, caplog):
    fixes = format_1_file.query("select recorded_at, lon, lat from fixes where trace_id = 1")
    format_1_file.load_walks(fixes, walker="another")
    assert format_1_file.match().n_traces == value(format_1_file, "select count(*) from traces")
    assert "all are matched again" in caplog.text


@pytest.mark.mainly_on("duckdb")
def test_format_1_knows_what_depends_on_a_setting(format_1):
    format_1.configure(straight_on_deg=60, bin_m=100)
    format_1.match()
    assert [s for s, state in format_1.status().steps.items() if state != "done"] == [
        "paths",
        "fits",
    ]
    assert value(format_1, "select count(*) from route_hits") == COUNTS["route_hits"]


def test_what_was_stale_in_format_1_stays_so(format_1_on_server, server_url):
    study = format_1_on_server
    with psycopg.connect(server_url) as session:
        session.execute(
            f"update {study.location.study}.settings set value = 7 where name = 'draws'"
        )
    assert study.status().next_command == "pednav simulate"


def test_who_may_only_read_format_1_reads_it_as_it_is(format_1_on_server, tmp_path):
    options = "options='-c default_transaction_read_only=on'"
    study = Study(f"{address(format_1_on_server)} {options}", format_1_on_server.location.study)
    assert study.status().next_command == "pednav report"
    assert study.report(tmp_path).exists()
    assert value(study, "select value from study_state where name = 'format_version'") == "1"


@pytest.mark.mainly_on("duckdb")
def test_a_plain_dbt_run_needs_no_migration(format_1, tmp_path):
    plain_dbt(format_1, tmp_path, "run", "--select", "+paths")
    assert format_1.status().next_command == "pednav report"
    assert value(format_1, "select count(*) from paths") == COUNTS["paths"]


@pytest.mark.mainly_on("duckdb")
def test_a_study_that_lacks_a_script_of_its_format_gains_it(built):
    built.query("drop table erasure_secrets")
    assert built.status().next_command == "pednav report"
    built.match()
    assert built.table("erasure_secrets").empty


@pytest.mark.mainly_on("duckdb")
def test_a_newer_format_is_refused(built):
    built.query("update study_state set value = '999' where name = 'format_version'")
    for step in (built.status, built.match):
        with pytest.raises(DatabaseError, match=r"format 999.*Upgrade"):
            step()


def test_a_migration_is_all_or_nothing(built, tmp_path):
    folder, version = shutil.copytree(MIGRATIONS, tmp_path / "sql"), latest_version()
    script = folder / f"{version + 1:03d}_next.sql"
    with writing(built.location) as db:
        script.write_text("create table added (id integer); select * from missing;")
        with pytest.raises(DatabaseError):
            migrate(db, folder)
        assert stored_version(db) == version and "added" not in db.tables()
        script.write_text("create table added (id integer);")
        migrate(db, folder)
        assert "added" in db.tables()
        assert db.value("select value from study_state where name = 'format_version'") == str(
            version + 1
        )


@pytest.mark.mainly_on("duckdb")
def test_what_format_3_predicted_is_named_once_it_is_stale(format_3):
    assert not {"prediction", "scenario bridge"} & format_3.status().steps.keys()
    format_3.configure(feature_snap_m=1)
    stale = {name for name, state in format_3.status().steps.items() if state != "done"}
    assert stale == {"counters", "footfall", "scenario bridge"}
    format_3.footfall()
    assert format_3.status().steps["counters"] == "done"


def test_a_short_cut_that_format_3_saved_is_erased(new_study):
    study = stored_file(new_study, "format_3")
    with closing(duckdb.connect(study.location.database.path)) as file:
        file.execute("""insert into study.study.scenario_flows
            select * replace ('cuts' as scenario, 'Missing link 1' as name)
            from study.study.scenario_flows where is_new""")
    study.erase("walker-001")
    assert set(study.table("scenario_flows")["scenario"]) == {"bridge"}


def test_the_footfall_of_format_3_still_serves_a_scenario(format_3, caplog):
    link = format_3.query("select * from scenario_flows where is_new and flow_id % 2 = 0")
    stored = format_3.table("footfall_counters")
    assert stored["node_id"].notna().all()
    scenario = format_3.predict("footfall", add=link[["geom"]], crossings="bridge")
    assert scenario.use.iloc[:, 0].sum() == pytest.approx(482, abs=0.5)
    assert "Run `pednav footfall` again" in caplog.text
    assert format_3.footfall().streets["correction"].notna().all()


def test_a_study_gains_the_columns_of_a_script_that_its_format_did_not_have(format_3):
    script = (MIGRATIONS / "004_footfall.sql").read_text()
    with writing(format_3.location) as db:
        for table, column in re.findall(r"alter table (\w+) add column (\w+)", script):
            db.execute(f"alter table {table} drop column {column}")
    format_3.configure(seed=0)
    assert "is_extrapolated" in format_3.table("street_footfall")
