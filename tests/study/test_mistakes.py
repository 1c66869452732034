"""A mistake gives one clear message, and leaves the study as it was."""

import re
import socket
import traceback
from functools import partial

import numpy as np
import pandas as pd
import pytest

from pednav_db import InputError, NotReadyError, PednavError, Study
from pednav_db.cli.failures import plain_message
from tests.support import assert_same, pednav, snapshot, value


def test_bad_input_changes_nothing(built, inputs, tmp_path):
    fixes = pd.read_csv(inputs.more)
    (tmp_path / "empty.csv").touch()
    fixes.assign(lon=fixes["lon"] + 3).to_csv(tmp_path / "elsewhere.csv")
    fixes.rename(columns={"lon": "lat", "lat": "lon"}).to_csv(tmp_path / "swapped.csv")
    before = snapshot(built, None)
    mistakes = {
        "absent.csv": lambda: built.load_walks(inputs.more, tmp_path / "absent.csv"),
        "empty.csv.*empty": lambda: built.load_walks(inputs.more, tmp_path / "empty.csv"),
        "elsewhere.csv.*outside the network": lambda: built.load_walks(tmp_path / "elsewhere.csv"),
        "--swap-lat-lon": lambda: built.load_walks(tmp_path / "swapped.csv"),
        "absent.gpkg": lambda: built.load_network(tmp_path / "absent.gpkg", merge_within=5),
        "outside": lambda: built.run(inputs.network, tmp_path / "elsewhere.csv", merge_within=0),
        "no route model": lambda: built.run(inputs.network, inputs.more, models=["vectr"]),
        "--sigma": lambda: built.simulate(sigmas=[-1], seed=3),
        "--workers": lambda: built.match(workers=0, trim=10),
        "no option 'sigma'": lambda: built.simulate(sigma=1),
        "Did you mean trim_m": lambda: built.configure(spur_m=10, trim=5),
        "no walker": lambda: built.erase("nobody"),
        "your own data": built.demo,
    }
    for message, mistake in mistakes.items():
        with pytest.raises(InputError, match=message):
            mistake()
    assert_same(snapshot(built, None), before)


@pytest.mark.mainly_on("duckdb")
def test_a_step_run_too_early_names_the_one_before(study, inputs, tmp_path):
    def refused(command, *steps):
        for step in steps:
            with pytest.raises(NotReadyError, match=f"`pednav {command}"):
                step()

    late = study.simulate, study.asymmetry, lambda: study.report(tmp_path)
    refused("load network", study.match, study.build, *late)
    study.load_network(inputs.network)
    refused("load walks", study.match, study.build, *late)
    study.load_walks(inputs.more)
    refused("match", study.build, *late)
    study.match()
    refused("build", *late)


def test_a_failed_first_step_leaves_no_file(tmp_path):
    done = pednav(None, "load", "network", "absent.osm.pbf", cwd=tmp_path, check=False)
    assert done.stderr.count("\n") == 1 and "absent.osm.pbf" in done.stderr
    assert not done.stdout and not list(tmp_path.iterdir())


def test_an_unreachable_server_is_named_without_its_password():
    with socket.socket() as unused:  # bound, so nobody else's, and not listening
        unused.bind(("127.0.0.1", 0))
        url = f"postgresql://ana:s3cr@t/x@127.0.0.1:{unused.getsockname()[1]}/city"
        done = pednav(None, "match", "--db", url, check=False)
    assert "Cannot connect to city" in done.stderr and done.stderr.count("\n") == 1
    assert "s3cr" not in done.stderr + repr(Study(url))


def test_a_url_in_place_of_a_file_is_not_repeated(built_file, inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = built_file
    for url in ("postgresql://ana:s3 cr@t@nowhere.invalid/a.csv", "host=x.invalid password=s3.csv"):
        calls = [study.load_network, study.load_walks, study.load_routes, study.report]
        calls += [partial(study.export, "paths"), partial(study.run, inputs.network)]
        calls += [partial(study.predict, sigma=1), lambda url: study.erase(files=[url])]
        for call in calls:
            with pytest.raises(InputError) as raised:
                call(url)
            told = "".join(traceback.format_exception(raised.value))
            assert "s3" not in re.sub(r'File ".*"', "", told)
        for words in (["load", "walks"], ["status"], ["db", "start", "--dir"]):
            assert "s3" not in pednav(None, *words, url, check=False).stderr
    assert not list(tmp_path.iterdir())


def test_numbers_of_any_size_come_back_or_name_their_column(built):
    big = 10**30 + 1
    assert value(built, f"select '{big}'::numeric(38, 0)") == big
    with pytest.raises(PednavError, match=r"20000"):
        built.query("select date '20000-01-01' as far")


def test_running_out_of_memory_is_a_message(built_file):
    too_big = "set memory_limit = '20MB'; select list(i) from range(100000000) as numbers (i)"
    assert "not enough memory" in pednav(built_file, "query", too_big, check=False).stderr
    with pytest.raises(MemoryError) as raised:
        np.ones(2**57)
    assert "not enough memory" in plain_message(raised.value)
    assert plain_message(ValueError("a fault of our own")) is None


def test_bad_sql_is_a_message(built):
    assert "nowhere" in pednav(built, "query", "select * from nowhere", check=False).stderr


def test_the_pgrouting_engine_needs_a_server(built_file):
    with pytest.raises(InputError, match="needs a PostGIS study"):
        built_file.simulate(engine="pgrouting")


@pytest.mark.parametrize("name", ["a; drop schema b", "Boston", "", "public", "{{ 1 }}"])
def test_a_study_name_is_a_plain_word(name):
    with pytest.raises(InputError, match="cannot name a study"):
        Study("x.duckdb", name)
