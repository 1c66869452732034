"""The sea, which OpenStreetMap gives only as a coast with the water on its right."""

from pathlib import Path

import pyrosm
import pytest
import shapely

from pednav_loaders.networks.landmarks import read_landmarks
from pednav_loaders.networks.osm import read_osm
from tests.network.test_osm import DEGREE_M, ROAD, xml

# The streets are in the west, and a pier makes their bounds a square of 1 km.
STREETS = [[(0, y), (300, y)] for y in (0, 200, 400, 800, 1000)] + [[(300, 0), (1000, 0)]]
ISLAND = [(800, 400), (900, 400), (900, 500), (800, 500), (800, 400)]


def sea_of(file):
    found = read_landmarks(file, read_osm(file, None).geometry)
    return shapely.union_all([shape for kind, shape in found if kind == "water" and shape.area])


@pytest.mark.parametrize(
    ("coast", "hectares"),
    [
        ([[(600, -50), (600, 1050)]], 40),
        ([[(600, 500), (600, 1050)], [(600, -50), (600, 500), (600, 500)], ISLAND], 39),
        ([[(600, 30), (600, 900)]], 40),  # cut short by the extract
        ([[(1050, 300), (500, 300), (500, 700), (1050, 700)]], 20),  # a bay
        ([[(600, 1050), (600, -50)]], 0),  # the wrong way round
        ([ISLAND], 0),  # in a lake, and wrongly tagged
        ([], 0),
    ],
)
def test_the_sea_is_on_the_right_of_the_coast_and_floods_no_town(tmp_path, coast, hectares):
    tags, refs = [ROAD] * len(STREETS) + [{"natural": "coastline"}] * len(coast), {}
    ways = [[refs.setdefault(xy, len(refs) + 1) for xy in way] for way in STREETS + coast]
    nodes = {ref: xy for xy, ref in refs.items()}
    (file := tmp_path / "a.osm").write_bytes(xml(nodes, zip(ways, tags, strict=True)))
    assert sea_of(file).area * DEGREE_M**2 / 1e4 == pytest.approx(hectares, abs=0.01)


def test_helsinki_has_its_bay_and_a_dry_station():
    sea = sea_of(Path(pyrosm.get_data("helsinki_pbf")))
    assert sea.contains(shapely.Point(24.9430, 60.1780))
    assert not sea.intersects(shapely.MultiPoint([(24.9414, 60.1715), (24.9490, 60.1780)]))
