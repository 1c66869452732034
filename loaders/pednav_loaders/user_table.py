"""A user's table in any form: a delimited file, a workbook, Parquet, a GIS layer or a frame.

Every command that takes attributes, heights, counters, walkers or a demand reads it here, so each
takes the same formats, and finds positions and numbers by the same rules.
"""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from pednav_loaders import limits, numbers
from pednav_loaders.cells import column_names
from pednav_loaders.columns import find_column, is_label, listing, to_numbers, words_of
from pednav_loaders.coordinates import LAT
from pednav_loaders.errors import LoadError
from pednav_loaders.files import (
    check_rows,
    data_files,
    known_as,
    read_chunks,
    require_content,
    suffix_of,
    unzipped,
)
from pednav_loaders.layers import LAYER_SUFFIXES, read_features
from pednav_loaders.numbers import Floats, as_texts, is_missing
from pednav_loaders.sheets import SHEET_SUFFIXES
from pednav_loaders.tables import PARQUET_SUFFIXES, TABLE_SUFFIXES, is_geoparquet, read_table

log = logging.getLogger(__name__)

_TOTAL = r"(?i)(grand |overall )?(totals?|sum|summe|gesamt|insgesamt|totaal|totale):?"
_WITH_LAYERS = (*SHEET_SUFFIXES, ".gpkg", ".sqlite", ".gdb", ".zip", ".kml", ".kmz", ".topojson")
_FEW_ODD = 0.25  # a column with a larger share of non-numbers in its filled cells is text
_SAMPLE_ROWS, _NAMED = 500, 5


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Each field is the command-line flag of the same name."""

    crs: str | None = None
    layer: str | None = None
    encoding: str | None = None
    lat_column: str | None = None
    lon_column: str | None = None
    geometry_column: str | None = None
    decimal_mark: str | None = None
    nodata: Sequence[float] = ()
    most_rows: float = np.inf  # no flag, but the command's own limit
    is_compact: bool = False  # as for `read_table`

    def __post_init__(self) -> None:
        if self.decimal_mark not in (None, *numbers.MARKS):
            raise LoadError(f"--decimal-mark is point or comma, not {self.decimal_mark!r}.")
        if not all(isinstance(code, int | float | np.number) for code in self.nodata):
            raise LoadError(f"--nodata takes numbers, such as -9999, not {self.nodata!r}.")


@dataclass(frozen=True, eq=False)
class Table:
    """A user's table. `cells` has text column names, and its index labels the rows in messages."""

    name: str
    place: str  # a row is a "line" of a file, a "feature" of a layer, or a "row"
    cells: pd.DataFrame
    shapes: NDArray[np.object_] | None = None  # the geometry that the format declares
    crs: CRS | None = None
    options: TableOptions = field(default_factory=TableOptions)

    def where(self, position: int) -> str:
        return f"{self.name}, {self.place} {self.cells.index[position]}"

    def take(self, is_kept: NDArray[np.bool_]) -> Table:
        if is_kept.all():
            return self
        shapes = None if self.shapes is None else self.shapes[is_kept]
        return replace(self, cells=self.cells[is_kept], shapes=shapes)

    def column(self, usual: Iterable[str], chosen: str | None, flag: str) -> str | None:
        """The column that the user chose with `flag`, else the first with a usual name."""
        try:
            found: str | None = find_column(self.cells.columns, usual, chosen)
        except LoadError as error:
            raise LoadError(f"{self.name}: {error} Check {flag}.") from None
        if found and f"{found}#2" in self.cells and not chosen:
            raise LoadError(f"{self.name}: two columns are named {found!r}. Rename one.")
        return found

    def check_size(self, n_rows: int) -> None:
        check_rows(self.name, n_rows, self.options.most_rows)

    @cached_property
    def _samples(self) -> pd.Series:
        """The first filled cells of all columns at once, by name, since there may be thousands."""
        filled = [cells.dropna().array[:_SAMPLE_ROWS] for _, cells in self.cells.items()]
        names = np.repeat(self.cells.columns.to_numpy(object), [len(cells) for cells in filled])
        texts = as_texts(
            pd.Series([cell for cells in filled for cell in cells.tolist()], names, object)
        )
        return texts[~is_missing(texts, among_numbers=True)]

    @cached_property
    def _shares(self) -> Callable[[str | None], dict[str, float]]:
        """By column, the share of its sample that matches a pattern, or without one is a number."""
        texts = self._samples
        return cache(
            lambda pattern: (
                (texts.str.fullmatch(pattern) if pattern else to_numbers(texts).notna())
                .groupby(level=0)
                .mean()
                .to_dict()
            )
        )

    def sample(self, column: str) -> pd.Series:
        """The first filled cells, as text."""
        return self._samples[self._samples.index == column]

    def is_empty(self, column: str) -> bool:
        return column not in self._shares(None)

    def mostly(self, column: str, pattern: str) -> bool:
        return self._shares(pattern).get(column, 0) > 0.5

    def holds_numbers(self, column: str) -> bool:
        return self._shares(None).get(column, 0) >= 0.5

    def numbers(self, column: str, *, least: float = -np.inf, most: float = np.inf) -> Floats:
        """The column's numbers, NaN where missing. Raises on text, or a value out of bounds."""
        values, is_odd = self._read_numbers(column)
        for row in np.flatnonzero(is_odd | (values < least) | (values > most))[:1]:
            bound = f" of at least {least:g}" if least > -np.inf else ""
            bound = f" of at most {most:,.0f}" if values[row] > most else bound
            code = "" if is_odd[row] else " If it is a code for no data, name it with --nodata."
            raise LoadError(
                f"{self.where(row)}: {column} is {str(self.cells[column].iloc[row])[:40]!r}. "
                f"Write a number{bound}, or remove the row.{code}"
            )
        return values

    def amounts(self, *columns: str) -> Floats:
        """Columns of counts, trips or weights, one after the other. NaN where missing."""
        if len(columns) > 1 and (self.cells.dtypes[list(columns)] == "str").all():
            # As one column they share a decimal mark, and take no time. A fault is sought below.
            with suppress(LoadError):
                cells = pd.concat([self.cells[name] for name in columns]).to_frame("all")
                return replace(self, cells=cells).amounts("all")
        return np.concatenate([self.numbers(n, least=0, most=limits.MAX_COUNT) for n in columns])

    def numbers_unless_text(self, column: str) -> Floats | None:
        """The column's numbers, or None if it is text. A few stray cells become NaN and warn."""
        cells = self.cells[column]
        if pd.api.types.infer_dtype(cells) == "boolean":
            return np.asarray(cells.to_numpy(float, na_value=np.nan))
        is_text = not pd.api.types.is_numeric_dtype(cells)
        if is_text and (is_label(column, self.sample(column)) or not self.holds_numbers(column)):
            return None
        values, is_odd = self._read_numbers(column)
        is_few = is_odd.sum() <= _FEW_ODD * (is_odd.sum() + np.isfinite(values).sum())
        if is_odd.any():
            log.warning(
                "%s: %s holds numbers, except for %s. %s",
                *(self.name, column, self.named_rows(is_odd, cells)),
                "Those cells count as missing." if is_few else "So the whole column is text.",
            )
        if not is_few:
            return None
        numbers.warn_of_code(f"{self.name}, column {column}", values)
        return values

    def texts(self, column: str) -> pd.Series:
        texts = as_texts(self.cells[column]).str.replace("\0", "")
        return texts.mask(is_missing(texts))

    def named_rows(self, is_named: NDArray[np.bool_], cells: pd.Series | None = None) -> str:
        """List rows for a message, as in `line 3 ('n/k'), line 9 ('?') and 4 more`."""
        rows = np.flatnonzero(is_named)
        named = (
            f"{self.place} {self.cells.index[row]}"
            + ("" if cells is None else f" ({str(cells.iloc[row])[:40]!r})")
            for row in rows[:_NAMED]
        )
        return ", ".join(named) + (
            f" and {len(rows) - _NAMED:,} more" if rows[_NAMED:].size else ""
        )

    def _read_numbers(self, column: str) -> tuple[Floats, NDArray[np.bool_]]:
        """The values, and which cells are neither a number nor missing."""
        cells, mark = self.cells[column], numbers.MARKS.get(self.options.decimal_mark or "")
        try:
            values = numbers.read_numbers(cells, mark, lambda: self._decimal_mark)
        except numbers.DoubtfulNumberError as error:
            raise LoadError(f"{self.where(error.position)}: {error}") from None
        is_odd = np.isnan(values)
        is_odd[is_odd] = ~is_missing(cells[is_odd], among_numbers=True)
        return np.where(np.isin(values, self.options.nodata), np.nan, values), is_odd

    @cached_property
    def _decimal_mark(self) -> str | None:
        texts = self.cells.select_dtypes(["str", "string", "category"]).columns
        return numbers.decimal_mark_in(self._samples[self._samples.index.isin(texts)])


