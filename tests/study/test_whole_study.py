"""From streets and GPS to the model comparison."""

import io
import math
import subprocess
import sys

import pandas as pd
import pytest

from benchmarks.command_line import helsinki
from benchmarks.perfect_walkers import perfect
from pednav_db import synthetic
from pednav_db.network.build import build_network
from pednav_loaders.networks import read_network
from tests.support import ROOT, assert_same, pednav, snapshot, value


def test_both_databases_give_the_same_tables(demo_study, demo_on_server):
    tables = snapshot(demo_study, None)
    assert len(tables["paths"]) > 500
    assert_same(tables, snapshot(demo_on_server, None))


def test_vector_walkers_give_their_model_back(demo_study):
    fit = "select sigma from model_fits where bin_m is null and model = 'vector'"
    assert value(demo_study, fit) == 0.4
    assert value(demo_study, "select min(walker_ci_low) from dpf_overall") > 0.5
    assert len(demo_study.table("walker_performance")) >= 5


def test_the_logit_is_scored_on_the_same_paths_by_the_same_rule(demo_study):
    scores = demo_study.table("held_out_scores").set_index(["estimate", "model"])
    ranking = demo_study.table("model_ranking").set_index(["estimate", "model"])
    columns = ["n_paths", "n_walkers", "mean_log_probability"]
    pd.testing.assert_frame_equal(scores.loc[ranking.index, columns], ranking[columns])
    own = demo_study.query("select * from logit_scores inner join paths using (walk_id)")
    floored = own["held_out_log_probability"].clip(lower=math.log(0.001)).mean()
    assert scores.loc[("hits", "logit"), "mean_log_probability"] == pytest.approx(floored)


def test_the_demo_has_asymmetry_at_both_levels(demo_study):
    tests = demo_study.table("asymmetry_tests")
    found = tests[tests.q_value <= 0.05].level.value_counts()
    assert min(found["aggregate"], found["individual"]) >= 3
    assert (tests.p_reference <= 0.05).mean() < 0.25 < (tests.p_chi2 <= 0.05).mean()


@pytest.mark.thorough
def test_distance_walkers_favour_the_distance_model(new_study):
    study, streets = new_study("duckdb"), synthetic.town(3)
    fixes = synthetic.walkers(build_network(streets), model="distance", sigma=0.3, commuters=0)
    study.run(streets, fixes)
    assert value(study, "select dpf from dpf_overall") < 0.5
    fit = "select sigma from model_fits where bin_m is null and model = 'distance'"
    assert value(study, fit) == pytest.approx(0.3, abs=0.11)


def test_perfect_walkers_are_reported_as_perfect():
    network = build_network(read_network(helsinki()))
    clear, _ = perfect(helsinki(), network, 200, seed=0)
    n_paths, shortest, detour, loops = (float(c.strip(" %")) for c in clear.split("|")[1:])
    assert n_paths > 170 and shortest >= 90 and detour <= 0.5 and loops <= 1


@pytest.mark.thorough
def test_london_has_a_path_or_a_reason_for_every_route(data, new_study, tmp_path):
    study, london = new_study("postgis"), data / "london"
    files = ["--network", london / "streets.gpkg", "--walks", london / "routes.shp"]
    done = pednav(study, "run", *files, "--out", tmp_path, "--draws", 100)
    assert 50 <= value(study, "select count(*) from paths") <= 70
    assert value(study, "select count(distinct trace_id) from walks") == 240
    assert "at least 50 times" in (tmp_path / "index.html").read_text()  # what would be enough
    assert "--pieces" in done.stdout and "Warning" not in done.stdout
    turn = study.table("route_weights").set_index("term").loc["turn"]
    assert turn["is_clear"] and turn["worth_m"] == pytest.approx(137, rel=0.1)
    found = study.estimate(pieces=True)
    turn = found.weights.set_index("term").loc["turn"]
    assert found.n_paths >= 180 and turn["worth_high_m"] - turn["worth_low_m"] < 60


def test_the_example_finds_the_planted_cost(tmp_path):
    command = [sys.executable, ROOT / "examples" / "shade.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    best = pd.read_csv(io.StringIO(done.stdout)).iloc[0]  # the package itself prints nothing
    assert (best["model"], best["beta"]) == ("shady", 2)
    assert (tmp_path / "detour.svg").exists()
