"""Layers of predicted walkers: on every street, and before and after a change."""

from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pednav_db._util.words import sentences
from pednav_db.report import palette
from pednav_db.report.data.layers import (
    Layer,
    Shade,
    class_names,
    ramp,
    ramp_bounds,
    round_bounds,
    with_popups,
)
from pednav_db.report.text.phrases import Unit, amount, before_and_after, between

# Whether a street has each of these: its words in a table, and in a popup.
DOUBTS = {
    "is_extrapolated": ("extrapolated", "Extrapolated: no counter vouches for this figure."),
    "is_near_edge": (
        "near the edge",
        "Near the edge of the map, where footfall comes out too low.",
    ),
}
_NEAR_EDGE = "Near the edge: too low"
_MOSTLY = 0.75
_CHANGES_FROM = (0.015, 0.1, 0.4)  # of the largest change
_NO_CHANGE = 1e-5  # of a street's footfall; less is an error of rounding
_FRAMED = 0.8  # of all the metres that are walked more or less
_LABELLED = 8


def _with_doubts(rows: pd.DataFrame) -> pd.DataFrame:
    """With a `note` for tables and a `warning` for popups."""
    flags = rows.reindex(columns=list(DOUBTS)).astype(float) > 0
    found = [list(compress(DOUBTS.values(), row)) for row in flags.to_numpy()]
    return rows.assign(
        **flags,
        # Dashes on nearly every street would only make the map hard to read.
        is_dashed=flags["is_near_edge"] & (flags["is_near_edge"].mean() <= _MOSTLY),
        note=["; ".join(short for short, _ in each) for each in found],
        warning=[sentences(*(long for _, long in each)) for each in found],
    )


def _marked(rows: pd.DataFrame) -> Shade:
    """So wide and pale that it runs together into a wash, on which streets keep their colour."""
    label, rows = "Extrapolated: no counter vouches for it", rows[rows["is_extrapolated"]]
    return Shade(label, palette.DOUBT, 14, rows.drop(columns="is_dashed"), is_under=True)


def _edge_note(rows: pd.DataFrame) -> str:
    share = rows["is_near_edge"].mean()
    said = f" {share:.0%} of the streets are near the edge of the map, where footfall is too low."
    return said if share > _MOSTLY else ""


def _rounded(values: pd.Series) -> pd.Series:
    return values.map(lambda value: float(f"{value:.3g}"))


def by_street(flows: pd.DataFrame, doubts: pd.DataFrame | None) -> pd.DataFrame:
    """Both directions together, with any `DOUBTS` of `street_footfall`.

    A new line is in doubt if all the streets that it meets are.
    """
    keys = [name for name in ("edge_id", "part") if name in flows]
    rules = dict.fromkeys(("name", "change", "geom"), "first")
    rules |= dict.fromkeys(("footfall", "before", "after"), "sum")
    rules = {name: rule for name, rule in rules.items() if name in flows}
    streets = pd.DataFrame(flows).groupby(keys).agg(rules).reset_index()
    if doubts is None:
        return streets
    streets = streets.merge(doubts, "left", on="edge_id")
    is_new = ~streets["edge_id"].isin(doubts["edge_id"])
    old, new = streets[~is_new], streets[is_new]
    line, met = shapely.STRtree(old["geom"]).query(new["geom"].to_numpy(), "dwithin", 1.0)
    flags = old[list(DOUBTS)].iloc[met].astype(float).groupby(new.index[line]).min()
    streets[list(DOUBTS)] = streets[list(DOUBTS)].astype(float).fillna(flags)
    return streets


