"""`pednav estimate` on a built study."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from benchmarks.logit_walkers import Moves
from benchmarks.weights import TRIPS_M
from pednav_db import InputError, NotReadyError, synthetic
from pednav_db.network.build import build_network
from pednav_db.network.sequences import pack
from pednav_db.routing import RouteLines
from pednav_db.steps.estimate import STEP
from pednav_db.synthetic.demand import node_pairs
from pednav_db.warehouse.opening import reading
from tests.rasters import write_raster
from tests.study.test_route_models import graph_of
from tests.support import assert_same, pednav, snapshot, value


def hills(x, y):
    return 20 * np.sin(x / 130) * np.cos(y / 170)


def write_hills(study, path):
    streets = study.table("streets")
    box = streets.total_bounds + np.array([-50, -50, 50, 50])
    return write_raster(path, hills, box, streets.crs.to_epsg(), crs="EPSG:4326")


def test_a_turn_a_hill_and_a_busy_road_come_back_through_gps(new_study, tmp_path):
    study, streets, rng = new_study("duckdb"), synthetic.town(blocks=12), np.random.default_rng(0)
    is_busy = streets["name"].str.contains(r" (?:3|6|9)$")
    study.load_network(streets := streets.assign(highway=np.where(is_busy, "primary", "road")))
    network = build_network(streets)
    graph = network.graph
    along = np.array(
        [line.interpolate(np.linspace(0, 1, 40), normalized=True) for line in graph.geometry]
    )
    heights = hills(*(gpd.GeoSeries(along.ravel()).get_coordinates().to_numpy().T)).reshape(-1, 40)
    climb = np.column_stack([np.diff(way * heights).clip(0).sum(axis=1) for way in (1, -1)])
    busy = np.repeat(graph.length_m * (graph.attributes["highway"] == "primary"), 2)
    moves = Moves(graph, {"climb": climb.ravel(), "busy_road": busy})
    truth = {"length": -0.03, "turn": -1.5, "turn_back": -30, "climb": -0.12, "busy_road": -0.009}
    trips = node_pairs(graph, 300, TRIPS_M, rng)
    routes = [route for trip in trips for route in moves.logit_routes(truth, *trip, 2, rng)]
    lines = RouteLines(graph).lines(pack(routes))
    study.load_walks(synthetic.fixes_along(lines, network.srid, np.arange(600) // 10))
    study.match()
    study.load_elevation(write_hills(study, tmp_path / "hills.tif"))
    study.build(test=False)
    assert "has not been run" in str(study.status()) and "estimate" not in study.status().steps

    found = study.estimate(terms="busy_road")
    weights = found.weights.set_index("term")
    for term, worth_m in {"turn": 50, "climb": 4, "busy_road": 0.3}.items():
        low, high = weights.loc[term, ["equivalent_low_m", "equivalent_high_m"]]
        assert worth_m / 3 < low < worth_m < high < 3 * worth_m, term
        assert weights.at[term, "worth_low_m"] < worth_m < weights.at[term, "worth_high_m"], term
        assert weights.at[term, "is_clear"], term
    assert "to avoid 100 m of busy_road" in str(found)
    # These are the logit's walkers, so the paper's kind of noise reads them only roughly.
    fit = found.fit.set_index("parameter")["estimate"]
    assert fit[["turn", "climb", "busy_road"]].tolist() == pytest.approx([50, 4, 0.3], rel=0.4)
    assert fit["steering"] < 0.2
    kept = "select count(*) from walks where coalesce(reject_reason, 'straight') = 'straight'"
    assert found.n_paths == value(study, kept) > value(study, "select count(*) from paths")
    assert set(study.route(*_ends(study, 400)[0], crs=f"EPSG:{network.srid}")["model"]) == {"logit"}


def _ends(study, least_m, count=1):
    rows = study.query(
        "select a.x, a.y, b.x as x1, b.y as y1 from paths "
        "inner join nodes as a on origin = a.node_id "
        f"inner join nodes as b on destination = b.node_id where separation_m > {least_m} "
        f"order by walk_id limit {count}"
    )
    return rows.to_numpy().reshape(-1, 2, 2)


def test_it_is_the_same_on_both_databases_with_any_workers(built, reference):
    built.query("delete from route_weights")
    assert "to 1 (vector), is" in pednav(built, "estimate", "--workers", 3).stdout
    assert_same(snapshot(built, STEP.tables), snapshot(reference, STEP.tables))
    assert built.status().next_command == "pednav report"


def test_pieces_weigh_round_trips_and_lines_that_leave_the_streets(built):
    whole, tested = built.table("route_weights"), built.table("asymmetry_overall")
    lines = built.query("select geom from paths order by walk_id limit 120").geometry
    far_off = lines.total_bounds[2:] + 2000
    there = [shapely.get_coordinates(line) for line in lines]
    odd = [[*xy, *xy[-2::-1]] for xy in there[:60]] + [[*xy, far_off] for xy in there[60:]]
    built.load_walks(gpd.GeoDataFrame(geometry=[*map(shapely.LineString, odd)], crs=lines.crs))
    built.match()
    built.build(test=False)

    assert "pieces of" in pednav(built, "estimate", "--pieces").stdout
    weights = built.table("route_weights").set_index("term")
    assert "direction" not in weights.index
    fit = built.table("route_model_fit").set_index("parameter")
    assert fit["estimate"].isna().to_dict() == {"sigma": False, "turn": False, "steering": True}
    assert weights.at["turn", "whole_m"] == pytest.approx(
        whole.set_index("term")["worth_m"]["turn"]
    )
    pd.testing.assert_frame_equal(built.table("asymmetry_overall"), tested)
    used = built.query("select reject_reason from logit_scores inner join walks using (walk_id)")
    assert len(used) == value(built, "select n_paths from logit_fit")
    assert used["reject_reason"].value_counts()[["leaves_network", "too_short"]].min() > 10

    built.configure(place_m=150)
    assert flags_of(built) == ["--pieces"]
    built.simulate(sigmas=0.4, draws=10)
    built.asymmetry()
    built.summary()
    assert value(built, "select n_pieces from logit_fit") > len(used)
    assert built.table("held_out_scores").empty


def flags_of(study):
    with reading(study.location) as db:
        return STEP.flags(db)


@pytest.mark.mainly_on("duckdb")
def test_only_what_it_used_makes_it_stale(built, tmp_path):
    def stale():
        return [step for step, state in built.status().steps.items() if state != "done"]

    built.load_attribute("old town", file := write_hills(built, tmp_path / "hills.tif"))
    assert stale() == []
    built.load_elevation(file)
    assert stale() == ["estimate", "score"]
    weights = built.estimate(terms=["old town", "name=Street 3"]).weights
    assert weights["term"].tolist()[-3:] == ["climb", "old town", "name=Street 3"]
    built.load_elevation(file)
    assert stale() == ["fits", "score"]
    built.load_attribute("old town", built.table("nodes")[::9])
    assert built.status().next_command == "pednav estimate --term 'old town' --term 'name=Street 3'"


@pytest.mark.thorough
def test_a_report_brings_stale_weights_up_to_date(built_file):
    """A script from before there was this step does not call it."""
    built_file.configure(least_paths=10**6)
    assert "Cannot tell. Too few paths to weigh" in built_file.summary()
    assert built_file.table("route_weights").empty and built_file.table("held_out_scores").empty
    with pytest.raises(NotReadyError, match="Too few paths"):
        built_file.route(*_ends(built_file, 0)[0], model="logit", crs=synthetic.town().crs.srs)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("nmae", "Did you mean name"),
        ("name", "too many to weigh each"),
        ("name=Nowhere", "no edge has that name"),
        ("climb", "load elevation"),
    ],
)
def test_a_term_that_is_not_there_is_refused(built_file, term, message):
    with pytest.raises(InputError, match=message):
        built_file.estimate(terms=term)
    assert built_file.status().next_command == "pednav report"


@pytest.mark.mainly_on("duckdb")
def test_predicted_flows_are_those_of_the_routes_and_need_no_seed(built):
    (ends,), crs = _ends(built, 300), synthetic.town().crs.srs
    routes = built.route(*ends, model="logit", crs=crs, draws=10**7)
    assert routes["probability"].sum() == pytest.approx(1, abs=1e-3)
    demand = pd.DataFrame([[*ends.ravel(), 5]], columns=["o_x", "o_y", "d_x", "d_y", "count"])
    flows, again = (built.predict(demand, model="logit", crs=crs, seed=seed) for seed in (1, 2))
    assert flows["footfall"].tolist() == again["footfall"].tolist()
    steps = routes.assign(to_node=routes["nodes"].str[1]).groupby("to_node")["probability"].sum()
    first = flows[flows["from_node"] == routes["nodes"][0][0]].set_index("to_node")["footfall"]
    assert first[steps.index].to_numpy() == pytest.approx(5 * steps.to_numpy(), abs=5e-3)
    assert first.sum() == pytest.approx(5)
    assert value(built, "select count(sigma) from predicted_flows") == 0
    with pytest.raises(InputError, match="Leave out sigma"):
        built.predict(demand, model="logit", crs=crs, sigma=0.4)


@pytest.mark.mainly_on("duckdb")
def test_a_study_of_format_1_can_be_weighed(format_1, tmp_path):
    assert len(format_1.table("directed_edges")) == 2 * len(format_1.table("edges"))
    assert format_1.load_elevation(write_hills(format_1, tmp_path / "a.tif")).n_missing_edges == 0
    assert format_1.status().next_command == "pednav report"
    assert format_1.estimate().weights["weight"].count() >= 5
    assert format_1.status().next_command == "pednav build"


def test_weights_of_format_2_ask_for_a_new_estimate(format_2):
    assert "with no baseline. Run `pednav estimate`" in format_2.summary()
    assert format_2.estimate().weights.set_index("term")["baseline_high_m"]["turn"] > 0


def test_paths_say_how_they_turn_and_point(built):
    paths = built.query("select paths.*, nodes from paths join matches using (walk_id)")[:40]
    moves = Moves(graph_of(built))
    flow_of = {ends: flow for flow, ends in enumerate(zip(moves.tail, moves.head, strict=True))}
    turns = dict(
        zip(zip(moves.first, moves.second, strict=True), moves.of_move["turn"], strict=True)
    )
    for path in paths.itertuples():
        flows = [flow_of[step] for step in pairwise(path.nodes)]
        toward = moves.terms(path.origin, path.destination)["direction"][flows].sum()
        assert path.mean_angle == pytest.approx(toward / path.network_length_m)
        assert path.n_turns == sum(turns[move] for move in pairwise(flows))
        assert path.has_loop == (len(set(path.nodes)) < len(path.nodes))


def test_stricter_rules_leave_out_the_walks_that_they_name(built):
    built.query("update matches set admitted_by = 'label' where walk_id % 2 = 0")
    built.query("update matches set is_between_rides = true where walk_id % 3 = 0")
    built.query("update matches set quality = 0.5 where walk_id > 20")
    fit, paths = built.estimate().fit.set_index("parameter"), built.table("paths")
    found = built.table("robustness").set_index(["measure", "variant"]).sort_index()
    detour, walk_id = paths["length_m"] / paths["shortest_m"] - 1, paths["walk_id"]
    for variant, is_in in {
        "main": walk_id > 0,
        "stricter_quality": walk_id <= 20,
        "tighter_detours": detour <= 0.4,
        "labelled_walks": walk_id % 2 == 0,
        "not_between_rides": walk_id % 6 != 3,
    }.items():
        row = found.loc["detour", variant]
        assert [row["n_paths"], row["estimate"]] == pytest.approx(
            [is_in.sum(), detour[is_in].mean()]
        )
    turn = found.loc["turn"]
    assert turn["estimate"]["main"] == fit["estimate"]["turn"] != turn["estimate"]["labelled_walks"]
    assert turn["n_paths"]["labelled_walks"] == pytest.approx(fit["n_paths"]["turn"] / 2, abs=5)
    assert "Too few paths" in turn["note"]["stricter_quality"]


def test_the_same_trace_under_two_ids_is_a_warning(built, caplog):
    assert "same fixes" not in built.summary()
    fixes = built.query(
        "select trace_id as trip, recorded_at, lon, lat from fixes where trace_id < 4"
    )
    built.load_walks(fixes, walker="the other phone")
    built.match()
    assert "3 walks have the same fixes" in caplog.text
