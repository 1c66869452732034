"""A small study that tests may change: each gets a copy, on either database."""

import gzip
import shutil
from pathlib import Path
from types import SimpleNamespace

import psycopg
import pytest

from pednav_db import Study, synthetic
from pednav_db.network.build import build_network
from pednav_db.store.declarations import stored_tables
from pednav_db.warehouse.models import tables_tagged
from pednav_db.warehouse.opening import creating
from pednav_db.warehouse.schema import clear, set_crs
from tests.shared import built_once, file_built_once, shared_folder
from tests.support import address, pednav


@pytest.fixture(scope="session")
def inputs():
    folder = shared_folder()
    files = SimpleNamespace(
        network=folder / "town.gpkg", walks=folder / "walks.csv", more=folder / "more.csv"
    )

    def write(files):
        streets = synthetic.town(blocks=10)
        streets.to_file(files.network)
        network = build_network(streets)
        synthetic.walkers(network, trips=200, commuters=1).to_csv(files.walks, index=False)
        more = synthetic.walkers(network, trips=30, commuters=0, seed=1)
        more.assign(walker_id="007").to_csv(files.more, index=False)

    return built_once("inputs", files, write)


@pytest.fixture(scope="session")
def reference(inputs):
    """An unbroken run on DuckDB with one worker. Only to be read."""

    def run(study):
        files = ["--network", inputs.network, "--walks", inputs.walks]
        pednav(study, "run", *files, "--workers", 1, "--out", shared_folder() / "report")

    return file_built_once("reference", run)


@pytest.fixture(scope="session")
def reference_on_server(reference, server_url):
    """In this process's database. Only to be read."""
    return reference.copy_to(Study(server_url, "reference"))


@pytest.fixture
def built_file(reference, new_study):
    study = new_study("duckdb")
    shutil.copyfile(reference.location.database.path, study.location.database.path)
    return study


@pytest.fixture
def built_on_server(reference_on_server, new_study):
    study, schema = new_study("postgis"), reference_on_server.location.study
    with creating(study.location) as db:  # within the server, which is quicker than `copy` and dbt
        set_crs(db, int(db.value(f"select value from {schema}.study_state where name = 'srid'")))
        clear(db, "study_state", "settings")
        for name in stored_tables():
            db.execute(f"insert into {name} select * from {schema}.{name}")
        for name in tables_tagged("paths") | tables_tagged("fits") | tables_tagged("weights"):
            db.execute(f"create table {name} as select * from {schema}.{name}")
        db.analyze(*stored_tables())
    return study


@pytest.fixture(params=["built_file", "built_on_server"])
def built(request):
    return request.getfixturevalue(request.param)


def unpacked(name):
    return gzip.decompress(Path(__file__).with_name(name).read_bytes())


def stored_file(new_study, name):
    study = new_study("duckdb")
    study.location.database.path.write_bytes(unpacked(f"{name}.duckdb.gz"))
    return study


def stored_on_server(new_study, name):
    """As pg_dump wrote the schemas of that release."""
    study = new_study("postgis")
    dump = unpacked(f"{name}.sql.gz").replace(name.encode(), study.location.study.encode())
    with psycopg.connect(address(study), autocommit=True) as session:
        session.execute(dump)
    return study


@pytest.fixture
def format_1_file(new_study):
    """Synthetic walkers in a generated town, as release 0.1.0 stored them."""
    return stored_file(new_study, "format_1")


@pytest.fixture
def format_1_on_server(new_study):
    return stored_on_server(new_study, "format_1")


@pytest.fixture(params=["format_1_file", "format_1_on_server"])
def format_1(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def format_2_file(new_study):
    """As release 0.2.0 stored them, after every step. Its subset is named `<study>_old`."""
    return stored_file(new_study, "format_2")


@pytest.fixture
def format_2_on_server(new_study):
    return stored_on_server(new_study, "format_2")


@pytest.fixture(params=["format_2_file", "format_2_on_server"])
def format_2(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(params=[stored_file, stored_on_server], ids=["duckdb", "postgis"])
def format_3(request, new_study):
    """As release 0.3.0 stored them, after every step, a pruned simulation and an erasing."""
    return request.param(new_study, "format_3")
