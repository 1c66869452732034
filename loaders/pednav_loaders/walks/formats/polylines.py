"""A text file with an encoded polyline on each line, perhaps under a heading."""

import re
from collections.abc import Iterator
from pathlib import Path

from pednav_loaders.text import read_lines
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.raw_table import RawTable, text_blocks

_ENCODED = re.compile(r"[?-~]{10,}")
_HEADING = re.compile(r"[A-Za-z_]+\d?")


def is_polylines(lines: list[str]) -> bool:
    cells = [line.strip() for line in lines if not _HEADING.fullmatch(line.strip())]
    return sum(bool(_ENCODED.fullmatch(cell)) for cell in cells) > len(cells) / 2


def open_polylines(path: Path, options: WalkOptions) -> RawTable:
    def rows() -> Iterator[tuple[int, list[str]]]:
        for line, text in read_lines(path, options.encoding):
            if text.strip() and not (line == 1 and _HEADING.fullmatch(text.strip())):
                yield line, [text]

    return RawTable(blocks=lambda: text_blocks(["polyline"], rows()))
