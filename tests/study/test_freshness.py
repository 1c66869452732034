"""Results are recomputed or marked stale when what made them changes, and never mixed."""

import subprocess

import pytest

from pednav_db import NotReadyError
from tests.support import BIN, ROOT, assert_same, pednav, snapshot, value, variables


def due(study):
    return [step for step, state in study.status().steps.items() if state != "done"]


@pytest.mark.parametrize(
    ("setting", "stale", "command"),
    [
        ("merge_within_m", ["network", "match", "paths", "simulate", "asymmetry", "fits"], "load"),
        ("trim_m", ["match", "paths", "simulate", "asymmetry", "fits"], "match"),
        ("bin_m", ["paths", "simulate", "asymmetry", "fits"], "build"),
        ("seed", ["simulate", "asymmetry"], "simulate"),
        ("permutations", ["asymmetry"], "asymmetry"),
    ],
)
def test_a_setting_makes_what_follows_stale(built, setting, stale, command):
    assert due(built) == []
    built.configure(**{setting: 20})
    assert due(built) == stale
    with pytest.raises(NotReadyError, match=f"`pednav {command}"):
        built.summary()


def test_the_same_network_changes_nothing_and_another_everything(built, inputs):
    before = snapshot(built)
    built.load_network(inputs.network)
    assert_same(snapshot(built), before)
    built.load_network(inputs.network, study_crs="EPSG:32726")
    assert "Next: pednav match" in pednav(built, "status").stdout
    assert value(built, "select count(*) from route_hits") == 0
    assert built.table("nodes").crs == "EPSG:32726"


def test_added_walks_are_the_only_ones_matched_and_simulated(built_file, inputs):
    study, before = built_file, snapshot(built_file, ["matches", "route_hits"])
    study.load_walks(inputs.more)
    assert study.match().n_traces == 30
    study.build(test=False)
    assert (
        study.simulate().n_new
        == value(study, "select count(*) from paths where walker_id = '007'")
        > 0
    )
    after = snapshot(study, before)
    assert_same({name: after[name][: len(before[name])] for name in before}, before)


def test_sigmas_add_up_and_another_seed_replaces(built):
    n_paths = value(built, "select count(*) from paths")
    before = snapshot(built, ["route_hits"])["route_hits"]
    built.simulate(models="vector", sigmas=[0.4, 0.45])
    after = snapshot(built, ["route_hits"])["route_hits"]
    assert (after["sigma"] == 0.45).sum() == n_paths
    assert_same({"hits": after[after["sigma"] != 0.45].reset_index(drop=True)}, {"hits": before})
    assert due(built) == ["fits"]
    built.simulate(models="vector", sigmas=0.4, seed=1, limit=5)
    assert value(built, "select count(*) from route_hits") == 5


def test_the_engines_agree_through_the_command(built_on_server):
    study, hits = built_on_server, "select walk_id, model, hits * 1.0 / draws as p from route_hits"
    native = study.query(f"{hits} where sigma = 0.4")
    done = pednav(
        study,
        "simulate",
        *["--engine", "pgrouting", "--sigma", "0.4", "--draws", "200", "--limit", "8"],
    )
    assert "Expected time" in done.stderr
    both = study.query(hits).merge(native, on=["walk_id", "model"])
    assert len(both) == 16
    assert (both["p_x"] - both["p_y"]).abs().max() < 4.5 * (0.25 / 200 + 0.25 / 1000) ** 0.5


def test_a_plain_dbt_run_uses_the_settings_of_the_study(built_file, tmp_path):
    built_file.configure(min_shortest_m=400)
    folders = {"DBT_TARGET_PATH": str(tmp_path), "DBT_LOG_PATH": str(tmp_path)}
    environment = variables(built_file) | folders
    subprocess.run([BIN / "dbt", "run"], cwd=ROOT / "dbt_project", env=environment, check=True)
    assert value(built_file, "select min(shortest_m) from paths") >= 400
    assert due(built_file) == ["simulate", "asymmetry"]
