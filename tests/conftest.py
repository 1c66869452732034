"""Fixtures for every test: the shared real data, a real PostGIS server, and built studies."""

import gc
import os
import re
import shutil
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from pednav_db import PednavError, Study
from pednav_db.warehouse import dbt
from pednav_db.warehouse.cluster import Cluster
from tests.shared import built_once, file_built_once, one_at_a_time, schema_prefix, shared_folder
from tests.support import ROOT

SLOW_FIXTURES = {"server_url", "own_cluster", "data", "demo_study", "reference"}
SLOW_FOLDERS = {
    "benchmarks",
    "export",
    "models",
    "prediction",
    "promises",
    "report",
    "sql",
    "study",
}
SLOW_FILES = {"test_damage", "test_permutation", "test_real_streets", "test_round_trips"}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out servers, dbt and real data")


@pytest.hookimpl(tryfirst=True)  # before `-m` chooses among the tests
def pytest_collection_modifyitems(config, items):
    for item in items:
        if mark := item.get_closest_marker("mainly_on"):
            is_on_server = bool(re.search("server|postgis", item.callspec.id))
            if is_on_server != (mark.args[0] == "postgis"):
                item.add_marker(pytest.mark.thorough)

    def is_slow(item):
        needs = SLOW_FIXTURES & set(item.fixturenames) or "postgis" in item.name
        return needs or item.path.parent.name in SLOW_FOLDERS or item.path.stem in SLOW_FILES

    if config.getoption("quick"):
        config.hook.pytest_deselected(items=list(filter(is_slow, items)))
        items[:] = [item for item in items if not is_slow(item)]


def pytest_configure(config):
    """The first process makes a folder that the workers of pytest-xdist share."""
    gc.set_threshold(100_000)  # as the command does
    for name in ("PEDNAV_DB", "PEDNAV_STUDY"):  # no test may reach a study of the developer's
        os.environ.pop(name, None)
    if not hasattr(config, "workerinput"):
        os.environ["PEDNAV_TEST_RUN"] = tempfile.mkdtemp(prefix="pednav-test-")
        os.environ["PEDNAV_TEST_PREFIX"] = f"test_{uuid.uuid4().hex[:8]}_"


def pytest_unconfigure(config):
    if hasattr(config, "workerinput"):
        return
    if (shared_folder() / "cluster").exists():
        Cluster(shared_folder() / "cluster").stop()
    elif (shared_folder() / "server.lock").exists() and os.environ.get("PEDNAV_TEST_DB"):
        with psycopg.connect(os.environ["PEDNAV_TEST_DB"], autocommit=True) as session:
            ours = "select nspname from pg_namespace where starts_with(nspname, %s)"
            for (name,) in session.execute(ours, [schema_prefix()]).fetchall():
                session.execute(f"drop schema {name} cascade")
    shutil.rmtree(shared_folder(), ignore_errors=True)


@pytest.fixture(scope="session", autouse=True)
def one_dbt_process():
    """It starts with the first build, and then serves every study of this process's tests."""
    with dbt.session():
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real streets and traces, which is not part of the repository."""
    folder = Path(os.environ.get("PEDNAV_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no real data in {folder}; set PEDNAV_TEST_DATA")
    return folder.resolve()


@contextmanager
def needing_postgis():
    try:
        yield
    except PednavError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(f"no PostGIS; set PEDNAV_TEST_DB. {error}")


def turn_off(url, *settings):
    with psycopg.connect(url, autocommit=True) as session:
        for setting in settings:
            session.execute(f"alter system set {setting} = off")
        session.execute("select pg_reload_conf()")


@pytest.fixture(scope="session")
def server_url():
    """PEDNAV_TEST_DB, or else a private cluster for this run."""
    with one_at_a_time("server"), needing_postgis():
        if url := os.environ.get("PEDNAV_TEST_DB"):
            return url
        url = Cluster(shared_folder() / "cluster").start()
        turn_off(url, "fsync", "full_page_writes", "autovacuum")  # no test cuts this one's power
        return url


@pytest.fixture(scope="module")
def own_cluster(tmp_path_factory):
    """A cluster that a module may restart and give roles."""
    cluster = Cluster(tmp_path_factory.mktemp("own") / "a cluster")
    with needing_postgis():
        url = cluster.start()
    turn_off(url, "autovacuum")  # it would take locks and clear files at a moment of its own
    yield cluster
    cluster.stop()


@pytest.fixture(scope="session")
def new_study(request, tmp_path_factory):
    """Gives a Study that does not exist yet, on "duckdb" or "postgis"."""

    def make(database):
        if database == "duckdb":
            return Study(tmp_path_factory.mktemp("study") / "study.duckdb")
        name = schema_prefix() + uuid.uuid4().hex[:8]
        return Study(request.getfixturevalue("server_url"), name)

    return make


@pytest.fixture(params=["duckdb", "postgis"])
def study(request, new_study):
    """A new study, on each database in turn."""
    return new_study(request.param)


@pytest.fixture(scope="session")
def demo_study():
    """The demo on DuckDB. Tests share it, so they only read."""
    return file_built_once("demo", lambda study: study.demo(importance=True))


@pytest.fixture(scope="session")
def demo_on_server(server_url):
    """The same demo, run on PostGIS. Tests share it, so they only read."""
    study = Study(server_url, schema_prefix() + "demo")
    return built_once("demo_on_server", study, lambda study: study.demo(importance=True))
