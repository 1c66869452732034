"""Heights and attributes, on streets whose answers can be worked out."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from rasterio.transform import from_bounds

from pednav_db import InputError, register_model
from tests.rasters import write_raster
from tests.support import pednav

SRID, X, Y = 32632, 500_000.0, 5_200_000.0
BOX = (X - 200, Y - 500, X + 900, Y + 700)


def placed(*shapes, **columns):
    shapes = shapely.transform(np.array(shapes), lambda xy: xy + np.array([X, Y]))
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=SRID)


def line(*points):
    return shapely.LineString(points)


def streets():
    """Two roads east over a valley at x = 300: one by a bridge with a junction on it, one down."""
    rows = [
        (line((0, 0), (200, 0)), "primary", None, None),
        (line((200, 0), (300, 0)), "primary", "yes", None),
        (line((300, 0), (400, 0)), "primary", "yes", None),
        (line((400, 0), (600, 0)), "primary", None, None),
        (line((300, 0), (300, 100), (400, 100)), "residential", "yes", None),
        (line((400, 100), (600, 100)), "residential", None, None),
        (line((0, 0), (0, 400)), "residential", None, None),
        (line((600, 0), (600, 100)), "residential", None, None),
        (line((600, 100), (600, 400)), "residential", None, None),
        (line((0, 400), (600, 400)), "residential", None, None),
        (line((0, 0), (0, -300), (600, -300), (600, 0)), "residential", None, "yes"),
        (line((250, -100), (250, 200)), "residential", None, None),
        (line((0, 400), (-100, 400)), "residential", None, None),
        (line((600, 400), (700, 400)), "residential", None, None),
    ]
    shapes, *tags = zip(*rows, strict=True)
    return placed(*shapes, **dict(zip(("highway", "bridge", "tunnel"), tags, strict=True)))


def valley(x, y):
    return 100 - np.maximum(30 - abs(x - X - 300) / 2, 0)


def slope(x, y):
    return 50 + 0.03 * (x - X) - 0.02 * (y - Y)


@pytest.fixture
def town(study):
    study.load_network(streets(), crossings="bridge")
    return study


@pytest.fixture
def file_town(new_study):
    (study := new_study("duckdb")).load_network(streets(), crossings="bridge")
    return study


def directed(study):
    return study.query(
        f"""select directed_edges.*,
            a.x - {X} as x0, a.y - {Y} as y0, b.x - {X} as x1, b.y - {Y} as y1
        from directed_edges inner join nodes as a on source = a.node_id
        inner join nodes as b on target = b.node_id order by flow_id"""
    )


def along(study, name, *ends):
    """An attribute of the edge between two points."""
    rows = directed(study)
    (edge,) = rows["edge_id"][np.isclose(rows[["x0", "y0", "x1", "y1"]], ends, atol=1).all(axis=1)]
    found = study.query(
        "select * from edge_attributes where name = $1 and edge_id = $2", name, int(edge)
    )
    return None if found.empty else found[["number", "text"]].dropna(axis=1).iloc[0, 0]


def test_bridges_and_tunnels_do_not_follow_the_ground(town, tmp_path):
    assert directed(town)["climb_m"].isna().all()
    file = write_raster(tmp_path / "dem.tif", valley, BOX, SRID, size=(550, 60))
    assert "95 to 100 m high" in pednav(town, "load", "elevation", file).stdout
    rows = directed(town)
    is_down_and_up = (rows["y0"] == 400) & (rows["y1"] == 400) & (rows["length_m"] > 500)
    assert rows["climb_m"][is_down_and_up].tolist() == pytest.approx([30, 30], abs=0.6)
    assert rows["climb_m"][~is_down_and_up].max() < 0.01


@pytest.mark.parametrize("crs", [None, "EPSG:4326", "EPSG:3857"])
def test_a_slope_is_climbed_one_way_in_any_crs(file_town, tmp_path, crs):
    found = file_town.load_elevation(write_raster(tmp_path / "a.tif", slope, BOX, SRID, crs=crs))
    rows = directed(file_town).query("y0 == 400 or y1 == 400")
    rise_m = slope(rows["x1"], rows["y1"]) - slope(rows["x0"], rows["y0"])
    assert rows["climb_m"].to_numpy() == pytest.approx(rise_m.clip(lower=0), abs=0.01)
    assert found.n_missing_cells == found.n_missing_edges == 0


@pytest.mark.parametrize("declared", [-9999, None])
def test_missing_cells_are_counted_and_tiles_fill_them(file_town, tmp_path, declared):
    def holed(x, y):
        return np.where((abs(y - Y - 400) < 20) & (abs(x - X - 300) < half_m), -9999, slope(x, y))

    file, rest = tmp_path / "holed.tif", write_raster(tmp_path / "rest.tif", slope, BOX, SRID)
    for half_m, n_edges, climb_m in ((50, 0, 18), (200, 1, np.nan)):
        write_raster(file, holed, BOX, SRID, size=(110, 121), nodata=declared)
        found = file_town.load_elevation(file)
        assert (found.n_missing_cells, found.n_missing_edges) == (half_m / 5, n_edges)
        east = directed(file_town).query("x0 == 0 and x1 == 600 and y0 == 400")
        assert east["climb_m"].item() == pytest.approx(climb_m, abs=0.01, nan_ok=True)
    assert file_town.load_elevation(file, rest).n_missing_cells == 0


def test_feet_and_scaled_heights_become_metres(file_town, tmp_path):
    file = write_raster(tmp_path / "a.tif", lambda x, y: 0 * x + 1000, BOX, SRID, dtype="int16")
    with rasterio.open(file, "r+") as raster:
        raster.scales, raster.offsets, raster.units = [0.1], [100], ["ft"]
    assert file_town.load_elevation(file).highest_m == pytest.approx(200 * 0.3048)
    assert file_town.load_elevation(file, height_unit="m").highest_m == pytest.approx(200)


def test_a_raster_that_cannot_be_used_is_refused_and_changes_nothing(file_town, tmp_path):
    good = write_raster(tmp_path / "good.tif", slope, BOX, SRID)
    file_town.load_elevation(good)
    before = directed(file_town)
    (tmp_path / "cut.tif").write_bytes(good.read_bytes()[:5000])
    (tmp_path / "vrt.tif").write_text("<VRTDataset/>")
    write_raster(tmp_path / "far.tif", slope, np.add(BOX, 9000), SRID)
    write_raster(tmp_path / "rgb.tif", slope, BOX, SRID, count=3)
    feet = "+proj=utm +zone=32 +datum=WGS84 +units=ft"
    write_raster(tmp_path / "feet.tif", slope, BOX, SRID, crs=feet)
    for name, message in {
        "cut": "cut short",
        "vrt": "not a GeoTIFF",
        "far": "no heights under the streets",
        "rgb": "--band",
        "feet": "--height-unit",
        "none": "no such file",
    }.items():
        with pytest.raises(InputError, match=f"{name}.tif: .*{message}"):
            file_town.load_elevation(tmp_path / f"{name}.tif")
    assert directed(file_town).equals(before)


def test_each_kind_of_source_gives_its_measure(town, tmp_path):
    top, side = (0, 400, 600, 400), (0, 0, 0, 400)
    town.load_attribute("heat", write_raster(tmp_path / "a.tif", slope, BOX, SRID))
    assert along(town, "heat", *top) == pytest.approx(slope(X + 300, Y + 400), abs=0.1)

    parks = placed(shapely.box(100, 350, 300, 450), shapely.box(200, 350, 400, 450), trees=[2, 8])
    parks.to_crs(4326).to_file(tmp_path / "parks.geojson")
    pednav(town, "load", "attribute", "it's a park", tmp_path / "parks.geojson")
    assert along(town, "it's a park", *top) == pytest.approx(0.5, abs=1e-3)
    assert along(town, "it's a park", *side) == 0
    town.load_attribute("trees", parks, column="trees")
    assert (along(town, "trees", *top), along(town, "trees", *side)) == (4, None)

    roads = placed(
        line((0, 408), (600, 408)), line((90, 300), (90, 500)), cars=[700, 9], use=["a", "b"]
    )
    town.load_attribute("cars", roads, column="cars")
    town.load_attribute("use", roads, column="use")
    assert [along(town, "cars", *top), along(town, "use", *top), along(town, "cars", *side)] == [
        700,
        "a",
        None,
    ]

    shops = placed(*shapely.points([(100, 410), (200, 380), (300, 440)]))
    for within, count in ((25, 2), (50, 3)):
        town.load_attribute("shops", shops, within=within)
        assert (along(town, "shops", *top), along(town, "shops", *side)) == (count, 0)
    assert (along(town, "busy_road", 0, 0, 300, 0), along(town, "busy_road", *top)) == (1, 0)


@pytest.mark.parametrize(
    ("name", "layer", "message"),
    [
        ("highway", placed(shapely.Point(0, 0)), "of their own"),
        ("turn", placed(shapely.Point(0, 0)), "of their own"),
        ("a=b", placed(shapely.Point(0, 0)), "cannot name"),
        ("shops", placed(shapely.Point(9000, 0)), "gives no edge a value"),
        ("mixed", placed(shapely.Point(0, 0), shapely.box(0, 0, 9, 9)), "only polygons"),
        ("cars", placed(line((0, 0), (99, 0)), a=[1], b=[2]), "--column one of"),
    ],
)
def test_an_attribute_that_cannot_be_used_is_refused(file_town, name, layer, message):
    with pytest.raises(InputError, match=message):
        file_town.load_attribute(name, layer)


def test_they_last_as_long_as_the_edges(file_town, tmp_path, caplog):
    file_town.load_elevation(file := write_raster(tmp_path / "a.tif", slope, BOX, SRID))
    file_town.load_attribute("heat", file)
    file_town.load_network(streets(), crossings="bridge")
    assert directed(file_town)["climb_m"].notna().all() and along(file_town, "heat", 0, 0, 0, 400)
    file_town.load_network(streets()[:-1], crossings="bridge")
    assert "load the elevation and heat again" in caplog.text
    assert directed(file_town)["climb_m"].isna().all()
    assert file_town.table("loaded_attributes").empty


def test_a_cost_function_reads_the_climb_in_the_direction_walked(file_town, tmp_path):
    """The direct way climbs 9 m to the east. The way round climbs as much, on longer streets."""
    corners = [(0, 0), (0, 400), (150, 400), (300, 400), (300, 0), (0, 0)]
    file_town.load_network(placed(*map(shapely.LineString, pairwise(corners))))
    file_town.load_elevation(write_raster(tmp_path / "a.tif", slope, BOX, SRID))
    register_model("up", lambda length_m, climb_m: length_m + 2000 * (climb_m > 8.5))
    register_model("down", lambda length_m, descent_m: length_m + 2000 * (descent_m > 8.5))
    ends, options = [(X, Y), (X + 300, Y)], {"sigma": 0, "crs": f"EPSG:{SRID}"}
    lengths = [
        file_town.route(*ends[::way], model=model, **options)["length_m"].item()
        for model in ("up", "down")
        for way in (1, -1)
    ]
    assert lengths == pytest.approx([1100, 300, 300, 1100])


def test_a_raster_in_one_huge_strip_is_told_how_to_be_tiled(built_file, tmp_path):
    west, south, east, north = built_file.table("edges").total_bounds
    profile = {"crs": built_file.table("edges").crs, "dtype": "float32", "count": 1}
    profile["transform"] = from_bounds(west, south, east, north, 10**5, 10**5)
    layout = {"compress": "deflate", "blockysize": 10**5, "sparse_ok": True, "bigtiff": "yes"}
    rasterio.open(tmp_path / "a.tif", "w", "GTiff", 10**5, 10**5, **profile, **layout).close()
    with pytest.raises(InputError, match=r"a\.tif: is stored in strips.*TILED=YES"):
        built_file.load_elevation(tmp_path / "a.tif")