def footfall_rows(streets: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """Edges with a `footfall`, and with its interval and `DOUBTS` if they have them."""

    def text(row: Any) -> str:
        interval = f" (90% interval {row.interval})" if pd.notna(row.footfall_low) else ""
        return f"{amount(row.footfall)} {unit.noun}{interval}"

    ends = streets.reindex(columns=["footfall_low", "footfall_high"])
    intervals = [between(low, high) for low, high in ends.to_numpy()]
    rows = _with_doubts(with_popups(streets.assign(**ends, interval=intervals), text))
    return rows.assign(value=rows["footfall"])


def footfall_layer(title: str, rows: pd.DataFrame, unit: Unit, *above: Shade) -> Layer:
    shown = _rounded(rows["footfall"])
    shades = [*ramp(rows, shown, ramp_bounds(shown)), _marked(rows), *above]
    note = "Walkers on each street, in both directions together." + _edge_note(rows)
    return Layer(title, note, shades, unit.legend, _NEAR_EDGE, focus=rows["geom"].to_numpy())


def change_rows(streets: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """Edges with `before`, `after` and `change`, rounded as the page gives them everywhere."""

    def text(row: Any) -> str:
        both = f"{row.before:,.10g} before, {row.after:,.10g} after"
        if not row.difference:
            return f"No change: {row.before:,.10g} {unit.noun}"
        size = f"{abs(row.difference):,.10g} {'more' if row.difference > 0 else 'fewer'}"
        opening = {"added": "New. ", "closed": "Closed. "}.get(row.change, "")
        return f"{opening}{size} {unit.noun}: {both}"

    before, after = streets["before"], streets["after"]
    after = after.mask(np.isclose(after, before, rtol=_NO_CHANGE, atol=0), before)
    shown = [before_and_after(*pair) for pair in zip(before, after, strict=True)]
    figures = pd.DataFrame(shown, streets.index, ["before", "after", "difference"])
    rows = _with_doubts(with_popups(streets.assign(**figures), text))
    rows = rows.assign(value=abs(after - before))
    return rows.sort_values("value", ascending=False, kind="stable")


def change_layers(
    rows: pd.DataFrame, unit: Unit, places: list[Shade], points: list[Shade]
) -> list[Layer]:
    """The difference, and the footfall before and after in the same classes as each other.

    `places` are those that change, and `points` those that help a reader to find their way.
    """
    added, closed = (rows[rows["change"] == change] for change in ("added", "closed"))
    old, size = rows[rows["change"].isna()], rows["difference"].abs()
    top = size[old.index].max()
    bounds = round_bounds(np.multiply(_CHANGES_FROM, top if top > 0 else size.max())) or [1.0]
    # The rows come largest change first. The last ones reach far, and would shrink the rest.
    moved_m = size * shapely.length(rows["geom"]) * (size >= bounds[0])
    is_main = (moved_m > 0) & (moved_m.cumsum() - moved_m <= _FRAMED * moved_m.sum())
    near = rows[rows["change"].notna() | is_main]
    focus = np.concatenate([near["geom"], *(shade.rows["geom"] for shade in places)])
    # A figure for each new line and each street, and not one for every stretch of it.
    labelled = near.drop_duplicates(["name", "change"]).head(_LABELLED)

    def labels(column: str, spec: str, but: str = "") -> list[tuple[str, Any]]:
        own = labelled[labelled["change"] != but]
        return [(format(n, spec), shape) for n, shape in zip(own[column], own["geom"], strict=True)]

    def outlined(label: str, colour: str, own: pd.DataFrame) -> Shade:
        return Shade(label, colour, 6, own.drop(columns="is_dashed"), outline=palette.WHITE)

    new, gone = outlined("New", palette.GREEN, added), outlined("Closed", palette.INK, closed)
    # On this layer dashes mean a loss, so that it can be told from a gain in black and white.
    plain, level = old.drop(columns="is_dashed"), np.searchsorted(bounds, size[old.index], "right")
    shades = [
        Shade(f"{verb} {name}", colour, 2 * i - 0.5, plain[is_so & (level == i)], verb == "Loses")
        for verb, colour, is_so in (
            ("Gains", palette.BLUE, old["difference"] > 0),
            ("Loses", palette.VERMILION, old["difference"] < 0),
        )
        for i, name in enumerate(class_names(bounds), 1)
    ]
    layers = [
        Layer(
            "The difference",
            "Walkers after the change, less walkers before it, in both directions together. "
            f"Changes of under {amount(bounds[0])} are not drawn.",
            [*shades, new, gone, _marked(rows[size >= bounds[0]]), *points, *places],
            unit.legend,
            labels=labels("difference", "+,.10g"),
            focus=focus,
        )
    ]
    # Over the whole area the two would look the same, so they close in on the largest changes.
    focus = np.concatenate([labelled["geom"], *(shade.rows["geom"] for shade in places)])
    around = (
        rows[shapely.intersects(rows["geom"], shapely.box(*shapely.total_bounds(focus)))]
        if len(focus)
        else rows
    )
    bounds = ramp_bounds(pd.concat([around["before"], around["after"]]))
    for side, absent, more in (("before", "added", []), ("after", "closed", [new, gone, *places])):
        own = rows[(rows["change"] != absent) & (rows[side] > 0)]
        layers.append(
            Layer(
                f"Footfall {side}",
                f"Walkers on each street {side} the change, in both directions together. The "
                "streets that change most have their figures written on them." + _edge_note(rows),
                [*ramp(own, own[side], bounds), _marked(own), *more],
                unit.legend,
                _NEAR_EDGE,
                labels(side, ",.10g", absent),
                focus,
            )
        )
    return layers
