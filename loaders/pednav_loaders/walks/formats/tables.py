"""Walks in delimited text and in workbooks."""

from functools import partial
from pathlib import Path

from pednav_loaders.delimited import read_delimited
from pednav_loaders.sheets import read_sheet
from pednav_loaders.walks.feed import Feed, in_blocks
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.roles import is_header


def open_delimited(path: Path, options: WalkOptions) -> Feed:
    test = partial(is_header, options=options)
    return Feed(blocks=lambda: read_delimited(path, encoding=options.encoding, is_header=test))


def open_sheet(path: Path, options: WalkOptions) -> Feed:
    rows = read_sheet(path, layer=options.layer, is_header=partial(is_header, options=options))
    return Feed(blocks=lambda: in_blocks(rows.table, int(rows.lines.min(initial=2**31))))
