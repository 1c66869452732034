"""What a map is made of, on the screen and on paper: layers of shades, in round classes."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from pednav_db._util.arrays import Floats
from pednav_db._util.words import count
from pednav_db.report import palette
from pednav_db.report.text.phrases import amount, span, street_names
from pednav_db.report.text.positions import middles

_SHADES_FROM = (0.4, 0.7, 0.88, 0.97)  # quantiles, for all but the first of `palette.RAMP`
_LEAST_FRAME_M = 250.0
_TAG = 24  # letters
_FORMS = ("dot", "line", "area")


class Shade(NamedTuple):
    """Dots, lines or areas in one style. `weight` is a line's width or a dot's, in pixels.

    `rows` have a `geom`, and may be dashed one by one through `is_dashed`. A row with a popup has a
    `key` by which tables point to it, a `name`, a `text`, and perhaps a `warning`. Of the rows
    with one name, a search finds that with the highest `value`.
    """

    label: str  # in the legend, unless it is empty
    colour: str
    weight: float
    rows: pd.DataFrame
    is_dashed: bool = False
    outline: str = ""  # its colour
    opacity: float = 1.0
    is_under: bool = False  # under the streets and the landmarks

    @property
    def form(self) -> str:
        return _FORMS[shapely.get_dimensions(self.rows["geom"].iloc[0])]


class Layer(NamedTuple):
    """One entry of a map's menu. Its shades are drawn in order."""

    title: str
    note: str
    shades: list[Shade]
    unit: str = ""  # over the legend
    dashes: str = ""  # what rows that are dashed one by one stand for
    labels: Sequence[tuple[str, Any]] = ()  # a text, and the shape that it is written over
    focus: Any = None  # the shapes to frame, if not all
    is_aside: bool = False  # printed only while it is shown
    group: str = ""  # of walks or pairs, each of which is somewhere else
    speeds: Sequence[tuple[float, float]] = ()

    def strokes(self) -> Iterator[Shade]:
        """Its shades that have rows, each either dashed or not."""
        for shade in self.shades:
            if "is_dashed" in shade.rows:
                for is_dashed, rows in shade.rows.groupby("is_dashed"):
                    yield shade._replace(rows=rows, is_dashed=bool(is_dashed))
            elif len(shade.rows):
                yield shade

    def legend(self) -> list[Shade]:
        named = [shade for shade in self.shades if shade.label and len(shade.rows)]
        keys = list({shade.label: shade for shade in named}.values())
        dashed = [shade for shade in self.strokes() if shade.is_dashed and self.dashes]
        return keys + [Shade(self.dashes, palette.RAMP[2], 2, s.rows, True) for s in dashed[:1]]

    def tags(self) -> list[tuple[str, Any]]:
        """Its labels, each at a point, and cut short if it would cover the map."""
        texts = (
            text[: _TAG - 1] + "\N{HORIZONTAL ELLIPSIS}" if len(text) > _TAG else text
            for text, _ in self.labels
        )
        return list(zip(texts, middles([shape for _, shape in self.labels]), strict=True))

    def frame(self, streets: Any) -> Floats:
        """West, south, east and north, with some streets around a small scene."""
        drawn = [shade.rows["geom"] for shade in self.strokes()] or [streets]
        shapes = np.concatenate(drawn) if self.focus is None or not len(self.focus) else self.focus
        low, high = shapely.total_bounds(shapes).reshape(2, 2)
        half = np.maximum(high - low, _LEAST_FRAME_M) / 2
        return np.concatenate([(low + high) / 2 - half, (low + high) / 2 + half])


def shapes_only(shapes: Any) -> pd.DataFrame:
    return pd.DataFrame({"geom": np.asarray(shapes, object)})


def with_popups(rows: pd.DataFrame, text: Any) -> pd.DataFrame:
    """Edges, each with what `text` says of its row."""
    keys = "Edge " + rows["edge_id"].astype("str")
    if "part" in rows:
        keys += (", part " + rows["part"].astype("str")).where(rows["part"] > 0, "")
    texts = [text(row) for row in rows.itertuples()]
    return pd.DataFrame(rows).assign(key=keys, name=street_names(rows), text=texts)


