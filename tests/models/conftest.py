"""The planted study, built once on each database however many processes run the tests."""

from contextlib import contextmanager

import pandas as pd
import pytest

from pednav_db.progress import silent
from pednav_db.steps.asymmetry.run import run_asymmetry
from pednav_db.warehouse.location import locate
from pednav_db.warehouse.opening import writing
from tests.models.building import build, store
from tests.models.planted import MATCHES, PROBABILITIES, STRAYS
from tests.models.streets import GRAPH
from tests.shared import value_made_once

DATABASES = ["duckdb", "postgis"]


@pytest.fixture(scope="session")
def new_study(request, tmp_path_factory):
    @contextmanager
    def new_study(database):
        if database == "duckdb":
            yield locate(tmp_path_factory.mktemp("models") / "study.duckdb", "planted")
            return
        location = locate(request.getfixturevalue("server_url"), "planted")
        try:
            yield location
        finally:
            with writing(location) as db:
                db.execute(f"drop schema {location.study} cascade")

    return new_study


@pytest.fixture(scope="session")
def tables_on(new_study):
    def make(database):
        with new_study(database) as location:
            return _built(location)

    return lambda database: value_made_once(f"planted-{database}", lambda: make(database))


def _built(location):
    store(location, MATCHES, pd.concat([PROBABILITIES, STRAYS]))
    tables = build(location, test=True)
    with writing(location) as db:
        run_asymmetry(db, GRAPH, silent)
        return tables | {"asymmetry_tests": db.frame("select * from asymmetry_tests")}


@pytest.fixture(scope="session", params=DATABASES)
def tables(request, tables_on):
    return tables_on(request.param)
