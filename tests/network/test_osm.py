import bz2
import gzip
import shutil
import zipfile
from contextlib import nullcontext

import numpy as np
import osmium
import psutil
import pytest
import shapely
from scipy.sparse.csgraph import dijkstra

from pednav_db.steps.load_places.osm import osm_places
from pednav_loaders.errors import LoadError
from pednav_loaders.networks import osm_ways, read_network
from pednav_loaders.networks.columns import KIND, SOURCE, TARGET, WAY
from pednav_loaders.networks.osm import read_osm
from pednav_loaders.networks.tags import is_walkable
from tests.network.towns import build

DEGREE_M = 111_000
ROAD = {"highway": "residential"}
SQUARE = {"highway": "pedestrian", "area": "yes"}
CROSS = {1: (0, 100), 2: (100, 100), 3: (200, 100), 4: (100, 0), 5: (100, 200)}
CROSS_WAYS = [([1, 2, 3], ROAD | {"name": "Rua São João"}), ([4, 2, 5], ROAD | {"width": "10 ft"})]


def tagged(tags):
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())


def position(x, y):
    return f'lon="{x / DEGREE_M:.7f}" lat="{y / DEGREE_M:.7f}"'


def xml(nodes, ways, *, sign=1, order=1, more=""):
    """Nodes are in metres from where the equator meets the prime meridian."""
    parts = [f'<node id="{sign * ref}" {position(*xy)}/>' for ref, xy in nodes.items()]
    for number, (refs, tags) in enumerate(ways, 1):
        members = "".join(f'<nd ref="{sign * ref}"/>' for ref in refs)
        parts.append(f'<way id="{sign * number}">{members}{tagged(tags)}</way>')
    return f'<osm version="0.6">{"".join(parts[::order])}{more}</osm>'.encode()


@pytest.fixture
def read(tmp_path):
    def read(content, name="streets.osm", area=None):
        (tmp_path / name).write_bytes(content)
        return read_osm(tmp_path / name, area)

    return read


def ends(lines):
    return sorted(
        zip(lines[SOURCE].astype(int).abs(), lines[TARGET].astype(int).abs(), strict=True)
    )


def distance_m(lines, one, other):
    network = build(lines)
    labels = network.junction_label.tolist()
    return dijkstra(network.streets.matrix)[labels.index(str(one)), labels.index(str(other))]


@pytest.mark.parametrize(
    ("tags", "walkable"),
    [
        ({"highway": "trunk_link"}, True),
        ({"highway": "motorway"}, False),
        ({"highway": "motorway", "foot": "yes"}, True),
        ({"highway": "trunk", "motorroad": "yes"}, False),
        ({"highway": "service", "access": "private"}, False),
        ({"highway": "service", "access": "private", "foot": "yes"}, True),
        ({"highway": "footway", "access": "yes", "foot": "no"}, False),
        ({"highway": "proposed", "foot": "yes"}, False),
        ({"building": "yes", "foot": "yes"}, False),
    ],
)
def test_walkable(tags, walkable):
    assert is_walkable(tags) == walkable


@pytest.mark.parametrize("options", [{}, {"order": -1}, {"sign": -1}, {"sign": -1, "order": -1}])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
def test_any_order_ids_and_compression(read, pack, options):
    lines = read(pack(xml(CROSS, CROSS_WAYS, **options)))
    assert ends(lines) == [(1, 2), (2, 3), (2, 5), (4, 2)]
    assert set(lines["name"].dropna()) == {"Rua São João"}
    assert lines["width"].dropna().tolist() == pytest.approx([3.048] * 2)
    np.testing.assert_allclose(shapely.length(lines.geometry.to_numpy()) * DEGREE_M, 100, atol=0.1)


@pytest.mark.parametrize("name", ["copy.osm.pbf", "copy.opl"])
def test_other_encodings_and_an_index_on_disk(read, tmp_path, monkeypatch, name):
    expected = read(xml(CROSS, CROSS_WAYS))
    with osmium.SimpleWriter(tmp_path / name) as writer:
        for each in osmium.FileProcessor(tmp_path / "streets.osm"):
            writer.add(each)
    monkeypatch.setattr(osm_ways, "_INDEX_ON_DISK_BYTES", 0)
    assert read_osm(tmp_path / name).equals(expected)


