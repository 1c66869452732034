import sys
import threading

import osmnx
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

from pednav_db.steps.load_places.osm import osm_places
from pednav_db.steps.load_places.osm_tags import KINDS
from pednav_loaders import LoadError, limits
from pednav_loaders.networks import download_streets, read_network, servers
from tests.network.overpass import Server, World
from tests.network.test_osm import ROAD, position, tagged, xml

BOX = "-0.001, -0.001, 0.005, 0.003"
TIMED_OUT = '<osm version="0.6"><remark> runtime error: Query timed out </remark></osm>'


def block(first, x, y, side):
    corners = (x, y), (x + side, y), (x + side, y + side), (x, y + side)
    return dict(enumerate(corners, first))


def ring(first):
    return [*range(first, first + 4), first]


def town(*, with_far_street):
    """One of everything that the two readers look for."""
    nodes = {1: (0, 0), 3: (200, 0), 4: (400, 0), 5: (400, 50), 6: (0, -50), 7: (400, -50)}
    nodes |= {8: (300, 200), 9: (0, 40), 50: (9000, 0), 51: (9000, 90)}
    nodes |= block(10, 200, 50, 100) | block(20, 20, 20, 30) | block(30, 60, 20, 30)
    nodes |= block(40, 55, 15, 50)
    ways = [
        (ring(10), {}),
        ([1, 2, 3, 4], ROAD | {"name": "Rua São João"}),
        ([3, 10], {"highway": "footway"}),
        ([12, 8], {"highway": "construction", "foot": "yes"}),
        ([4, 5], {"railway": "platform"}),
        ([1, 6], {"public_transport": "platform"}),
        ([4, 7], {"man_made": "pier"}),
        (ring(20), {"building": "yes"}),
        (ring(30), {"building": "yes", "building:levels": "4"}),
        (ring(40), {"landuse": "commercial"}),
        *[([50, 51], ROAD)] * with_far_street,
    ]
    points = {
        2: {"barrier": "gate", "access": "private"},
        61: {"shop": "bakery"},
        62: {"amenity": "cafe"},
        63: {"amenity": "school"},
        64: {"highway": "bus_stop"},
        65: {"railway": "station"},
    }
    tagged_nodes = "".join(
        f'<node id="{ref}" {position(100, ref - 2)}>{tagged(tags)}</node>'
        for ref, tags in points.items()
    )
    square = tagged({"type": "multipolygon", "highway": "pedestrian"})
    square = f'<relation id="1"><member type="way" ref="1" role="outer"/>{square}</relation>'
    return World(xml(nodes, ways, more=tagged_nodes + square))


@pytest.fixture
def server(monkeypatch):
    with Server(town(with_far_street=True)) as server:
        threading.Thread(target=server.serve_forever, args=[0.005]).start()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(osmnx.settings, "overpass_url", server.url)
        monkeypatch.setattr(osmnx.settings, "nominatim_url", server.url)
        monkeypatch.setattr(servers, "_WAITS_S", (0, 0))
        yield server
        server.shutdown()


def place(importance, shape):
    return {"importance": importance, "display_name": "Here", "geojson": shape.__geo_interface__}


@pytest.mark.parametrize(
    ("area", "name", "part_m2", "n_requests"),
    [(BOX, "a.osm", 1e9, 1), (BOX, "ü.OSM.PBF", 300**2, 6), ("Here", "a.osm.gz", 1e9, 2)],
)
def test_a_download_reads_as_an_extract(
    server, tmp_path, monkeypatch, area, name, part_m2, n_requests
):
    monkeypatch.setattr(osmnx.settings, "max_query_area_size", part_m2)
    server.places = [
        place(0.2, shapely.box(5, 5, 5.01, 5.01)),
        place(0.9, shapely.Point(0, 0)),
        place(0.5, shapely.box(0, 0, 0.0016, 0.001) | shapely.box(0.003, 0, 0.004, 0.002)),
    ]
    world, extract = town(with_far_street=False), tmp_path / "extract.osm"
    extract.write_text(world.whole(world.elements), encoding="utf-8")
    download_streets(area, target := tmp_path / "new" / name)

    assert (list(target.parent.iterdir()), len(server.asked)) == ([target], n_requests)
    lines, places = read_network(target), osm_places(target, 32631)[0]
    assert_geodataframe_equal(lines, read_network(extract))
    assert_geodataframe_equal(places, osm_places(extract, 32631)[0])
    assert {"platform", "pier", "pedestrian"} < set(lines["highway"])
    assert "2'" in {*lines["source_label"], *lines["target_label"]}  # the gate cuts its street
    assert set(places["kind"]) == set(KINDS)


