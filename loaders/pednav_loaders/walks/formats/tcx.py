"""Garmin's Training Center XML: activities and courses."""

from collections.abc import Iterator
from pathlib import Path

from pednav_loaders.markup import read_elements, text_of, within
from pednav_loaders.walks.formats.recordings import Point, recording
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.raw_table import RawTable


def _points(path: Path, encoding: str | None) -> Iterator[Point]:
    for element in read_elements(path, {"Trackpoint"}, encoding, root="TrainingCenterDatabase"):
        activity = within(element, "Activity", "Course")
        position = next(element.iterdescendants("Position"), element)
        yield Point(
            line=element.sourceline,
            segment=activity,
            trip=text_of(activity, "Id") or text_of(activity, "Name"),
            time=text_of(element, "Time"),
            lat=text_of(position, "LatitudeDegrees"),
            lon=text_of(position, "LongitudeDegrees"),
            activity=activity.get("Sport"),
        )


def open_tcx(path: Path, options: WalkOptions) -> RawTable:
    return recording(lambda: _points(path, options.encoding))
