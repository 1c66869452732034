"""A step is declared once, and everything else follows from that."""

import importlib
import pkgutil
import shutil
import subprocess
import sys

import pytest

import pednav_db.steps
from pednav_db import State
from pednav_db.settings import GROUPS
from pednav_db.store.declarations import Job, declared_steps, stored_tables
from pednav_db.store.freshness import if_done
from pednav_db.warehouse import schema
from pednav_db.warehouse.opening import creating, writing
from tests.support import value

DECLARATION = """
from pednav_db.store.declarations import Step, in_run_py, owned_by

STEP = Step(
    name="tally",
    command="pednav tally",
    result="tallies",
    needs=("paths",),
    optional=True,
    counts={"walker": "count(*) from tallies"},
    reads=("match", "near_m"),
    tables={"tallies": owned_by("walker_id")},
    update=in_run_py(__name__, "update"),
)
"""
RUN = """
from pednav_db.store.freshness import made_from, record
from pednav_db.warehouse.state import write_state

def update(db, job):
    db.execute("delete from tallies")
    db.execute("insert into tallies select walker_id, count(*) from paths group by 1")
    write_state(db, tally=made_from(db, "tally"))
    record(db, "tally")
"""


@pytest.fixture
def toy_step(tmp_path, monkeypatch):
    """A folder among the steps and a migration, which is all that a real step adds."""
    (folder := tmp_path / "tally").mkdir()
    (folder / "__init__.py").write_text(DECLARATION)
    (folder / "run.py").write_text(RUN)
    migrations = shutil.copytree(schema.MIGRATIONS, tmp_path / "migrations")
    script = migrations / f"{schema.latest_version():03d}_tallies.sql"
    script.write_text("create table tallies (walker_id text, n_paths bigint);")
    monkeypatch.setattr(schema, "MIGRATIONS", migrations)
    monkeypatch.setattr(pednav_db.steps, "__path__", [*pednav_db.steps.__path__, str(tmp_path)])
    declared_steps.cache_clear()
    yield declared_steps()["tally"]
    declared_steps.cache_clear()


def test_a_new_step_needs_no_other_edit(format_2_file, toy_step):
    study, counted = format_2_file, "select walker_id, count(*) as n_paths from paths group by 1"
    study.query("drop schema study_old cascade")

    def is_right(one):
        tallies = one.query("select * from tallies order by 1")
        return one.status().steps["tally"] == State.DONE and tallies.equals(
            one.query(f"{counted} order by 1")
        )

    assert "tally" not in study.status().steps
    with writing(study.location) as db:
        toy_step.update(db, Job())
    assert is_right(study) and study.status().details["tally"] == "6 walkers"

    study.configure(near_m=1)
    assert study.status().steps["tally"] == State.STALE
    study.configure(near_m=300)
    study.query("update study_state set value = 'stale' where name = 'tally'")
    assert study.status().next_command == "pednav tally"

    old = study.subset("study_old", where="age > 65")
    assert is_right(old) and len(old.table("tallies")) == 3
    study.erase(walker := value(old, "select min(walker_id) from tallies"))
    for one in (study, old):
        assert is_right(one) and walker not in set(one.table("tallies")["walker_id"])


def test_every_table_is_declared_with_columns_that_it_has(new_study):
    with creating(new_study("duckdb").location) as db:
        assert db.tables() == set(stored_tables())
        for name, table in stored_tables().items():
            columns = set(db.frame(f"select * from {name} limit 0"))
            assert {*table.owners, table.chunk_by} - {None} <= columns, name
            if {"walk_id", "trace_id", "walker_id"} & columns:
                assert table.owners or table.is_pooled, f"{name} is about people"


def test_steps_read_settings_that_exist_and_name_functions_that_do():
    settings = {name for group in GROUPS.values() for name in group.names()}
    entries = {*declared_steps(), *map(if_done, declared_steps()), "walkers", "timezone"}
    entries |= {"buildings", "landmarks"}  # digests of those tables
    assert {name for step in declared_steps().values() for name in step.reads} <= settings | entries
    for folder in pkgutil.iter_modules(pednav_db.steps.__path__, "pednav_db.steps."):
        step = vars(importlib.import_module(folder.name)).get("STEP")
        if step and step.update:
            assert callable(importlib.import_module(f"{folder.name}.run").update)


def test_status_waits_for_no_heavy_library(reference):
    script = "import sys, pednav_db; pednav_db.Study(sys.argv[1]).status(); print(*sys.modules)"
    command = [sys.executable, "-c", script, str(reference.location.database)]
    loaded = subprocess.check_output(command, text=True).split()
    assert "pednav_db.steps.estimate" in loaded
    assert not {"numba", "scipy", "geopandas", "rasterio", "matplotlib", "dbt"} & set(loaded)