def test_graphml_holds_the_streets_within_the_box(server, tmp_path):
    download_streets((-0.001, -0.001, 0.003, 0.001), tmp_path / "a.graphml")
    assert set(osmnx.load_graphml(tmp_path / "a.graphml")) == {1, 3, 10}
    lengths = read_network(tmp_path / "a.graphml").groupby("highway")["given_length_m"].max()
    assert lengths.to_dict() == pytest.approx({"residential": 200, "footway": 50}, rel=0.01)


def test_a_busy_server_is_asked_again_and_the_user_is_told(server, tmp_path, caplog):
    server.replies = [(429, ""), (504, "")]
    download_streets(BOX, tmp_path / "a.osm")
    assert len(read_network(tmp_path / "a.osm")) > 5
    assert "busy (HTTP 429 Too Many Requests). Try 2 of 3" in caplog.text


@pytest.mark.parametrize("name", ["a.osm.pbf", "a.graphml"])
@pytest.mark.parametrize(
    ("area", "replies", "message"),
    [
        (BOX, [None, (200, TIMED_OUT)], "gave up before the end .runtime error: Query timed out"),
        (BOX, [None, (200, '<osm version="0.6"><node id="1" ')], "cut short"),
        (BOX, [(200, "<html><p>Sign in, guest</p></html>")], "not map data .'Sign in, guest'"),
        (BOX, [(200, "")], "not map data"),
        (BOX, [(200, '<osm version="0.6"><node id="1" lat="x" lon="0"/></osm>')], "not map data"),
        (BOX, [(400, "<p>line 1: parse error</p>")], "HTTP 400 Bad Request: 'line 1: parse error'"),
        (BOX, [(429, "")] * 3, "still busy after 3 tries"),
        (BOX, [(None, "")], "127.0.0.1 could not be reached, or broke off"),
        ("1, 1, 1.001, 1.001", [None], "No streets were found"),
        ("0, 0, 90, 80", [], "over 50 requests"),
        ("Here", [None], "no area called 'Here'"),
        ("Here", [(504, "")] * 3, "still busy after 3 tries"),
        ("Here", [(200, '{"error": "no key"}')], "not map data.*no key"),
    ],
)
def test_a_failure_is_named_and_leaves_the_earlier_file(
    server, tmp_path, monkeypatch, name, area, replies, message
):
    monkeypatch.setattr(osmnx.settings, "max_query_area_size", 500**2)
    server.replies = list(replies)
    (target := tmp_path / name).write_text("earlier")
    with pytest.raises(LoadError, match=message):
        download_streets(area, target)
    assert (list(tmp_path.iterdir()), target.read_text()) == ([target], "earlier")
    assert len(server.asked) == len(replies)


def test_the_size_of_a_download_is_limited(server, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WHOLE_FILE_BYTES", 1000)
    with pytest.raises(LoadError, match="which is the limit"):
        download_streets(BOX, tmp_path / "a.osm")


def test_what_cannot_be_saved_is_not_fetched(server, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    with pytest.raises(LoadError, match="cannot be written"):
        download_streets(BOX, tmp_path / "file" / "a.osm")
    with pytest.raises(LoadError, match=r"end the name in \.osm\.pbf"):
        download_streets(BOX, tmp_path / "a.gpkg")
    monkeypatch.setitem(sys.modules, "osmnx", None)
    with pytest.raises(LoadError, match=r"pip install .*\[download\]"):
        download_streets(BOX, tmp_path / "a.osm")
    assert server.asked == []
