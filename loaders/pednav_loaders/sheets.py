"""Read one sheet of an Excel or OpenDocument workbook as text cells."""

import datetime
import fnmatch
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from pathlib import Path

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from pednav_loaders import cells, limits
from pednav_loaders.cells import HeaderTest, Rows
from pednav_loaders.columns import listing
from pednav_loaders.errors import LoadError, NoPositionsError
from pednav_loaders.files import DAMAGE, check_whole_size, open_zip

SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')
_FAR_COLUMN = re.compile(rb'<c r="[A-Z]{2}')


def _as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))  # a sheet stores the id 7 as 7.0
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    return str(cell)


def _check_span(path: Path, sheet: bytes) -> None:
    """Refuse a sheet with a distant stray cell, as Calamine allocates the whole rectangle."""
    n_rows = n_columns = 0
    for letters, row in _FILLED_CELL.findall(sheet):
        n_rows = max(n_rows, int(row))
        n_columns = max(n_columns, reduce(lambda total, code: total * 26 + code - 64, letters, 0))
    if n_rows * n_columns > limits.MAX_SHEET_CELLS:
        raise LoadError(
            f"{path}: a sheet spans {n_rows:,} rows and {n_columns:,} columns. "
            "Delete stray cells far from the table, or save it as CSV."
        )


@contextmanager
def _opened(path: Path) -> Iterator[CalamineWorkbook]:
    try:
        if zipfile.is_zipfile(path):
            with open_zip(path) as archive:
                check_whole_size(path, sum(member.file_size for member in archive.infolist()))
                for name in fnmatch.filter(archive.namelist(), "xl/worksheets/*.xml"):
                    # With 2^20 rows at most, the columns A to Z cannot pass the limit.
                    if _FAR_COLUMN.search(sheet := archive.read(name)):
                        _check_span(path, sheet)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            yield book
    except (CalamineError, RuntimeError, *DAMAGE) as error:
        raise LoadError(f"{path}: not a readable workbook ({error}). Save it as CSV.") from error


def sheet_names(path: Path) -> list[str]:
    with _opened(path) as book:
        return book.sheet_names


def _sheets(path: Path, chosen: str | None) -> dict[str, list[list[str]]]:
    with _opened(path) as book:
        if chosen is not None and chosen not in book.sheet_names:
            raise LoadError(
                f"{path}: there is no sheet {chosen!r}. "
                f"Give --layer one of {listing(book.sheet_names)}."
            )
        return {
            name: [
                [_as_text(cell) for cell in row]
                for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            ]
            for name in (book.sheet_names if chosen is None else [chosen])
        }


def read_sheet(
    path: Path,
    *,
    layer: str | None = None,
    is_header: HeaderTest | None = None,
    is_data: HeaderTest | None = None,
) -> Rows:
    """The sheet named `layer`, or else the only one that holds a table. Lines are row numbers."""
    sheets = _sheets(path, layer)
    headers = {
        name: index
        for name, rows in sheets.items()
        if (index := cells.find_header(rows[: cells.HEADER_SEARCH_ROWS], is_header)) is not None
    }
    if not headers:
        raise NoPositionsError(f"{path}: the workbook is empty.")
    test = is_header or (lambda header: cells.filled_width(header) > 1)
    fitting = [name for name, index in headers.items() if test(sheets[name][index])]
    if len(fitting) > 1:
        raise LoadError(f"{path}: has the sheets {listing(fitting)}. Choose one with --layer.")
    name = (fitting or list(headers))[0]
    rows, index = sheets[name], headers[name]
    header, first = rows[index], index + 1
    if is_data and is_data(header):
        header, first = [""] * len(header), index
    table = cells.text_table(cells.column_names(header), rows[first:])
    return Rows(table, np.arange(first + 1, len(rows) + 1, dtype=np.int64))
