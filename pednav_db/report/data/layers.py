"""Streets shaded by class, as layers of the map."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pednav_db._util.words import count
from pednav_db.report import palette
from pednav_db.report.text.phrases import amount, span

_FAINT = 0.01  # of the largest change
_CLEAR = 0.25
_MOSTLY = 0.75
SHADES_FROM = (0.4, 0.7, 0.88, 0.97)  # quantiles, for all but the first of `palette.RAMP`


class Shade(NamedTuple):
    """`rows` have a `geom`, and the `name` and `text` of its tip."""

    label: str
    colour: str
    weight: float
    rows: pd.DataFrame
    is_dashed: bool = False


class Layer(NamedTuple):
    title: str
    note: str
    shades: list[Shade]


def _tipped(rows: pd.DataFrame, text: Any) -> pd.DataFrame:
    return rows.assign(text=[text(row) for row in rows.itertuples()])


def preference_layer(streets: pd.DataFrame) -> Layer:
    """From the rows of `street_preferences` that have a verdict."""
    rows = _tipped(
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
    rows = _tipped(links, lambda row: f"{count(row.n_walks, 'walk')} left the streets here")
    return Layer(
        "Missing links",
        "Where several walks leave the streets and rejoin them: "
        "the map may lack a path there. Each "
        "line is straight, and not the way that they took.",
        [
            Shade(
                "Missing link",
                palette.PURPLE,
                4,
                rows.assign(name=[f"Link {n}" for n in rows["link_id"]]),
                True,
            )
        ],
    )


def footfall_layer(title: str, streets: pd.DataFrame, column: str, top: float) -> Layer:
    """In fifths of `top` on a scale of square roots, so that quiet streets show too."""
    rows = _tipped(
        streets[streets[column] > top / 1e4], lambda row: f"{amount(getattr(row, column))} walkers"
    )
    bounds = top * np.linspace(0, 1, len(palette.RAMP) + 1) ** 2
    shade = np.searchsorted(bounds[1:-1], rows[column])
    return Layer(
        title,
        "Expected walkers on each street, in both directions, in the unit of the demand.",
        [
            Shade(f"Up to {amount(bounds[i + 1])}", colour, 1.2 + 0.7 * i, rows[shade == i])
            for i, colour in enumerate(palette.RAMP)
        ],
    )


def street_footfall_layers(streets: pd.DataFrame, is_calibrated: bool) -> list[Layer]:
    """From the rows of `street_footfall`. Most streets are quiet, so the shades go by quantiles."""

    def text(row: Any) -> str:
        low, high = amount(row.footfall_low), amount(row.footfall_high)
        return (
            (f"{amount(row.footfall)} walkers" if is_calibrated else f"Index {row.footfall:,.0f}")
            + f" (90% interval {low} to {high})" * (not np.isnan(row.footfall_low))
            + ", and too low so near the edge of the map" * bool(row.is_near_edge)
            + ". Extrapolated: no counter vouches for it" * (is_calibrated and row.is_extrapolated)
        )

    rows = _tipped(streets, text)
    bounds = rows["footfall"].quantile([*SHADES_FROM, 1]).to_numpy()
    shade, is_marked = np.searchsorted(bounds[:-1], rows["footfall"]), rows["is_near_edge"]
    unit = (
        "in the counters' unit" if is_calibrated else "as an uncalibrated index with a mean of 100"
    )
    note = (
        f"Footfall in both directions, {unit}. Dashed streets are near the edge of the map, and "
        "lack the trips from beyond it."
    )
    shades = [
        Shade(f"Up to {amount(bounds[i])}", colour, 1.2 + 0.7 * i, rows[(shade == i) & ~is_marked])
        for i, colour in enumerate(palette.RAMP)
    ]
    every = [each._replace(rows=rows[shade == i]) for i, each in enumerate(shades)]
    marked = Shade("Near the edge: too low", palette.MUTED, 1.2, rows[is_marked], True)
    both = [Layer("Footfall", note, [*shades, marked])]
    both.append(Layer("Footfall, up to the edge of the map", note.partition(" Dashed")[0], every))
    return both[::-1] if is_marked.mean() > _MOSTLY else both


def difference_layer(streets: pd.DataFrame) -> Layer:
    rows = _tipped(
        streets, lambda row: f"{amount(row.before)} walkers before, {amount(row.after)} after"
    )
    old, top = rows[rows["change"].isna()], (rows["after"] - rows["before"]).abs().max()
    share = (old["after"] - old["before"]) / (top or 1)
    most = amount(_CLEAR * top)
    return Layer(
        "The difference",
        "Walkers after the change less walkers before. Changes of under "
        f"{amount(_FAINT * top)} are not drawn.",
        [
            Shade(f"Up to {most} more", palette.BLUE, 2, old[share.between(_FAINT, _CLEAR)]),
            Shade(f"Over {most} more", palette.BLUE, 5, old[share > _CLEAR]),
            Shade(
                f"Up to {most} fewer",
                palette.VERMILION,
                2,
                old[(-share).between(_FAINT, _CLEAR)],
                True,
            ),
            Shade(f"Over {most} fewer", palette.VERMILION, 5, old[-share > _CLEAR], True),
            Shade("Closed", palette.INK, 6, rows[rows["change"] == "closed"]),
            Shade("Added", palette.GREEN, 6, rows[rows["change"] == "added"]),
        ],
    )
