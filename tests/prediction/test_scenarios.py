"""Adding and closing streets, in towns whose answers are known."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from scipy.stats import norm

from pednav_db import InputError
from pednav_db.pipeline.predicting import write_page
from pednav_db.pipeline.sheet import Sheet
from pednav_db.progress import silent
from pednav_db.scenarios.changes import with_lines
from pednav_db.scenarios.gaps import Landings, find_gaps, runs_along
from pednav_db.scenarios.rerouting import Today, reroute
from pednav_db.steps.predict.change import ChangeRequest, read_change
from pednav_db.steps.predict.demand import read_request
from pednav_db.steps.predict.run import predict_flows
from pednav_db.steps.predict.scenario import predict_scenario
from tests.prediction.towns import CORNER, SRID, degrees, grid, stored, town


def layer(*wkt, **columns):
    shapes = shapely.transform(shapely.from_wkt(wkt), lambda xy: xy + CORNER)
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=SRID).to_crs(4326)


def demand(*trips):
    rows = [(*degrees(*a), *degrees(*b), count) for a, b, count in trips]
    return pd.DataFrame(rows, columns=["o_lon", "o_lat", "d_lon", "d_lat", "count"])


def what_if(db, trips, add=None, close=None, crossings=None, **options):
    request = read_request(db, trips, **{"model": "distance", "sigma": 0, "draws": 1} | options)
    change = read_change(db, request.network, ChangeRequest(add, close, None, crossings, {}))
    return predict_scenario(db, request, change, silent)


def river():
    """Two banks 200 m apart, a bridge at their east end, and an island street far to the west."""
    xy = [(0, 0), (1000, 0), (1000, 200), (0, 200), (-900, 0), (-900, 200)]
    return town(xy, [(0, 1), (1, 2), (2, 3), (4, 5)])


ACROSS, TO_ISLAND = ((0, 0), (0, 200), 30), ((0, 0), (-900, 200), 5)
BRIDGE = "LINESTRING (300 -8, 300 205)"


def test_a_bridge_in_mid_street_saves_what_geometry_says(database, tmp_path, caplog):
    lines = layer(
        BRIDGE, "LINESTRING (0 0, -900 0)", "LINESTRING (500 80, 600 120)", name=["a", "<b>", "c"]
    )
    with stored(river(), database) as db:
        result = what_if(db, demand(ACROSS, TO_ISLAND, ((0, 0), (1000, 0), 7)), lines)
        page = write_page(db, Sheet(tmp_path), result, is_fitted=False)
        assert db.value("select count(*) from predicted_flows") == 0
    expected = {"gains": 30, "loses": 0, "same": 7, "connected": 5, "cut_off": 0}
    saved = dict.fromkeys(["shortest_saved_m", "walked_saved_m"], 30 * (2200 - 800))
    assert result.totals == pytest.approx(expected | saved, abs=0.1)
    south = result.flows.query("flow_id == 0")
    assert south[["part", "before", "after"]].to_numpy().tolist() == [[0, 37, 37], [1, 37, 7]]
    assert "feature 3 ('c') meets no street" in caplog.text
    assert "30 get a shorter way (by 1,400 m on average)" in str(result)
    assert "<b>" not in page.read_text().partition("<main>")[2].partition("<footer>")[0]
    changes = pyogrio.read_dataframe(tmp_path / "scenario.gpkg", "changes").dropna(subset="name")
    assert changes.groupby("name")["after"].max().to_dict() == {"a": 30, "<b>": 5, "c": 0}
    assert len(pyogrio.read_dataframe(tmp_path / "scenario.gpkg", "trips")) == 3


@pytest.fixture(scope="module")
def banks(tmp_path_factory):
    with stored(river(), tmp_path_factory.mktemp("river") / "a.duckdb") as db:
        yield db


def test_a_new_link_takes_the_share_of_the_closed_form(banks):
    """It is a second way between two nodes, of 250 m against 200."""
    trips, bow = (
        demand(((1000, 0), (1000, 200), 1)),
        layer("LINESTRING (1000 0, 1075 100, 1000 200)"),
    )
    flows = what_if(banks, trips, bow, sigma=0.5, draws=20_000).flows
    # Its two halves have noise of their own.
    halves = np.exp(0.5 * np.random.default_rng(0).normal(size=(2, 100_000))).sum(axis=0) * 125
    share = norm.sf(np.log(halves / 200) / 0.5).mean()
    assert flows.query("change == 'added'")["after"].max() == pytest.approx(share, abs=0.015)


@pytest.mark.parametrize(
    "shape",
    [
        "LINESTRING (1004 -3, 1004 203)",
        "LINESTRING (950 100, 1050 100)",
        "POINT (1010 90)",
        "POLYGON ((990 50, 1010 50, 1010 60, 990 60, 990 50))",
    ],
)
def test_a_closure_takes_one_street_and_cuts_trips_off(banks, shape):
    result = what_if(banks, demand(ACROSS), close=layer(shape))
    assert (result.changes["edge_id"].tolist(), result.totals["cut_off"]) == ([1], 30)
    assert not result.flows["after"].any()


def test_a_bridge_that_replaces_another(banks):
    trips = demand(((1000, 0), (1000, 200), 2))
    halves = layer("LINESTRING (300 0, 300 100)", "LINESTRING (300 101, 300 200)")
    totals = what_if(banks, trips, halves, layer("POINT (1000 100)")).totals
    assert (totals["loses"], totals["walked_saved_m"]) == pytest.approx((2, -2800), abs=1)


def test_a_line_meets_what_it_crosses_unless_it_is_a_bridge(banks):
    long = "LINESTRING (300 -90, 300 290)"
    assert what_if(banks, demand(ACROSS), layer(long)).totals["gains"] == 30
    for options in (
        {"add": layer(long, bridge=["yes"])},
        {"add": layer(long), "crossings": "bridge"},
    ):
        with pytest.raises(InputError, match=r"feature 1 meets no street.*changes nothing"):
            what_if(banks, demand(ACROSS), **options)


@pytest.mark.parametrize("model", ["distance", "vector"])
def test_far_from_the_change_the_difference_is_exactly_zero(model, tmp_path):
    network = grid(12)
    xy = network.graph.xy - CORNER
    ends = np.random.default_rng(1).integers(0, 10, (60, 2)) @ [12, 1]
    trips = demand(*((xy[node], xy[node + 26], 1 + node / 7) for node in ends))
    link = shapely.LineString([(4 * xy[13] + xy[14]) / 5, xy[26]]).wkt
    with stored(network, tmp_path / "a.duckdb") as db:
        options = {"model": model, "sigma": 0.4, "draws": 50}
        plain = predict_flows(db, trips, **options).set_index("flow_id")["footfall"]
        closed = layer(shapely.Point((xy[1] + xy[13]) / 2).wkt)
        flows = what_if(db, trips, layer(link), closed, **options).flows
    old = flows.query("change != 'added' and before > 0")
    assert old["before"].tolist() == plain[old["flow_id"]].tolist()
    is_far = flows.distance(shapely.Point(network.graph.xy[13])) > 600
    assert flows["before"][is_far].sum() > 100
    assert not flows["difference"][is_far].any()
    assert flows.query("change == 'added'")["after"].sum() > 0
    # What enters a node leaves it, before and after alike.
    net = (
        flows.groupby("to_node")["difference"]
        .sum()
        .sub(flows.groupby("from_node")["difference"].sum(), fill_value=0)
    )
    assert net.abs().max() < 1e-9


@pytest.mark.parametrize(
    "lines",
    [
        ["LINESTRING (0 1, 1000 1)"],
        ["LINESTRING (200 -12, 700 -12)"],
        ["LINESTRING (200 6, 400 6)", "LINESTRING (400 6, 999 6, 999 150)"],
    ],
)
def test_a_line_beside_a_street_is_folded_into_it(banks, lines, caplog):
    result = what_if(banks, demand(ACROSS), layer(*lines), sigma=0.5, draws=200)
    assert not result.flows["difference"].any() and result.totals["walked_saved_m"] == 0
    assert set(result.changes["change"]) == {"folded"} and "folded into" in str(result)
    assert "feature 1 runs within 18 m of a street" in caplog.text


def test_only_the_repeat_of_an_open_street_is_folded(banks):
    beside = "LINESTRING (1001 0, 1001 200)"
    both = what_if(banks, demand(ACROSS), layer(beside, BRIDGE))
    assert both.use.index.tolist() == ["feature 2"] and set(both.use.iloc[0]) == {30}
    instead = what_if(banks, demand(ACROSS), layer(beside), layer("POINT (1000 100)"))
    assert instead.use.iloc[0, 0] == 30 and instead.totals["cut_off"] == 0


def test_the_range_of_a_links_use_is_over_the_route_models(banks):
    """The link is 50 m shorter than the way round the corner, but zigzags."""
    zigzag = layer("LINESTRING (700 0, 750 70, 850 40, 900 130, 1000 150)")
    use = what_if(banks, demand(((0, 0), (1000, 200), 10)), zigzag).use.iloc[0]
    assert use[["distance", "shortest", "least-angle"]].tolist() == [10, 10, 0]


def test_trips_within_one_node_get_one_line_of_warning(banks, caplog):
    flows = predict_flows(banks, demand(ACROSS, *[((0, 0), (5, 0), 1)] * 12), model="shortest")
    (record,) = caplog.records
    assert "12 rows" in record.message and "\n" not in record.message
    assert len(flows.attrs["left_out"]) == 12


@pytest.mark.mainly_on("duckdb")
def test_lines_a_metre_beside_real_streets_add_nothing(study, data):
    study.load_network(data / "barnsbury" / "streets.gpkg")
    streets = study.table("streets")
    lines = streets[streets.length > 60].sample(25, random_state=0).offset_curve(1)
    result = study.predict(
        gpd.GeoDataFrame(geometry=streets.geometry[streets.length > 200]),
        add=gpd.GeoDataFrame(geometry=lines),
        model="vector",
        draws=5,
    )
    assert "added" not in set(result.changes["change"]) and not result.flows["difference"].any()


@pytest.mark.parametrize("is_closure", [True, False])
def test_those_who_change_route_keep_the_correction_of_the_street_that_they_leave(is_closure):
    """The street from 0 to 1 counts three times its mix of 10 who pass and 2 who stay."""
    xy = [(0, 0), (400, 0), (200, 200)]
    lines = layer(*["LINESTRING (0 0, 200 -100, 400 0)"] * (not is_closure)).to_crs(SRID)
    changed = with_lines(town(xy, [(0, 1), (0, 2), (1, 2)]), lines, 25, joins=True)[0]
    today = Today(*np.array([[36, 5, 5], [6, 5, 5], [3, 1, 1], [0.2] * 3], float))
    is_new = changed.feature >= 0
    is_closed = (changed.edge_id == 0) & is_closure
    through = np.where(changed.edge_id == 0, -10.0, 10 * (is_new != is_closure))
    after = reroute(changed, is_closed, is_closed | is_new, today, through, 0 * through).after
    assert after == pytest.approx([0, 35, 35] if is_closure else [6, 5, 5, 30, 30])


def test_an_outline_from_cad_closes_the_streets_inside_it_and_alone_takes_the_crs(study):
    xy = [(x, y) for x in (0, 100, 200) for y in (0, 100, 200)]
    lines = [
        f"LINESTRING ({x} {y}, {x + dx} {y + dy})"
        for x, y in xy
        for dx, dy in ((100, 0), (0, 100))
        if max(x + dx, y + dy) <= 200
    ]
    study.load_network(layer(*lines))
    ring = (
        layer("LINESTRING (8 8, 192 8, 192 192, 8 192, 8 8)")
        .to_crs(SRID)
        .set_crs(None, allow_override=True)
    )
    trips = demand(((0, 100), (200, 100), 5))
    scenario = study.predict(trips, model="shortest", close=ring, crs=f"EPSG:{SRID}")
    assert len(scenario.changes) == 4 and scenario.worth.metres_saved == pytest.approx(-1000)


def test_no_link_is_suggested_to_a_scrap_or_between_streets_that_the_map_has_cut():
    """Two streets end at the western rim, 100 m apart, and a scrap lies between them."""
    xy = [(0, 0), (190, 0), (380, 0), (380, 100), (190, 100), (0, 100), (100, 40), (100, 60)]
    graph = town(xy, [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (6, 7)]).graph
    assert find_gaps(graph, Landings.of(graph), 150)[["one", "other"]].to_numpy().tolist() == [
        [1, 4]
    ]


def test_a_line_beside_a_street_runs_along_it_and_one_that_prolongs_it_does_not():
    lines = shapely.linestrings([[(10, 4), (60, 6)], [(30, 0), (30, 12)], [(100, 0), (112, 0)]])
    assert runs_along(lines, shapely.linestrings([[(0, 0), (100, 0)]])).tolist() == [
        True,
        False,
        False,
    ]
