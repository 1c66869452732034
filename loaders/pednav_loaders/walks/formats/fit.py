"""Read Garmin's FIT. The file is binary, so a fix's `line` is its record number."""

import datetime
import io
from bisect import bisect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fitdecode

from pednav_loaders.errors import CutShortError, LoadError
from pednav_loaders.files import join_whole, read_chunks
from pednav_loaders.walks.formats.recordings import Point, recording
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.raw_table import RawTable

_DEGREES_PER_SEMICIRCLE = 180 / 2**31
_SPORTS = ("session", "sport", "course")


def _scaled(record: Any, name: str, factor: float) -> str | None:
    value = record.get_value(name, fallback=None)
    return str(value * factor) if isinstance(value, int | float) else None


def _read(data: bytes) -> list[Point]:
    points: list[Point] = []
    sports: dict[str, str] = {}
    with fitdecode.FitReader(
        io.BytesIO(data),
        check_crc=fitdecode.CrcCheck.RAISE,
        error_handling=fitdecode.ErrorHandling.IGNORE,
    ) as reader:
        for message in reader:
            if isinstance(message, fitdecode.FitDataMessage) and message.name == "record":
                time = message.get_value("timestamp", fallback=None)
                point = Point(
                    line=len(points) + 1,
                    segment=None,
                    trip=None,
                    time=time.isoformat() if isinstance(time, datetime.datetime) else None,
                    lat=_scaled(message, "position_lat", _DEGREES_PER_SEMICIRCLE),
                    lon=_scaled(message, "position_long", _DEGREES_PER_SEMICIRCLE),
                    accuracy=_scaled(message, "gps_accuracy", 1),
                )
                points.append(point)
            elif isinstance(message, fitdecode.FitDataMessage) and message.name in _SPORTS:
                start = message.get_value("start_time", fallback=None)
                is_dated = isinstance(start, datetime.datetime)
                if sport := message.get_value("sport", fallback=None):
                    sports[start.isoformat() if is_dated else ""] = str(sport)
    # A triathlon has a session for each sport, written before or after its records.
    starts = sorted(sports)
    return [
        point._replace(activity=sports[starts[max(bisect(starts, point.time or "") - 1, 0)]])
        if sports
        else point
        for point in points
    ]


def _points(path: Path) -> Iterator[Point]:
    data = join_whole(path, read_chunks(path))
    try:
        points = _read(data)
    except Exception as error:  # a damaged file can make the decoder raise nearly anything
        # A watch whose battery fails leaves the size in the header at zero.
        is_cut = isinstance(error, fitdecode.FitEOFError) or data[4:12] == b"\0\0\0\0.FIT"
        why = "it is cut short" if is_cut else error
        kind = CutShortError if is_cut else LoadError
        raise kind(f"{path}: not a readable FIT file ({why}). Export it again.") from error
    if any(point.lat for point in points):
        yield from points


def open_fit(path: Path, _options: WalkOptions) -> RawTable:
    return recording(lambda: _points(path))
