"""What the charts, the method and the layers may claim."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.statistics_refits import margin
from pednav_db import InputError
from pednav_db.report.data import pooling
from pednav_db.report.data.queries import read_tables
from pednav_db.report.figures.catalogue import CHARTS
from pednav_db.report.text.method import method_paragraph
from pednav_db.settings.simulation import SIGMAS
from pednav_db.store.place import place_in
from pednav_db.warehouse.opening import reading


def test_pooled_bins_have_the_mean_and_error_of_their_paths():
    paths = pd.DataFrame({"bin_m": np.repeat([0, 50, 100, 300, 900], [4, 1, 7, 12, 2])})
    paths["detour"] = np.random.default_rng(0).random(len(paths))
    columns = {"n_paths": "size", "mean_detour": "mean", "detour_se": "sem"}
    bins = paths.groupby("bin_m")["detour"].agg(**columns).reset_index()
    pools = pooling.pooled(bins, 50, pooling.detours)
    expected = paths.groupby(paths["bin_m"] >= 300)["detour"].agg(**columns)
    assert pools[list(columns)].to_numpy(float) == pytest.approx(expected.to_numpy())
    assert pooling.pooled(bins[:2], 50, pooling.detours).empty

    wins = pd.DataFrame(
        {"n_vector": [3, 4], "n_distance": [1, 2], "n_tied": 0, "n_decided": [4, 6]}
    )
    merged, wilson = pooling.verdicts(wins), stats.binomtest(7, 10).proportion_ci(method="wilson")
    assert (merged["ci_low"], merged["ci_high"]) == pytest.approx(wilson)


def test_no_chart_draws_a_thin_bin_or_a_tie_break(altered, findings_of):
    study = findings_of(
        altered(
            "delete from importance_model_fits",
            "update model_fits set log_likelihood = n_paths * ln(0.001) where bin_m >= 600",
            "insert into walk_outcomes (outcome, n_walks) values ('leaves_network', 140)",
        )
    )
    assert study.tables["detour"]["n_paths"].min() < 10
    for name in ("length", "detour", "dpf", "sigma", "floor_vector", "decision_points"):
        assert CHARTS[name].rows(study)["n_paths"].min() >= 10, name
    assert CHARTS["sigma"].rows(study)["bin_m"].max() == 550
    assert "140 (no one route on the streets follows 90% of the line)" in method_paragraph(study)
    assert all(" & " in pair.title and "node" not in pair.title for pair in study.pairs)


def test_walkers_who_repeat_their_trips_do_not_seem_to_differ(altered, tmp_path):
    """200 walkers share one rule, and each walks ten pairs of places, easy or hard, six times."""
    rng, walk = np.random.default_rng(0), np.arange(12_000)
    is_shortest = rng.random(len(walk)) < rng.choice([0.1, 0.9], 2000).repeat(6)
    paths = pd.DataFrame(
        {"walk_id": walk, "walker_id": (walk // 60).astype(str), "origin": walk // 6}
    )
    paths.assign(destination=-1, shortest_m=500, is_shortest=is_shortest).to_parquet(
        tmp_path / "a.parquet"
    )
    study = altered(
        "drop table paths",
        f"create table paths as from '{tmp_path / 'a.parquet'}'",
        "drop table walker_performance",
        """create table walker_performance as select walker_id,
            (avg(is_shortest::integer) - 0.5) / sqrt(0.25 / 60) as z_score from paths group by 1""",
    )
    with reading(study.location) as db:
        ours = read_tables(db, 1, ["walkers"])["walkers"]["z_score"]
    assert study.table("walker_performance")["z_score"].std() > 1.7
    assert ours.std() == pytest.approx(1, abs=0.15)


def test_sought_streets_are_counted_as_pandas_does(demo_study):
    paths = demo_study.query(
        "select walker_id, is_shortest, nodes, shortest_nodes "
        "from paths join matches using (walk_id)"
    )
    edges = demo_study.table("edges")
    edge_of = {
        frozenset(ends): edge for edge, *ends in edges[["edge_id", "source", "target"]].values
    }
    steps = [
        (edge_of[frozenset(step)], path.walker_id, sign)
        for path in paths[~paths["is_shortest"]].itertuples()
        for sign, nodes in ((1, path.nodes), (-1, path.shortest_nodes))
        for step in pairwise(nodes)
    ]
    each = pd.DataFrame(steps).groupby([0, 1])[2].sum()
    each = each[each != 0].groupby(level=0)
    half = stats.t.ppf(0.975, each.size() - 1) * each.agg(np.linalg.norm)
    got = demo_study.table("street_preferences").set_index("edge_id").loc[half.index]
    assert got["excess"].tolist() == each.sum().tolist()
    assert got["ci_high"].to_numpy() == pytest.approx(each.sum() + half, abs=0.01, nan_ok=True)
    tested = each.size() > 1
    p = 2 * stats.t.sf(each.sum().abs() / each.agg(np.linalg.norm), each.size() - 1)[tested]
    q = stats.false_discovery_control(p)
    assert got["q_value"][tested].to_numpy() == pytest.approx(q, rel=0.002)
    assert got["q_value"][tested][q < 0.1].to_numpy() == pytest.approx(q[q < 0.1], rel=1e-4)
    assert got["verdict"][tested].notna().tolist() == (q <= 0.05).tolist()
    assert 0 < got["verdict"].count() < (p <= 0.05).sum()


def test_the_benchmarks_interval_of_dpf_is_that_of_the_study(demo_study):
    rows = demo_study.query(
        "select walker_id, bin_m, ln(greatest(hits / draws, 0.001)) as score "
        "from route_hits join paths using (walk_id) order by walk_id, model, sigma"
    )
    paths, scores = rows[:: 2 * len(SIGMAS)], rows["score"].to_numpy().reshape(-1, 2, len(SIGMAS))
    row = demo_study.table("dpf_overall").query("estimate == 'hits'").iloc[0]
    groups = (paths[name].factorize()[0] for name in ("bin_m", "walker_id"))
    assert row["walker_ci_high"] - row["dpf"] == pytest.approx(margin(scores, *groups, row["dpf"]))


def test_inspect_refuses_what_it_cannot_show_or_would_overwrite(demo_study, full_page, tmp_path):
    with pytest.raises(InputError, match="no walk 0"):
        demo_study.inspect(1, 0, out=tmp_path)
    with pytest.raises(InputError, match=r"no outcome 'lost'.*kept"):
        demo_study.inspect(outcomes="lost", out=tmp_path)
    with pytest.raises(InputError, match="is a report or a file of your own"):
        demo_study.inspect(1, out=full_page.parent)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("path", "place"),
    [
        ("data/new-york-latest.osm.pbf", "New York"),
        ("münster/streets.gpkg", "Münster"),
        ("data/roads_2024.shp", None),
    ],
)
def test_the_place_is_read_from_the_networks_file(path, place):
    assert place_in(path) == place