@pytest.mark.parametrize("name", [b"", b"\xff"], ids=["read", "failed"])
def test_no_folder_is_removed_with_a_file_open(tmp_path, monkeypatch, name):
    """Windows would refuse. libosmium reads only so far ahead, so the file is a long one."""
    ways = b"".join(b"w%d Tnote=%s Nn1,n2\n" % (ref, b"a" * 999) for ref in range(2, 9000))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        first = b"n1 x0 y0\nn2 x0 y0.001\nw1 Thighway=path,name=%s Nn1,n2\n" % name
        archive.writestr("a.opl", first + ways)
    held, remove, process = [], shutil.rmtree, psutil.Process()

    def watched(folder, **options):
        paths = [each.path for each in (*process.open_files(), *process.memory_maps())]
        held.append([path for path in paths if path.startswith(str(folder))])
        remove(folder, **options)

    monkeypatch.setattr(shutil, "rmtree", watched)
    monkeypatch.setattr(osm_ways, "_INDEX_ON_DISK_BYTES", 0)
    for queue in ("INPUT", "OSMDATA"):
        monkeypatch.setenv(f"OSMIUM_MAX_{queue}_QUEUE_SIZE", "2")
    with pytest.raises(LoadError) if name else nullcontext():
        read_network(tmp_path / "a.zip")
    assert held and not any(held)


@pytest.mark.parametrize("folder", ["Jürgen, Łódź", "J\udcfcrgen"], ids=ascii)
def test_any_name_of_a_folder(tmp_path, monkeypatch, folder):
    """The second is in Latin-1, as on an old file server."""
    (path := tmp_path / folder / "a.osm").parent.mkdir()
    shop = f'<node id="9" {position(0, 0)}>{tagged({"shop": "bakery"})}</node>'
    path.write_bytes(xml(CROSS, CROSS_WAYS, more=shop))
    monkeypatch.setattr("tempfile.tempdir", str(path.parent))
    monkeypatch.setattr(osm_ways, "_INDEX_ON_DISK_BYTES", 0)
    assert (len(read_osm(path)), len(osm_places(path, 32631)[0])) == (4, 1)


def test_positions_written_into_the_ways(read):
    members = "".join(f'<nd ref="{ref}" {position(*CROSS[ref])}/>' for ref in (1, 2, 3))
    assert ends(read(xml({}, [], more=f'<way id="1">{members}{tagged(ROAD)}</way>'))) == [(1, 3)]


def test_a_missing_node_cuts_its_way(read, caplog):
    assert ends(read(xml(CROSS, [([1, 2, 99, 3, 5], ROAD)]))) == [(1, 2), (3, 5)]
    assert "Ways affected: 1" in caplog.text


def test_a_bridge_does_not_join_the_street_below(read):
    lines = read(xml(CROSS, [([1, 3], ROAD), ([4, 5], {"highway": "cycleway", "bridge": "yes"})]))
    assert distance_m(lines, 1, 4) == np.inf


def test_cutting_to_an_area(read):
    content = xml(CROSS, CROSS_WAYS)
    area = shapely.box(*np.array([20, 90, 60, 110]) / DEGREE_M)
    assert ends(read(content, area=area)) == [(1, 2)]
    with pytest.raises(LoadError, match="in the area"):
        read(content, area=shapely.box(5, 5, 6, 6))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"lat,lon\n1,2\n", "not readable"),
        (xml(CROSS, CROSS_WAYS)[:-40], "not readable"),
        (gzip.compress(xml(CROSS, CROSS_WAYS), mtime=0)[:-30], "complete"),
        (b"\0\0\0\x0d\x0a\x09OSMHeader\x18", "not readable"),
        (xml(CROSS, CROSS_WAYS).replace(b'lon="0.0000000"', b'lon="east"'), "not readable"),
        (b'<!DOCTYPE osm [<!ENTITY a "b">]>' + xml(CROSS, CROSS_WAYS), "not readable"),
        (xml(CROSS, [([1, 2], {"highway": "motorway"})]), "no walkable way"),
        (xml({}, CROSS_WAYS), "without their nodes"),
    ],
    ids=range(9),
)
def test_unusable_files(read, content, message):
    with pytest.raises(LoadError, match=rf"streets\.osm.*{message}"):
        read(content)


