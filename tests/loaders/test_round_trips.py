"""Whatever is written, in any supported spelling, reads back the same."""

import csv
import gzip
import io
import json
import pickle
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from pednav_loaders import limits
from pednav_loaders.demand import read_demand
from pednav_loaders.json_stream import read_documents
from pednav_loaders.networks import read_network
from pednav_loaders.networks.columns import SOURCE, TARGET
from pednav_loaders.pickles import load_pickle
from tests.loaders import writers
from tests.loaders.writers import SEEDED, Fix

ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
LINE_ENDS = ("\n", "\r\n", "\r")
# How a time is written, and the date order that the user would give.
TIMES = {
    "iso": (datetime.isoformat, None),
    "offset": (lambda t: t.astimezone(timezone(timedelta(hours=-3.5))).isoformat(" "), None),
    "compact": (lambda t: f"{t:%Y%m%dT%H%M%SZ}", None),
    "day first": (lambda t: f"{t:%d.%m.%Y %H:%M:%S}", "dmy"),
    "month first": (lambda t: f"{t.month}/{t.day}/{t:%y %I:%M:%S %p}", "mdy"),
    "mail": (lambda t: f"{t:%a, %d %b %Y %H:%M:%S} GMT", None),
    "seconds": (lambda t: int(t.timestamp()), None),
    "milliseconds": (lambda t: int(t.timestamp()) * 1000, None),
    "nanoseconds": (lambda t: int(t.timestamp()) * 10**9, None),
    "serial days": (lambda t: t.timestamp() / 86_400 + 25_569, None),
}

# In Windows-1252 these letters never form valid UTF-8, as é before €€ would.
labels = st.text("ab07ü€ ,;|\t\n\"'<&", min_size=1, max_size=6).map(str.strip).filter(bool)


def degrees(most):
    return st.integers(-most * 10**6, most * 10**6).filter(bool).map(lambda n: n / 10**6)


places = st.tuples(degrees(179), degrees(89))


@st.composite
def walks(draw):
    time, fixes = datetime.fromtimestamp(draw(st.integers(10**9, 2 * 10**9)), UTC), []
    for place in draw(st.lists(places, min_size=2, max_size=8)):
        time += timedelta(seconds=draw(st.integers(1, 600)))
        fixes.append(Fix(time, *place))
    return fixes


@st.composite
def graphs(draw):
    nodes = draw(st.dictionaries(labels, places, min_size=2, max_size=5))
    ends = st.sampled_from(list(nodes))
    return nodes, draw(st.lists(st.tuples(ends, ends, labels), min_size=1, max_size=6))


class Spelling(NamedTuple):
    delimiter: str
    quoting: int
    decimal_mark: str
    encoding: str
    line_end: str
    above: str
    empty_row: int | None
    ends_line: bool
    is_packed: bool
    columns: list[int]  # their order

    def spell(self, header, rows):
        # Between cells that spaces part, a bare tab counts as space too.
        has_tab = self.delimiter == " " and any("\t" in str(cell) for row in rows for cell in row)
        text, quoting = io.StringIO(), csv.QUOTE_ALL if has_tab else self.quoting
        writer = csv.writer(text, delimiter=self.delimiter, quoting=quoting, lineterminator="\n")
        for number, row in enumerate([header, *rows]):
            if number == self.empty_row:
                text.write("\n")
            writer.writerow(self._cell(row[i]) for i in self.columns if i < len(row))
        whole = self.above + text.getvalue()[: None if self.ends_line else -1]
        content = whole.replace("\n", self.line_end).encode(self.encoding)
        return gzip.compress(content) if self.is_packed else content

    def _cell(self, value):
        return str(value).replace(".", self.decimal_mark) if isinstance(value, float) else value


spellings = st.builds(
    Spelling,
    delimiter=st.sampled_from(",;\t| "),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    decimal_mark=st.sampled_from(".,"),
    encoding=st.sampled_from(ENCODINGS),
    line_end=st.sampled_from(LINE_ENDS),
    above=st.sampled_from(["", "Survey\n", "Survey 2024\n\n"]),
    empty_row=st.none() | st.integers(0, 4),
    ends_line=st.booleans(),
    is_packed=st.booleans(),
    columns=st.permutations(range(5)),
)


def fixes_of(got):
    assert not got.unusable
    return list(map(Fix, got.recorded_at, got.lon, got.lat))


def assert_streets(lines, nodes, edges):
    assert list(zip(lines[SOURCE], lines[TARGET], lines["name"], strict=True)) == edges
    ends = [list(nodes[label]) for edge in edges for label in edge[:2]]
    assert shapely.get_coordinates(lines.geometry).tolist() == ends


@SEEDED
@given(fixes=walks(), spelling=spellings, times=st.sampled_from(list(TIMES)), data=st.data())
def test_a_table_of_walks(fixes, spelling, times, data, write, load):
    spell_time, date_order = TIMES[times]
    owners = [data.draw(st.tuples(labels, labels)) for _ in fixes]
    rows = [(*ids, spell_time(fix.time), *fix[1:]) for ids, fix in zip(owners, fixes, strict=True)]
    content = spelling.spell(["User ID", "trip", "time", "lon", "Latitude"], rows)
    got = load(write("walks.csv", content), date_order=date_order)
    assert fixes_of(got) == fixes
    assert list(zip(got.walker_id, got.trip, strict=True)) == owners


