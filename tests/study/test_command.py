"""What scripts rely on: results on stdout in a fixed form."""

import csv
import io
import json
import subprocess
import sys

import geopandas as gpd
import pytest
import shapely

from tests.support import pednav, value


def test_help_imports_nothing_heavy():
    script = "import sys, pednav_db.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "typer" in loaded and not {"numpy", "pandas", "duckdb", "rich"} & set(loaded)


def test_query_prints_csv(built):
    sql = "select walk_id, null::integer as n, 'a,\"b' as t, geom from paths order by 1 limit 1"
    (row,) = csv.DictReader(io.StringIO(pednav(built, "query", sql).stdout))
    path = built.query("select * from paths order by walk_id").iloc[0]
    assert (row["walk_id"], row["n"], row["t"]) == (str(path["walk_id"]), "", 'a,"b')
    assert shapely.from_wkt(row["geom"]).equals_exact(path["geom"], 1e-6)


@pytest.mark.mainly_on("duckdb")
def test_route_predict_and_export(built, tmp_path):
    line = built.table("paths").to_crs(4326).geometry.iloc[0]
    ends = ["{},{}".format(*line.coords[end]) for end in (0, -1)]
    routes = json.loads(pednav(built, "route", *ends).stdout)["features"]
    assert 0.5 < sum(route["properties"]["probability"] for route in routes) < 1.001

    header = "origin_lon,origin_lat,destination_lon,destination_lat,count"
    (tmp_path / "demand.csv").write_text(f"{header}\n{ends[0]},{ends[1]},40\n")
    options = ["--model", "distance", "--sigma", 0, "--output", tmp_path / "flows.gpkg"]
    pednav(built, "predict", tmp_path / "demand.csv", *options)
    assert set(gpd.read_file(tmp_path / "flows.gpkg")["footfall"].round(6)) == {40}

    pednav(built, "export", "paths", tmp_path / "paths.geojson")
    assert len(gpd.read_file(tmp_path / "paths.geojson")) == value(
        built, "select count(*) from paths"
    )


@pytest.mark.thorough
def test_a_routers_routes_are_paired_with_the_walks(built_file, tmp_path):
    walked = built_file.query("select walk_id, geom from paths order by walk_id limit 20")
    walked[["geom"]].to_crs(4326).to_file(tmp_path / "router.geojson")
    pednav(built_file, "load", "routes", tmp_path / "router.geojson")
    built_file.build(test=False)
    paired = built_file.query("select * from path_comparisons where against = 'router'")
    assert set(walked["walk_id"]) <= set(paired["walk_id"])
    assert paired["jaccard"].max() == 1