def read_user_table(
    source: Any, options: TableOptions, what: str, *, of_lines: bool = False
) -> Table:
    """Read a file or frame, which must have at least one row. `what` names a frame in messages.

    With `of_lines`, a file with several layers needs no --layer if only one of them holds lines.
    """
    if isinstance(source, Table):
        table = source
    elif isinstance(source, pd.DataFrame):
        table = _of_frame(source, what, "row")
    elif isinstance(source, str | os.PathLike):
        table = _of_file(Path(source), options, of_lines)
    else:
        raise LoadError(f"Give {what} as a file or a frame, not as a {type(source).__name__}.")
    if not len(table.cells):
        raise LoadError(f"{table.name} has no rows. Add some below its header.")
    check_rows(table.name, len(table.cells), options.most_rows)
    return _without_total(replace(table, options=options))


def is_table(path: Path) -> bool:
    return suffix_of(path) in (*TABLE_SUFFIXES, *LAYER_SUFFIXES, ".zip", ".kmz", ".xyz")


def has_layers(source: Any) -> bool:
    """Whether the source is a file of a format that can hold several layers or sheets."""
    return isinstance(source, str | os.PathLike) and suffix_of(Path(source)) in _WITH_LAYERS


@contextmanager
def layer_flag(flag: str) -> Iterator[None]:
    """Replace `--layer` with `flag` in errors, for a second input that has its own layer flag."""
    try:
        yield
    except LoadError as error:
        raise LoadError(re.sub(r"--layer\b", flag, str(error))) from error


