"""GPX, TCX, KML, FIT and GeoLife."""

import re

import numpy as np
import pyogrio
import pytest

from pednav_loaders import LoadError

PLT = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,My Track,0,0,2,0\n0\n"


def gpx(body):
    return f'<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">\n{body}</gpx>'


def points(*times, tag="trkpt"):
    inner = [f"<time>2024-03-25T{time}</time>" if time else "" for time in times]
    return "".join(f'<{tag} lat="60" lon="2{i}">{text}</{tag}>\n' for i, text in enumerate(inner))


def segment(*times):
    return f"<trkseg>{points(*times)}</trkseg>"


def test_a_track_with_odd_times_and_an_empty_segment(write, load):
    body = f"<trk><name>Été</name><trkseg/>{segment('08:00:00', None, '09:00:09.5+01:00')}</trk>"
    got = load(write("ann.gpx", ("\n" + gpx(body)).encode("utf-16")), crs="EPSG:27700")
    assert got.times == ["2024-03-25 08:00:00", "2024-03-25 08:00:09.500000"]
    assert (got.walker_id, got.trip, got.lon) == (["ann"] * 2, ["Été"] * 2, [20, 22])
    assert (got.line, got.faults) == ([4, 6], [(5, "no time")])


def test_segments_without_real_times_are_separate_lines(write, load):
    text = gpx(f"<trk>{segment(None, None)}{segment(*['00:00:00Z'] * 3)}</trk>").replace("\n", "")
    got = load(write("a.gpx", text))
    assert (got.piece, got.seq, got.times) == ([1, 1, 2, 2, 2], [0, 1, 2, 3, 4], [None] * 5)


def test_a_route_counts_only_without_a_track(write, load):
    route = f"<rte>{points(None, None, None, tag='rtept')}</rte>"
    assert load(write("a.xml", gpx(route))).lon == [20, 21, 22]
    assert load(write("a.gpx", gpx(f"{route}<trk>{segment('08:00:00Z')}</trk>"))).lon == [20]
    assert load(write("a.gpx", gpx(points(None, tag="wpt")))).faults == [(1, "no track")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE gpx [<!ENTITY a "aa">]><gpx>&a;</gpx>', "entities"),
        ("<gpx>" + "<a>" * 200, "nested over"),
        (gpx("<trk>\n<trkseg>"), "line 4: not well-formed"),
        ("<html><body/></html>", "not <gpx>"),
    ],
)
def test_bad_xml_is_refused(text, message, write, load):
    with pytest.raises(LoadError, match=message):
        load(write("a.gpx", text))


@pytest.mark.filterwarnings("ignore:GPX schema version")
def test_real_gpx_agrees_with_gdal(data, load):
    for path in sorted(data.glob("formats/*/*.gpx")):
        tracks, routes = (pyogrio.read_dataframe(path, f"{k}_points") for k in ("track", "route"))
        expected = (tracks if len(tracks) else routes).geometry
        got = load(path)
        assert (got.lon, got.lat) == (list(expected.x), list(expected.y)), path


@pytest.mark.parametrize(
    ("name", "latitude"),
    [
        ("garmin_connect.tcx", r"<LatitudeDegrees>(.*)<"),
        ("gxmultitrack.kml", r"<gx:coord>\S+ (\S+)"),
    ],
)
def test_real_tracks_give_every_position(name, latitude, data, load):
    path = data / "formats/togeojson" / name
    got = load(path)
    assert got.lat == [float(text) for text in re.findall(latitude, path.read_text("utf-8"))]
    assert None not in got.times


def test_a_real_fit_walk_is_at_walking_speed(data, write, load):
    path = data / "formats/fitparse/garmin-fenix-5-walk.fit"
    got = load(path)
    north, east = np.diff(got.lat), np.diff(got.lon) * np.cos(np.radians(got.lat[0]))
    seconds = (got.recorded_at[-1] - got.recorded_at[0]).total_seconds()
    assert 0.5 < np.hypot(north, east).sum() * 111_000 / seconds < 2.5
    with pytest.raises(LoadError, match="not a readable FIT"):
        load(write("cut.fit", path.read_bytes()[:-100]))


def test_kml_lines_keep_their_attributes(write, load):
    data = '<ExtendedData><Data name="user"><value>007</value></Data></ExtendedData>'
    line = "<LineString><coordinates>\n25,60,0 26, 61\n</coordinates></LineString>"
    start = "<Placemark><Point><coordinates>25,60</coordinates></Point></Placemark>"
    got = load(
        write("a.kml", f"<kml>{start}<Placemark><name>A</name>{data}{line}</Placemark></kml>")
    )
    assert (got.walker_id, got.trip, got.lon) == (["007"] * 2, ["A"] * 2, [25, 26])


def test_kml_points_with_time_stamps(write, load):
    marks = "".join(
        f"<Placemark><TimeStamp><when>2024-03-25T08:00:0{i}Z</when></TimeStamp>"
        f"<Point><coordinates>2{i},60</coordinates></Point></Placemark>"
        for i in range(2)
    )
    got = load(write("a.kml", f"<kml>{marks}</kml>"))
    assert (got.lon, got.times[1]) == ([20, 21], "2024-03-25 08:00:01")


def test_geolife_takes_users_from_folders_and_modes_from_labels(write, load, tmp_path):
    rows = "".join(f"39.9,116.3,0,492,39744.1,2008-10-23,02:5{i}:00\r\n" for i in range(4))
    for user in ("000", "010"):
        write(f"Data/{user}/Trajectory/20081023.plt", PLT + rows)
    write(
        "Data/010/labels.txt",
        "Start Time\tEnd Time\tTransportation Mode\n"
        "2008/10/23 02:52:00\t2008/10/23 02:52:30\tbus\n"
        "2008/10/23 02:40:00\t2008/10/23 02:51:00\twalk\n",
    )
    got = load(tmp_path, timezone="Asia/Shanghai")
    assert got.walker_id == ["000"] * 4 + ["010"] * 4
    assert got.mode == [None] * 4 + ["walk", "walk", "bus", None]
    assert (got.line[0], got.trip[0], got.times[0]) == (7, "20081023", "2008-10-23 02:50:00")
    assert load(tmp_path / "Data/010").walker_id == ["010"] * 4


def test_geolife_files_with_nothing_in_them(write, load):
    write("1/labels.txt", "Start Time\tEnd Time\tTransportation Mode\n")
    assert load(write("1/Trajectory/a.plt", PLT)).faults == [(1, "no track")]


def test_a_second_document_is_not_lost_after_a_prefix_that_was_never_declared(write, load):
    one = '<gpx><trk><trkseg><trkpt lat="1" lon="2"><a:hr>9</a:hr></trkpt></trkseg></trk></gpx>\n'
    assert len(load(write("one.gpx", one)).times) == 1
    with pytest.raises(LoadError, match=r"two\.gpx"):
        load(write("two.gpx", 2 * one))
