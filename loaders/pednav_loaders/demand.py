"""Origin-destination demand: where trips start and end, and how many there are."""

import logging
import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import CRS

from pednav_loaders.columns import find_column, listing, to_numbers
from pednav_loaders.crs import settle_crs
from pednav_loaders.errors import LoadError
from pednav_loaders.tables import read_table

log = logging.getLogger(__name__)

_ORIGIN = ("origin", "orig", "o", "from", "start", "source", "src", "home", "1")
_DESTINATION = ("destination", "dest", "dst", "d", "to", "end", "target", "work", "2")
_DEGREES = (("lon", "lng", "long", "longitude"), ("lat", "latitude"))
_PLANAR = (("x", "easting"), ("y", "northing"))
COUNT = (
    *("count", "counts", "trips", "n_trips", "num_trips", "trip_count", "demand", "flow", "flows"),
    *("volume", "walkers", "pedestrians", "people", "persons", "weight", "total", "n"),
)


@dataclass(frozen=True)
class Demand:
    """One entry a row of the input. Points are (x, y) in `crs`: longitude first, if degrees."""

    name: str
    place: str  # what `rows` are to the user: each a "line" of a file or a "row" of a frame
    rows: NDArray[Any]
    origin: NDArray[np.float64]
    destination: NDArray[np.float64]
    trips: NDArray[np.float64]
    crs: CRS


def read_demand(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    crs: str | None = None,
    count_column: str | None = None,
) -> Demand:
    """Read a table with two points a row. Without a column of counts, each row is one trip."""
    if isinstance(source, pd.DataFrame):
        name, place, table = "the demand", "row", source
    else:
        name, place = os.fspath(source), "line"
        table = read_table(source, has_columns=lambda header: bool(_coordinate_columns(header)))
    if table.columns.has_duplicates:
        raise LoadError(f"{name}: two columns have the same name. Rename one.")
    coordinates = _coordinate_columns(table.columns, planar_first=crs is not None)
    if not coordinates:
        raise LoadError(
            f"{name}: cannot find both ends of a trip among {listing(table.columns)}. Name the "
            "columns origin_lon, origin_lat, destination_lon, destination_lat and count."
        )
    if table.empty:
        raise LoadError(f"{name} has no rows. Give it one for each origin and destination.")
    xy = np.column_stack(
        [checked_numbers(f"{name}, {place}", table[column]) for column in coordinates]
    )
    try:
        count = find_column(table.columns, COUNT, count_column)
    except LoadError as error:
        raise LoadError(f"{name}: {error}") from error
    if count is None:
        log.warning("No column of %s is named count or trips, so each row is one trip.", name)
        trips = np.ones(len(table))
    else:
        counts = ungrouped(f"{name}, {place}", table[count], table[coordinates])
        trips = checked_numbers(f"{name}, {place}", counts, signed=False)
    system = settle_crs(name, None, crs, xy.reshape(-1, 2))
    return Demand(name, place, table.index.to_numpy(), xy[:, :2], xy[:, 2:], trips, system)


def _coordinate_columns(columns: Collection[Any], *, planar_first: bool = False) -> list[Any]:
    """The origin's x and y, then the destination's, if all are there.

    A table may hold both degrees and metres.
    """
    for axes in (_PLANAR, _DEGREES) if planar_first else (_DEGREES, _PLANAR):
        found = [
            find_column(columns, (a + b for e in end for x in axis for a, b in ((e, x), (x, e))))
            for end in (_ORIGIN, _DESTINATION)
            for axis in axes
        ]
        if None not in found:
            return found
    return []


def checked_numbers(where: str, cells: pd.Series, *, signed: bool = True) -> NDArray[np.float64]:
    numbers: NDArray[np.float64] = to_numbers(cells).to_numpy()
    for bad in np.flatnonzero(np.isnan(numbers) | (not signed) & (numbers < 0))[:1]:
        found = "empty" if pd.isna(cells.iloc[bad]) else repr(str(cells.iloc[bad])[:40])
        raise LoadError(
            f"{where} {cells.index[bad]}: {cells.name} is {found}. "
            f"Write a number{'' if signed else ' of at least 0'}, or remove the row."
        )
    return numbers


def ungrouped(where: str, counts: pd.Series, coordinates: pd.DataFrame) -> pd.Series:
    """Settle counts such as `1,200` by the decimal mark that the coordinates use."""
    if pd.api.types.is_numeric_dtype(counts):
        return counts
    counts = counts.astype("str")
    sample = "".join(map(str, coordinates.head(100).to_numpy().ravel()))
    separator = "." if "," in sample and "." not in sample else ","
    grouped = counts.str.fullmatch(rf"[1-9]\d{{0,2}}{re.escape(separator)}\d{{3}}", na=False)
    if grouped.any() and ("," in sample) == ("." in sample):
        raise LoadError(
            f"{where} {grouped.idxmax()}: {counts[grouped].iloc[0]!r} could be thousands or a "
            "fraction. Write counts with a decimal point and no separator of thousands."
        )
    return counts.mask(grouped, counts.str.replace(separator, "", regex=False))
