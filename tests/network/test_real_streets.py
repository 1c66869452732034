import numpy as np
import pyrosm
import pytest

from benchmarks.sides import Sides, project_line
from benchmarks.sidewalks import distance_ratios, same_path
from pednav_db.network.tables import to_tables
from pednav_loaders.networks import read_network
from tests.network.towns import build


@pytest.mark.parametrize("name", ["london/streets.gpkg", "harvard-square/streets.osm.bz2"])
def test_a_city_keeps_its_size(data, name):
    network = build(read_network(data / name))
    assert len(network.graph.xy) < 0.8 * len(network.streets.xy)
    assert 0.95 < np.median(distance_ratios(network, np.random.default_rng(0))) < 1.05


def test_helsinki_builds_alike_every_time():
    lines = read_network(pyrosm.get_data("helsinki_pbf"))
    one, other = to_tables(build(lines)), to_tables(build(lines))
    assert all(one[name].equals(other[name]) for name in one)
    assert "area" in set(one["streets"]["kind"])


def test_opposite_sidewalks_in_san_francisco(data):
    lines = read_network(data / "san-francisco/streets.osm.pbf")
    network, rng = build(lines), np.random.default_rng(0)
    sides = Sides(network, lines)
    left, right = zip(*(sides.draw(rng) for _ in range(300)), strict=True)
    assert np.mean(list(map(np.array_equal, left, right))) < 0.1
    paths = project_line(network, left), project_line(network, right)
    assert np.mean(list(map(same_path, *paths))) >= 0.95