@SEEDED
@given(graph=graphs(), of_edges=spellings, of_nodes=spellings)
def test_tables_of_edges_and_nodes(graph, of_edges, of_nodes, write):
    nodes, edges = graph
    rows = [(label, *place) for label, place in nodes.items()]
    write("nodes.csv", of_nodes.spell(["id", "lon", "lat"], rows))
    path = write("edges.csv", of_edges.spell(["source", "target", "name"], edges))
    assert_streets(read_network(path), nodes, edges)


@SEEDED
@given(
    trips=st.lists(st.tuples(places, places, st.integers(0, 10**6)), min_size=1, max_size=6),
    spelling=spellings,
)
def test_a_table_of_demand(trips, spelling, write):
    rows = [[*origin, *destination, eighths / 8] for origin, destination, eighths in trips]
    header = ["origin_lon", "origin_lat", "dest_lon", "dest_lat", "count"]
    got = read_demand(write("demand.csv", spelling.spell(header, rows)))
    assert np.column_stack([got.origin, got.destination, got.trips]).tolist() == rows


@pytest.mark.parametrize(
    ("name", "writer"),
    [
        ("a.gpx", writers.gpx),
        ("a.tcx", writers.tcx),
        ("a.kml", writers.kml_track),
        ("a.kml", writers.kml_points),
        ("a.geojson", writers.geojson),
        ("a.geojson", writers.timed_line),
        ("a.json", writers.nested_json),
        ("a.jsonl", writers.json_lines),
    ],
)
@SEEDED
@given(
    trip=labels,
    fixes=walks(),
    encoding=st.sampled_from(ENCODINGS),
    line_end=st.sampled_from(LINE_ENDS),
)
def test_a_named_track(name, writer, trip, fixes, encoding, line_end, write, load):
    got = load(write(name, writer(trip, fixes).replace("\n", line_end).encode(encoding)))
    assert (fixes_of(got), set(got.trip)) == (fixes, {trip})


@SEEDED
@given(fixes=walks(), line_end=st.sampled_from(LINE_ENDS))
def test_a_geolife_trace(fixes, line_end, write, load):
    got = load(write("007/Trajectory/a.plt", writers.geolife(fixes).replace("\n", line_end)))
    assert (fixes_of(got), set(got.walker_id)) == (fixes, {"007"})


@pytest.mark.parametrize(
    "writer",
    [writers.nmea, writers.google_records, writers.google_semantic, writers.google_android],
)
@SEEDED
@given(fixes=walks(), line_end=st.sampled_from(LINE_ENDS))
def test_a_recording_that_is_told_by_its_content(writer, fixes, line_end, write, load):
    got = fixes_of(load(write("ann.txt", writer(fixes).replace("\n", line_end))))
    assert [Fix(time, round(lon, 6), round(lat, 6)) for time, lon, lat in got] == fixes


@SEEDED
@given(line=st.lists(places, min_size=2, max_size=8), precision=st.sampled_from([5, 6]))
def test_an_encoded_polyline(line, precision, write, load):
    line = [(1.0, 1.0), *((lon + 1e-4, lat) for lon, lat in line)]
    path = write("a.csv", f"id,polyline\n1,{writers.encoded_polyline(line, precision)}\n")
    got = load(path, polyline_precision=precision)
    assert np.column_stack([got.lon, got.lat]) == pytest.approx(
        np.array(line), abs=0.51 / 10**precision
    )


@SEEDED
@given(
    members=st.lists(st.text('a]}",\\é', max_size=5), min_size=20, max_size=30),
    indent=st.sampled_from([None, 1]),
)
def test_json_in_parts_adds_up_to_the_whole(members, indent, write, monkeypatch):
    records = [{"n": number, "text": member} for number, member in enumerate(members)]
    monkeypatch.setattr(limits, "JSON_WINDOW_BYTES", 128)
    whole = {"user": "ann", "days": [{"day": 1, "fixes": records}]}
    parts = list(read_documents(write("a.json", json.dumps(whole, indent=indent))))
    assert {(part["user"], day["day"]) for part in parts for day in part["days"]} == {("ann", 1)}
    assert [fix for part in parts for day in part["days"] for fix in day["fixes"]] == records


@SEEDED
@given(fixes=walks(), order=st.sampled_from("<>"))
def test_a_fit_file(fixes, order, write, load):
    got = fixes_of(load(write("a.fit", writers.fit(writers.fit_records(fixes, order)))))
    # A semicircle is a twelfth of the millionth of a degree in which the fixes were drawn.
    assert [Fix(time, round(lon, 6), round(lat, 6)) for time, lon, lat in got] == fixes


@SEEDED
@given(graph=graphs(), encoding=st.sampled_from(ENCODINGS))
def test_graphml(graph, encoding, write):
    path = write("town.graphml", writers.graphml(*graph).encode(encoding))
    assert_streets(read_network(path), *graph)


scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary()
numbers = arrays.arrays(
    arrays.integer_dtypes() | arrays.floating_dtypes() | arrays.boolean_dtypes(),
    arrays.array_shapes(min_side=0, max_side=3),
)
plain_data = st.recursive(
    scalars | numbers | numbers.map(np.asfortranarray) | st.integers(0, 9).map(np.int32),
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text(), inner),
    max_leaves=8,
)


@SEEDED
@given(content=plain_data, protocol=st.integers(0, 5))
def test_a_pickle_of_plain_data(content, protocol, write):
    np.testing.assert_equal(load_pickle(write("a.pk", pickle.dumps(content, protocol))), content)
