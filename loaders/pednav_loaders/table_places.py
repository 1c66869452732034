"""Locate a table's rows, by its geometry, two coordinate columns, or a WKT or "lat, lon" cell."""

import logging
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from pednav_loaders.columns import find_column, listing, words_of
from pednav_loaders.coordinates import (
    GEOMETRY,
    LAT,
    LON,
    X,
    Y,
    impossible_latitude,
    parse_coordinates,
)
from pednav_loaders.crs import parse_crs, settle_crs
from pednav_loaders.errors import LoadError
from pednav_loaders.geometry import embedded_crs, parse_geometry
from pednav_loaders.labels import to_arrow
from pednav_loaders.numbers import as_texts, is_missing
from pednav_loaders.user_table import Table

log = logging.getLogger(__name__)

AXIS_WORDS = ({"lon", "lng", "long", "longitude"}, {"lat", "latitude"})
NAME_THEM = "Name them with --lon-column and --lat-column, or --geometry-column."
_NUMBER, _DECIMAL = r"([-+]?\d+(?:\.\d+)?)", r"([-+]?\d+\.\d+)"
# A "lat, lon" cell. Both numbers need a decimal point, or a count such as 1,200 would match.
_PAIR = rf"[(\[]?\s*{_DECIMAL}\s*[,; ]\s*{_DECIMAL}\s*[)\]]?"
_WKT_OR_HEX = r"(?is)(srid=\d+;)?\s*(multi)?(point|linestring|polygon)[ zm]*\(.*|0[01][0-9a-f]{40,}"


class Places(NamedTuple):
    """The distinct shapes and each row's index into them, as hourly counts repeat every place."""

    shapes: NDArray[np.object_]  # None where there is none
    of_row: NDArray[np.intp]
    crs: CRS
    columns: Sequence[str]  # the columns that the shapes were read from

    def by_row(self) -> gpd.GeoSeries:
        return gpd.GeoSeries(self.shapes[self.of_row], crs=self.crs)


def shapes_of(table: Table, places: Places) -> gpd.GeoSeries:
    """Each row's shape. Warns of the rows that have none."""
    shapes = places.by_row()
    if shapes.isna().any():
        rows = table.named_rows(shapes.isna().to_numpy())
        log.warning("%s: left out the rows with no position: %s.", table.name, rows)
    return shapes


def is_projected(table: Table) -> bool:
    return bool(table.options.crs and parse_crs(table.options.crs).is_projected)


def holds_shapes(table: Table, column: str) -> bool:
    return table.mostly(column, f"{_WKT_OR_HEX}|{_PAIR}")


def place_columns(table: Table) -> list[str] | None:
    """The x and y columns, those of both ends of a line, or one column of shapes.

    An empty list means the format's own geometry, and None that no positions were found.
    """
    options, names = table.options, list(table.cells)
    if options.geometry_column:
        return [str(table.column((), options.geometry_column, "--geometry-column"))]
    is_chosen = options.lon_column or options.lat_column
    if table.shapes is not None and not is_chosen and not shapely.is_missing(table.shapes).all():
        return []
    for xs, ys in ((X, Y), (LON, LAT)) if is_projected(table) else ((LON, LAT), (X, Y)):
        x = table.column(xs, options.lon_column, "--lon-column")
        y = table.column(ys, options.lat_column, "--lat-column")
        # A counter's columns East and North may count the people who go that way.
        if x and y and (is_chosen or {x.lower(), y.lower()} != {"east", "north"} or options.crs):
            return [x, y]
    worded = [[name for name in names if words & set(words_of(name))] for words in AXIS_WORDS]
    if all(len(found) == 1 for found in worded) and worded[0] != worded[1]:
        return [*worded[0], *worded[1]]
    shaped = [name for name in names if holds_shapes(table, name)]
    # A line's table may also give its middle, as "lat, lon".
    drawn = [name for name in shaped if not table.mostly(name, _PAIR)] or shaped
    named = find_column(drawn, GEOMETRY)
    return [named] if named else drawn if len(drawn) == 1 else line_columns(names)