PLAZA = {1: (0, 0), 2: (100, 0), 3: (100, 100), 4: (0, 100), 5: (-50, 0), 6: (150, 100)}
APPROACHES = [([5, 1], ROAD), ([3, 6], ROAD)]


def test_a_square_can_be_crossed(read):
    lines = read(xml(PLAZA, [*APPROACHES, ([1, 2, 3, 4, 1], SQUARE)]))
    assert distance_m(lines, 1, 3) == pytest.approx(np.hypot(100, 100), rel=0.01)
    assert lines.loc[lines[KIND] == "area", WAY].tolist() == [3]


def test_a_closed_street_is_no_square(read):
    lines = read(xml(PLAZA, [*APPROACHES, ([1, 2, 3, 4, 1], {"highway": "pedestrian"})]))
    assert distance_m(lines, 1, 3) == pytest.approx(200, rel=0.01)


def test_a_way_across_a_multipolygon_goes_round_its_hole(read):
    nodes = PLAZA | {7: (40, 40), 8: (60, 40), 9: (60, 60), 10: (40, 60)}
    ways = [*APPROACHES, ([1, 2, 3], {}), ([1, 4, 3], {}), ([7, 8, 9, 10, 7], {"building": "yes"})]
    members = "".join(f'<member type="way" ref="{ref}" role=""/>' for ref in (3, 4, 5))
    tags = tagged({"type": "multipolygon", "highway": "pedestrian"})
    lines = read(xml(nodes, ways, more=f'<relation id="1">{members}{tags}</relation>'))
    assert distance_m(lines, 1, 3) == pytest.approx(2 * np.hypot(60, 40), rel=0.01)


@pytest.mark.parametrize(
    ("tags", "expected_m"), [({}, np.hypot(50, 30)), ({"tunnel": "yes"}, np.inf)]
)
def test_a_way_that_stops_in_a_square_joins_it_on_its_level(read, tags, expected_m):
    nodes = PLAZA | {7: (50, 30), 8: (50, -90)}
    ways = [*APPROACHES, ([1, 2, 3, 4, 1], SQUARE), ([7, 8], {"highway": "steps"} | tags)]
    assert distance_m(read(xml(nodes, ways)), 1, 7) == pytest.approx(expected_m, rel=0.01)


RING = {1: (0, 0), 2: (300, 0), 3: (300, 200), 4: (0, 200)}


def across_m(read, way, gate=None):
    """From node 2 to node 3: 200 m through node 5, or 800 m round the ring."""
    node = f'<node id="5" {position(300, 100)}>{tagged(gate or {})}</node>'
    network = build(read(xml(RING, [([2, 1, 4, 3], ROAD), ([2, 5, 3], way)], more=node)))
    labels = list(network.junction_label)
    return round(dijkstra(network.streets.matrix)[labels.index("2"), labels.index("3")], -2)


@pytest.mark.parametrize(
    ("gate", "expected_m"),
    [
        ({"barrier": "gate"}, 200),
        ({"barrier": "gate", "locked": "yes"}, 800),
        ({"barrier": "gate", "access": "private"}, 800),
        ({"barrier": "gate", "access": "private", "foot": "yes"}, 200),
        ({"barrier": "stile", "foot": "no"}, 800),
        ({"barrier": "bollard", "access": "no"}, 200),
        ({"barrier": "wall"}, 800),
    ],
)
def test_a_closed_gate_cuts_its_way(read, gate, expected_m):
    assert across_m(read, {"highway": "footway"}, gate) == expected_m


@pytest.mark.parametrize(
    ("way", "expected_m"),
    [
        ({"highway": "corridor", "indoor": "yes"}, 200),
        ({"highway": "elevator"}, 200),
        ({"man_made": "pier"}, 200),
        ({"man_made": "pier", "access": "private"}, 800),
        ({"railway": "platform"}, 200),
        ({"railway": "rail"}, 800),
    ],
)
def test_corridors_lifts_piers_and_platforms_are_walked(read, way, expected_m):
    assert across_m(read, way) == expected_m
