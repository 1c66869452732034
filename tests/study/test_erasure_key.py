"""Who was erased stays out of later loads, and only those who may write can confirm a guess."""

import hashlib
import hmac
import re
import subprocess

import pandas as pd
import psycopg
import pytest

from pednav_db import DatabaseError, Study
from pednav_db.warehouse.binaries import find_binaries
from pednav_db.warehouse.schema import MIGRATIONS
from tests.study.conftest import unpacked
from tests.support import ROOT, address, pednav, value

GRANT = re.search(r"```sql\n(grant usage.*?)```", (ROOT / "docs/server.md").read_text(), re.S)[1]
KEY = "select secret from erasure_secrets where kind = 'key'"
FORMAT_4 = "".join(script.read_text() for script in MIGRATIONS.glob("004_*.sql"))
BACK_TO_FORMAT_3 = "".join(
    [f"drop table {table};" for table in re.findall(r"^create table (\w+)", FORMAT_4, re.M)]
    + [
        f"alter table if exists {table} drop column {column};"
        for table, column in re.findall(r"^alter table (\w+) add column (\w+)", FORMAT_4, re.M)
    ]
)


def plain(walker):
    """The digest as release 0.3 stored it."""
    return hashlib.sha256(f'["walker", "{walker}"]'.encode()).hexdigest()


def walk(walker):
    times = pd.date_range("2024-05-14", periods=3, freq="60s", tz="UTC")
    return pd.DataFrame(
        {"walker_id": walker, "time": times, "lon": [15, 15.001, 15.002], "lat": 52}
    )


def is_left_out(study, walker):
    return study.load_walks(walk(walker)).n_fixes == 0


def test_each_study_has_a_key_that_goes_to_a_server_and_back(new_study):
    first, server, back = map(new_study, ("duckdb", "postgis", "duckdb"))
    for one, walker in ((first, "ann"), (back, "bob")):
        one.load_walks(walk(walker))
        one.erase(walker)
        ((_, key),) = one.table("erasure_secrets").to_numpy()
        expected = hmac.digest(key.encode(), plain(walker).encode(), "sha256").hex()
        assert one.table("erasures")["digest"].tolist() == [expected]
    assert value(first, KEY) != value(back, KEY)
    first.copy_to(server).copy_to(back)
    assert is_left_out(server, "ann") and is_left_out(back, "ann") and is_left_out(back, "bob")
    back.readmit("ann", "bob")
    assert back.table("erasures").empty


@pytest.mark.mainly_on("postgis")
def test_an_erasing_of_format_3_is_finished_after_the_upgrade(study):
    """The study and its subset each get a key of their own."""
    both = study, study.neighbour(f"{study.location.study}_part")
    for one in both:
        one.load_walks(walk("ann"), walk("bob"))
    both[1].query("insert into study_state values ('parent_study', 'since_renamed')")
    for one in both:
        one.query(f"""{BACK_TO_FORMAT_3}
            insert into erasures values ('walker', '{plain("ann")}', false);
            insert into study_state values ('erasing', 'unfinished');
            update study_state set value = '3' where name = 'format_version'""")
    assert study.erase().n_fixes == 3
    for one in both:
        assert one.status().next_command != "pednav erase" and is_left_out(one, "ann")
        assert set(one.table("fixes")["walker_id"]) == {"bob"}
        assert plain("ann") not in one.table("erasures").to_csv()


@pytest.fixture(scope="module")
def city(own_cluster):
    """A study of release 0.3 with the manual's analyst and a second writer, who is no owner."""

    def as_role(role, study="city"):
        return Study(own_cluster.url().replace("pednav@", f"{role}@"), study)

    with psycopg.connect(own_cluster.url(), autocommit=True) as admin:
        admin.execute("""create role planner login; create role analyst login;
            create role deputy login; grant create on database pednav to planner""")
        with psycopg.connect(address(as_role("planner"))) as planner:
            planner.execute(unpacked("format_3.sql.gz").replace(b"format_3", b"city"))
        admin.execute(f"""{GRANT} analyze city.erasures;
            grant all on schema city to deputy; grant all on all tables in schema city to deputy;
            alter role pednav set log_statement = 'all'; alter role deputy set log_statement = 'all'
            """)
    return as_role


def test_an_analyst_can_confirm_no_guess(city, own_cluster):
    analyst, deputy, planner = map(city, ("analyst", "deputy", "planner"))

    def readable():
        queries = [f"table {name}" for name in ("erasures", "erasure_secrets", "study_state")]
        queries.append("select pg_stats::text from pg_stats where tablename ~ '^erasure'")
        return "".join(analyst.query(sql).to_csv() for sql in queries)

    assert analyst.status().next_command == "pednav report"
    assert plain("walker-005") in analyst.table("erasures").to_csv()
    with pytest.raises(DatabaseError, match=r"has format 3.*owner"):
        deputy.load_walks(walk("walker-005"))
    city("pednav").status()  # an administrator is the first to open it
    assert plain("walker-005") not in readable()
    owners = "select distinct tableowner from pg_tables where schemaname = 'city'"
    assert analyst.query(owners)["tableowner"].tolist() == ["planner"]
    assert analyst.status().next_command == "pednav report"
    assert is_left_out(deputy, "walker-005") and is_left_out(planner, "walker-005")

    planner.query("create table notes (walk_id bigint); create unique index on paths (walk_id)")
    planner.query("alter table notes add foreign key (walk_id) references paths (walk_id)")
    with pytest.raises(DatabaseError, match="foreign key"):  # so the request stays unfinished
        deputy.erase("walker-001")
    planner.query(f"{GRANT} analyze erasure_secrets")
    hidden = planner.table("erasure_secrets")["secret"]
    assert plain("walker-001") in set(hidden)
    seen = readable() + (own_cluster.folder / "data" / "server.log").read_text()
    assert "insert into erasure_secrets" in seen
    assert [secret for secret in hidden if secret in seen] == []


@pytest.mark.thorough
def test_a_dump_keeps_the_key_hidden_and_a_copy_without_it_takes_no_walks(city, new_study):
    owner, analyst = city("planner", "town"), city("analyst", "town")
    owner.load_walks(walk("ann"))
    owner.erase("ann")
    owner.query(GRANT.replace("city", "town"))
    dump = subprocess.check_output([find_binaries() / "pg_dump", "-n", "town", address(owner)])
    owner.query("drop schema town cascade")
    restore = [find_binaries() / "psql", "-qX", "-v", "ON_ERROR_STOP=1", address(owner)]
    subprocess.run(restore, input=dump, check=True, capture_output=True)
    assert is_left_out(owner, "ann") and analyst.table("erasure_secrets").empty

    copy = new_study("duckdb")
    assert "no key" in pednav(analyst, "copy", address(copy), "--to-study", "study").stderr
    with pytest.raises(DatabaseError, match="no key") as refusal:
        copy.load_walks(walk("ann"))
    copy.query(re.search('query "(.*)"', str(refusal.value))[1])
    assert not is_left_out(copy, "ann")

    owner.query("drop table erasure_secrets")  # as if it had been left out of the dump
    owner.configure()
    with pytest.raises(DatabaseError, match="no key"):
        owner.load_walks(walk("ann"))
    assert value(owner, "select count(*) from pg_policies where schemaname = 'town'") == 1