def line_columns(names: Sequence[str]) -> list[str] | None:
    """Such as x1, y1, x2 and y2."""
    for ends, axes in product(
        (("1", "2"), ("start", "end"), ("from", "to")), ("xy", ("lon", "lat"))
    ):
        found = [find_column(names, (axis + end, end + axis)) for end in ends for axis in axes]
        if all(found):
            return found
    return None


def read_places(
    table: Table, columns: Sequence[str] | None = None, remedy: str = NAME_THEM
) -> Places:
    """Read each row's shape and settle the CRS. Raises on a filled cell that is not a position."""
    if (columns := place_columns(table) if columns is None else columns) is None:
        raise LoadError(f"{table.name}: has no positions among {listing(table.cells)}. {remedy}")
    if not columns:
        assert table.shapes is not None
        shapes, declared, of_row = table.shapes, table.crs, np.arange(len(table.shapes))
    else:
        of_row = table.cells.groupby(list(columns), sort=False, dropna=False).ngroup().to_numpy()
        first = np.flatnonzero(~pd.Series(of_row).duplicated())
        cells = [table.cells[column].iloc[first] for column in columns]
        shapes, declared = (
            _of_axes(table, cells, first) if len(cells) > 1 else _of_cells(table, cells[0], first)
        )
    same, _ = pd.factorize(shapely.to_wkb(shapes), use_na_sentinel=False)  # as are 1.5 and 1.50
    shapes, of_row = shapes[np.unique(same, return_index=True)[1]], same[of_row]
    corners = shapely.bounds(shapes)[:, :2]
    crs = settle_crs(table.name, declared, table.options.crs, corners)
    if crs.is_geographic and (latitude := impossible_latitude(corners)):
        raise LoadError(
            f"{table.name}: {latitude:.10g} cannot be a latitude, so latitude and longitude look "
            f"swapped. {remedy}"
        )
    shapes[~np.isfinite(corners.sum(axis=1))] = None  # such as an empty shape
    return Places(shapes, of_row, crs, columns)


def _refuse_unread(
    table: Table, cells: pd.Series, rows: NDArray[np.intp], is_unread: NDArray[np.bool_]
) -> None:
    for at in np.flatnonzero(is_unread & ~is_missing(cells, among_numbers=True))[:1]:
        raise LoadError(
            f"{table.where(rows[at])}: {cells.name} is {str(cells.iloc[at])[:40]!r}. Write a "
            "position, or remove the row."
        )


def _of_axes(
    table: Table, axes: list[pd.Series], rows: NDArray[np.intp]
) -> tuple[NDArray[np.object_], None]:
    xy = np.column_stack([parse_coordinates(to_arrow(axis), str(axis.name)) for axis in axes])
    if is_projected(table) and np.isfinite(xy).all():  # metres may have a thousands separator
        xy = np.column_stack([table.numbers(str(axis.name))[rows] for axis in axes])
    for axis, values in zip(axes, xy.T, strict=True):
        _refuse_unread(table, axis, rows, np.isnan(values))
    ends = np.nan_to_num(xy).reshape(len(xy), -1, 2)
    shapes = shapely.linestrings(ends) if len(axes) > 2 else shapely.points(ends[:, 0])
    shapes[np.isnan(xy).any(axis=1)] = None
    return shapes, None


def _of_cells(
    table: Table, cells: pd.Series, rows: NDArray[np.intp]
) -> tuple[NDArray[np.object_], CRS | None]:
    texts = as_texts(cells)  # Shapely's objects become WKT
    values = to_arrow(texts)
    xy = texts.str.extract(f"^{_PAIR.replace(_DECIMAL, _NUMBER)}$").to_numpy(float)
    is_pair = np.isfinite(xy[:, 0])
    # Latitude comes first, unless the column's name, the CRS or the values say otherwise.
    words = [w for w in words_of(str(cells.name)) if w.startswith(("lon", "lng", "lat", "x"))]
    is_x_first = (
        is_projected(table)
        or (words and not words[0].startswith("lat"))
        or (abs(xy[:, 0]) > 90).any()
    )
    shapes = np.where(
        is_pair,
        shapely.points(np.nan_to_num(xy if is_x_first else xy[:, ::-1])),
        parse_geometry(values),
    )
    _refuse_unread(table, cells, rows, shapely.is_missing(shapes))
    return shapes, None if table.options.crs else embedded_crs(values, table.name)
