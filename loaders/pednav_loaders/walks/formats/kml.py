"""KML: its timed tracks, or in a file with none, its placemarks as a layer."""

import re
from collections.abc import Iterator
from itertools import pairwise, zip_longest
from pathlib import Path

import numpy as np
import pyarrow as pa

from pednav_loaders.cells import Rows, column_names, text_table
from pednav_loaders.columns import find_column
from pednav_loaders.crs import WGS84
from pednav_loaders.markup import Element, read_elements, text_of
from pednav_loaders.walks.columns.names import ACTIVITY
from pednav_loaders.walks.formats.recordings import Point, recording
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.raw_table import RawTable

_TIMES = {"when": "timestamp", "begin": "begin", "end": "end"}


def _placemarks(path: Path, encoding: str | None) -> Iterator[Element]:
    return read_elements(path, {"Placemark"}, encoding, root="kml")


def _data(mark: Element) -> dict[str, str]:
    return {
        data.get("name", ""): text_of(data, "value") or text_of(data) or ""
        for data in mark.iterdescendants("Data", "SimpleData")
    }


def _sport(data: dict[str, str]) -> str | None:
    return data.get(find_column(data, (*ACTIVITY, "type", "category")))


def _track_points(path: Path, encoding: str | None) -> Iterator[Point]:
    for mark in _placemarks(path, encoding):
        name, sport = text_of(mark, "name"), _sport(_data(mark))
        for track in mark.iterdescendants("Track"):
            for coord, when in zip_longest(
                track.iterdescendants("coord"), track.iterdescendants("when")
            ):
                lon, lat, *_ = [*re.split(r"[\s,]+", text_of(coord) or ""), None]
                line = (when if coord is None else coord).sourceline
                yield Point(line, track, name, text_of(when), lat, lon, activity=sport)


def _as_wkt(shape: Element) -> str:
    tuples = re.sub(r"\s*,\s*", ",", text_of(shape, "coordinates") or "").split()
    return "(" + ",".join(" ".join(text.split(",")[:2]) for text in tuples) + ")"


def _record(mark: Element, shapes: list[Element]) -> dict[str, str]:
    record = _data(mark)
    times = {_TIMES[time.tag]: text_of(time) for time in mark.iterdescendants(*_TIMES)}
    own = {"name": text_of(mark, "name"), "activity": _sport(record), **times}
    wkt = f"MULTI{shapes[0].tag.upper()} ({','.join(map(_as_wkt, shapes))})"
    return {name: text for name, text in own.items() if text} | record | {"geometry": wkt}


def _layer(records: list[tuple[int, dict[str, str]]]) -> RawTable:
    names = list({name: None for _, record in records for name in record})
    cells = [[record.get(name, "") for name in names] for _, record in records]
    table: pa.Table = text_table(column_names(names), cells)
    rows = Rows(table, np.array([line for line, _ in records], np.int64))
    # Lines that follow one another in time are one person's day.
    spans = sorted((record.get("begin", ""), record.get("end", "")) for _, record in records)
    is_diary = all(map(all, spans)) and all(a[1] <= b[0] for a, b in pairwise(spans))
    return RawTable(
        blocks=lambda: iter([rows]), crs=WGS84, geometry="geometry", is_personal=is_diary
    )


def open_kml(path: Path, options: WalkOptions) -> RawTable:
    """Read tracks, else placemarks. If a walk is both a line and timed points, use the points."""
    lines, points = [], []
    for mark in _placemarks(path, options.encoding):
        if mark.find(".//Track//coord") is not None:
            break
        if shapes := list(mark.iterdescendants("LineString")):
            lines.append((mark.sourceline, _record(mark, shapes)))
        elif shapes := list(mark.iterdescendants("Point")):
            points.append((mark.sourceline, _record(mark, shapes)))
    else:
        timed = [(line, record) for line, record in points if "timestamp" in record]
        # A few timed points only mark where the lines start and end.
        n_vertices = sum(record["geometry"].count(",") + 1 for _, record in lines)
        if records := (timed if len(timed) > n_vertices / 2 else lines) or points:
            return _layer(records)
    return recording(lambda: _track_points(path, options.encoding))
