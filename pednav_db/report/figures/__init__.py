"""The figures of the paper and its supplement, for any study. Nothing here touches pyplot."""

import io
import textwrap
from collections.abc import Sequence
from difflib import get_close_matches

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from pednav_db.errors import InputError
from pednav_db.report.data.findings import Findings, distinct_names
from pednav_db.report.data.queries import settings
from pednav_db.report.figures.catalogue import CHARTS
from pednav_db.report.figures.style import SIZE_IN, blank, finish
from pednav_db.report.palette import MUTED
from pednav_db.report.text.captions import CAPTIONS, why_missing

FIGURES = tuple(CHARTS)
_SCREEN_DPI = 100


class NotebookFigure(Figure):
    """A Figure that Jupyter shows unaided. `%matplotlib inline` puts its own PNG in its place."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=2 * _SCREEN_DPI)  # sharp on dense screens too
        return buffer.getvalue(), {"width": round(self.get_figwidth() * _SCREEN_DPI)}


def figure(findings: Findings | Sequence[Findings], name: str) -> Figure:
    """One of `FIGURES`, with a panel a study. A study without the data says what it needs."""
    if name not in CHARTS:
        hint = "".join(f" Did you mean {near}?" for near in get_close_matches(name, FIGURES, 1))
        raise InputError(f"There is no figure {name!r}.{hint} There are: {', '.join(FIGURES)}.")
    studies = [findings] if isinstance(findings, Findings) else findings
    whole = NotebookFigure((SIZE_IN[0] * len(studies), SIZE_IN[1]))
    if len(studies) == 1:
        draw(whole, studies[0], name, CHARTS[name].rows(studies[0]))
        return whole
    canvases = whole.subfigures(1, len(studies), squeeze=False)[0]
    panels = zip(canvases, studies, distinct_names(studies), strict=True)
    align(
        name,
        [draw(panel, study, name, CHARTS[name].rows(study), who) for panel, study, who in panels],
    )
    return whole


def align(name: str, panels: list[Axes]) -> None:
    """Give charts that stand side by side the same scales. Maps keep their own places."""
    charts = [axes for axes in panels if axes.axison and CHARTS[name].shares_scales]
    xs = [end for axes in charts for end in axes.get_xlim()]
    ys = [end for axes in charts for end in axes.get_ylim()]
    for axes in charts:
        axes.set_xbound(min(xs), max(xs))
        axes.set_ybound(min(ys), max(ys))


def draw(
    canvas: Figure | SubFigure, study: Findings, name: str, rows: pd.DataFrame, who: str = ""
) -> Axes:
    axes = blank(canvas)
    if rows.empty:
        text = textwrap.fill(f"{CAPTIONS[name].title}: {why_missing(study, name)}.", 50)
        canvas.text(0.5, 0.5, text, ha="center", va="center", color=MUTED)
        axes.set_axis_off()
    else:
        CHARTS[name].draw(axes, rows, settings(study.tables))
    stamps = [who, "Synthetic walks" if study.is_synthetic else ""]
    if study.min_walkers and len(rows) and not CAPTIONS[name].is_study_wide:
        stamps.append("No repeated trips")
    finish(canvas, axes, ", ".join(filter(None, stamps)))
    return axes
