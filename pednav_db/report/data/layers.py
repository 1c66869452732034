"""Streets shaded by class, as layers of the map."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pednav_db._util.words import count
from pednav_db.report import palette
from pednav_db.report.text.phrases import span

_FAINT = 0.01  # of the largest change
_CLEAR = 0.25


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


def _amount(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def footfall_layer(title: str, streets: pd.DataFrame, column: str, top: float) -> Layer:
    """In fifths of `top` on a scale of square roots, so that quiet streets show too."""
    rows = _tipped(
        streets[streets[column] > top / 1e4], lambda row: f"{_amount(getattr(row, column))} walkers"
    )
    bounds = top * np.linspace(0, 1, len(palette.RAMP) + 1) ** 2
    shade = np.searchsorted(bounds[1:-1], rows[column])
    return Layer(
        title,
        "Expected walkers on each street, in both directions, in the unit of the demand.",
        [
            Shade(f"Up to {_amount(bounds[i + 1])}", colour, 1.2 + 0.7 * i, rows[shade == i])
            for i, colour in enumerate(palette.RAMP)
        ],
    )


def difference_layer(streets: pd.DataFrame) -> Layer:
    rows = _tipped(
        streets, lambda row: f"{_amount(row.before)} walkers before, {_amount(row.after)} after"
    )
    old, top = rows[rows["change"].isna()], (rows["after"] - rows["before"]).abs().max()
    share = (old["after"] - old["before"]) / (top or 1)
    most = _amount(_CLEAR * top)
    return Layer(
        "The difference",
        "Walkers after the change less walkers before. Changes of under "
        f"{_amount(_FAINT * top)} are not drawn.",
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
