"""The planted study, built once on each database however many processes run the tests."""

import os
import pickle
import sqlite3
import uuid
from contextlib import closing, contextmanager

import pandas as pd
import pytest

from pednav_db.progress import silent
from pednav_db.steps.asymmetry.run import run_asymmetry
from pednav_db.warehouse.location import locate
from pednav_db.warehouse.opening import writing
from tests.models.building import build, store
from tests.models.planted import MATCHES, PROBABILITIES, STRAYS
from tests.models.streets import GRAPH

DATABASES = ["duckdb", "postgis"]


@pytest.fixture(scope="session")
def new_study(request, tmp_path_factory):
    @contextmanager
    def new_study(database):
        if database == "duckdb":
            yield locate(tmp_path_factory.mktemp("models") / "study.duckdb", "planted")
            return
        location = locate(request.getfixturevalue("server_url"), f"planted_{uuid.uuid4().hex}")
        try:
            yield location
        finally:
            with writing(location) as db:
                db.execute(f"drop schema {location.study} cascade")

    return new_study


@pytest.fixture(scope="session")
def tables_on(new_study, tmp_path_factory):
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder

    def tables_on(database):
        saved = folder / f"planted-{database}.pickle"
        with closing(sqlite3.connect(f"{saved}.lock", timeout=900)) as lock:
            lock.execute("begin exclusive")  # the standard library's only portable file lock
            if not saved.exists():
                with new_study(database) as location:
                    saved.write_bytes(pickle.dumps(_built(location)))
        return pickle.loads(saved.read_bytes())

    return tables_on


def _built(location):
    store(location, MATCHES, pd.concat([PROBABILITIES, STRAYS]))
    tables = build(location, test=True)
    with writing(location) as db:
        run_asymmetry(db, GRAPH, silent)
        return tables | {"asymmetry_tests": db.frame("select * from asymmetry_tests")}


@pytest.fixture(scope="session", params=DATABASES)
def tables(request, tables_on):
    return tables_on(request.param)
