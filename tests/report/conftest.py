"""Studies to report on. Their names are markup, formulas and mathtext, and easy to search for."""

import shutil

import pytest

from pednav_db import Study
from pednav_db.report import gather, write_report
from pednav_db.warehouse.opening import reading, writing
from tests.shared import shared_folder, value_made_once

HOSTILE = "=</script><img src=x onerror=window.hacked=1>{{ 7*7 }}$\\nope{$"
WITH_WALKERS = (
    *("traces", "fixes", "walks", "paths", "od_pairs", "direction_counts"),
    *("int_walker_counts", "asymmetry_tests", "walker_performance"),
)


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def altered(demo_study, tmp_path_factory):
    """Gives a copy of the demo after some statements, without the cost of another dbt run."""

    def alter(*statements, name="altered"):
        path = tmp_path_factory.mktemp("report") / f"{name}.duckdb"
        study = Study(shutil.copyfile(demo_study.location.database.path, path))
        with writing(study.location) as db:
            for statement in statements:
                db.execute(statement)
        return study

    return alter


@pytest.fixture(scope="session")
def marked(altered):
    """The demo, in which every name from the input is HOSTILE with a SECRET or STREET mark."""
    return altered(
        *(
            f"update {table} set walker_id = '{HOSTILE}SECRET' || walker_id"
            for table in WITH_WALKERS
        ),
        f"update traces set trip = '{HOSTILE}SECRET' || trip",
        f"update sources set name = '{HOSTILE}SECRET.csv'",
        f"insert into unusable_rows values (1, 'SECRET.csv', 2, '{HOSTILE}SECRET', 'SECRET')",
        *(
            f"update {table} set name = '{HOSTILE}STREET' || edge_id || '.'"
            for table in ("edges", "street_flows")
        ),
        name="SECRET <b>$x^$",
    )


@pytest.fixture(scope="session")
def findings_of():
    def read(study, **options):
        with reading(study.location) as db:
            return gather(db, **options)

    return read


@pytest.fixture(scope="session")
def full(marked, findings_of):
    return value_made_once("findings", lambda: findings_of(marked))


@pytest.fixture(scope="session")
def full_page(full):
    """Tests share it, so they only read."""
    return value_made_once("page", lambda: write_report([full], shared_folder() / "full"))
