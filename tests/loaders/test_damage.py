"""A damaged file is read as far as it makes sense, or refused by name. It never crashes."""

import json
import pickle
from datetime import UTC, datetime

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from pednav_db.network.build import build_network
from pednav_loaders import LoadError
from pednav_loaders.demand import read_demand
from pednav_loaders.networks import NetworkOptions, read_network
from pednav_loaders.networks.columns import LENGTH, SOURCE
from pednav_loaders.walks import find_sources, read_walks
from tests.loaders import writers
from tests.loaders.writers import SEEDED, Fix

FIXES = [Fix(datetime(2024, 3, 25, 8, i, tzinfo=UTC), 24.5 + i / 512, 60.25) for i in range(4)]
NODES = {"a": (24.5, 60.25), "b": (24.502, 60.25), "c": (24.502, 60.251)}
LINE = {"type": "LineString", "coordinates": list(NODES.values())}
CRS = {"type": "name", "properties": {"name": "EPSG:4326"}}
LINES = json.dumps(
    {"crs": CRS, "features": [{"id": 1, "properties": {"u": 1, "v": 2}, "geometry": LINE}]}
)
WKT = 'id,highway,wkt\n1,path,"SRID=4326;LINESTRING (24.5 60.25, 24.502 60.25)"\n'


def table(time_format):
    rows = (f'ann;"a b";{time:{time_format}};{lon};{lat};5\n' for time, lon, lat in FIXES)
    return "user;trip;time;lon;lat;accuracy\n" + "".join(rows)


# Each sample is the file that is read first, and any that are read with it.
WALKS = {
    "iso": {"a.csv": table("%Y-%m-%dT%H:%M:%SZ")},
    "spelled": {"a.csv": table("%d/%m/%Y %I:%M %p +02:00").replace(".", ",")},
    "epoch": {"a.csv": table("17113977%M")},
    "wkt": {"a.csv": WKT},
    "nodes": {"a.csv": "trip,seq,node\na,1,10\na,2,11\nb,1,11\nb,2,12\n"},
    "gpx": {"a.gpx": writers.gpx("a", FIXES)},
    "tcx": {"a.tcx": writers.tcx("a", FIXES)},
    "kml track": {"a.kml": writers.kml_track("a", FIXES)},
    "kml points": {"a.kml": writers.kml_points("a", FIXES)},
    "fit": {"a.fit": writers.fit_records(FIXES)},
    "geojson points": {"a.geojson": writers.geojson("a", FIXES)},
    "timed line": {"a.geojson": writers.timed_line("a", FIXES)},
    "json": {"a.json": writers.nested_json("a", FIXES)},
    "json lines": {"a.jsonl": writers.json_lines("a", FIXES)},
    "json log": {
        "a.rec": "2024\t*\t" + writers.json_lines("a", FIXES).replace("\n", "\n2024\t*\t")
    },
    "google records": {"a.json": writers.google_records(FIXES)},
    "google semantic": {"a.json": writers.google_semantic(FIXES)},
    "google timeline": {"a.json": writers.google_android(FIXES)},
    "nmea": {"a.nmea": writers.nmea(FIXES)},
    "tagged log": {"a.txt": "# Fix,lat,lon,time\nFix,60.2,24.5,1711397707\nRaw,1\n"},
    "polyline": {"a.csv": "id,polyline,start,end\n1,_p~iF~ps|U_ulLnnqC,1711397707,1711397807\n"},
    "logger": {
        "a.csv": "date,time,valid,lat,n/s,lon,e/w\n" + "240325,81500,SPS,6012.5,N,2430.5,W\n" * 3
    },
    "geojson lines": {"a.geojson": LINES},
    "geolife": {
        "1/Trajectory/a.plt": writers.geolife(FIXES),
        "1/labels.txt": "Start\tEnd\tMode\n2024/03/25 08:00:00\t2024/03/25 08:02:00\twalk\n",
    },
    "pickle": {"a.pk": pickle.dumps({"a": [1, 2, "c"], 7: np.arange(3)}, 2)},
}
JSON_KINDS = ("json", "google records", "google semantic", "google timeline")
NETWORKS = {
    "graphml": {"a.graphml": writers.graphml(NODES, [("a", "b", "High St"), ("b", "c", "Mews")])},
    "edges": {
        "edges.csv": "u,v,length,lit\na,b,111,true\nb,c,112.5,false\n",
        "nodes.csv": "id,lon,lat\n" + "".join(f"{i},{x},{y}\n" for i, (x, y) in NODES.items()),
    },
    "wkt": {"a.csv": WKT},
    "geojson": {"a.geojson": LINES},
    "igraph": {
        "a.pk": "cigraph\nGraph\n(I2\n(l(I0\nI1\ntaI00\n(d(dS'pos'\n(l(F60.0\nF25.0\nta"
        "(F60.001\nF25.0\ntas(dS'weight'\n(lF111.5\nasS'name'\n(lS'Mews'\nastR(db."
    },
}
DEMAND = {"a.csv": 'o_lon,o_lat,d_lon,d_lat,count\n24.5,60.2,24.6,60.3,"1,200"\n1,2,3,4,5\n'}