def round_bounds(values: Any) -> list[float]:
    """Each as 1, 2 or 5 with zeros; or as any one figure, if that would make two of them equal."""
    values = np.asarray(values, float)
    tens = 10 ** np.floor(np.log10(values := values[values > 0]))
    coarse = tens * np.array([1, 2, 5, 10])[np.searchsorted([1.5, 3.5, 7.5], values / tens)]
    chosen = coarse if len(set(coarse)) == len(values) else values
    return sorted({float(f"{value:.1g}") for value in chosen})


def class_names(bounds: Sequence[float], *, is_whole: bool = False) -> list[str]:
    """From each bound up to the next. A value on a bound belongs to the class above it."""
    ends = [(low, high - is_whole) for low, high in pairwise(bounds)]
    spans = [" to ".join(dict.fromkeys(map(amount, pair))) for pair in ends]
    return [*spans, f"{amount(bounds[-1])} or more"]


def ramp_bounds(values: pd.Series) -> list[float]:
    """Most streets are quiet, so the shades go by quantiles, and few streets get the darkest."""
    bounds = round_bounds(values.quantile(_SHADES_FROM))
    return [bound for bound in bounds if values.min() < bound <= values.max()]


def ramp(
    rows: pd.DataFrame, values: Any, bounds: Sequence[float], *, is_whole: bool = False
) -> list[Shade]:
    """Shades from light and thin to dark and wide. `values` are rounded as the popups are."""
    if is_whole:
        names = class_names([1, *bounds], is_whole=True)
    else:
        names = [f"Under {amount(bounds[0])}", *class_names(bounds)] if bounds else ["All streets"]
    shade, first = np.searchsorted(bounds, values, "right"), (len(palette.RAMP) - len(bounds)) // 2
    return [
        Shade(name, palette.RAMP[first + i], 1.2 + 0.7 * (first + i), rows[shade == i])
        for i, name in enumerate(names)
    ]


def passages_layer(streets: pd.DataFrame, *, is_shared: bool) -> Layer:
    """A shared report has no passages, and shades streets by their walkers."""
    rows = with_popups(
        streets.assign(value=streets["n_passages"].astype(int)),
        lambda row: (
            f"{count(row.n_passages, 'passage')} by " * (not is_shared)
            + count(row.n_walkers, "walker")
        ),
    )
    unit, note = "Passages", "Passages of each street by the study's paths, in both directions."
    if is_shared:
        unit = "Walkers"
        note = "Walkers who used each street, in either direction. Each counts once."
    shades = ramp(rows, rows["value"], ramp_bounds(rows["value"]), is_whole=True)
    return Layer("Footfall", note if len(rows) else "No path to show.", shades, unit)


def preference_layer(streets: pd.DataFrame) -> Layer:
    """From the rows of `street_preferences` that have a verdict."""
    rows = with_popups(
        streets,
        lambda row: (
            f"{count(row.n_passages, 'passage')} against {row.n_if_shortest:,} on shortest "
            f"routes (95% interval of the difference {span(row.ci_low, row.ci_high, '+,.0f')})"
        ),
    )
    note = (
        "Where people walk more or less than their shortest routes would put them. About 5% of "
        "these streets may be marked by chance. It shows where, not why: walkers with no taste for "
        "any street also leave the shortest route."
    )
    more, less = (rows[rows["verdict"] == verdict] for verdict in ("sought", "shunned"))
    return Layer(
        "Use against the shortest routes",
        note if len(rows) else "No street is clearly used more or less than shortest routes imply.",
        [
            Shade("Used more", palette.BLUE, 3.5, more),
            Shade("Used less", palette.VERMILION, 3.5, less, True),
        ],
    )


def missing_link_layer(links: pd.DataFrame) -> Layer:
    names = [f"Link {n}" for n in links["link_id"]]
    texts = [f"{count(n, 'walk')} left the streets here" for n in links["n_walks"]]
    rows = links.assign(key=names, name=names, text=texts)
    return Layer(
        "Missing links",
        "Where several walks leave the streets and rejoin them: the map may lack a path there. "
        "Each line is straight, and not the way that they took.",
        [Shade("Missing link", palette.PURPLE, 4, rows, True)],
    )
