"""A street from west to east, and one that passes over its middle."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from pednav_db.network.build import build_network
from pednav_loaders.networks import NetworkOptions, read_network

SRID, CORNER = 32633, [500_000, 5_800_000]
ENDS = [(-200, 0), (200, 0), (0, -200), (0, 200)]


def drawn(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes).translate(*CORNER), crs=SRID)


def is_joined(lines, **options):
    streets = build_network(read_network(lines), **options).streets
    return len(set(streets.component)) == 1


def arms(*heights_m):
    return [
        shapely.LineString([(*end, 30), (0, 0, 30 + z)])
        for end, z in zip(ENDS, heights_m, strict=True)
    ]


WHOLE = [shapely.LineString(ENDS[:2]), shapely.LineString(ENDS[2:])]
SPLIT = list(shapely.force_2d(arms(0, 0, 0, 0)))


@pytest.mark.parametrize(
    ("lines", "joins"),
    [
        (drawn(arms(0, 0, 8, 8)), False),
        (drawn(arms(0, 0.5, 1, 0)), True),
        (drawn([shapely.force_3d(line, z) for line, z in zip(WHOLE, (0, 8), strict=True)]), False),
        (drawn(SPLIT, F_ZLEV=[0] * 4, T_ZLEV=[0, 0, 1, 1]), False),
        (drawn(SPLIT, F_ZLEV=[0, 1, 2, 3], T_ZLEV=[1] * 4), True),
        (drawn(SPLIT, layer=[0, 0, 1, 1]), False),
        (drawn(SPLIT, layer=[0, 0, 0, 1]), True),  # a bridge begins there
        (drawn(SPLIT, layer=[0, 1, 0, 1]), True),
    ],
)
def test_lines_at_different_heights_or_levels_are_not_joined(lines, joins):
    assert is_joined(lines) == joins


@pytest.mark.parametrize("shapes", [WHOLE, SPLIT])
def test_an_unlink_parts_the_crossing_beside_it(shapes, caplog):
    assert not is_joined(drawn(shapes), unlinks=drawn([shapely.Point(3, 4)]).geometry.to_crs(4326))
    assert is_joined(drawn(shapes), unlinks=drawn([shapely.Point(90, 4)]).geometry)
    assert "No two lines cross within 25 m of 1 unlink" in caplog.text


def test_heights_that_fit_nowhere_are_not_used(caplog):
    steps = [shapely.LineString([(50 * i, 0, 9 * i), (50 * i + 50, 0, 9 * i)]) for i in range(20)]
    assert is_joined(drawn(steps)) and "heights disagree at 19 junctions" in caplog.text


def test_an_axial_map_as_depthmap_exports_it(study, tmp_path):
    lines = pd.DataFrame(drawn(WHOLE).bounds.to_numpy(), columns=["x1", "y1", "x2", "y2"])
    lines.map("{:,.0f}".format).to_csv(file := tmp_path / "axial.csv", index_label="Ref")
    assert read_network(file, NetworkOptions(crs=f"EPSG:{SRID}")).length.tolist() == [400, 400]
    (tmp_path / "unlinks.txt").write_text("x\ty\n{}\t{}\n".format(*CORNER))
    assert study.load_network(file, crs=f"EPSG:{SRID}").n_streets == 4
    assert (
        study.load_network(file, crs=f"EPSG:{SRID}", unlinks=tmp_path / "unlinks.txt").n_streets
        == 2
    )