TOKENS = [
    *(bytes([code]) for code in b"\0\n\r\t ,;|\"'<>&[]{}:/-+.09eTZ\x1a\x80\xff"),
    *(b"null", b"nan", b"1e999", b"9" * 25, b"\\ud800", b"\xef\xbb\xbf", "²".encode()),
]
# An edit replaces some bytes from a place on, with a token or with a stretch of the same file.
edits = st.tuples(
    st.integers(0, 9999),
    st.sampled_from([0, 1, 1, 2, 5, 20, 9999]),
    st.sampled_from(TOKENS) | st.binary(max_size=2) | st.integers(0, 9999),
)
damage = st.tuples(st.integers(0, 1), st.lists(edits, min_size=1, max_size=3))


def save(sample, write, chosen=0, changes=()):
    paths = []
    for number, (name, text) in enumerate(sample.items()):
        content = text.encode() if isinstance(text, str) else text
        for place, length, new in changes if number == chosen % len(sample) else ():
            size = len(content) + 1
            patch = new if isinstance(new, bytes) else content[new % size :][:12]
            content = content[: place % size] + patch + content[place % size + length :]
        # A wrong checksum would keep all damage from the code that reads the records.
        paths.append(write(name, writers.fit(content) if name.endswith(".fit") else content))
    return paths[0]


def count_fixes(path):
    batches = [batch for source in find_sources(path) for batch in read_walks(source)]
    for fix in (fix for batch in batches for fix in batch.fixes.to_pylist()):
        assert fix["walker_id"]
        assert fix["node"] or (abs(fix["lon"]) <= 180 and abs(fix["lat"]) <= 90)
    return sum(len(batch.fixes) for batch in batches)


def count_streets(path):
    lines = read_network(path)
    assert set(lines.geom_type) == {"LineString"}
    assert np.isfinite(shapely.get_coordinates(lines.geometry)).all()
    return len(lines)


def count_trips(path):
    demand = read_demand(path)
    assert np.isfinite([demand.origin, demand.destination]).all()
    assert (demand.trips >= 0).all()
    return len(demand.trips)


def read_or_refuse(count, path, folder):
    refusal = None
    try:
        count(path)
    except LoadError as error:
        refusal = str(error)
    assert refusal is None or str(folder) in refusal


CASES = [
    *(pytest.param(count_fixes, files, id=f"walks {kind}") for kind, files in WALKS.items()),
    *(pytest.param(count_streets, files, id=f"network {kind}") for kind, files in NETWORKS.items()),
    pytest.param(count_trips, DEMAND, id="demand"),
]


@pytest.mark.parametrize(("count", "sample"), CASES)
def test_the_undamaged_sample_is_read(count, sample, write):
    assert count(save(sample, write)) > 0


@pytest.mark.parametrize(("count", "sample"), CASES)
@SEEDED
@given(damage=damage)
def test_damage_is_survived_or_refused_by_name(count, sample, damage, write, tmp_path):
    read_or_refuse(count, save(sample, write, *damage), tmp_path)


