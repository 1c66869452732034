"""Google's location history: Takeout's Records, semantic files and edits, and the phones' Timeline.

Only positions that the phone measured are read. A segment's waypoints and road segments are
Google's own routing, and would pass for the walker's choice.
"""

import datetime
import re
from bisect import bisect
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pednav_loaders.errors import LoadError
from pednav_loaders.json_stream import read_documents
from pednav_loaders.walks.formats.recordings import Point, recording
from pednav_loaders.walks.raw_table import RawTable

Documents = Callable[[], Iterator[Any]]
Fix = tuple[Any, ...]  # the fields of a Point, from `trip` onwards

_SURE = 75  # the least confidence, in percent, at which Google's activity guess is used
_SAME_MOMENT_S = 60  # the times of a timeline's path are whole minutes
_DEGREES = re.compile(r"-?\d+(?:\.\d+)?")


def _members(documents: Documents, key: str) -> Iterator[Any]:
    """Yield the items of the list under `key`. An iPhone writes semanticSegments as a bare list."""
    for document in documents():
        if isinstance(document, dict):
            yield from document.get(key, ())
        elif key == "semanticSegments":
            yield from document


def _degrees(place: dict[str, Any], *keys: str) -> float | None:
    try:
        whole = int(next(place[key] for key in keys if key in place))
    except (OverflowError, StopIteration, TypeError, ValueError):
        return None
    # Some exports wrote negative numbers as unsigned ones.
    return (whole - 2**32 if whole > 1_800_000_000 else whole) / 1e7


def _lat_lon(place: dict[str, Any]) -> tuple[float | None, float | None]:
    return _degrees(place, "latitudeE7", "latE7"), _degrees(place, "longitudeE7", "lngE7")


def _time(record: dict[str, Any], key: str = "timestamp") -> Any:
    return record.get(key) or record.get(f"{key}Ms")


def _records(documents: Documents) -> Iterator[Fix]:
    """Read Records.json. Each device is a trip: a tablet at home reports while a phone is out."""
    for record in _members(documents, "locations"):
        guess = (((record.get("activity") or [{}])[0].get("activity")) or [{}])[0]
        activity = guess.get("type") if guess.get("confidence", 0) >= _SURE else None
        place, accuracy = _lat_lon(record), record.get("accuracy")
        yield record.get("deviceTag"), _time(record), *place, accuracy, activity


def _semantic(documents: Documents) -> Iterator[Fix]:
    for entry in _members(documents, "timelineObjects"):
        if segment := entry.get("activitySegment"):
            start, end = (
                segment.get(f"{side}Location", {})
                | {"timestamp": _time(segment.get("duration", {}), f"{side}Timestamp")}
                for side in ("start", "end")
            )
            for point in (start, *segment.get("simplifiedRawPath", {}).get("points", ()), end):
                accuracy, activity = point.get("accuracyMeters"), segment.get("activityType")
                yield None, _time(point), *_lat_lon(point), accuracy, activity


def _edits(documents: Documents) -> Iterator[Fix]:
    """Read the phone's raw position signals from Timeline Edits."""
    for edit in _members(documents, "timelineEdits"):
        if position := edit.get("rawSignal", {}).get("signal", {}).get("position"):
            accuracy_m = float(position.get("accuracyMm", 0)) / 1000
            place = _lat_lon(position.get("point", {}))
            yield edit.get("deviceId"), _time(position), *place, accuracy_m, None


def _seconds(time: str) -> float:
    moment = datetime.datetime.fromisoformat(time)
    return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()


def _timeline(documents: Documents) -> Iterator[Fix]:
    """Read a phone's Timeline: raw signals (kept for a month), else the coarser path."""
    spans = sorted(
        (
            _seconds(s["startTime"]),
            _seconds(s["endTime"]),
            s["activity"].get("topCandidate", {}).get("type", ""),
        )
        for s in _members(documents, "semanticSegments")
        if "activity" in s
    )

    def fix(seconds: float, place: str, accuracy: Any = None) -> Fix:
        lat, lon = [*_DEGREES.findall(place), None, None][:2]
        _, end, activity = spans[at - 1] if (at := bisect(spans, (seconds, 1e18))) else (0, 0, "")
        time = datetime.datetime.fromtimestamp(seconds, datetime.UTC).isoformat()
        return None, time, lat, lon, accuracy, activity if seconds < end else None

    measured = []
    for signal in _members(documents, "rawSignals"):
        if position := signal.get("position"):
            measured.append(_seconds(position["timestamp"]))
            place = position.get("LatLng") or position.get("latLng", "")
            yield fix(measured[-1], place, position.get("accuracyMeters"))
    measured.sort()
    for segment in _members(documents, "semanticSegments"):
        for point in segment.get("timelinePath", ()):
            seconds = _seconds(point.get("time") or segment["startTime"])
            if "time" not in point:
                seconds += 60 * float(point["durationMinutesOffsetFromStartTime"])
            if bisect(measured, seconds - _SAME_MOMENT_S) == bisect(
                measured, seconds + _SAME_MOMENT_S
            ):
                yield fix(seconds, point["point"])


def _reader_of(first: Any) -> Callable[[Documents], Iterator[Fix]] | None:
    keys = first.keys() if isinstance(first, dict) else set()
    if "timelineEdits" in keys:
        return _edits
    if "timelineObjects" in keys:
        return _semantic
    members = first.get("locations") if isinstance(first, dict) else first
    members = (
        [one for one in members[:100] if isinstance(one, dict)] if isinstance(members, list) else []
    )
    if "locations" in keys and any("latitudeE7" in record for record in members):
        return _records
    is_segments = any("startTime" in s and s.keys() & {"timelinePath", "visit"} for s in members)
    return _timeline if is_segments or keys & {"semanticSegments", "rawSignals"} else None


def open_google(path: Path, first: Any, encoding: str | None) -> RawTable | None:
    """Open a JSON file as location history, or return None if its `first` document is not one."""
    if not (read := _reader_of(first)):
        return None

    def points() -> Iterator[Point]:
        number = 0
        try:
            for number, fix in enumerate(read(lambda: read_documents(path, encoding)), start=1):
                cells = (None if cell is None else ascii(cell).strip("'") for cell in fix)
                yield Point(number, None, *cells)
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            raise LoadError(
                f"{path}: is not laid out as Google's location history after its fix {number} "
                f"({error!r}). Export it again."
            ) from error

    return recording(points)
