"""The tutorial's commands, as a student types them."""

import os
import re
import shutil
import subprocess

import pyogrio
import pytest

from pednav_db import Study
from pednav_db.store.removal import forget_pooled_results
from pednav_db.warehouse.opening import writing
from tests.support import BIN, ROOT

DEMO, *BLOCKS = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.S)


@pytest.mark.parametrize("is_whole", [False, pytest.param(True, marks=pytest.mark.thorough)])
def test_every_command_runs_and_gives_what_the_page_says(is_whole, demo_study, tmp_path):
    assert DEMO == "pednav demo\n"
    if not is_whole:  # the shared study is that command's result
        shutil.copyfile(demo_study.location.database.path, tmp_path / "pednav.duckdb")
    done = subprocess.run(
        ["sh", "-ec", "".join([DEMO, *BLOCKS] if is_whole else BLOCKS)],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    for folder in ("pednav-inspect", "my-report", "pednav-scenario", "pednav-footfall", "bridge"):
        assert (tmp_path / folder / "index.html").exists()
    assert re.search(r"[1-9]\d* get a shorter way.*none gets a longer way", done.stdout)
    assert set(Study(tmp_path / "pednav.duckdb").table("group_results")["group_name"]) > {"true"}
    assert (
        pyogrio.read_dataframe(tmp_path / "pednav-scenario" / "scenario.gpkg", "changes")[
            "after"
        ].sum()
        > 0
    )


def test_the_logit_changes_nothing_beyond_its_reach_of_a_closure(demo_study):
    edges = demo_study.table("edges")
    busiest = demo_study.query(
        "select edge_id from street_flows order by n_passages desc, flow_id limit 1"
    )
    closed = edges.merge(busiest)[["geom"]].interpolate(0.5, normalized=True).to_frame("geom")
    scenario = demo_study.predict("od_trips", model="logit", close=closed)
    flows = scenario.flows
    assert flows.query("change == 'closed'")["edge_id"].tolist() == [busiest.iloc[0, 0]] * 2
    assert not flows.query("change == 'closed'")["after"].any()
    assert (flows["difference"] == 0).any()
    longer_m = (
        flows["difference"] * flows["edge_id"].map(edges.set_index("edge_id")["length_m"])
    ).sum()
    assert scenario.totals["walked_saved_m"] == pytest.approx(-longer_m, rel=1e-4)


def test_a_prediction_from_the_walks_goes_with_them(demo_study, tmp_path):
    study = Study(shutil.copyfile(demo_study.location.database.path, tmp_path / "a.duckdb"))
    assert len(study.predict("od_trips", draws=1)) > 0
    with writing(study.location) as db:
        forget_pooled_results(db)  # as erasing does
    assert study.table("predicted_flows").empty