@pytest.mark.parametrize(
    ("count", "sample"),
    [
        (count_fixes, {"a.gpx": '<?xml version="1.0" encoding="ansi1"?><gpx/>'}),
        (count_fixes, {"a.pk": pickle.dumps({"\ud800": [1, 2]})}),
        (count_fixes, {"a.pk": pickle.dumps({"a": [10**5000]})}),
        (count_streets, {"a.graphml": NETWORKS["graphml"]["a.graphml"].replace("4326", "26")}),
        (count_streets, {"edges.csv": "u,v\na,b\n", "nodes.csv": "id,wkt\na,POINT EMPTY\n"}),
    ],
)
def test_damage_too_rare_for_a_few_examples_is_refused(count, sample, write):
    with pytest.raises(LoadError, match=next(iter(sample))):
        count(save(sample, write))


def test_an_impossible_separator_hint_is_taken_as_a_title(write, load):
    assert load(write("a.csv", "sep=\0\nlat,lon\n1,2\n")).lon == [2]


def test_a_wrong_srid_is_overruled_by_the_flag(write, load):
    path = write("a.csv", WKT.replace("4326", "26"))
    assert load(path, crs="EPSG:4326").lon == [24.5, 24.502]
    assert read_network(path, NetworkOptions(crs="EPSG:4326")).crs == "EPSG:4326"


def test_geolife_labels_with_and_without_a_zone(write, load):
    labels = "Start\tEnd\tMode\n2024/03/25 10:01:00+02:00\t2024/03/25 08:01:30\tbus\n"
    labels += "2024/03/25 08:03:00\t2024/03/25 08:04:00\twalk\n"
    path = save(WALKS["geolife"] | {"1/labels.txt": labels}, write)
    assert load(path).mode == [None, "bus", None, "walk"]


@pytest.mark.parametrize("columns", [{SOURCE: "a"}, {LENGTH: "long"}, {"serial": 10**400}])
def test_an_odd_column_leaves_the_street_as_drawn(columns, write):
    feature = {"properties": columns, "geometry": LINE}
    streets = build_network(read_network(write("a.geojson", json.dumps(feature)))).streets
    assert streets.length_m == pytest.approx([110.7 + 111.4], abs=0.2)


odd_values = st.sampled_from(
    [None, True, 0, -1, 2**70, 1e308, float("nan"), "", "\ud800", "\0", "geometry", "features"]
)
odd_json = st.recursive(
    odd_values,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(odd_values, inner, max_size=2),
    max_leaves=3,
)


def with_odd_part(whole, data):
    """A copy in which one key or value, at any depth, is something else."""
    if not (whole and isinstance(whole, dict | list)) or data.draw(st.integers(0, 7)) == 7:
        return data.draw(odd_json)
    copy = whole.copy()
    key = data.draw(st.sampled_from(list(copy) if isinstance(copy, dict) else range(len(copy))))
    if isinstance(copy, dict) and data.draw(st.integers(0, 7)) == 7:
        copy[data.draw(odd_values)] = copy.pop(key)
    else:
        copy[key] = with_odd_part(copy[key], data)
    return copy


@pytest.mark.parametrize(
    ("count", "name", "document"),
    [
        (count_fixes, "points.geojson", json.loads(writers.geojson("a", FIXES))),
        (count_fixes, "lines.geojson", json.loads(LINES)),
        *((count_fixes, "a.json", json.loads(WALKS[kind]["a.json"])) for kind in JSON_KINDS),
        (count_fixes, "line.geojson", json.loads(writers.timed_line("a", FIXES))),
        (count_streets, "streets.geojson", json.loads(LINES)),
        (count_fixes, "paths.pk", {"a": [1, 2, 3], 7: ["b", "c"]}),
    ],
)
@SEEDED
@given(data=st.data())
def test_sound_syntax_with_an_odd_part(count, name, document, data, write):
    dumps = pickle.dumps if name.endswith(".pk") else json.dumps
    path = write(name, dumps(with_odd_part(document, data)))
    read_or_refuse(count, path, path.parent)
