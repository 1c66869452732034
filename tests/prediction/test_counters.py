"""Counters against predicted footfall."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from pednav_db import Counted, InputError
from pednav_db.analysis.counters import read_counters
from pednav_db.pipeline.predicting import write_page
from pednav_db.pipeline.sheet import Sheet
from pednav_db.steps.load_counts.run import counts_of, load_counts
from pednav_db.steps.predict.run import predict_flows
from pednav_loaders import LoadError
from tests.prediction.test_scenarios import demand, layer, river
from tests.prediction.towns import SRID, degrees, stored, town


def test_the_scale_and_the_errors_are_those_worked_out_on_paper(database, tmp_path, caplog):
    places = {"south": (500, 5), "bridge": (995, 100), "north": (500, 210), "river": (500, 100)}
    rows = [
        (name, *degrees(*xy), n)
        for (name, xy), n in zip(places.items(), (60, 50, 10, 9), strict=True)
    ]
    pd.DataFrame(rows, columns=["Site", "lon", "lat", "Count"]).to_csv(
        tmp_path / "a.csv", index=False
    )
    # 30 people walk the south bank, 20 the bridge and 10 the north bank.
    trips = demand(((0, 0), (0, 200), 10), ((1000, 200), (0, 0), 10), ((0, 0), (1000, 0), 10))
    with stored(river(), database) as db:
        assert "3 counters on its streets, and 1 far" in str(load_counts(db, tmp_path / "a.csv"))
        flows = predict_flows(db, trips, model="distance", sigma=0)
        counted = Counted(read_counters(db))
        page = write_page(db, Sheet(tmp_path / "out"), flows, is_fitted=False)
        with pytest.raises(InputError, match="no counter is near"):
            load_counts(db, layer("POINT (500 100)", count=[1]))
        assert db.value("select count(*) from counters") == 4
    assert "'river' is 100 m away" in caplog.text
    left_out = counted.counters.set_index("counter")["left_out"].dropna().to_dict()
    assert left_out == pytest.approx(
        {"south": 30 * 60 / 30, "bridge": 20 * 70 / 40, "north": 10 * 110 / 50}
    )
    expected = {
        "scale": 2,
        "error": (0 + 15 + 12) / 3,
        "baseline": (30 + 15 + 45) / 3,
        "mean_count": 40,
    }
    assert counted.scores == pytest.approx(expected)
    assert "Counted against predicted" in page.read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat,count\n1.5,2,3\n1.5,2,4\n", "line 3: repeats the place"),
        ("lon,lat,count\n1.5,2,-3\n", "line 2: count is '-3'"),
        ("lon,lat,may,june\n1.5,2,3,4\n", "--count-column"),
        ("x,y,count\n528149,182029,4\n", "--crs"),
    ],
)
def test_a_doubtful_table_is_refused(text, message, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises((LoadError, InputError), match=rf"a\.csv.*{message}"):
        counts_of(tmp_path / "a.csv")


def test_a_counter_on_the_pavement_is_not_put_in_the_road_tunnel_below(study, caplog):
    streets = layer(
        *("LINESTRING (0 0, 0 100)", "LINESTRING (0 100, 400 100)", "LINESTRING (400 100, 400 0)"),
        "LINESTRING (0 0, 200 96, 400 0)",
        name=["West", "Above", "East", "Below"],
        tunnel=[None, None, None, "yes"],
    )
    for highway, counted in (("secondary", "Above"), ("footway", "Below")):
        study.load_network(streets.assign(highway=[*["residential"] * 3, highway]))
        caplog.clear()
        study.load_counts(layer("POINT (200 94)", name=["a"], count=[9]))
        edge = study.query("select geom from counters join edges using (edge_id)").geometry[0]
        line = streets.to_crs(SRID).set_index("name").geometry[counted]
        assert edge.distance(line.interpolate(0.25, normalized=True)) < 1
        assert "two levels are near 1 counter: 'a'" in caplog.text


def test_a_junction_count_says_where_there_is_no_junction(database, caplog):
    corners = town([(0, 0), (200, 0), (400, 0), (200, 200)], [(0, 1), (1, 2), (1, 3)])
    points = layer("POINT (203 4)", "POINT (100 3)", name=["a", "b"], count=[1, 2])
    with stored(corners, database) as db:
        assert load_counts(db, points, at="junction").counters["node_id"].tolist() == [1, pd.NA]
    assert "'b' is 100 m away" in caplog.text


@pytest.mark.mainly_on("duckdb")
def test_a_count_at_each_crossroads_of_san_francisco_reaches_its_node(study, data):
    """The points are 5 m off, which puts many nearest to a fork in a sidewalk."""
    study.load_network(data / "san-francisco" / "streets.osm.pbf")
    roads = study.query(
        "select geom from streets where highway in ('residential', 'tertiary', 'secondary')"
    )
    ends, n_legs = np.unique(roads.boundary.get_coordinates(), axis=0, return_counts=True)
    xy = ends[n_legs > 3] + np.random.default_rng(0).normal(0, 5, ends[n_legs > 3].shape)
    points = gpd.GeoDataFrame(
        {"count": 1 + 0 * xy[:, 0]}, geometry=shapely.points(xy), crs=roads.crs
    )
    nodes = study.load_counts(points, at="junction").counters["node_id"].dropna()
    assert len(nodes) > 0.97 * len(points) > 900
    found = study.table("nodes").set_index("node_id").geometry[nodes].get_coordinates()
    assert np.median(np.hypot(*(found.to_numpy() - ends[n_legs > 3][nodes.index]).T)) < 1
