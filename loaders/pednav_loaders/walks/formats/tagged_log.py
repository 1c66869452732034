"""Logs of several tables, as Android's GnssLogger writes: a row's first cell names its table.

Comments at the top give each table's header.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

from pednav_loaders.cells import column_names
from pednav_loaders.text import read_lines
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.raw_table import RawTable, text_blocks


def _header(lines: Iterable[str]) -> list[str] | None:
    rows = (line.lstrip("# ").split(",") for line in lines if line.startswith("#"))
    return next((row for row in rows if row[0] == "Fix" and len(row) > 2), None)


def is_tagged_log(lines: list[str]) -> bool:
    return _header(lines) is not None


def open_tagged_log(path: Path, options: WalkOptions) -> RawTable:
    names = column_names(_header(text for _, text in read_lines(path, options.encoding)) or ())[1:]

    def rows() -> Iterator[tuple[int, list[str]]]:
        for line, text in read_lines(path, options.encoding):
            if text.startswith("Fix,"):
                yield line, text.split(",")[1:] + [""] * len(names)

    return RawTable(blocks=lambda: text_blocks(names, rows()))
