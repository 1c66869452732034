"""A study behind a real PgBouncer, whose pools are named unlike their database."""

import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from pednav_db import BusyError, DatabaseError, Study
from pednav_db.warehouse.opening import writing
from tests.support import assert_same, plain_dbt, skip_or_fail, snapshot, value

CONFIGURATION = """
[databases]
transactions = {server} pool_mode=transaction
sessions = {server} pool_mode=session
statements = {server} pool_mode=statement
[pgbouncer]
unix_socket_dir = {folder}
auth_type = any
server_round_robin = 1
client_idle_timeout = 2
idle_transaction_timeout = 2
"""
HOLDERS = """
    from pg_locks where locktype = 'advisory' and mode = 'ExclusiveLock'
    and database = (select oid from pg_database where datname = current_database())
    and objid = ('x' || left(md5('pednav ' || %s), 7))::bit(28)::integer"""


@pytest.fixture(scope="module")
def pool(server_url):
    """Gives a pool's URL. PgBouncer listens on a socket in a folder, and on no network address."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    if not program:
        skip_or_fail("no PgBouncer")
    server = conninfo_to_dict(server_url)
    account = {"user": "postgres"} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        handle = None
        if account:  # it refuses to run as root, and cannot walk down through root's folders
            shutil.chown(folder, **account)
            if server.get("host", "").startswith("/"):
                handle = os.open(server["host"], os.O_RDONLY)
                server["host"] = f"/proc/self/fd/{handle}"
        words = " ".join(f"{k}='{v}'" for k, v in server.items() if k != "sslmode")
        (folder / "ini").write_text(CONFIGURATION.format(server=words, folder=folder))
        options = {"pass_fds": [handle] if handle else [], **account}
        with subprocess.Popen([program, "-q", folder / "ini"], **options) as process:
            while not (folder / ".s.PGSQL.6432").exists():
                assert process.poll() is None
                time.sleep(0.05)
            yield lambda name: f"postgresql://{server['user']}@/{name}?host={folder}&port=6432"
            process.kill()


def on_progress(action):
    @contextmanager
    def progress(task, total):
        yield lambda done: action()

    return progress


def test_rows_stay_in_their_study_while_another_is_opened(
    pool, built_on_server, reference_on_server, reference
):
    url, name = pool("transactions"), built_on_server.location.study
    other = Study(url, reference_on_server.location.study)
    study = Study(url, name, progress=on_progress(other.status))
    study.query("delete from route_hits")
    study.simulate()
    expected = snapshot(reference, ["route_hits"])
    assert_same(snapshot(built_on_server, expected), expected)
    assert_same(snapshot(other, expected), expected)

    options = {"engine": "pgrouting", "sigmas": 0.4, "draws": 20, "limit": 4}
    study.simulate(**options)
    pooled = snapshot(study, expected)
    built_on_server.query("delete from route_hits")
    built_on_server.simulate(**options)
    assert_same(pooled, snapshot(built_on_server, expected))


@pytest.mark.parametrize("mode", ["transactions", "sessions"])
def test_the_lock_outlasts_idleness_and_leaves_nothing(pool, built_on_server, server_url, mode):
    study = Study(pool(mode), built_on_server.location.study)
    with writing(study.location) as db:
        with pytest.raises(BusyError):  # after a wait that is longer than the pool's timeouts
            study.configure(seed=1)
        db.execute("update settings set value = 2 where name = 'seed'")
    with psycopg.connect(server_url) as direct:
        assert not direct.execute(f"select {HOLDERS}", [study.location.study]).rowcount
    for _ in range(4):  # the pool's connections take turns
        with psycopg.connect(pool(mode)) as client:
            assert study.location.study not in client.execute("show search_path").fetchone()[0]
    assert value(built_on_server, "select value from settings where name = 'seed'") == 2


def test_dbt_builds_through_a_pool(pool, built_on_server, tmp_path):
    study = Study(pool("transactions"), built_on_server.location.study)
    study.configure(min_shortest_m=400)
    plain_dbt(
        study, tmp_path, "build", "--select", "walks", "paths", "--indirect-selection=cautious"
    )
    assert value(built_on_server, "select min(shortest_m) from paths") >= 400


@pytest.mark.parametrize("is_pooled", [False, True])
def test_a_build_stops_when_its_lock_is_lost(pool, built_on_server, server_url, is_pooled):
    def cut():
        with psycopg.connect(server_url) as direct:
            direct.execute(f"select pg_terminate_backend(pid) {HOLDERS}", [name])

    name = built_on_server.location.study
    study = Study(
        pool("transactions") if is_pooled else server_url, name, progress=on_progress(cut)
    )
    with pytest.raises(DatabaseError, match=r"connection that held .* was lost"):
        study.build()
    assert built_on_server.status().next_command == "pednav build"


def test_nothing_is_committed_once_the_lock_is_lost(pool, built_on_server, server_url):
    study = Study(pool("transactions"), built_on_server.location.study)
    with writing(study.location) as db, psycopg.connect(server_url) as direct:
        direct.execute(f"select pg_terminate_backend(pid, 5000) {HOLDERS}", [study.location.study])
        with pytest.raises(DatabaseError, match="was lost"):
            db.execute("delete from fixes")
    assert value(built_on_server, "select count(*) from fixes") > 0


def test_statement_mode_is_refused_by_name(pool):
    with pytest.raises(DatabaseError, match="pooler in statement mode"):
        Study(pool("statements"), "unused").status()
