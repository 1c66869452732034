"""What every chart shares: the frame, the lines and the legend."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from pednav_db.report.palette import COLOURS, DASHES, INK, MUTED, RULE, SPARE

SIZE_IN = (5.0, 3.7)
SEPARATION = "Straight-line distance between the ends (m)"
PAPER: dict[str, Any] = {"color": INK, "markerfacecolor": "white", "linestyle": "", "zorder": 5}
_LEGEND_ROW = 0.058  # of the height
_LEGEND_LETTERS = 66
_SHOWN_SHARE = 0.99


def blank(canvas: Figure | SubFigure) -> Axes:
    # Fixed margins: a layout engine would draw every figure twice.
    axes = canvas.add_axes((0.135, 0.175, 0.83, 0.785))
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)
    axes.tick_params(colors=MUTED, labelsize=9.5, length=3)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", color=RULE, linewidth=0.8)
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter("{x:,g}")
    return axes


def move(axes: Axes, **sides: float) -> None:
    """Set any of x0, y0, x1 and y1, as shares of the canvas."""
    now = dict(zip(("x0", "y0", "x1", "y1"), axes.get_position(original=True).extents, strict=True))
    axes.set_position(Bbox.from_extents(*(now | sides).values()))


def finish(figure: Figure | SubFigure, axes: Axes, stamp: str) -> None:
    """Add the legend above the chart and the stamp below it."""
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        widths = [len(text) + 7 for text in labels]  # in letters, with the handle
        fits_a_row = sum(widths) <= _LEGEND_LETTERS
        columns = len(labels) if fits_a_row else max(1, _LEGEND_LETTERS // max(widths))
        figure.legend(
            handles,
            labels,
            loc="upper left",
            ncols=columns,
            frameon=False,
            fontsize=9.5,
            labelcolor=INK,
            columnspacing=1.3,
            handletextpad=0.5,
            borderaxespad=0.1,
        )
        move(axes, y1=max(0.95 - _LEGEND_ROW * -(-len(labels) // columns), 0.5))
    figure.text(0.99, 0.008, stamp, ha="right", va="bottom", color=MUTED, fontsize=8.5)
    for text in figure.findobj(Text):  # a name may hold $ or a backslash
        text.set_parse_math(False)
        text.set_usetex(False)


def label(axes: Axes, x: str, y: str, *, percent: str = "", whole: str = "") -> None:
    """Name the axes. Those in `percent` hold shares, and those in `whole` counts."""
    for name, axis, text in (("x", axes.xaxis, x), ("y", axes.yaxis, y)):
        axis.set_label_text(text, color=INK, fontsize=10)
        if name in percent:
            axis.set_major_formatter(lambda share, _: f"{round(share * 100, 6):g}%")
        if name in whole:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))


def line(kind: str, *, dots: bool = False) -> dict[str, Any]:
    dashes = DASHES.get(kind)
    return {
        "color": COLOURS[kind],
        "linestyle": (0, dashes) if dashes else "-",
        "linewidth": 1.7,
        "marker": ("s" if kind in ("shortest", "distance") else "o") if dots else "",
        "markersize": 3.2,
    }


def model_lines(models: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A labelled style for each model, of which the paper's two keep their colours."""
    spare, styles = zip(cycle(SPARE), cycle("^DvPX")), {}
    for model in sorted(set(models)):
        if model in ("distance", "vector"):
            styles[model] = line(model, dots=True) | {"label": f"{model.title()} model"}
        else:
            colour, marker = next(spare)
            own = {"color": colour, "marker": marker, "label": f"Model {model}"}
            styles[model] = line("walked") | own
    return styles


def rule(axes: Axes, y: float) -> None:
    axes.axhline(y, color=MUTED, linewidth=0.9, zorder=1.5)


def diagonal(axes: Axes, end: float, text: str) -> None:
    axes.plot([0, end], [0, end], color=MUTED, linewidth=0.9, zorder=1.5, label=text)


def bars(axes: Axes, left: pd.Series, height: pd.Series, width: float, **style: Any) -> None:
    """A histogram as one patch, which is far quicker to draw than a patch a bar."""
    position = ((left - left.min()) / width).round().astype(int)
    heights = height.set_axis(position).reindex(range(position.max() + 1), fill_value=0)
    edges = [left.min() + width * index for index in range(len(heights) + 1)]
    axes.stairs(heights.to_numpy(float), edges, **({"fill": True} | style))


def without_tail(frame: pd.DataFrame, column: str = "bin_m") -> pd.DataFrame:
    """The bins that hold nearly all paths; a few very long ones would squeeze the rest."""
    paths = frame.groupby(column)["n_paths"].sum().cumsum()
    return frame[frame[column] <= paths[paths >= _SHOWN_SHARE * paths.max()].index[0]]
