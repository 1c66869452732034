"""GPX 1.0 and 1.1: the tracks, or in a file with none, the routes."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from pednav_loaders.markup import Element, read_elements, text_of, within
from pednav_loaders.walks.formats.recordings import Point, recording
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.places.receivers import NO_FIX
from pednav_loaders.walks.raw_table import RawTable

# Accuracy in metres is an extension, which each app names its own way. `hdop` is not in metres.
_ACCURACY_TAGS = ("accuracy", "hAcc", "horizontalAccuracy", "accuracy_horizontal")
_STRAVA_SPORTS = {"1": "ride", "9": "run"}  # as its older exports number them


@lru_cache(maxsize=1)
def _sport(track: Element) -> str | None:
    """The track's <type>, else the activity or sport in an extension of the track or the file."""
    root = within(track)
    extended = (
        text_of(found)
        for parent in (track, root)
        for child in parent
        if child.tag in ("extensions", "metadata")
        for found in child.iterdescendants("activity", "sport")
    )
    sport = text_of(track, "type") or next(extended, None)
    is_strava = "strava" in root.get("creator", "").lower()
    return _STRAVA_SPORTS.get(sport or "", sport) if is_strava else sport


def _point(element: Element) -> Point:
    accuracy = next(element.iterdescendants(*_ACCURACY_TAGS), None)
    track = within(element, "trk", "rte")
    return Point(
        line=element.sourceline,
        segment=element.getparent(),
        trip=text_of(track, "name"),
        # A route is a plan: its times say when each point was drawn.
        time=text_of(element, "time") if element.tag == "trkpt" else None,
        lat=element.get("lat"),
        lon=element.get("lon"),
        accuracy=text_of(accuracy),
        activity=_sport(track),
        fault=NO_FIX if text_of(element, "fix") == "none" else None,
    )


def _points(path: Path, encoding: str | None) -> Iterator[Point]:
    routes, has_track = [], False
    for element in read_elements(path, {"trkpt", "rtept", "trkseg", "wpt"}, encoding, root="gpx"):
        if element.tag == "trkpt":
            has_track = True
            yield _point(element)
        elif element.tag == "rtept":
            routes.append(_point(element))
    if not has_track:
        yield from routes


def open_gpx(path: Path, options: WalkOptions) -> RawTable:
    return recording(lambda: _points(path, options.encoding))
