"""Walks in delimited text, workbooks, Parquet and GeoParquet."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet
from pyproj import CRS
from pyproj.exceptions import CRSError

from pednav_loaders.cells import HeaderTest, Rows, column_names
from pednav_loaders.delimited import read_delimited
from pednav_loaders.errors import CutShortError, LoadError
from pednav_loaders.sheets import read_sheet
from pednav_loaders.walks.columns.roles import is_data, is_header
from pednav_loaders.walks.formats.frames import open_layer
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.raw_table import BLOCK_ROWS, RawTable, in_blocks


def _header_tests(options: WalkOptions) -> dict[str, HeaderTest]:
    return {test.__name__: partial(test, options=options) for test in (is_header, is_data)}


def open_delimited(path: Path, options: WalkOptions) -> RawTable:
    tests = _header_tests(options)
    return RawTable(blocks=lambda: read_delimited(path, encoding=options.encoding, **tests))


def open_sheet(path: Path, options: WalkOptions) -> RawTable:
    rows = read_sheet(path, layer=options.layer, **_header_tests(options))
    return RawTable(blocks=lambda: in_blocks(rows.table, int(rows.lines.min(initial=2**31))))


@contextmanager
def _opened(path: Path) -> Iterator[pyarrow.parquet.ParquetFile]:
    try:
        with path.open("rb") as file:
            yield pyarrow.parquet.ParquetFile(file, pre_buffer=False)
    except (pa.ArrowException, CRSError, KeyError, OSError, TypeError, ValueError) as error:
        kind = CutShortError if "footer" in str(error) else LoadError
        raise kind(f"{path}: not a readable Parquet file ({error}).") from error


def _blocks(path: Path) -> Iterator[Rows]:
    line = 1
    with _opened(path) as file:
        for batch in file.iter_batches(BLOCK_ROWS, use_threads=False):
            yield from in_blocks(pa.table(batch.columns, column_names(batch.schema.names)), line)
            line += len(batch)


def open_parquet(path: Path, options: WalkOptions) -> RawTable:
    with _opened(path) as file:
        metadata = (file.metadata.metadata or {}).get(b"geo")
        if metadata is None:
            return RawTable(blocks=lambda: _blocks(path))
        geo = json.loads(metadata)
        column = geo["columns"][geo["primary_column"]]
        crs = CRS.from_user_input(column["crs"]) if column.get("crs") else None
        if column["encoding"] == "WKB":
            return RawTable(blocks=lambda: _blocks(path), crs=crs, geometry=geo["primary_column"])
    return open_layer(path, options)
