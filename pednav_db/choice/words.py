"""The fitted route weights in plain words."""

from typing import Any

import pandas as pd

from pednav_db._util.words import Answer, listed, p_value, sentences
from pednav_db.stats import ALPHA

_UNSPOKEN = ("length", "link", "turn_back", "direction")  # they are in the table


def in_words(weights: pd.DataFrame, asymmetry: pd.DataFrame, note: str) -> Answer:
    """From the rows of `route_weights` and `asymmetry_overall`."""
    rows = {row.term: row for row in weights.itertuples()}
    spoken = [row for term, row in rows.items() if term not in _UNSPOKEN and pd.notna(row.p_value)]
    priced = [row for row in spoken if pd.notna(row.equivalent_m)]
    tests = rows["direction"], next(asymmetry.itertuples())
    if priced:
        first, *others = (f"{row.example} is worth {_metres(row)}" for row in priced)
        text = f"{listed([first[0].upper() + first[1:], *others])}."
        if any(row.weight > 0 for row in priced):
            text += " A negative worth marks what walkers seek."
    else:
        text = sentences(
            "Walkers here show no clear dislike of length itself, "
            "so nothing has a worth in metres.",
            *(
                f"Walkers {verb} {listed(names)}."
                for verb, names in _signs(spoken).items()
                if names
            ),
        )
    turn, headline = (
        rows["turn"],
        "Direction, not metres" if steers(*tests) else "No worth in metres",
    )
    if pd.notna(turn.equivalent_m):
        is_clear = turn.p_value < ALPHA
        headline = (
            f"A turn is worth {_round(turn.equivalent_m)} m"
            if is_clear
            else "No clear cost of a turn"
        )
    # Hardly any matched path turns back, which needs no remark.
    notes = [row.note for row in rows.values() if row.term != "turn_back" or pd.isna(row.held_at)]
    return Answer(headline, sentences(text, _steering(*tests), *filter(pd.notna, notes), note))


def _signs(rows: list[Any]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {"avoid": [], "seek": [], "show no clear taste for": []}
    for row in rows:
        side = 2 if row.p_value >= ALPHA else int(row.weight > 0)
        list(found.values())[side].append("turns" if row.term == "turn" else row.term)
    return found


def _round(metres: float) -> str:
    return f"{metres:,.0f}" if abs(metres) >= 9.95 else f"{metres:.1f}"


def _metres(row: Any) -> str:
    worth_m, low_m, high_m = (
        _round(row.example_size * metres)
        for metres in (row.equivalent_m, row.equivalent_low_m, row.equivalent_high_m)
    )
    extra = " more" if row.example.startswith("100 m") else ""
    return f"{worth_m} m{extra} (95% interval {low_m} to {high_m})"


def steers(direction: Any, asymmetry: Any) -> bool:
    """A liking for straight lines also gives `direction` a weight, but the same there and back."""
    return all(row.p_value < ALPHA and row.weight < 0 for row in (direction, asymmetry))


def _steering(direction: Any, asymmetry: Any) -> str:
    if pd.isna(direction.p_value):
        return ""
    allowed, p = "Once turns are allowed for, direction to the goal", p_value(direction.p_value)
    if steers(direction, asymmetry):
        return f"{allowed} still matters: people steer towards it ({p})."
    if direction.p_value >= ALPHA:
        return f"{allowed} does not clearly matter ({p})."
    if direction.weight > 0:
        return f"{allowed} does not draw walkers: if anything they keep off it ({p})."
    return (
        f"{allowed} still seems to matter ({p}), but with no clear "
        "difference between there and back "
        "that may be only a liking for straight lines."
    )
