"""Small maps. Their data is a frame of marks (see `scenes.Mark`), streets first."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pednav_db._util.arrays import Floats, Objects
from pednav_db.report.data.findings import Findings
from pednav_db.report.data.scenes import Mark, Scene
from pednav_db.report.figures.paths import Settings
from pednav_db.report.figures.style import line, move
from pednav_db.report.palette import BAND_OPACITY, INK, MUTED, STREET, WAYS, WIDTHS

_ASPECT = 1.55
_CLOSE_M = 300
_CORNER_M = 20
_MOST_VECTOR_STREETS = 2000  # more are embedded as a picture, or the page would be slow to open
_END = {"ha": "center", "va": "center", "color": "white", "size": 8.5, "weight": "bold"}


def _marks(streets: Objects, marks: Sequence[Mark] = ()) -> pd.DataFrame:
    frame = pd.DataFrame({"kind": "street", "label": "", "geom": streets, "weight": 1.0})
    frame = pd.concat([frame, pd.DataFrame(marks)], ignore_index=True) if marks else frame
    return frame.assign(geom=shapely.transform(frame["geom"].to_numpy(), lambda xy: xy.round(1)))


def _around(findings: Findings, middle: Floats, half_height_m: float) -> Objects:
    half = np.array([_ASPECT, 1]) * half_height_m
    clipped = shapely.clip_by_rect(findings.streets, *(middle - half), *(middle + half))
    return np.asarray(clipped[~shapely.is_empty(clipped)])


def _scene(findings: Findings, marks: Sequence[Mark]) -> pd.DataFrame:
    low, high = shapely.total_bounds([mark.geom for mark in marks]).reshape(2, 2)
    half_height_m = 0.62 * max((high - low) / [_ASPECT, 1])
    return _marks(_around(findings, (low + high) / 2, half_height_m), marks)


def network(findings: Findings) -> pd.DataFrame:
    return _marks(findings.streets)


def network_detail(findings: Findings) -> pd.DataFrame:
    if findings.footfall.empty:
        return pd.DataFrame()
    busiest = findings.footfall["geom"][findings.footfall["n_passages"].idxmax()]
    return _marks(_around(findings, np.array(busiest.centroid.coords[0]), _CLOSE_M))


def nth(findings: Findings, scenes: Sequence[Scene], index: int) -> pd.DataFrame:
    return _scene(findings, scenes[index].marks) if index < len(scenes) else pd.DataFrame()


def design(findings: Findings) -> pd.DataFrame:
    """The example on which the models differ most, with the bearings of the vector model."""
    # Of the two ends, the destination comes last and stays.
    examples = [{mark.kind: mark.geom for mark in scene.marks} for scene in findings.examples]
    gaps_m = [shapely.hausdorff_distance(lines["vector"], lines["shortest"]) for lines in examples]
    if not any(gap_m > 1 for gap_m in gaps_m):
        return pd.DataFrame()
    best = int(np.argmax(gaps_m))
    corners = shapely.simplify(examples[best]["vector"], _CORNER_M).coords[:-1]
    goal = examples[best]["end"].coords[0]
    rays = shapely.MultiLineString([(corner, goal) for corner in corners])
    kept = [mark for mark in findings.examples[best].marks if mark.kind not in ("walked", "fixes")]
    return _scene(findings, [Mark("bearing", "To the destination", rays), *kept])


def strokes(geometries: Objects) -> Floats:
    """Many lines as one, with a gap between each two."""
    xy, part = shapely.get_coordinates(shapely.get_parts(geometries), return_index=True)
    return np.asarray(np.insert(xy, np.flatnonzero(np.diff(part)) + 1, np.nan, axis=0).T)


def draw(axes: Axes, frame: pd.DataFrame, _: Settings) -> None:
    is_street = frame["kind"] == "street"
    streets, is_dense = frame["geom"][is_street].to_numpy(), is_street.sum() > _MOST_VECTOR_STREETS
    colour, width = MUTED if is_street.all() else STREET, 0.25 if is_dense else 0.7
    axes.plot(*strokes(streets), color=colour, linewidth=width, rasterized=is_dense)
    named = set()
    for kind, text, geometry, weight in frame[~is_street].itertuples(index=False):
        legend = "" if kind in named else WAYS.get(kind, text)
        named.add(kind)
        if kind == "end":
            box = {"boxstyle": "round,pad=0.25", "facecolor": INK, "linewidth": 0}
            axes.text(geometry.x, geometry.y, text, _END, bbox=box)
        elif kind == "fixes":
            xy = shapely.get_coordinates(geometry).T
            axes.plot(*xy, "o", color=INK, markersize=2.4, markeredgewidth=0, label=legend)
        else:
            style = line(kind) | {"linewidth": WIDTHS.get(kind, 0.6 + 5 * weight), "label": legend}
            if kind == "vector":
                style |= {"linestyle": "-", "alpha": BAND_OPACITY, "solid_capstyle": "butt"}
            axes.plot(*strokes(np.array([geometry])), **style)
    axes.set_axis_off()
    axes.margins(0.01)
    axes.set_aspect("equal")
    move(axes, x0=0.01, y0=0.08, x1=0.99, y1=0.99)
    scale_bar(axes)


def scale_bar(axes: Axes) -> None:
    left, right = axes.get_xlim()
    length_m = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, right - left)[1]
    end = length_m / (right - left)
    below: dict[str, Any] = {"transform": axes.transAxes, "clip_on": False, "color": MUTED}
    axes.plot([0, end], [-0.04] * 2, linewidth=2, scalex=False, scaley=False, **below)
    axes.text(end + 0.015, -0.04, f"{length_m:,g} m", va="center", fontsize=8.5, **below)
