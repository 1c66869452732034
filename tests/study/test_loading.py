"""Loading adds each fix once, and keeps users' text as it is."""

import pandas as pd
import pytest

from tests.support import assert_same, snapshot, value


@pytest.fixture
def fixes(inputs):
    return pd.read_csv(inputs.more, dtype=str)


def test_a_file_or_its_copy_loads_once(study, inputs, fixes, tmp_path):
    (tmp_path / "copy.csv").write_bytes(inputs.more.read_bytes())
    assert study.load_walks(inputs.more, inputs.more).n_fixes == len(fixes)
    before = snapshot(study)
    assert study.load_walks(tmp_path / "copy.csv").n_fixes == 0
    assert_same(snapshot(study), before)


def test_overlapping_exports_add_only_what_is_new(study, inputs, fixes):
    study.load_network(inputs.network)
    study.load_walks(fixes[:500])
    study.match()
    assert study.load_walks(fixes[300:]).n_fixes == len(fixes) - 500
    assert value(study, "select sum(n_fixes) from traces") == len(fixes)
    assert study.match().n_traces == fixes["trip"][500:].nunique()
    assert value(study, "select sum(n_fixes) from matches") == len(fixes)


def test_other_options_replace_a_file(study, inputs, fixes):
    study.load_walks(inputs.more)
    study.load_walks(inputs.more, walker="ana")
    assert list(study.query("select distinct walker_id from traces")["walker_id"]) == ["ana"]
    assert value(study, "select count(*) from fixes") == len(fixes)


def test_the_order_of_rows_is_no_matter(new_study, inputs, fixes):
    found = []
    for rows in (fixes, fixes.sample(frac=1, random_state=0)):
        study = new_study("duckdb")
        study.load_network(inputs.network)
        study.load_walks(rows)
        study.match()
        found.append({"matches": snapshot(study)["matches"].drop(columns="trace_id")})
    assert_same(*found)


def test_unusable_rows_are_kept_with_their_line(study, fixes, tmp_path):
    fixes.loc[3, "lat"] = "north"
    fixes.to_csv(tmp_path / "walks.csv", index=False)
    assert study.load_walks(tmp_path / "walks.csv").n_unusable == 1
    row = study.table("unusable_rows").iloc[0]
    assert row["line"] == 5 and row["file"].endswith("walks.csv") and "north" in row["content"]


def test_names_stay_text(study, fixes):
    names = [
        "007",
        "O'Hara\"; drop table fixes; --",
        "{{ 1 }}",
        "a,b\n\\.\nc",
        "\\N",
        "$1 %s",
        "李",
    ]
    study.load_walks(fixes[: len(names)].assign(walker_id=names, trip=names))
    stored = study.query("select walker_id, trip from fixes order by line")
    assert list(stored["walker_id"]) == list(stored["trip"]) == names


def test_a_sqlalchemy_engine_names_a_database(server_url, new_study, inputs):
    import sqlalchemy
    from psycopg.conninfo import conninfo_to_dict

    from pednav_db import Study

    study = new_study("postgis")
    study.load_walks(inputs.more)
    url = sqlalchemy.URL.create("postgresql+psycopg", query=conninfo_to_dict(server_url))
    same = Study(sqlalchemy.create_engine(url), study.location.study)
    assert value(same, "select min(walker_id) from fixes") == "007"


@pytest.mark.parametrize("clock", ["min", "D"])
def test_a_coarse_clock_leaves_the_order_to_the_rows(new_study, inputs, fixes, clock):
    lengths = []
    coarse = pd.to_datetime(fixes["recorded_at"], format="ISO8601").dt.floor(clock)
    for rows in (fixes, fixes.assign(recorded_at=coarse)):
        study = new_study("duckdb")
        study.load_network(inputs.network)
        study.load_walks(rows)
        study.match()
        lengths.append(value(study, "select sum(st_length(geom)) from matches"))
    assert lengths[1] == pytest.approx(lengths[0], rel=0.05)
