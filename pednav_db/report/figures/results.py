"""Charts of the asymmetry test and of the fitted models."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pednav_db.report.data.queries import ALPHA
from pednav_db.report.figures.paths import Settings, middles
from pednav_db.report.figures.style import (
    PAPER,
    SEPARATION,
    bars,
    diagonal,
    label,
    line,
    model_lines,
    move,
    rule,
    without_tail,
)
from pednav_db.report.palette import BLUE, GREEN, INK, RAMP, VERMILION
from pednav_db.report.text import paper


def p_values(axes: Axes, frame: pd.DataFrame, _: Settings) -> None:
    for column, style, text in (
        ("share_permutation", line("walked") | {"linewidth": 2.2}, "Permutation test"),
        ("share_chi2", line("router"), "Chi-square test"),
        ("share_reference", line("distance"), "Chi-square, simulated"),
    ):
        axes.plot(frame["p"], frame[column], **style, label=text)
    diagonal(axes, 1, "Chance")
    if frame["level"].iloc[0] == "individual":
        for city, marker in zip(paper.CITIES, "oD", strict=True):
            text = f"Paper: {city.name}"
            axes.plot(ALPHA, city.share_asymmetric, **PAPER, marker=marker, label=text)
    axes.set(xlim=(0, 1), ylim=(0, 1.02))
    label(axes, "p-value", "Share of pairs at or below it", percent="y")


def dpf(axes: Axes, frame: pd.DataFrame, settings: Settings) -> None:
    frame = without_tail(frame)
    x, share = middles(frame, settings), frame["dpf"]
    low, high = (frame[end].astype(float) for end in ("walker_ci_low", "walker_ci_high"))
    axes.vlines(x, low, high, color=GREEN, alpha=0.25, linewidth=4, label="Interval over walkers")
    axes.vlines(x, frame["ci_low"], frame["ci_high"], color=GREEN, linewidth=1)
    axes.plot(x, share, "o", color=GREEN, markersize=4, clip_on=False, label="DPF, Wilson interval")
    published = paper.DPF_BY_SEPARATION_M
    axes.plot(list(published), list(published.values()), **PAPER, marker="o", label="Paper")
    rule(axes, 0.5)
    axes.set(xlim=(0, None), ylim=(0, 1))
    label(axes, SEPARATION, "Won by the vector model", percent="y")


def separations(axes: Axes, frame: pd.DataFrame, settings: Settings) -> None:
    frame = without_tail(frame)
    left, width = frame["bin_m"].astype(float), settings["bin_m"]
    bars(axes, left, frame["n_paths"], width, color=RAMP[0], label="Tied")
    bars(axes, left, frame["n_paths"] - frame["n_tied"], width, color=RAMP[2], label="Decided")
    axes.set_xlim(left=0)
    label(axes, SEPARATION, "Paths", whole="y")


def sigma(axes: Axes, frame: pd.DataFrame, settings: Settings) -> None:
    styles = model_lines(frame["model"])
    for model, rows in without_tail(frame).groupby("model"):
        axes.plot(middles(rows, settings), rows["sigma"], **styles[model])
    for model in sorted(paper.CITIES[0].sigma.keys() & styles.keys()):
        low, high = sorted(city.sigma[model] for city in paper.CITIES)
        axes.axhspan(low, high, color=styles[model]["color"], alpha=0.3, linewidth=0)
    axes.fill_between([], [], color=INK, alpha=0.25, linewidth=0, label="Paper, two cities")
    axes.set(xlim=(0, None), ylim=(0, axes.get_ylim()[1] * 1.05))
    is_sampled = (frame["estimate"] == "importance").all()
    label(axes, SEPARATION, "Best sigma, by importance sampling" if is_sampled else "Best sigma")


def ranking(axes: Axes, frame: pd.DataFrame, _: Settings) -> None:
    styles = model_lines(frame["model"])
    for row in frame.itertuples():
        colour = styles[row.model]["color"]
        axes.plot([-row.gap_ci_high, -row.gap_ci_low], [row.rank] * 2, color=colour, linewidth=2)
        axes.plot(-row.gap, row.rank, "o", color=colour, markersize=7)
    axes.axvline(0, **line("bearing") | {"linewidth": 0.9})
    axes.set_yticks(frame["rank"], [name[:16] for name in frame["model"]])
    axes.set_ylim(len(frame) + 0.6, 0.4)
    move(axes, x0=0.25)
    label(axes, "Log-probability a path, less the best model's", "")


def weights(axes: Axes, frame: pd.DataFrame, _: Settings) -> None:
    in_metres = frame["worth_m"].notna().all()
    frame = frame[frame["term"] != "length"] if in_metres else frame  # it is part of the scale
    columns = ["worth_m", "worth_low_m", "worth_high_m"]
    values = frame[columns] if in_metres else -frame[["weight", "ci_high", "ci_low"]]
    middle, low, high = (values.to_numpy(float) * frame[["example_size"]].to_numpy(float)).T
    row = np.arange(len(frame))
    if in_metres:
        baseline = frame[["baseline_low_m", "baseline_high_m"]].to_numpy(float)
        left, right = baseline.T * frame["example_size"].to_numpy(float)
        axes.barh(row, right - left, 0.5, left, color=INK, alpha=0.2, label="The logit's baseline")
        fitted = frame[["fitted_m", "fitted_low_m", "fitted_high_m"]].to_numpy(float)
        if np.isfinite(fitted).any():
            own, *ends = fitted.T * frame["example_size"].to_numpy(float)
            axes.hlines(row - 0.35, *ends, color=VERMILION, linewidth=2)
            axes.plot(own, row - 0.35, "s", color=VERMILION, markersize=6, label="Fitted model")
    axes.hlines(row, low, high, color=BLUE, linewidth=2)
    axes.plot(middle, row, "o", color=BLUE, markersize=6, label="Logit")
    axes.axvline(0, **line("bearing") | {"linewidth": 0.9})
    axes.set_yticks(row, [textwrap.fill(text, 22, max_lines=2) for text in frame["example"]])
    axes.set_ylim(len(frame) - 0.4, -0.6)
    move(axes, x0=0.36)
    label(axes, "Worth in metres of detour" if in_metres else "Cost, in units of utility", "")


def _by_floor(axes: Axes, frame: pd.DataFrame, settings: Settings, column: str) -> None:
    floors = without_tail(frame).groupby("probability_floor")
    shades = np.linspace(0, len(RAMP) - 1, len(floors)).round().astype(int)
    for (floor, rows), shade in zip(floors, shades, strict=True):
        # The paler lines are wider, so that they show where all coincide.
        style = {"color": RAMP[shade], "linewidth": 3.4 - 0.6 * shade, "label": f"c = {floor:.0e}"}
        dot = {"marker": "o", "markersize": style["linewidth"] + 1.5, "markeredgewidth": 0}
        axes.plot(middles(rows, settings), rows[column].astype(float), **style, **dot)
    axes.set(xlim=(0, None), ylim=(0, None))


def floor_distance(axes: Axes, frame: pd.DataFrame, settings: Settings) -> None:
    _by_floor(axes, frame, settings, "sigma_distance")
    label(axes, SEPARATION, "Best sigma of the distance model")


def floor_vector(axes: Axes, frame: pd.DataFrame, settings: Settings) -> None:
    _by_floor(axes, frame, settings, "sigma_vector")
    label(axes, SEPARATION, "Best sigma of the vector model")


def floor_dpf(axes: Axes, frame: pd.DataFrame, settings: Settings) -> None:
    _by_floor(axes, frame, settings, "dpf")
    rule(axes, 0.5)
    axes.set_ylim(0, 1.02)
    label(axes, SEPARATION, "Won by the vector model", percent="y")


def footfall(axes: Axes, frame: pd.DataFrame, _: Settings) -> None:
    styles = model_lines(frame["model"])
    for model, rows in frame.groupby("model"):
        x, band = rows["mean_predicted"], {"color": styles[model]["color"], "linewidth": 0}
        axes.fill_between(x, rows["q25_observed"], rows["q75_observed"], alpha=0.15, **band)
        axes.plot(x, rows["mean_observed"], **styles[model])
    diagonal(axes, frame[["mean_predicted", "mean_observed"]].max(axis=None), "Exact")
    axes.set(xlim=(0, None), ylim=(0, None))
    label(axes, "Predicted passages of a street, one way", "Observed passages")
