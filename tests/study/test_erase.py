"""Erasing removes what was named from tables and disk, and nothing else."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pandas as pd
import psycopg
import pytest

from pednav_db import BusyError, InputError, Study
from tests.support import assert_same, pednav, snapshot, value

NAME = "Zebulon Quux"


@pytest.fixture
def fixes(inputs):
    return pd.read_csv(inputs.more, dtype=str)


@pytest.fixture
def saved(tmp_path):
    def save(name, rows):
        rows.to_csv(tmp_path / name, index=False)
        return str(tmp_path / name)

    return save


def places(study):
    rows = snapshot(study, ["fixes"])["fixes"][["walker_id", "recorded_at", "lon", "lat", "line"]]
    return {"fixes": rows.sort_values(list(rows), ignore_index=True)}


def test_an_erased_walker_leaves_no_trace(built, fixes, saved):
    fixes = fixes.assign(walker_id=NAME)
    fixes.loc[3, "lat"] = "north"
    before = snapshot(built, ["fixes", "paths", "route_hits", "sources"])
    commuter = value(built, "select min(walker_id) from asymmetry_tests")
    built.load_walks(saved(f"{NAME}.csv", fixes), saved(f"{NAME} again.csv", fixes[:50]))
    built.match()
    built.query("create view theirs as select walker_id from paths")

    pednav(built, "erase", NAME, commuter)

    after = snapshot(built, None)
    for table in after.values():
        assert NAME not in table.to_csv() and not table.isin([commuter]).any(axis=None)
    kept = before["paths"][before["paths"]["walker_id"] != commuter]
    assert list(after["paths"]["walk_id"]) == list(kept["walk_id"])
    assert len(after["theirs"]) == len(kept)
    assert set(after["route_hits"]["walk_id"]) == set(kept["walk_id"])
    assert len(after["fixes"]) == (before["fixes"]["walker_id"] != commuter).sum()
    if path := getattr(built.location.database, "path", None):
        assert NAME.encode() not in path.read_bytes()
        assert list(path.parent.iterdir()) == [path]


def test_a_file_leaves_as_if_it_had_never_been_loaded(study, new_study, inputs, fixes, saved):
    spans = {"part.csv": (0, 100), "all.csv": (0, 200), "late.csv": (50, 300), "few.csv": (60, 70)}
    files = {name: saved(name, fixes[slice(*span)]) for name, span in spans.items()}
    study.load_network(inputs.network)
    for file in files.values():
        study.load_walks(file)
    study.match()
    for name, n_left, n_shared in (
        ("part.csv", 300, 100),
        ("all.csv", 250, 150),
        ("late.csv", 10, 10),
    ):
        erased = study.erase(files=[files.pop(name)])
        assert erased.n_shared == n_shared
        assert value(study, "select sum(n_fixes) from matches") == n_left
        assert value(study, "select sum(n_rows) from sources") == n_left
        without = new_study("duckdb")
        without.load_walks(list(files.values()))
        assert_same(places(study), places(without))


def test_reading_a_file_afresh_takes_nothing_from_another(study, fixes, saved):
    part = saved("part.csv", fixes[:100])
    study.load_walks(part, saved("all.csv", fixes[:200]))
    study.load_walks(part, walker="ana")
    counts = study.query("select walker_id, sum(n_fixes) from traces group by 1 order by 1")
    assert counts.to_numpy().tolist() == [["007", 200], ["ana", 100]]


def test_a_file_whose_overlap_was_not_recorded_can_be_loaded_again(study, fixes, saved, caplog):
    part, whole = saved("part.csv", fixes[:100]), saved("all.csv", fixes[:200])
    study.load_walks(part, whole)
    study.query("delete from repeated_fixes; update sources set n_repeated = null")  # as format 1
    study.erase(files=[part])
    assert re.search(r"all\.csv.*Load again", caplog.text)
    study.load_walks(whole)
    assert value(study, "select count(*) from fixes") == 200
    assert study.load_walks(whole).n_known == 1


def test_tables_of_others_are_named_and_left(study, fixes):
    study.load_walks(fixes.assign(walker_id=NAME))
    study.query("create table my_copy as select * from fixes; create view my_view as select 1")
    (other,) = study.erase(NAME).other_tables
    assert other.endswith("my_copy") and len(study.table("my_copy")) == len(fixes)
    with pytest.raises(InputError, match="Name a walker"):
        study.erase()


def files_that_hold(cluster, text):
    with psycopg.connect(cluster.url(), autocommit=True) as session:
        session.execute("checkpoint")
    files = (path for path in (cluster.folder / "data" / "base").rglob("*") if path.is_file())
    return [path for path in files if text.encode() in path.read_bytes()]


def test_an_older_snapshot_is_named_and_then_the_disk_is_cleared(own_cluster, fixes):
    study = Study(f"{own_cluster.url()}&options=-c%20lock_timeout%3D300ms", "snapshot")
    study.load_walks(fixes.assign(walker_id=NAME))
    study.query("create materialized view public.tally as select count(*) from fixes")
    sampled = "select count(*) from pg_stats where strpos(most_common_vals::text, $1) > 0"
    assert value(study, sampled, NAME) > 0

    with psycopg.connect(own_cluster.url(), application_name="backup") as older:
        older.execute("set transaction isolation level repeatable read; select 1")
        with pytest.raises(BusyError, match=r"remain on the disk.*backup.*`pednav erase`"):
            study.erase(NAME)
        assert files_that_hold(own_cluster, NAME)
        assert study.status().next_command == "pednav erase"

    done = pednav(study, "erase")
    assert "public.tally" in done.stdout and "pg_statistic" not in done.stdout
    assert value(study, sampled, NAME) == 0
    assert files_that_hold(own_cluster, NAME) == []


@contextmanager
def analyst(url):
    """An open transaction with the lock that `analyze` keeps, on the statistics' long values."""
    toast = "pg_toast.pg_toast_2619"
    waiting = f"select from pg_locks where relation = '{toast}'::regclass and not granted"

    def plan_a_query(erasing, after_s):
        while not (erasing.done() or session.execute(waiting).rowcount):
            time.sleep(0.01)
        time.sleep(after_s)
        session.execute("select count(*) from pg_statistic")

    with psycopg.connect(url, application_name="analyst") as session:
        session.execute(f"{waiting}; select count(*) from {toast}")
        yield plan_a_query


