"""The user's options for reading walks. Each field is the command-line flag of the same name."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class WalkOptions:
    walker_column: str | None = None
    trip_column: str | None = None
    time_column: str | None = None
    date_column: str | None = None
    lat_column: str | None = None
    lon_column: str | None = None
    accuracy_column: str | None = None
    mode_column: str | None = None
    node_column: str | None = None
    walker: str | None = None  # the one person who made all these walks
    crs: str | None = None
    encoding: str | None = None
    date_order: str | None = None  # dmy, mdy or ymd
    timezone: str | None = None  # for times written without a zone
    layer: str | None = None  # or the sheet of a workbook
    swap_lat_lon: bool = False
    polyline_precision: int | None = None
    exclude: Iterable[str] | str | None = ()  # patterns of the files to leave out
