"""Garmin's Training Center XML: activities and courses."""

from collections.abc import Iterator
from pathlib import Path

from pednav_loaders.markup import read_elements
from pednav_loaders.walks.formats.recordings import Point, recording
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.raw_table import RawTable


def _points(path: Path, encoding: str | None) -> Iterator[Point]:
    for element in read_elements(path, {"Trackpoint"}, encoding, root="TrainingCenterDatabase"):
        activity = element.within("Activity", "Course")
        position = next(element.find_all("Position"), element)
        yield Point(
            line=element.line,
            segment=activity,
            trip=activity.text_of("Id") or activity.text_of("Name"),
            time=element.text_of("Time"),
            lat=position.text_of("LatitudeDegrees"),
            lon=position.text_of("LongitudeDegrees"),
            activity=activity.attributes.get("Sport"),
        )


def open_tcx(path: Path, options: WalkOptions) -> RawTable:
    return recording(lambda: _points(path, options.encoding))
