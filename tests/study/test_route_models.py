"""Every command takes every route model in the same words, and `score` checks them on walks."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.sparse.csgraph import dijkstra
from scipy.stats import ttest_1samp

from pednav_db import InputError, register_model
from pednav_db.models.further_terms import TERMS, Term
from pednav_db.stats.placement import jackknife_margin
from pednav_db.store.network import read_graph
from pednav_db.warehouse.opening import reading
from tests.support import pednav, value


def graph_of(study):
    with reading(study.location) as db:
        return read_graph(db)


def middle(graph):
    """By edge: whether it lies in the middle of the town, which trips can go round."""
    xy = shapely.get_coordinates(shapely.centroid(graph.geometry))
    return np.hypot(*(xy - graph.xy.mean(axis=0)).T) < 220


def use_of_the_middle(study, **words):
    """By `route`, `predict` and `footfall`: the share of a crossing of the town that passes it."""
    graph, crs = graph_of(study), study.table("nodes").crs
    edges = np.flatnonzero(middle(graph))
    ends = graph.xy[[graph.xy.sum(axis=1).argmin(), graph.xy.sum(axis=1).argmax()]]
    route = study.route(*ends, crs=crs, draws=1, **words).geometry[0]
    flows = study.predict(study.table("nodes")[:1].assign(geom=[shapely.LineString(ends)]), **words)
    streets = study.footfall(**words).streets
    return np.array(
        [
            sum(route.covers(line) for line in graph.geometry[edges]),
            flows["footfall"][flows["edge_id"].isin(edges)].sum(),
            streets["footfall"][edges].sum(),
        ]
    )


def test_a_term_that_is_added_in_one_place_serves_every_command(built_file, monkeypatch):
    def toy(graph):
        return Term(np.repeat(graph.length_m * middle(graph), 2), "100 m of the middle", 100.0)

    monkeypatch.setitem(TERMS, "toy", toy)
    weights = built_file.estimate(terms="toy").weights.set_index("term")
    assert weights["ci_low"]["toy"] < weights["weight"]["toy"] < weights["ci_high"]["toy"]
    free, dear = (use_of_the_middle(built_file, weights={"toy": m, "turn": 0}) for m in (0, 9))
    assert (dear < 0.7 * free).all()
    scores = built_file.score(weights={"toy": 9}).set_index("model")["share_placed"]
    assert scores["turn-cost --weight toy=9"] < scores["turn-cost"] - 0.05


def test_the_fitted_model_serves_every_command(built_file):
    edges = built_file.query("select geom from edges order by edge_id")
    built_file.load_attribute("middle", edges.assign(is_in=1.0 * middle(graph_of(built_file))))
    row = built_file.estimate(terms="middle").fit.iloc[-1]
    assert row["parameter"] == "middle" and abs(row["estimate"]) < row["ci_high"] - row["ci_low"]
    free = use_of_the_middle(built_file, model="fitted")
    built_file.query("update route_model_fit set in_model = 9 where parameter = 'middle'")
    assert (use_of_the_middle(built_file, model="fitted") < 0.7 * free).all()


def test_a_model_of_your_own_serves_every_command(built_file):
    is_dear = middle(graph := graph_of(built_file))
    dear_m = graph.length_m[is_dear]
    register_model(
        "own", lambda length_m, angle: length_m * (1 + 9 * np.isin(length_m, dear_m) + angle)
    )
    free, dear = (use_of_the_middle(built_file, model=m, sigma=0) for m in ("distance", "own"))
    assert (dear < 0.7 * free).all()
    assert set(built_file.table("footfall_mix")["model"]) == {"own", "local walking"}
    assert built_file.predict("footfall")["footfall"].sum() == pytest.approx(
        value(built_file, "select sum(footfall) from street_footfall")
    )
    assert "own --sigma 0.2" in set(built_file.score(model="own", sigma=0.2)["model"])


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("simulate --model shortest", "no noise, so there are no hits"),
        ("simulate --model logit", "exact, so there are no hits"),
        ("simulate --model fitted", "a search that knows no turns"),
        ("footfall --model logit", "solved trip by trip"),
        ("footfall --model curved --sigma 0.3", "does not rise evenly"),
    ],
)
def test_a_command_says_why_it_cannot_use_a_model(built_file, words, reason, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    register_model("curved", lambda length_m, angle: length_m * (1 + angle**2))
    assert reason in pednav(built_file, *words.split(), check=False).stderr


def test_a_wrong_term_stops_the_scoring_and_a_failing_model_does_not(built_file, caplog):
    with pytest.raises(InputError, match="no attribute 'shade'"):
        built_file.score(weights={"shade": 3})
    register_model("faulty", lambda length_m: -length_m)
    assert "vector" in set(built_file.score(model="faulty", sigma=1)["model"])
    assert "faulty --sigma 1 model is not scored" in caplog.text


def test_the_scores_are_stored_and_the_report_reads_them(built):
    scores = built.table("model_scores").set_index("model")
    usual = {"shortest", "least-angle", "turn-cost", "distance", "vector", "logit", "fitted"}
    assert usual <= set(scores.index) and scores["gain"]["shortest"] == 0
    # The walkers were drawn from the vector model.
    assert scores["gain"]["vector"] > 0 and scores["sigma"]["vector"] in (0.3, 0.4, 0.5)
    assert scores["share_placed"].idxmax() in ("vector", "logit", "fitted")
    assert scores.eval("ci_low < share_placed < ci_high").all()
    assert f"{scores['share_placed']['vector']:.1%}" in pednav(built, "score").stdout

    built.query("update model_calibration set mean_observed = 777 where model = 'vector'")
    lines = built.figure("footfall").axes[0].lines
    assert any(set(line.get_ydata()) == {777} for line in lines)


def test_the_score_of_the_shortest_routes_is_scipys(reference):
    graph, seed = graph_of(reference), 0
    walkers = reference.query(
        f"select walker_id from paths group by 1 order by md5('{seed}:' || walker_id)"
    )
    paths = reference.query("select walker_id, nodes from paths join matches using (walk_id)")
    steps = []
    for nodes in paths["nodes"][paths["walker_id"].isin(walkers["walker_id"][1::2])]:
        steps += [(a, b, 1, 0) for a, b in pairwise(nodes)]
        node, onward = (
            nodes[0],
            dijkstra(graph.matrix, indices=nodes[-1], return_predecessors=True)[1],
        )
        while node != nodes[-1]:
            steps.append((node, node := onward[node], 0, 1))
    flows = pd.DataFrame(steps).groupby([0, 1]).sum()
    share = value(reference, "select share_placed from model_scores where model = 'shortest'")
    assert share == pytest.approx(2 * flows.min(axis=1).sum() / flows.sum().sum(), abs=0.003)


def test_the_jackknife_of_a_mean_is_students_interval():
    values = np.random.default_rng(0).random(10)
    low, high = ttest_1samp(values, 0).confidence_interval()
    assert jackknife_margin((values.sum() - values) / 9) == pytest.approx((high - low) / 2)