def test_clearing_the_statistics_gives_way_to_another_session(own_cluster, fixes):
    study = Study(own_cluster.url(), "crowded")
    study.load_walks(fixes.assign(walker_id=NAME))
    with ThreadPoolExecutor() as pool, analyst(own_cluster.url()) as plan_a_query:
        erasing = pool.submit(study.erase, NAME)
        plan_a_query(erasing, after_s=1.5)  # by when the server would blame it for a deadlock
    assert erasing.result().remains is None
    assert files_that_hold(own_cluster, NAME) == []


def test_statistics_that_stay_in_use_leave_the_erasing_unfinished(own_cluster, fixes):
    study = Study(f"{own_cluster.url()}&options=-c%20lock_timeout%3D300ms", "held")
    study.load_walks(fixes.assign(walker_id=NAME))
    with analyst(own_cluster.url()), pytest.raises(BusyError, match=r"statistics.*analyst"):
        study.erase(NAME)
    assert study.status().next_command == "pednav erase"
    study.erase()
    assert files_that_hold(own_cluster, NAME) == []


def test_a_long_vacuum_does_not_hold_up_an_erasing(own_cluster, fixes):
    url = own_cluster.url()
    with ThreadPoolExecutor() as pool, psycopg.connect(url, autocommit=True) as admin:
        admin.execute("create role keeper login; create schema swept authorization keeper")
        admin.execute("create table big as select generate_series(1, 500000)")
        study = Study(url.replace("pednav@", "keeper@"), "swept")
        study.load_walks(fixes.assign(walker_id="Xaver Plugh"))
        admin.execute("set vacuum_cost_delay = 100; set vacuum_cost_limit = 1")
        vacuuming = pool.submit(admin.execute, "vacuum big")
        try:
            while not value(study, "select count(*) from pg_stat_progress_vacuum"):
                assert not vacuuming.done()
            study.erase("Xaver Plugh")
            assert not vacuuming.done()
        finally:
            admin.cancel()
    assert study.table("fixes").empty and study.status().next_command != "pednav erase"


def test_an_ordinary_role_is_told_what_only_the_owner_can_clear(own_cluster, fixes):
    with psycopg.connect(own_cluster.url(), autocommit=True) as admin:
        admin.execute("create role clerk login; create schema desk authorization clerk")
        study = Study(own_cluster.url().replace("pednav@", "clerk@"), "desk")
        study.load_walks(fixes.assign(walker_id="Yolanda Zork"))
        (statement,) = re.findall("`(.*)`", study.erase("Yolanda Zork").remains)
        assert len(files_that_hold(own_cluster, "Yolanda Zork")) == 1
        admin.execute(statement)
    assert files_that_hold(own_cluster, "Yolanda Zork") == []
