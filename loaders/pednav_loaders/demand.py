"""Origin-destination demand: where trips start and end, and how many there are."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from pednav_loaders.columns import find_column, listing, words_of
from pednav_loaders.count_columns import find_counts
from pednav_loaders.errors import LoadError
from pednav_loaders.table_places import (
    AXIS_WORDS,
    holds_shapes,
    is_projected,
    place_columns,
    read_places,
)
from pednav_loaders.user_table import Table, TableOptions, read_user_table

log = logging.getLogger(__name__)

_ORIGIN = ("origin", "orig", "o", "from", "start", "source", "src", "home", "pickup", "1")
_DESTINATION = ("destination", "dest", "dst", "d", "to", "end", "target", "work", "dropoff", "2")
_PLANAR = ({"x", "easting"}, {"y", "northing"})
_NAME_THEM = "Name them with --origin-column and --destination-column, each as COLUMN or LON,LAT."


@dataclass(frozen=True, kw_only=True)
class DemandOptions(TableOptions):
    count_column: Sequence[str] = ()
    origin_column: str | None = None
    destination_column: str | None = None


@dataclass(frozen=True)
class Demand:
    """One array entry per input row. Points are (x, y) in `crs`: longitude first, if degrees."""

    name: str
    place: str  # the word for one of `rows` in messages, such as "line" or "row"
    rows: NDArray[Any]
    origin: NDArray[np.float64]
    destination: NDArray[np.float64]
    trips: NDArray[np.float64]
    crs: CRS


def read_demand(source: Any, **flags: Any) -> Demand:
    """Read two points or a desire line per row. Without a column of counts, a row is one trip.

    `flags` are the fields of `DemandOptions`.
    """
    if isinstance(named := flags.get("count_column"), str | None):
        flags["count_column"] = [named] if named else []
    options = DemandOptions(**flags)
    table = read_user_table(source, options, "the demand")
    origin, destination, crs = _ends(table, options)
    if not (count := " + ".join(columns := find_counts(table, options.count_column))):
        log.warning(
            "No column of %s is named count or trips, so each row is one trip. --count-column "
            "names one.",
            table.name,
        )
        trips = np.ones(len(origin))
    else:
        log.info("%s: the trips are in the column %s.", table.name, count)
        trips = table.amounts(*columns).reshape(len(columns), -1).sum(axis=0)
    for row in np.flatnonzero(np.isnan(trips))[:1]:
        raise LoadError(f"{table.where(row)}: {count} is empty. Write a number, or remove the row.")
    return Demand(
        table.name, table.place, table.cells.index.to_numpy(), origin, destination, trips, crs
    )


def _ends(
    table: Table, options: DemandOptions
) -> tuple[NDArray[np.float64], NDArray[np.float64], CRS]:
    ends = [
        _end_columns(table, _ORIGIN, options.origin_column, "--origin-column"),
        _end_columns(table, _DESTINATION, options.destination_column, "--destination-column"),
    ]
    if all(ends) and ends[0] != ends[1]:
        first, last = (read_places(table, columns, _NAME_THEM).by_row() for columns in ends)
        # A zone given as a polygon is represented by its centroid.
        points = [shapely.centroid(end.to_crs(first.crs).to_numpy()) for end in (first, last)]
    elif (drawn := place_columns(table)) is not None and len(drawn) != 2:
        first = read_places(table, drawn, _NAME_THEM).by_row()
        shapes = first.to_numpy()
        lines, centres = shapely.line_merge(shapes, directed=True), shapely.centroid(shapes)
        # A trip within one zone has no length.
        is_still = (shapely.length(shapes) == 0) & (shapely.get_dimensions(shapes) == 1)
        points = [np.where(is_still, centres, shapely.get_point(lines, at)) for at in (0, -1)]
    else:
        raise LoadError(
            f"{table.name}: cannot find both ends of a trip among {listing(table.cells)}. "
            f"{_NAME_THEM}"
        )
    origin, destination = (shapely.bounds(end)[:, :2] for end in points)
    for row in np.flatnonzero(np.isnan(origin + destination).any(axis=1))[:1]:
        raise LoadError(
            f"{table.where(row)}: has no origin and destination. Give it both, or one line from "
            "the first to the second."
        )
    return origin, destination, first.crs


def _end_columns(table: Table, end: tuple[str, ...], chosen: str | None, flag: str) -> list[str]:
    """The columns of one trip end: its x and y, or one column of geometry. Empty if not found."""
    if chosen is not None:
        names = [chosen] if chosen in table.cells else chosen.split(",", 1)
        return [str(table.column((), name.strip(), flag)) for name in names]
    of_end = [name for name in table.cells if set(end) & set(words_of(name))]
    # A table may hold both degrees and metres.
    for axes in (_PLANAR, AXIS_WORDS) if is_projected(table) else (AXIS_WORDS, _PLANAR):
        found = []
        for axis in axes:
            joined = [a + b for e in end for x in sorted(axis) for a, b in ((e, x), (x, e))]
            worded = [name for name in of_end if axis & set(words_of(name))]
            found.append(
                table.column(joined, None, flag) or (worded[0] if len(worded) == 1 else "")
            )
        if all(found) and found[0] != found[1]:
            return found
    shaped = [name for name in of_end if holds_shapes(table, name)]
    return shaped if len(shaped) == 1 else list(filter(None, [find_column(shaped, end)]))
