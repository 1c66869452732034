"""Read a whole table from a delimited file, a workbook or Parquet."""

import os
from collections.abc import Iterable
from contextlib import suppress
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet
from numpy.typing import NDArray

from pednav_loaders.cells import HeaderTest, Rows
from pednav_loaders.columns import find_column, to_numbers
from pednav_loaders.delimited import read_delimited
from pednav_loaders.errors import LoadError
from pednav_loaders.files import require_content, suffix_of
from pednav_loaders.labels import with_long_ids
from pednav_loaders.sheets import SHEET_SUFFIXES, read_sheet

__all__ = [
    "DELIMITED_SUFFIXES",
    "PARQUET_SUFFIXES",
    "TABLE_SUFFIXES",
    "find_column",
    "is_geoparquet",
    "read_table",
    "to_numbers",
]

DELIMITED_SUFFIXES = (".csv", ".tsv", ".txt", ".psv")
PARQUET_SUFFIXES = (".parquet", ".geoparquet", ".pq")
TABLE_SUFFIXES = (*DELIMITED_SUFFIXES, *SHEET_SUFFIXES, *PARQUET_SUFFIXES)


def is_geoparquet(path: Path) -> bool:
    with suppress(pa.ArrowException, OSError):
        if suffix_of(path) in PARQUET_SUFFIXES:
            return b"geo" in (pyarrow.parquet.read_metadata(path).metadata or {})
    return False


def _read_parquet(path: Path, is_compact: bool) -> pd.DataFrame:
    try:
        texts = [
            each.name
            for each in pyarrow.parquet.read_schema(path)
            if str(each.type).endswith("string")
        ]
        table = pyarrow.parquet.ParquetFile(path, read_dictionary=texts * is_compact).read()
        frame = table.to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError) as error:
        raise LoadError(f"{path}: not a readable Parquet file ({error}).") from error
    frame = with_long_ids(frame, lambda name: table[name].to_pylist())
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="line"))


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    layer: str | None = None,
    has_columns: HeaderTest | None = None,
    is_compact: bool = False,
) -> pd.DataFrame:
    """The whole table, indexed by line in the file (for Parquet, by row from 1).

    Cells of delimited files and sheets are trimmed text, missing where empty. Titles above the
    header and empty rows are left out. `layer` names the sheet of a workbook. `has_columns`
    recognises the expected header. Spaces count as the delimiter only if it accepts the result.
    With `is_compact`, long columns of text are categorical, which saves most of their memory.
    """
    path = Path(path)
    require_content(path)
    if suffix_of(path) in PARQUET_SUFFIXES:
        return _read_parquet(path, is_compact)
    if suffix_of(path) in SHEET_SUFFIXES:
        blocks: Iterable[Rows] = [read_sheet(path, layer=layer)]
    else:
        blocks = read_delimited(path, encoding=encoding, has_columns=has_columns)
    parts, lines, repeating = [], [], None
    for rows in blocks:
        table, numbers = _trimmed(path, rows)
        if repeating is None:  # a short or wide table would gain nothing
            is_long = is_compact and len(table) > 100 * table.num_columns
            repeating = [is_long and len(each.unique()) < len(each) / 2 for each in table.columns]
        columns = zip(table.columns, repeating, strict=True)
        parts.append(
            pa.table(
                [c.dictionary_encode() if is_so else c for c, is_so in columns], table.column_names
            )
        )
        lines.append(numbers)
    frame = pa.concat_tables(parts).to_pandas()
    return frame.set_axis(pd.Index(np.concatenate(lines), name="line"))


def _trimmed(path: Path, rows: Rows) -> tuple[pa.Table, NDArray[np.int64]]:
    for line, reason, text in rows.broken:
        raise LoadError(f"{path}, line {line}: {reason} in {text[:80]!r}. Mend the row.")
    columns = [pc.utf8_trim_whitespace(column) for column in rows.table.columns]
    columns = [pc.if_else(pc.equal(column, ""), None, column) for column in columns]
    is_filled = reduce(pc.or_, map(pc.is_valid, columns)).to_numpy()
    return pa.table(columns, rows.table.column_names).filter(is_filled), rows.lines[is_filled]
