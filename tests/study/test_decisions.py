"""New places, what a scheme is worth, and suggestions, in the planted town with a river."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from pednav_db import InputError, NotReadyError, State
from pednav_db.scenarios import candidates
from pednav_db.scenarios.savings import PlaceTrips, savings
from tests.prediction.towns import degrees
from tests.study.test_land_use import (
    CORNER,
    ENDS,
    HOMES,
    SRID,
    STATION,
    XY,
    counters,
    layer,
    with_places,
)
from tests.support import pednav, value

BRIDGE = layer(shapely.linestrings(XY[[45, 55]]))


def matrix(*more):
    ends = np.vstack([ENDS, *more]).astype(np.int32)
    one_way = coo_array((np.hypot(*(XY[ends[:, 0]] - XY[ends[:, 1]]).T), ends.T), (100, 100))
    return (one_way + one_way.T).tocsr()


def true_saving_m(link):
    """Each home within 800 m of the station makes 30 trips, and a new trip gains half."""
    was, now = (dijkstra(m, indices=STATION)[HOMES] for m in (matrix(), matrix(link)))
    return 30 * ((was <= 800) / 2 + (now <= 800) / 2) @ (np.minimum(was, 2400) - now)


@pytest.fixture
def fitted(study):
    with_places(study).load_counts(counters(), unit="people a day")
    study.footfall()
    return study


def by_street(scenario, column):
    rows = scenario.flows.query("change != 'added'").dissolve("edge_id", {column: "sum"})
    return counters(slice(None)).sjoin_nearest(rows)[column].sort_index().to_numpy()


def test_savings_are_those_of_every_pair_by_the_rule_of_half():
    random = np.random.default_rng(0)
    mass, rates = random.random((100, 2)) * (random.random((100, 2)) < 0.6), random.random((3, 4))
    before, after = matrix([41, 51]), matrix([45, 55])
    was, now = dijkstra(before), dijkstra(after)
    (a, b), radii = mass.T, np.array([150, 300, 600, 900])
    pairs = np.array([np.outer(a, a), np.outer(a, b) + np.outer(b, a), np.outer(b, b)])
    then, later = (
        np.einsum("pod,pr,odr->od", pairs, rates, m[..., None] <= radii) for m in (was, now)
    )
    gain_m = np.minimum(was, 900) - np.minimum(now, 900)
    expected = [
        ((then + later) / 2 * gain_m).sum(),
        later[gain_m > 0.5].sum(),
        then[gain_m < -0.5].sum(),
    ]
    away_m = dijkstra(before.maximum(after), indices=[41, 51, 45, 55], min_only=True)
    found = savings(PlaceTrips.of(mass, rates, 900), before, after, away_m)
    assert found == pytest.approx(expected, rel=1e-4) and found.all()


def test_new_homes_add_their_own_walkers_and_take_none(fitted, tmp_path, caplog):
    site = layer(shapely.points(XY[[14]] + 3), homes=[4])
    site.to_file(tmp_path / "site.gpkg")
    said = pednav(
        fitted,
        "predict",
        "footfall",
        "--add-places",
        f"homes={tmp_path / 'site.gpkg'}",
        "--out",
        tmp_path / "page",
    ).stdout
    assert "adds homes with a weight of 4, where the study has 39" in said
    scenario, truth, node = (
        fitted.predict("footfall", add_places={"homes": site}),
        np.zeros(len(ENDS)),
        14,
    )
    onward = dijkstra(matrix(), indices=STATION, return_predecessors=True)[1]
    while node != STATION:
        truth[ENDS.tolist().index(sorted([node, node := onward[node]]))] = 4 * 30
    assert (scenario.flows["difference"] >= 0).all() and "extrapolation" not in caplog.text
    np.testing.assert_allclose(by_street(scenario, "difference"), truth, atol=0.15 * 120)
    # Some of the fit goes to similar flows that start elsewhere, so this is low, at about 105.
    assert np.diff(scenario.within_reach) == pytest.approx(120, rel=0.15)
    assert scenario.worth.metres_saved == 0


@pytest.mark.mainly_on("duckdb")
def test_places_can_go_and_an_estate_can_bring_its_street(fitted, caplog):
    gone = fitted.predict(
        "footfall", add_places={"homes": layer(shapely.points(XY[[15]] + 70), weight=[-1])}
    )
    assert np.diff(gone.within_reach) == pytest.approx(-30, rel=0.15) and not caplog.text
    end = XY[4] - (300, 0)
    estate, street = layer(shapely.Point(end), weight=[50]), layer(shapely.LineString([XY[4], end]))
    with pytest.raises(InputError, match="draw their streets with --add"):
        fitted.predict("footfall", add_places={"homes": estate})
    assert dijkstra(matrix(), indices=STATION)[24] + 60 < 800
    end = XY[24] + (50, 50)
    estate, street = (
        layer(shapely.Point(end), weight=[50]),
        layer(shapely.LineString([XY[24], end])),
    )
    scenario = fitted.predict("footfall", add=street, add_places={"homes": estate})
    assert scenario.use.iloc[0, 0] == pytest.approx(40 + 50 * 30, rel=0.15)
    assert scenario.changes["local_walking"].max() == pytest.approx(40, rel=0.25)
    assert "its walkers are an extrapolation" in caplog.text and "no trip" not in caplog.text
    with pytest.raises(InputError, match="no places of the kind 'jobs'"):
        fitted.predict("footfall", add_places={"jobs": estate})
    with pytest.raises(InputError, match="goes with the demand footfall"):
        fitted.predict("od_trips", add_places={"homes": estate})


@pytest.mark.mainly_on("duckdb")
def test_far_streets_do_not_change_for_new_places(study):
    with_places(study).configure(longest_walk_m=450)
    study.footfall()
    flows = study.predict("footfall", add_places={"homes": layer(shapely.Point(XY[11]))}).flows
    is_far = flows.distance(shapely.Point(XY[11] + CORNER)) > 450
    assert is_far.any() and not flows["difference"][is_far].any() and flows["difference"].any()


def test_saved_scenarios_are_ranked_run_again_and_removed(fitted, tmp_path):
    trips = pd.DataFrame(
        [(*degrees(*XY[35]), *degrees(*XY[65]), 7)],
        columns=["o_lon", "o_lat", "d_lon", "d_lat", "count"],
    )
    worth = fitted.predict("footfall", add=BRIDGE, save="<b>bridge").worth
    assert worth.metres_saved == pytest.approx(true_saving_m([45, 55]), rel=0.1)
    assert worth.metres_saved_low < worth.metres_saved < worth.metres_saved_high
    assert worth.minutes_saved == pytest.approx(worth.metres_saved / 80) and worth.n_lose == 0
    fitted.predict(
        "footfall",
        close=counters([ENDS.tolist().index([35, 36])] == np.arange(len(ENDS))),
        save="works",
    )
    fitted.predict(trips, model="shortest", add=BRIDGE, save="school")
    rows = fitted.scenarios(out=tmp_path).table.set_index("scenario")
    assert (
        list(rows.index) == ["<b>bridge", "works", "school"] and rows["minutes_saved"]["works"] < 0
    )
    saved_m = 7 * (dijkstra(matrix())[35, 65] - dijkstra(matrix([45, 55]))[35, 65])
    assert rows.loc["school", ["metres_saved", "n_gain", "trips_after"]].tolist() == pytest.approx(
        [saved_m, 7, 7]
    )
    assert rows["minutes_per_metre"]["school"] == pytest.approx(saved_m / 80 / BRIDGE.length[0])
    assert "<b>bridge" not in (tmp_path / "index.html").read_text()

    fitted.configure(walking_speed_kmh=2.4)
    assert fitted.scenarios().table["is_stale"].all()
    words = "--rerun", "school", "--rerun", "<b>bridge", "--remove", "works", "--out", tmp_path
    assert "stale" not in pednav(fitted, "scenarios", *words).stdout
    again = fitted.table("scenarios").set_index("scenario")["minutes_saved"]
    assert again.to_dict() == pytest.approx((2 * rows["minutes_saved"].drop("works")).to_dict())
    assert "scenario works" not in fitted.status().steps
    with pytest.raises(InputError, match="no scenario 'works'"):
        fitted.scenarios(rerun="works")


def test_the_best_link_is_the_bridge_that_brute_force_finds(fitted, tmp_path):
    apart_m = np.hypot(*(XY[:, None] - XY).T)
    links = [
        pair
        for pair in np.argwhere(apart_m <= 190).tolist()
        if pair[0] < pair[1] and pair not in ENDS.tolist()
    ]
    best = max(links, key=true_saving_m)
    said = pednav(fitted, "suggest", "links", "--max-length", "190", "--out", tmp_path).stdout
    found = fitted.table("link_candidates").sort_values("rank")
    assert found.geometry.iloc[0].hausdorff_distance(shapely.LineString(XY[best] + CORNER)) < 1
    own = fitted.predict("footfall", add=tmp_path / "link-1.geojson").worth.metres_saved
    assert found["metres_saved"].iloc[0] == pytest.approx(own, rel=0.05)
    assert own == pytest.approx(true_saving_m(best), rel=0.1) and "Nobody has checked" in said
    assert len(found) < 4 and found.crs == SRID  # the river has nine crossings, but they overlap

    wall = found[:1].buffer(20).to_frame("geometry")
    assert (
        not fitted.suggest_links(barriers=wall)
        .links.intersects(found.geometry.iloc[0].centroid.buffer(20))
        .any()
    )
    assert fitted.status().steps["links"] == State.DONE
    fitted.load_places("sheds", found[:1].centroid.buffer(10).to_frame("geometry"))
    assert fitted.status().steps["links"] == State.STALE
    with pytest.raises(NotReadyError, match="pednav footfall"):
        fitted.suggest_links()
    fitted.footfall()
    assert (
        not fitted.suggest_links().links.intersects(found.geometry.iloc[0].centroid.buffer(9)).any()
    )
    assert "No gap" in str(fitted.suggest_links(max_length=20, out=tmp_path))
    assert not list(tmp_path.glob("link-*"))


def test_a_sample_stands_for_all_and_keeps_the_largest():
    size = np.append(np.random.default_rng(0).random(500), [0, 900])
    chosen, weight = candidates._sample(size, 50)
    assert len(chosen) == 50 and weight[-1] == 1 and 500 not in chosen
    assert size[chosen] @ weight == pytest.approx(size.sum())


@pytest.mark.mainly_on("duckdb")
def test_a_link_says_what_it_crosses_and_keeps_out_of_tunnels_and_buildings(study, tmp_path):
    """Two long banks, joined at one end. Water parts them, and a house and a tunnel lie between."""
    lines = {
        "highway=residential": [(0, 0), (900, 0), (900, 100), (0, 100)],
        "waterway=river": [(-50, 50), (800, 50)],
        "building=house": [(-30, 10), (150, 10), (150, 30), (-30, 30), (-30, 10)],
        "highway=footway tunnel=yes": [(900, 0), (890, 60), (400, 90)],
    }
    ids, text = {}, ""
    for tags, points in lines.items():
        refs = "".join(f'<nd ref="{ids.setdefault(xy, len(ids) + 1)}"/>' for xy in points)
        tagged = "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in tags.split())
        text += f'<way id="{len(ids)}">{refs}{tagged}</way>'
    nodes = "".join(
        '<node id="{}" lon="{}" lat="{}"/>'.format(n, *degrees(*xy)) for xy, n in ids.items()
    )
    (file := tmp_path / "a.osm").write_text(f'<osm version="0.6">{nodes}{text}</osm>')
    study.load_network(file)
    study.load_places(file)
    study.footfall()
    links = study.suggest_links().links
    _, south, _, north = (links.bounds - np.tile(CORNER, 2)).to_numpy().T
    assert len(links) and (links["crosses"] == "water").all()
    assert not links.intersects(layer(shapely.box(-30, 10, 150, 30)).geometry[0]).any()
    assert (north - south > 90).all()


def test_suggested_counters_spread_over_what_is_not_counted(study, tmp_path):
    with_places(study).configure(map_edge_m=200)
    first = study.suggest_counters(4, out=tmp_path).sites
    middles = first.get_coordinates().to_numpy() - CORNER
    assert (abs(middles - 675) < 550).all() and np.ptp(middles, axis=0).min() > 250
    assert first["variance_left"].is_monotonic_decreasing and (tmp_path / "index.html").exists()
    study.load_counts(counters(XY[ENDS].mean(axis=1)[:, 0] < 600))
    assert study.status().steps["sites"] == State.STALE
    assert (
        "4 counters on these streets"
        in pednav(study, "suggest", "counters", 4, "--out", tmp_path).stdout
    )
    assert (study.table("counter_sites").geometry.x - CORNER[0] > 600).all()


@pytest.mark.mainly_on("duckdb")
def test_what_was_decided_from_the_walks_follows_an_erasing(built):
    built.footfall()
    link = built.suggest_links(limit=1).links
    built.predict("od_trips", draws=1, add=link, save="walked")
    built.predict("footfall", add=link, save="fitted")
    built.erase(value(built, "select min(walker_id) from paths"))
    assert list(built.scenarios().table["scenario"]) == ["fitted"]
    assert value(built, "select count(*) from prediction_requests") == 1
    assert built.status().steps["links"] == State.DONE
