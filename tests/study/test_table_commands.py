"""Tables and layers through the commands, on a grid of 80 m blocks whose answers are plain."""

import ast
import re
from importlib import import_module
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from pednav_db import InputError
from pednav_db.store.people import _kinds
from pednav_db.warehouse.opening import reading, writing
from tests.matching.town import CORNER, SRID, blocks
from tests.promises.surface import commands
from tests.rasters import write_raster
from tests.support import pednav, value

TICKS, CRS = range(0, 321, 80), f"EPSG:{SRID}"
BOX = (*(CORNER - 100), *(CORNER + 420))


def layer(*shapes, **columns):
    placed = shapely.transform(shapely.from_wkt(shapes), lambda xy: xy + CORNER)
    return gpd.GeoDataFrame(columns, geometry=placed, crs=SRID)


def rows_at(*ys, **columns):
    return layer(*(f"LINESTRING (0 {y}, 320 {y})" for y in ys), **columns)


@pytest.fixture
def grid(study):
    lines = [shapely.LineString(line).wkt for line in blocks(TICKS, TICKS)]
    study.load_network(layer(*lines))
    return study


def by_row(study, name):
    """The distinct values on the edges of each row, by y; those of the columns are under None."""
    rows = study.query(
        "select number, geom from edge_attributes a join edges using (edge_id) where a.name = $1",
        name,
    )
    found = {}
    for number, (_, south, _, north) in zip(
        rows["number"], rows.bounds.to_numpy() - [*CORNER] * 2, strict=True
    ):
        found.setdefault(round(south) if north - south < 1 else None, set()).add(number)
    return found


def test_a_line_gives_its_value_to_streets_along_it_from_any_kind_of_table(grid, tmp_path):
    traffic = rows_at(3, 83, 163, 243, fid=[7, 8, 9, 10], aadt=["15,000", "800", "-", "1,200"])
    expected = {0: {15000}, 80: {800}, 240: {1200}}
    traffic.to_file(tmp_path / "a.shp")
    traffic.to_crs(4326).to_wkt(rounding_precision=-1).to_csv(tmp_path / "a.csv")
    for file in ("a.shp", "a.csv"):
        assert (
            "from the column aadt"
            in pednav(grid, "load", "attribute", file, tmp_path / file).stdout
        )
        assert by_row(grid, file) == expected
    with writing(grid.location) as db:
        db.execute("create table mine (aadt text, geom geometry)")
        db.append(
            "mine", pd.DataFrame({"aadt": traffic["aadt"], "geom": traffic.geometry.to_numpy()})
        )
    grid.load_attribute("table", table=f"{grid.location.study}.mine", crs=CRS)
    assert by_row(grid, "table") == expected

    grid.load_attribute("lane", rows_at(0, 80, FID=[0, 1]))
    assert by_row(grid, "lane") == {0: {1}, 80: {1}, 160: {0}, 240: {0}, 320: {0}, None: {0}}


@pytest.mark.mainly_on("duckdb")
def test_the_innermost_polygon_wins_in_any_order(grid, caplog):
    boxes = shapely.box(-9, [-9, 70], 329, [329, 90])
    zones = layer(*shapely.to_wkt(boxes), limit=[50, 20])
    for rows in (zones, zones[::-1]):
        grid.load_attribute("limit", rows, column="limit")
        assert (by_row(grid, "limit")[80], by_row(grid, "limit")[160]) == ({20}, {50})
    assert "The innermost" in caplog.text
    caplog.clear()
    halves = shapely.box(-9, [-9, 80], 329, [80, 329])
    grid.load_attribute("limit", layer(*shapely.to_wkt(halves), limit=[1, 2]), column="limit")
    assert not caplog.text


@pytest.mark.mainly_on("duckdb")
def test_a_code_for_no_data_is_warned_of_and_can_be_named(grid, tmp_path, caplog):
    def filled(code):
        west = lambda x, y: np.where(x < CORNER[0] + 200, 60, code)  # noqa: E731
        return write_raster(tmp_path / "a.tif", west, BOX, SRID, size=(52, 52))

    grid.load_attribute("shade", filled(255))
    assert "--nodata=255" in caplog.text
    pednav(grid, "load", "attribute", "shade", filled(-9999), "--nodata", -9999)
    assert set.union(*by_row(grid, "shade").values()) == {60}

    grid.load_elevation(filled(0))
    assert "steeper than 45 degrees on 5 edges" in caplog.text and "--nodata=0" in caplog.text
    caplog.clear()
    assert grid.load_elevation(filled(0), nodata=0).n_missing_edges and not caplog.text
    assert value(grid, "select sum(climb_m) from directed_edges") == 0


@pytest.mark.mainly_on("duckdb")
def test_a_slope_is_the_same_from_tiles_spot_heights_and_contours(grid, tmp_path):
    def slope(x, y):
        return 10 + 0.05 * (x - CORNER[0])

    (west, south, east, north), seam = BOX, CORNER[0] + 160
    tiles = [
        write_raster(tmp_path / f"{a}.tif", slope, (a, south, b, north), SRID, size=(13, 26))
        for a, b in ((west, seam), (seam, east))
    ]
    x, y = (np.random.default_rng(0).uniform(BOX[:2], BOX[2:], (300, 2))).T
    spots = pd.DataFrame({"x": x, "y": y, "z": slope(x, y)})
    contours = layer(
        *(f"LINESTRING Z ({x} -50 0, {x} 370 0)" for x in (-20, 100, 340)), elev=[9, 15, 27]
    )
    for source in (tiles, spots, contours):
        grid.load_elevation(source, crs=CRS)
        climb_m = grid.table("directed_edges")["climb_m"]
        assert (climb_m.sum(), climb_m.max()) == pytest.approx((20 * 4, 4), abs=0.01)


