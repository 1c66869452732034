"""Places, footfall and its scenarios, as a planner without walks meets them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from pednav_db import Counted, InputError, NotReadyError, State
from tests.support import pednav, value

CORNER, SRID = np.array([330_000.0, 4_690_000.0]), 32619
XY = 150.0 * np.argwhere(np.ones((10, 10))) + np.random.default_rng(2).uniform(-25, 25, (100, 2))
# A river runs between the fifth and the sixth column, with a bridge at each end.
ENDS = np.array(
    [(n, n + 1) for n in range(100) if n % 10 < 9]
    + [(n, n + 10) for n in range(90) if n // 10 != 4 or n % 10 in (0, 9)]
)
HOMES, STATION = np.arange(11, 89, 2), 35


def layer(shapes, **columns):
    moved = shapely.transform(np.atleast_1d(shapes), lambda xy: xy + CORNER)
    return gpd.GeoDataFrame(columns, geometry=moved, crs=SRID)


def planted():
    """By street of ENDS: 40 people, and 30 for each home within 800 m of the station on its way."""
    length_m = np.hypot(*(XY[ENDS[:, 0]] - XY[ENDS[:, 1]]).T)
    matrix = coo_array((length_m, ENDS.T.astype(np.int32)), (100, 100))
    away_m, onward = dijkstra(matrix, directed=False, indices=STATION, return_predecessors=True)
    street, counts = (
        {frozenset(e): n for n, e in enumerate(ENDS.tolist())},
        np.full(len(ENDS), 40.0),
    )
    for node in HOMES[away_m[HOMES] <= 800]:
        while node != STATION:
            counts[street[frozenset((node, onward[node]))]] += 30
            node = onward[node]
    return counts


def with_places(study):
    study.load_network(layer(shapely.linestrings(XY[ENDS])))
    study.load_places("homes", layer(shapely.points(XY[HOMES] + 3)))
    study.load_places("it's a <b>station", layer(shapely.points(XY[STATION])))
    return study


def counters(rows=slice(None, None, 2)):
    return layer(shapely.points(XY[ENDS].mean(axis=1)), count=planted())[rows]


def test_a_planted_mix_comes_back_and_serves_a_scenario(study, tmp_path):
    with_places(study).load_counts(counters())
    assert study.status().next_command == "pednav footfall"
    said = pednav(study, "footfall", "--out", tmp_path / "page").stdout
    assert "between it's a <b>station and homes" in said and "poor" not in said
    fit, streets = study.table("footfall_fit").iloc[0], study.table("street_footfall")
    assert fit["n_counters"] == len(counters()) and fit["r_squared"] > 0.9 and pd.isna(fit["note"])
    unseen = counters(slice(1, None, 2)).sjoin_nearest(streets)
    np.testing.assert_allclose(unseen["footfall"], unseen["count"], rtol=0.1)
    assert (streets["footfall_low"] <= streets["footfall"]).all() and streets.crs == SRID
    top = study.query("select * from footfall_mix order by trips desc limit 1").iloc[0]
    assert (top["one_kind"], top["radius_m"], top["model"]) == ("homes", 800, "shortest")
    middle_m = np.abs(shapely.get_coordinates(streets.centroid) - CORNER - 675).max(axis=1)
    assert streets["is_near_edge"][middle_m > 300].all() and not streets["is_near_edge"].all()
    page = (tmp_path / "page" / "index.html").read_text()
    assert "The counters that fit worst" in page and "<b>station" not in page

    flows = study.predict("footfall")
    np.testing.assert_allclose(
        flows.groupby("edge_id")["footfall"].sum(), streets.sort_values("edge_id")["footfall"]
    )
    # The bridge brings homes on the far bank within 800 m of the station, each worth 30.
    # It also has the 40 that every street has.
    bridge = layer(shapely.linestrings(XY[[45, 55]]), name=["Bridge"])
    result = study.predict("footfall", add=bridge, save="it's new", out=tmp_path / "bridge")
    length_m = np.hypot(*(XY[[*ENDS[:, 0], 45]] - XY[[*ENDS[:, 1], 55]]).T)
    matrix = coo_array((length_m, np.vstack([ENDS, [45, 55]]).T.astype(np.int32)), (100, 100))
    n_homes = (dijkstra(matrix, directed=False, indices=STATION)[HOMES[HOMES > 50]] <= 800).sum()
    assert result.use.iloc[0, 0] == pytest.approx(40 + 30 * n_homes, rel=0.1) and n_homes > 3
    assert np.diff(result.within_reach) == pytest.approx(30 * n_homes, rel=0.1)
    assert "Over the route models, the new line carries from" in str(
        result
    ) and result.use.shape == (1, 5)
    saved = study.query("select * from scenario_flows where is_new")
    assert saved["footfall_after"].sum() == pytest.approx(result.use.iloc[0, 0])
    assert set(saved["scenario"]) == {"it's new"} and saved.crs == SRID
    closed = study.predict(
        "footfall",
        close=counters([ENDS.tolist().index([35, 36])] == np.arange(len(ENDS))),
        save="it's new",
    )
    assert closed.flows.query("change == 'closed'")["after"].tolist() == [0, 0]
    assert value(study, "select count(*) from scenario_flows") == len(closed.flows)
    assert study.status().steps["footfall"] == State.DONE


def test_what_makes_footfall_stale(study):
    with pytest.raises(NotReadyError, match="pednav footfall"):
        with_places(study).predict("footfall")
    found = study.footfall()
    assert str(found).startswith("Uncalibrated") and found.streets["footfall_low"].isna().all()
    assert np.average(found.streets["footfall"], weights=found.streets.length) == pytest.approx(
        100, 1e-3
    )
    study.load_places("homes", layer(shapely.points(XY[HOMES[::-1]] + 3)))
    assert study.status().steps["footfall"] == State.DONE
    for change in (
        lambda: study.load_counts(counters(slice(0, 2))),
        lambda: study.load_counts(counters(slice(0, 60, 5))),
        lambda: study.load_places("homes", remove=True),
        lambda: study.configure(turn_cost_m=10),
        lambda: study.load_network(layer(shapely.linestrings(XY[ENDS[1:]]))),
    ):
        change()
        assert study.status().next_command == "pednav footfall"
        assert str(study.footfall()).startswith("Too few counters")
    assert set(study.table("footfall_mix")["other_kind"]) == {"streets", "it's a <b>station"}


@pytest.mark.mainly_on("duckdb")
def test_a_junction_counts_half_of_its_legs(study):
    at_node = np.bincount(ENDS.ravel(), np.repeat(planted(), 2)) / 2
    is_fork = np.bincount(ENDS.ravel()) > 2
    with_places(study).load_counts(layer(shapely.points(XY), count=at_node)[is_fork], at="junction")
    seen = counters(slice(None)).sjoin_nearest(study.footfall().streets)
    np.testing.assert_allclose(seen["footfall"], seen["count"], rtol=0.1)


@pytest.mark.mainly_on("duckdb")
def test_places_are_weighted_and_spread_or_refused(study, caplog):
    with_places(study)
    tract = layer([shapely.box(0, 0, 500, 1000), shapely.box(700, 0, 720, 10)], people=[900, 100])
    assert "by the column people" in str(study.load_places("people", tract))
    rows = study.query("select weight from places where kind = 'people'")["weight"]
    assert sorted(set(rows.round(6))) == [4.5, 100] and rows.sum() == pytest.approx(1000)
    loaded = study.load_places("people", tract.rename(columns={"people": "beds"}))
    assert loaded.kinds["weight"].item() == pytest.approx(500_200) and "'beds'" in caplog.text
    far = layer(shapely.points([(0, 0), (9000, 0), (5, 5)]), n=[1, 3, None])
    assert "75% of the weight is far" in str(study.load_places("x", far, weight_column="n"))
    before = study.table("places")
    for name, source, message in (
        ("streets", tract, "cannot name"),
        ("x", far[1:2], "no place is within 200 m"),
        ("x", tract.assign(people=[1, -4]), "people is '-4'"),
        ("x", tract.assign(people=0), "no place has a people above 0"),
    ):
        with pytest.raises(InputError, match=message):
            study.load_places(name, source)
    pd.testing.assert_frame_equal(study.table("places"), before)


@pytest.mark.mainly_on("duckdb")
def test_an_extract_gives_the_usual_kinds(study, tmp_path):
    nodes, ways = [], []

    def node(x, y, tags=""):
        lon, lat = layer(shapely.Point(x, y)).to_crs(4326).get_coordinates().iloc[0]
        nodes.append(f'<node id="{len(nodes) + 1}" lon="{lon:.7f}" lat="{lat:.7f}">{tags}</node>')
        return len(nodes)

    def tagged(**tags):
        return "".join(f'<tag k="{k.replace("_", ":")}" v="{v}"/>' for k, v in tags.items())

    def square(x, side, **tags):
        ids = [node(*xy) for xy in shapely.box(x, 0, x + side, side).exterior.coords[:4]]
        refs = "".join(f'<nd ref="{ref}"/>' for ref in [*ids, ids[0]])
        ways.append(f'<way id="{len(ways) + 1}">{refs}{tagged(**tags)}</way>')

    square(0, 20, building="apartments", building_levels=5)
    square(50, 10, building="yes", height="9 m")
    square(100, 4, building="yes")
    square(150, 30, building="garage")
    square(290, 100, landuse="industrial")
    square(300, 30, building="yes", building_levels=1)
    square(500, 10, building="yes", shop="bakery")  # it gets little more than the usual 2 storeys
    for tags in (
        {"amenity": "cafe"},
        {"railway": "station"},
        {"highway": "bus_stop"},
        {"shop": "vacant"},
    ):
        node(10, 10, tagged(**tags))
    (file := tmp_path / "town.osm").write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')
    with_places(study).load_places("it's a <b>station", remove=True)
    assert "found no schools" in pednav(study, "load", "places", file).stderr
    weights = study.table("places").groupby("kind")["weight"].sum().to_dict()
    expected = {"homes": 2300, "workplaces": 1110, "shops": 1, "food": 1, "transit": 21}
    assert weights == pytest.approx(expected, rel=0.01)
    file.write_text(f'<osm version="0.6">{nodes[0]}</osm>')
    with pytest.raises(InputError, match="filtered to its streets"):
        study.load_places(file)


@pytest.mark.mainly_on("duckdb")
def test_route_and_predict_take_the_models_that_need_no_walks(study):
    with_places(study)
    ends = XY[[11, 38]] + CORNER
    lengths_m = {
        name: study.route(*ends, crs=f"EPSG:{SRID}", **options)["length_m"].item()
        for name, options in {
            "shortest": {"model": "shortest"},
            "distance": {"model": "distance", "sigma": 0},
            "free turns": {"weights": {"turn": 0}},
            "dear turns": {"weights": {"turn": 500}},
            "angle": {"model": "least-angle"},
        }.items()
    }
    assert lengths_m["shortest"] == lengths_m["distance"] == lengths_m["free turns"]
    assert min(lengths_m["dear turns"], lengths_m["angle"]) > lengths_m["shortest"]
    line = layer(shapely.linestrings(XY[[11, 38]]), count=[7])
    assert study.predict(line, weights={"turn": 500}).length.sum() == pytest.approx(
        lengths_m["dear turns"]
    )
    for words, message in (
        (["--weight", "turn=-1"], "at least 0"),
        (["--weight", "turn"], "TERM=METRES"),
        (["--weight", "shade=3"], "no attribute 'shade'"),
        (["--weight", "turn=3", "--model", "vector"], "takes no --weight"),
    ):
        points = "--crs", f"EPSG:{SRID}", *(f"{x},{y}" for x, y in ends)
        assert message in pednav(study, "route", *points, *words, check=False).stderr


@pytest.mark.mainly_on("duckdb")
def test_a_study_with_walks_offers_its_fitted_model(built):
    assert any(name.startswith("fitted") for name in built.footfall().mix["model"])
    built.predict("od_trips", draws=1, save="walked")
    built.predict("footfall", model="shortest", save="mix")
    built.erase(value(built, "select min(walker_id) from paths"))
    assert set(built.table("scenario_flows")["scenario"]) == {"mix"}
    assert built.status().steps["footfall"] == State.DONE


def test_a_study_of_format_2_gets_footfall_in_its_crs(format_2):
    format_2.footfall()
    format_2.predict("footfall", save="today")
    crs = format_2.table("edges").crs
    assert format_2.table("street_footfall").crs == format_2.table("scenario_flows").crs == crs
    assert format_2.status().steps["footfall"] == State.DONE


@pytest.mark.mainly_on("duckdb")
def test_real_counts_in_barnsbury(study, data):
    study.load_network(data / "barnsbury" / "streets.gpkg")
    study.load_counts(data / "barnsbury" / "gates.gpkg")
    for kind in ("homes", "stations"):
        study.load_places(kind, data / "barnsbury" / f"{kind}.gpkg")
    fit = study.footfall().fit
    assert fit["r_squared"] >= 0.78 and fit["block_r_squared"] >= 0.7 and fit["note"] is None
    assert 0.4 < fit["no_flow_r_squared"] < 0.6 and fit["background"] == 0

    counters = study.table("footfall_counters")
    error = (counters["left_out"] - counters["count"]).abs().mean()
    study.predict("footfall")
    assert Counted(study.table("counters")).scores["error"] == pytest.approx(error)
    again = study.load_counts(data / "barnsbury" / "gates.gpkg")
    assert again.scores["error"] == pytest.approx(error)


@pytest.mark.mainly_on("duckdb")
def test_real_counts_in_sydney_without_land_use(study, data, tmp_path):
    study.load_network(data / "sydney" / "streets.gpkg")
    study.load_counts(data / "sydney" / "counts.gpkg")
    found = study.footfall(out=tmp_path)
    assert found.fit["r_squared"] >= 0.62 and found.fit["block_r_squared"] >= 0.56
    assert "a map with no routes" in (page := found.page.read_text())
    assert f"On {found.streets['is_extrapolated'].mean():.0%} of the streets" in page


@pytest.mark.mainly_on("duckdb")
def test_counts_that_are_noise_are_said_to_fit_poorly(study, tmp_path):
    noise = np.random.default_rng(0).lognormal(5, 1, len(counters()))
    with_places(study).load_counts(counters().assign(count=noise))
    page = study.footfall(out=tmp_path).page.read_text()
    assert page.index("The fit is poor") < page.index("R² of the log counts")


def test_a_closure_moves_those_who_pass_and_counts_those_who_stay(study):
    bridges = [ENDS.tolist().index(ends) for ends in ([40, 50], [49, 59])]
    counts = counters(slice(None))
    counts.loc[bridges, "count"] = 400
    with_places(study).load_counts(counts)
    study.footfall()
    scenario = study.predict("footfall", close=counts.loc[bridges[:1]])
    (closed,) = scenario.changes.itertuples()
    assert closed.displaced + closed.local_walking == pytest.approx(closed.before)
    assert min(closed.displaced, closed.local_walking) > 1
    assert f"displaces {closed.displaced:.3g} walkers" in str(scenario)
    other = scenario.flows[scenario.flows.distance(counts.geometry[bridges[1]]) < 1]
    assert 0 < other["difference"].sum() < closed.displaced  # for some, it is too far


@pytest.mark.mainly_on("duckdb")
def test_a_new_link_gets_its_share_of_local_walking(study):
    """Every street counts 40, which no routed flow can give."""
    with_places(study).load_counts(counters().assign(count=40))
    study.footfall()
    scenario = study.predict("footfall", add=layer(shapely.linestrings(XY[[22, 33]])))
    (low, high), use = scenario.use_interval.iloc[0], scenario.use.iloc[0, 0]
    assert use == pytest.approx(40, rel=0.15) and low < use < high
    assert "90% interval" in str(scenario)
