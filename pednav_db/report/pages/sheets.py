"""What the pages with one map share: an answer, the map and its pictures, and tables."""

from collections.abc import Iterable, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

import pandas as pd

from pednav_db.errors import InputError
from pednav_db.report.data.backdrop import Backdrop, tiles_warning
from pednav_db.report.data.layers import Layer
from pednav_db.report.data.scenes import Scene
from pednav_db.report.figures.maps import pictures
from pednav_db.report.pages.map_data import sheet_map
from pednav_db.report.pages.page import is_foreign, render
from pednav_db.report.pages.writing import LIST, publish
from pednav_db.report.text.positions import positions

Table = dict[str, Any]
POSITION = "Longitude, latitude"
_PICTURED_WALKS = 5  # each takes a moment, and is one more file with a person's trace


def check_folder(out: Path, *others: str) -> Path:
    """The page's path. Raises if writing there would replace what no such page wrote."""
    index = out / "index.html"
    strays = [] if index.exists() else [out / name for name in others if (out / name).exists()]
    if strays or is_foreign(index) or (out / "figures" / LIST).exists():
        raise InputError(
            f"{next(iter(strays), index)} is a report or a file of your own, and this page would "
            "replace it. Choose another folder with --out."
        )
    return index


def sheet_table(
    title: str,
    head: str,
    rows: Iterable[Sequence[str]],
    note: str = "",
    keys: Iterable[str] = (),
    section: str = "sheet",
) -> Table:
    """`keys` are those of the rows' features on the map. The other `section` is "checks".

    A column with nothing in it is left out.
    """
    rows = list(rows)
    is_filled = [any(column) for column in zip(*rows, strict=True)]
    rows = [list(compress(row, is_filled)) for row in rows]
    return {
        "section": section,
        "title": title,
        "head": "|".join(compress(head.split("|"), is_filled)),
        "groups": [("", False, rows)] if rows else [],
        "is_named": False,
        "note": note,
        "places": list(keys),
    }


def street_cells(rows: pd.DataFrame, srid: int, *figures: Iterable[str]) -> list[Sequence[str]]:
    """Each street's name, these figures, its warnings and its position."""
    where = positions(rows["geom"], srid)
    return list(zip(rows["name"], *figures, rows["note"], where, strict=True))


def write_sheet(
    backdrop: Backdrop,
    index: Path,
    title: str,
    layers: Sequence[Layer],
    *,
    answer: str,
    lead: str = "",
    caution: str | None = None,
    notices: Sequence[str] = (),
    tables: Sequence[Table] = (),
    checks: Sequence[str] = (),
    chart: Any = None,
    n_pictures: int | None = None,
) -> Path:
    """The `caution` stands before the answer and on the pictures; the `checks` come last."""
    maps = pictures(backdrop, layers[:n_pictures], caution or "")
    html = render(
        "sheet.html",
        title=title + (f": {backdrop.place}" if backdrop.place else ""),
        answer=answer,
        lead=lead,
        caution=caution,
        notices=[*backdrop.notices, *filter(None, notices)],
        studies=[{"name": backdrop.place, "map": sheet_map(backdrop, layers, maps.stems)}],
        tables=[table for table in tables if table["groups"]],
        checks=list(filter(None, checks)),
        chart=chart,
    )
    return publish(index, html, maps=maps.files)


def write_walks(backdrop: Backdrop, scenes: Sequence[Scene], out: Path) -> Path:
    return write_sheet(
        backdrop,
        check_folder(out),
        "Walks to check",
        [scene.layer for scene in scenes],
        answer="Check that each matched line follows its fixes, the GPS points.",
        lead="The path is that line on the simplified streets. This page shows people's traces: "
        "do not share it.",
        notices=[tiles_warning(backdrop.tiles)],
        n_pictures=_PICTURED_WALKS,
    )
