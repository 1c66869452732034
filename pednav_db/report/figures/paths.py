"""Charts of the walks and paths themselves."""

from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import stdtrit

from pednav_db.report.figures.style import (
    PAPER,
    SEPARATION,
    bars,
    diagonal,
    label,
    line,
    without_tail,
)
from pednav_db.report.palette import BLUE, GREEN, INK, RAMP, VERMILION
from pednav_db.report.text import paper
from pednav_db.report.text.phrases import ROUTES

Settings = dict[str, float]
_Z95 = NormalDist().inv_cdf(0.975)


def middles(frame: pd.DataFrame, settings: Settings) -> pd.Series:
    """Of bins, or of pools of them."""
    return frame.get("middle_m", frame["bin_m"].astype(float) + settings["bin_m"] / 2)


def quality(axes: Axes, frame: pd.DataFrame, settings: Settings) -> None:
    bars(axes, frame["quality"], frame["n_walks"], 0.05, color=RAMP[1])
    axes.axvline(settings["min_quality"], **line("bearing"), label="Least quality kept")
    axes.set_xlim(0, 1)
    label(axes, "Match quality", "Walks", whole="y")


def speed(axes: Axes, frame: pd.DataFrame, settings: Settings) -> None:
    frame = without_tail(frame, "bin_mps")
    bars(axes, frame["bin_mps"], frame["share"], settings["speed_bin_mps"], color=RAMP[1])
    axes.set_xlim(0, max(axes.get_xlim()[1], 2))
    label(axes, "Mean speed of a path (m/s)", "Share of paths", percent="y")


def length(axes: Axes, frame: pd.DataFrame, settings: Settings) -> None:
    frame = without_tail(frame)
    for kind, column in (("walked", "mean_length_m"), ("shortest", "mean_shortest_m")):
        axes.plot(
            middles(frame, settings), frame[column], **line(kind, dots=True), label=ROUTES[kind]
        )
    axes.set(xlim=(0, None), ylim=(0, None))
    label(axes, SEPARATION, "Mean length (m)")


def detour(axes: Axes, frame: pd.DataFrame, settings: Settings) -> None:
    frame = without_tail(frame)
    axes.errorbar(
        middles(frame, settings),
        frame["mean_detour"],
        stdtrit(frame["n_paths"] - 1, 0.975) * frame["detour_se"].astype(float),
        **line("walked", dots=True) | {"linestyle": ""},
        elinewidth=0.9,
        label="Mean, 95% interval",
    )
    for city, dashes in zip(paper.CITIES, ("--", ":"), strict=True):
        text = f"Paper: {city.name}"
        axes.axhline(city.detour, color=INK, linewidth=0.9, linestyle=dashes, label=text)
    axes.set(xlim=(0, None), ylim=(0, axes.get_ylim()[1] * 1.05))
    label(axes, SEPARATION, "Longer than the shortest by", percent="y")


def cumulative_lengths(axes: Axes, frame: pd.DataFrame, settings: Settings) -> None:
    for route, rows in frame.groupby("route", sort=False):
        ends = [rows["bin_m"].iloc[0], *rows["bin_m"] + settings["bin_m"]]
        axes.plot(ends, [0, *rows["cumulative_share"]], **line(route), label=ROUTES[route])
    for city, marker in zip(paper.CITIES, "oD", strict=True):
        quartiles, text = city.lengths_m["walked"][3:6], f"Paper: {city.name}"
        axes.plot(quartiles, [0.25, 0.5, 0.75], **PAPER, marker=marker, markersize=4.5, label=text)
    axes.set(xlim=(0, max(without_tail(frame)["bin_m"].max() * 1.1, 1100)), ylim=(0, 1.02))
    label(axes, "Length (m)", "Share of paths no longer", percent="y")


def first_segments(axes: Axes, frame: pd.DataFrame, _: Settings) -> None:
    for route, rows in frame.groupby("route", sort=False):
        # A missing bin is empty, unless some were withheld.
        missing = 0 if np.isclose(rows["share"].sum(), 1) else np.nan
        shares = rows["share"].set_axis((rows["segment_share"] * 10).round().astype(int))
        shares = shares.reindex(range(10), fill_value=missing)
        axes.plot((shares.index + 0.5) / 10, shares, **line(route, dots=True), label=ROUTES[route])
    axes.set(xlim=(0, 1), ylim=(0, None))
    label(axes, "Part of the path before its first corner", "Share of paths", percent="xy")


def _corners(axes: Axes, frame: pd.DataFrame, settings: Settings, column: str) -> None:
    for route, rows in without_tail(frame).groupby("route", sort=False):
        style = line(route, dots=True)
        axes.plot(middles(rows, settings), rows[column], **style, label=ROUTES[route])
    axes.set(xlim=(0, None), ylim=(0, None))


def decision_points(axes: Axes, frame: pd.DataFrame, settings: Settings) -> None:
    _corners(axes, frame, settings, "mean_decision_points")
    label(axes, SEPARATION, "Decision points a path")


def decision_density(axes: Axes, frame: pd.DataFrame, settings: Settings) -> None:
    _corners(axes, frame, settings, "mean_per_km")
    label(axes, SEPARATION, "Decision points a kilometre")


def walker_shares(axes: Axes, frame: pd.DataFrame, _: Settings) -> None:
    stands_out = frame["z_score"].astype(float).abs() > _Z95
    for rows, colour, marker, text in (
        (frame[~stands_out], RAMP[1], "o", "Within chance"),
        (frame[stands_out], VERMILION, "^", "Beyond it"),
    ):
        x, y = rows["control_mean"], rows["share_shortest"]
        axes.plot(x, y, marker, color=colour, markersize=4.5, alpha=0.8, label=text, clip_on=False)
    axes.axhline(
        paper.SHARE_SHORTEST, color=INK, linewidth=0.9, linestyle="--", label="Paper: mean"
    )
    diagonal(axes, 1, "As expected")
    axes.set(xlim=(0, 1), ylim=(0, 1))
    label(axes, "Expected from the lengths of their paths", "Paths that are shortest", percent="xy")


def walker_controls(axes: Axes, frame: pd.DataFrame, _: Settings) -> None:
    shares = np.linspace(0, 1, 201)
    styles = (("Lowest", VERMILION, "v"), ("Median", GREEN, "o"), ("Highest", BLUE, "^"))
    for row, (text, colour, marker) in zip(frame.itertuples(), styles, strict=True):
        control = NormalDist(row.control_mean, row.control_sd)
        axes.plot(shares, [control.pdf(share) for share in shares], color=colour, linewidth=1.4)
        own: dict[str, Any] = {"marker": marker, "markevery": [1], "label": f"{text} z-score"}
        peak = control.pdf(row.control_mean)
        axes.plot([row.share_shortest] * 2, [0, peak], ":", color=colour, clip_on=False, **own)
    axes.set(xlim=(0, 1), ylim=(0, None))
    label(axes, "Paths that are shortest", "Density under the control", percent="x")


def walker_scores(axes: Axes, frame: pd.DataFrame, _: Settings) -> None:
    bars(axes, frame["z_score"], frame["n_walkers"], 0.5, color=RAMP[1], label="Walkers")
    scores = np.linspace(-4, 4, 81)
    expected = [frame["n_walkers"].sum() * 0.5 * NormalDist().pdf(score) for score in scores]
    axes.plot(scores, expected, color=INK, linewidth=1.2, label="If all were alike")
    label(axes, "z-score of finding the shortest route", "Walkers", whole="y")