def _of_frame(frame: pd.DataFrame, name: str, place: str) -> Table:
    shapes = crs = None
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame:
        shapes, crs = frame.geometry.to_numpy(), frame.crs
        frame = frame.drop(columns=frame.geometry.name)
    cells = pd.DataFrame(frame).set_axis(column_names(frame.columns), axis=1)
    for column in cells:  # geometry and bytes become hex text, which parse_geometry reads
        if cells[column].dtype.name == "geometry":
            cells[column] = _as_ewkb(gpd.GeoSeries(cells[column]))
        elif pd.api.types.infer_dtype(cells[column]) == "bytes":
            cells[column] = cells[column].map(bytes.hex, na_action="ignore")
    if frame.index.name is not None and frame.index.name not in (*cells, "line"):
        cells = cells.assign(**{str(frame.index.name): frame.index})
    return Table(name, place, cells.rename_axis(None), shapes, crs)


def _as_ewkb(shapes: gpd.GeoSeries) -> NDArray[np.object_]:
    with_crs = shapely.set_srid(shapes.to_numpy(), (shapes.crs and shapes.crs.to_epsg()) or 0)
    return np.asarray(shapely.to_wkb(with_crs, hex=True, include_srid=True))


def _names_a_place(header: Sequence[str]) -> bool:
    """Whether a header names a latitude or y. Used only to test spaces as the delimiter."""
    words = {word for cell in header for word in words_of(cell)}
    return len(header) > 2 and bool(words & {"lat", "latitude", "y"} or find_column(header, LAT))


def _of_file(path: Path, options: TableOptions, of_lines: bool) -> Table:
    require_content(path)
    if (suffix := suffix_of(path)) == ".zip":
        with unzipped(path) as folder, known_as(folder, str(path)):
            files = [file for file in data_files(folder) if is_table(file)]
            chosen = [file for file in files if options.layer in (file.stem, file.name)]
            if (
                len(chosen or files) == 1
                and suffix_of(file := (chosen or files)[0]) in TABLE_SUFFIXES
            ):
                inner = replace(options, layer=None) if chosen else options
                return replace(_of_file(file, inner, of_lines), name=str(path))
            if len(files) > 1 and all(suffix_of(file) in TABLE_SUFFIXES for file in files):
                raise LoadError(
                    f"{path}: holds {listing(f.name for f in files)}. Choose one with --layer."
                )
    is_plain_parquet = suffix in PARQUET_SUFFIXES and not is_geoparquet(path)
    if suffix in (*LAYER_SUFFIXES, ".zip", ".kmz") and not is_plain_parquet:
        frame = read_features(
            path, options.layer, options.encoding, of_lines=of_lines, most_rows=options.most_rows
        )
        return _of_frame(frame.set_axis(range(1, len(frame) + 1)), str(path), "feature")
    if options.most_rows < np.inf and suffix not in (*SHEET_SUFFIXES, *PARQUET_SUFFIXES):
        for n_lines in accumulate(chunk.count(b"\n") for chunk in read_chunks(path)):
            check_rows(path, n_lines - 1, options.most_rows)
    rows = read_table(
        path,
        encoding=options.encoding,
        layer=options.layer,
        has_columns=_names_a_place,
        is_compact=options.is_compact,
    )
    return _of_frame(rows, str(path), "row" if is_plain_parquet else "line")


def _without_total(table: Table) -> Table:
    """Drop a last row labelled "Total" or the like, if it has empty cells or sums a column."""
    last, above = table.cells.iloc[-1], table.cells.iloc[:-1]
    if above.empty or not as_texts(last).str.fullmatch(_TOTAL, na=False).any():
        return table
    is_total = is_missing(last).any() or (table.shapes is not None and table.shapes[-1] is None)
    for column in table.cells:
        with suppress(LoadError):
            values = table.numbers(column)
            is_total |= np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3)
    if not is_total:
        return table
    log.warning("%s: left out, since it is a row of totals.", table.where(-1))
    return table.take(np.arange(len(table.cells)) < len(above))
