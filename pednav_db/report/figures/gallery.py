"""The figures of a report as files: an SVG and a CSV for each study that has the data."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import matplotlib.style
import pandas as pd
from geopandas import GeoSeries
from matplotlib.figure import Figure

from pednav_db.export.cells import as_text
from pednav_db.report.data.findings import Findings
from pednav_db.report.figures import align, draw
from pednav_db.report.figures.catalogue import CHARTS
from pednav_db.report.figures.style import SIZE_IN

_STYLE = {
    "svg.fonttype": "none",  # text stays text, to search and to edit
    "svg.hashsalt": "pednav",  # the same study gives the same bytes
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
}


class Plate(NamedTuple):
    stem: str
    svg: bytes
    csv: bytes


Gallery = dict[str, list[Plate | None]]  # by figure, then by study


@contextmanager
def chart_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser sets the text, in fonts that Matplotlib does not know of.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def gallery(studies: Sequence[Findings]) -> Gallery:
    endings = [
        f"-{place}-{re.sub(r'[^a-z0-9]+', '_', study.name.lower())[:40]}"
        if len(studies) > 1
        else ""
        for place, study in enumerate(studies, 1)
    ]
    with chart_style():
        return {name: _plates(studies, name, endings) for name in CHARTS}


def _plates(studies: Sequence[Findings], name: str, endings: list[str]) -> list[Plate | None]:
    data = [CHARTS[name].rows(study) for study in studies]
    figures = {place: Figure(SIZE_IN) for place, rows in enumerate(data) if len(rows)}
    align(name, [draw(figures[place], studies[place], name, data[place]) for place in figures])
    return [
        Plate(name + endings[place], as_svg(figures[place]), _csv(data[place], study))
        if place in figures
        else None
        for place, study in enumerate(studies)
    ]


def as_svg(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", dpi=220, metadata={"Date": None})
    return buffer.getvalue()


def _csv(rows: pd.DataFrame, study: Findings) -> bytes:
    if "geom" in rows:
        rows = rows.assign(geom=GeoSeries(rows["geom"]), srid=study.srid)
    marked = as_text(rows.assign(synthetic=study.is_synthetic))
    return str(marked.to_csv(index=False, lineterminator="\n")).encode()
