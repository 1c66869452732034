"""The tutorial's commands, as a student types them."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pyogrio
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from pednav_db import Study
from pednav_db.store.removal import forget_pooled_results
from pednav_db.warehouse.opening import writing
from tests.support import BIN, ROOT, pednav

DEMO, *BLOCKS = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.S)


def in_a_shell(script):
    path = f"{BIN}{os.pathsep}{os.environ['PATH']}"
    command, environment = ["sh", "-ec", script], os.environ | {"PATH": path}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def in_this_process(script):
    """Without the start-up of each `pednav`. A line that is indented continues the last."""
    printed = ""
    for line in re.split(r"\n(?! )", script.strip()):
        program, *words = shlex.split(line)
        if program != "pednav":
            in_a_shell(line)
        elif words[-2:-1] == [">"]:
            Path(words[-1]).write_text(pednav(None, *words[:-2]).stdout)
        else:
            printed += pednav(None, *words).stdout
    return printed


@pytest.mark.parametrize("is_whole", [False, pytest.param(True, marks=pytest.mark.thorough)])
def test_every_command_runs_and_gives_what_the_page_says(
    is_whole, demo_study, tmp_path, monkeypatch
):
    assert DEMO == "pednav demo\n"
    monkeypatch.chdir(tmp_path)
    if is_whole:
        printed = in_a_shell("".join([DEMO, *BLOCKS]))
    else:  # the shared study is that command's result
        shutil.copyfile(demo_study.location.database.path, "pednav.duckdb")
        printed = in_this_process("".join(BLOCKS))
    for folder in ("pednav-inspect", "my-report", "pednav-scenario", "pednav-footfall", "bridge"):
        assert (tmp_path / folder / "index.html").exists()
    options = Study(tmp_path / "planner.duckdb").scenarios().table.set_index("scenario")
    assert options.index[0] == "suggested" and options["minutes_saved"]["mine"] > 0
    assert options["trips_after"]["school"] > options["trips_after"]["mine"]
    assert re.search(r"[1-9]\d* get a shorter way.*none gets a longer way", printed)
    assert set(Study(tmp_path / "pednav.duckdb").table("group_results")["group_name"]) > {"true"}
    assert (
        pyogrio.read_dataframe(tmp_path / "pednav-scenario" / "scenario.gpkg", "changes")[
            "after"
        ].sum()
        > 0
    )


def within_bound(edges, trips):
    """By trip and edge, whether the logit's longest route can take the edge. By SciPy alone."""
    ends, size = edges[["source", "target"]].to_numpy().T, edges["target"].max() + 1
    apart_m = dijkstra(coo_array((edges["length_m"], ends), (size, size)).tocsr(), directed=False)
    there, back = apart_m[trips["origin"]], apart_m[trips["destination"]]
    through_m = np.min([there[:, a] + back[:, b] for a, b in (ends, ends[::-1])], axis=0)
    # Detours are counted in steps, whose rounding lets a route run a little past the bound.
    bound_m = 1.8 * apart_m[trips["origin"], trips["destination"]] + 200
    return through_m + edges["length_m"].to_numpy() <= bound_m[:, None]


def test_the_logit_changes_nothing_beyond_its_reach_of_a_closure(demo_study):
    edges = demo_study.table("edges")
    busiest = demo_study.query(
        "select edge_id from street_flows order by n_passages desc, flow_id limit 1"
    )
    closed = edges.merge(busiest)[["geom"]].interpolate(0.5, normalized=True).to_frame("geom")
    # Short trips all over the town. Long ones would bring nearly every street within reach.
    trips = demo_study.query(
        "select origin, destination, n_paths as count, a.x as origin_x, a.y as origin_y, "
        "b.x as destination_x, b.y as destination_y from od_trips "
        "inner join nodes as a on origin = a.node_id inner join nodes as b "
        "on destination = b.node_id where separation_m < 300"
    )
    demand = trips.drop(columns=["origin", "destination"])
    scenario = demo_study.predict(demand, crs=edges.crs.to_string(), model="logit", close=closed)
    flows = scenario.flows
    assert flows.query("change == 'closed'")["edge_id"].tolist() == [busiest.iloc[0, 0]] * 2
    assert not flows.query("change == 'closed'")["after"].any()
    assert (flows["difference"] == 0).any()

    is_open = edges["edge_id"] != busiest.iloc[0, 0]
    affected = trips[within_bound(edges, trips)[:, ~is_open].any(axis=1)]
    reached = edges["edge_id"][is_open][within_bound(edges[is_open], affected).any(axis=0)]
    beyond = flows[~flows["edge_id"].isin(reached) & (flows["change"] != "closed")]
    assert (beyond["before"] > 0.1).sum() > 100 and not beyond["difference"].any()
    # Whoever is turned away still arrives, so the change leaves every junction in balance.
    ends = edges.set_index("edge_id").loc[flows["edge_id"], ["source", "target"]].to_numpy()
    onward = flows["difference"] * np.where(flows["flow_id"] % 2, -1, 1)
    balance = np.bincount(ends.ravel(), np.outer(onward, [-1, 1]).ravel())
    assert abs(balance).max() < 1e-6 and flows["difference"].max() > 1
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
