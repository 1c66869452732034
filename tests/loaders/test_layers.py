"""Walks as vector layers and GeoDataFrames."""

import geopandas as gpd
import pytest
import shapely

from pednav_loaders import LoadError

SUFFIXES = [".gpkg", ".shp", ".geojson", ".fgb", ".parquet"]


def save(frame, path):
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    else:
        frame.to_file(path, **({"SPATIAL_INDEX": "NO"} if path.suffix == ".fgb" else {}))
    return path


@pytest.fixture
def fixes():
    columns = {
        "user_id": "007",
        "tracked_at": ["2024-03-25T10:00:00+02:00", "2024-03-25T08:00:05Z"],
    }
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy([25, 26], [60, 61]), crs=4326)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_points_in_a_projected_crs(suffix, fixes, load, tmp_path):
    got = load(save(fixes.to_crs(3067), tmp_path / f"a{suffix}"))
    assert got.lon + got.lat == pytest.approx([25, 26, 60, 61])
    assert (got.walker_id, got.times) == (
        ["007"] * 2,
        ["2024-03-25 08:00:00", "2024-03-25 08:00:05"],
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_lines_that_share_a_name_stay_apart(suffix, load, tmp_path):
    wkt = ["MULTILINESTRING ((1 1, 2 1), (2 1, 3 1), (5 1, 6 1))", "LINESTRING (7 1, 8 1)"]
    frame = gpd.GeoDataFrame({"name": ["A", "A"]}, geometry=shapely.from_wkt(wkt), crs=4326)
    got = load(save(frame, tmp_path / f"a{suffix}"))
    assert (got.lon, got.trip) == ([1, 2, 2, 3, 5, 6, 7, 8], ["A"] * 8)
    assert (got.piece, got.seq) == ([1, 1, 1, 1, 2, 2, 3, 3], [0, 1, 2, 3, 0, 1, 0, 1])


def test_features_that_are_not_lines_are_unusable(load):
    line = shapely.LineString([(1, 1, 9), (2, 1, 9)])
    got = load(
        gpd.GeoDataFrame({"k": [1] * 5}, geometry=[line, None, line, shapely.box(0, 0, 1, 1), line])
    )
    assert (got.trip[::2], got.faults) == (["1", "3", "5"], [(2, "not a line"), (4, "not a line")])


def test_a_shapefile_without_its_prj_needs_the_crs(fixes, load, tmp_path):
    path = save(fixes.to_crs(3067), tmp_path / "a.shp")
    path.with_suffix(".prj").unlink()
    with pytest.raises(LoadError, match="--crs"):
        load(path)
    assert load(path, crs="EPSG:3067").lat == pytest.approx([60, 61])


def test_several_layers_need_the_flag(fixes, load, tmp_path):
    for name, rows in (("all", fixes), ("first", fixes[:1])):
        rows.to_file(tmp_path / "a.gpkg", layer=name)
    with pytest.raises(LoadError, match="--layer"):
        load(tmp_path / "a.gpkg")
    assert load(tmp_path / "a.gpkg", layer="first").lon == [25]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.geojson", "[" * 5000, "nested over"),
        ("a.geojson", '{"type": "FeatureCollection", "features": []}', "no features"),
        ("a.geojson", '{"a": 1}', "not GeoJSON"),
        ("a.json", '{"a": 1}', "no latitude and longitude among the columns 'a'"),
        ("a.gpkg", "<OGRVRTDataSource/>", "not a self-contained"),
        ("a.parquet", "PAR1", "not a readable Parquet"),
        ("a.xlsx", "lat,lon", "not a readable workbook"),
    ],
)
def test_bad_files_are_refused(name, text, message, write, load):
    with pytest.raises(LoadError, match=message):
        load(write(name, text))


def test_every_london_route_stays_a_walk(data, load):
    got = load(data / "london/routes.shp")
    assert len(set(got.trip)) == len(set(got.walker_id)) == len(set(got.piece)) == 240


@pytest.mark.parametrize("nesting", ["010700000001000000", "GEOMETRYCOLLECTION("])
def test_geometry_nested_past_the_limit_is_unusable(nesting, write, load):
    got = load(write("a.csv", f"user,wkt\na,{nesting * 200_000}\na,POINT (1 2)\n"))
    assert (got.lon, got.faults) == ([1], [(2, "no position")])


def test_a_curve_costs_one_row(write, load):
    got = load(write("a.csv", "id;wkt\n1;CIRCULARSTRING(1 1,2 2,3 1)\n2;LINESTRING(1 1,2 2)\n"))
    assert (got.lon, got.faults) == ([1, 2], [(2, "not a line")])
