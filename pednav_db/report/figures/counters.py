"""The chart of each counter's count against its prediction."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from pednav_db.report import palette
from pednav_db.report.figures.gallery import as_svg, chart_style
from pednav_db.report.figures.style import SIZE_IN, blank, diagonal, finish, label
from pednav_db.stats.left_out import log_counts


class Chart(NamedTuple):
    svg: bytes
    dots: list[tuple[str, str, float, float]]  # key, words, and percent from the left and bottom


def counters_chart(counters: pd.DataFrame, noun: str, *, is_log: bool) -> Chart | None:
    """From the rows of `Points.counters`."""
    if (rows := counters.dropna(subset="left_out")).empty:
        return None
    xy = rows[["left_out", "count"]].to_numpy(float, copy=True)
    with chart_style():
        axes = blank(figure := Figure(SIZE_IN))
        diagonal(axes, xy.max(), "Exact")
        if is_log:
            xy[:, 1] = np.exp(log_counts(xy[:, 1]))
            limits = xy.min() / 1.3, xy.max() * 1.3
            axes.lines[-1].set_data(limits, limits)
            axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(LogLocator(subs=(1, 3)))
                axis.set_major_formatter("{x:,.10g}")
            axes.minorticks_off()
        else:
            axes.set(xlim=(0, None), ylim=(0, None))
        axes.plot(*xy.T, "o", color=palette.BLUE, clip_on=False, label="A counter")
        label(axes, f"Predicted without that counter ({noun})", f"Counted ({noun})")
        finish(figure, axes, "")
        x, y = 100 * (axes.transData - figure.transFigure).transform(xy).round(4).T
        words = rows["name"] + ". " + rows["text"]
        return Chart(as_svg(figure), list(zip(rows["key"], words, x, y, strict=True)))