def test_missing_ages_leave_the_column_a_number(study, caplog):
    ages = ["7", "70", "NA", "n/a", "-", "", "100", "64", "dunno", "-9"]
    study.load_walkers(pd.DataFrame({"walker_id": list("abcdefghij"), "age": ages}), nodata=-9)
    assert "('dunno')" in caplog.text
    with reading(study.location) as db:
        assert _kinds(db) == {"age": "min(number)"}
    assert sorted(study.table("walker_attributes")["number"]) == [7, 64, 70, 100]


def predict(study, **options):
    """1,200 people walk the second row, and 300 the third column."""
    demand = layer("LINESTRING (0 80, 320 80)", "LINESTRING (160 0, 160 320)", trips=[1200, 300])
    return study.predict(demand, model="distance", sigma=0, **options)


def test_gates_sidewalks_and_junctions_are_set_against_the_right_footfall(grid, caplog):
    counters = layer(
        *("POINT (40 84)", "POINT (45 73)", "LINESTRING (200 75, 200 130)", "POINT (163 200)"),
        name=["north", "south", "gate", "one side"],
        count=[500, 700, 1200, 300],
    )
    predict(grid)
    counted = grid.load_counts(counters)
    assert counted.counters[["count", "predicted"]].round(6).to_numpy().tolist() == [
        [1200] * 2
    ] * 2 + [[300] * 2]
    assert "'north + south'" in caplog.text and "Read the column count" in str(counted)

    junctions = layer("POINT (160 80)", "POINT (81 81)", "POINT (160 240)", count=[1500, 1200, 300])
    grid.load_counts(junctions)
    assert "give --at junction" in caplog.text
    assert grid.load_counts(junctions, at="junction").scores == pytest.approx(
        {"scale": 1, "error": 0, "baseline": 700, "mean_count": 1000}, abs=1e-6
    )
    predict(grid)
    assert (
        value(grid, "select round(sum(predicted)) from counters where node_id is not null") == 3000
    )


def test_counts_and_demand_from_the_database(grid):
    lon, lat = (
        layer("POINT (0 80)", "POINT (320 80)", "POINT (40 80)")
        .to_crs(4326)
        .get_coordinates()
        .T.to_numpy()
    )
    demand = (
        f"select {lon[0]} as o_lon, {lat[0]} as o_lat, {lon[1]} as d_lon, {lat[1]} as d_lat, 9 as n"
    )
    pednav(grid, "load", "counts", "--sql", f"select '{lat[2]}, {lon[2]}' as spot, 18 as people")
    assert (
        grid.predict(sql=demand, model="distance", sigma=0)["footfall"].round(6).tolist() == [9] * 4
    )
    assert grid.query("select count, predicted from counters").round(6).to_numpy().tolist() == [
        [18, 9]
    ]


@pytest.mark.mainly_on("duckdb")
def test_of_several_layers_one_must_be_chosen(grid, tmp_path):
    plan = tmp_path / "plan.gpkg"
    rows_at(240).to_file(plan, layer="new_links")
    layer("POINT (40 80)").to_file(plan, layer="closures")
    with pytest.raises(InputError, match=r"'closures'.*--close-layer"):
        predict(grid, close=plan)
    with pytest.raises(InputError, match="Choose one with --layer"):
        grid.load_attribute("a", plan)
    for flag in ("close_layer", "layer"):
        assert predict(grid, close=plan, **{flag: "closures"}).changes["before"].round(
            6
        ).tolist() == [1200]


@pytest.mark.mainly_on("duckdb")
def test_only_a_number_in_layer_makes_a_bridge(grid):
    def n_added(level):
        return len(predict(grid, add=layer("LINESTRING (0 80, 160 160)", layer=[level])).changes)

    assert (n_added("new_paths"), n_added("0"), n_added("1")) == (2, 2, 1)


FILES = "layers geojson delimited sheets text files crs"
TABLES = f"{FILES} user_table numbers"
READERS = {
    "load attribute": f"{TABLES} table_places rasters",
    "load elevation": f"{TABLES} table_places rasters spot_heights",
    "load counts": f"{TABLES} table_places count_columns count_periods count_rows count_shapes "
    "counts walks.timing.times",
    "load places": f"{TABLES} table_places rasters",
    "load walkers": TABLES,
    "predict": f"{TABLES} table_places count_columns demand",
    "load network": FILES,
    "subset": FILES,
}
# Messages that the command cannot raise: it reads no heights, or no positions.
UNREACHED = {
    "load places": {"--height-unit"},
    "load attribute": {"--height-unit"},
    "load walkers": {"--crs"},
}


@pytest.mark.parametrize("command", READERS)
def test_every_flag_in_a_message_exists_on_the_command(command):
    files = [
        Path(import_module(f"pednav_loaders.{name}").__file__) for name in READERS[command].split()
    ]
    step = Path(import_module("pednav_db.steps").__path__[0], command.replace(" ", "_"))
    files += [*step.glob("*.py"), *step.parent.glob(f"{step.name}.py")]
    texts = (
        node.value
        for file in files
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    named = {flag for text in texts for flag in re.findall(r"--[a-z]+(?:-[a-z]+)*", text)}
    assert {"--layer", "--encoding"} <= named
    assert named - UNREACHED.get(command, set()) <= {
        flag.split()[0] for flag in commands()[f"pednav {command}"]
    }
