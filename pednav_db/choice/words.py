"""The fitted route weights in plain words."""

from typing import Any

import pandas as pd

from pednav_db._util.words import Answer, capital, count, p_value, sentences
from pednav_db.stats import ALPHA

_UNSPOKEN = ("length", "link", "turn_back", "direction")  # left out of the sentences on worth
_NOTABLE = 0.1  # relative gap worth reporting; cutting walks into pieces can alone cause 5%
_FROM_BEFORE = "An earlier release fitted these weights, with no baseline. Run `pednav estimate`."
_WHY_APART = "One possible cause is that long walks pass places of interest on the way."
_BLIND = "walkers who ignore it would show {} m here"
_BASELINE = (
    "A worth counts only beyond that baseline, since walkers who merely misjudge the streets also "
    "seem to have tastes."
)


def in_words(weights: pd.DataFrame, asymmetry: pd.DataFrame, note: str) -> Answer:
    """Summarise the rows of `route_weights` and `asymmetry_overall`."""
    if weights["is_clear"].isna().all():
        return Answer("Not yet in metres", _FROM_BEFORE)
    rows = {row.term: row for row in weights.itertuples()}
    spoken = [row for term, row in rows.items() if term not in _UNSPOKEN and pd.notna(row.p_value)]
    priced = [row for row in spoken if pd.notna(row.worth_m)]
    clear = [row for row in priced if row.is_clear]
    if priced:
        nothing = (
            "No clear cost of a turn"
            if [row.term for row in priced] == ["turn"]
            else "No clear worth"
        )
        headline = _claim(clear[0]) if clear else nothing
        brief = sentences(*map(_worth, priced))
    else:
        headline = "No worth in metres"
        brief = "These paths show no clear dislike of a detour, so nothing can be priced in metres."
    differences = sentences(*map(_against_whole_paths, priced))
    brief = sentences(brief, differences)
    steering = (
        _steering(rows["direction"], next(asymmetry.itertuples())) if "direction" in rows else ""
    )
    # Hardly any matched path turns back, which needs no remark.
    notes = [row.note for row in rows.values() if row.term != "turn_back" or pd.isna(row.held_at)]
    detail = sentences(
        brief,
        _WHY_APART if differences else "",
        _BASELINE if priced else "",
        steering,
        *filter(pd.notna, notes),
        note,
    )
    return Answer(headline, detail, brief)


def advice(fit: pd.DataFrame) -> str:
    """Suggest `--pieces` if the row of `logit_fit` counts the walks that it would use."""
    n_walks, n_paths = fit[["n_in_pieces", "n_paths"]].iloc[0]
    if pd.isna(n_walks):
        return ""
    return (
        f"`pednav estimate --pieces` would weigh parts of {count(int(n_walks), 'walk')}, "
        f"in place of {count(int(n_paths), 'whole path')}."
    )


def _claim(row: Any) -> str:
    if row.worth_m < 0:
        return f"{capital(row.example)} is worth a detour of {_metres(row, -row.worth_m)} m"
    more = " more" if row.example.startswith("100 m") else ""
    return f"{capital(row.example)} is worth {_metres(row, row.worth_m)} m{more}"


def _worth(row: Any) -> str:
    interval = f"95% interval {_metres(row, row.worth_low_m, row.worth_high_m)}"
    if pd.isna(row.baseline_low_m):
        baseline = "it is too rare on these trips to tell that from chance"
    else:
        blind = _metres(row, row.baseline_low_m, row.baseline_high_m)
        baseline = _BLIND.format(blind)
    metres = _metres(row, row.worth_m)
    if not row.is_clear:
        return f"{capital(row.example)} reads as {metres} m ({interval}), but {baseline}."
    if row.worth_m < 0:
        metres = _metres(row, -row.worth_m)
        interval = f"95% interval {_metres(row, -row.worth_high_m, -row.worth_low_m)}"
        blind = _metres(row, -row.baseline_high_m, -row.baseline_low_m)
        return f"People detour {metres} m for {row.example} ({interval}); {_BLIND.format(blind)}."
    return f"People detour {metres} m to avoid {row.example} ({interval}); {baseline}."


def _against_whole_paths(row: Any) -> str:
    """Report a notable gap between pieces and whole paths, each outside the other's interval."""
    is_inside = (
        row.whole_low_m <= row.worth_m <= row.whole_high_m if pd.notna(row.whole_m) else True
    )
    if is_inside or row.worth_low_m <= row.whole_m <= row.worth_high_m:
        return ""
    if not row.is_clear or abs(row.whole_m - row.worth_m) < _NOTABLE * abs(row.worth_m):
        return ""
    return (
        f"That is from pieces of walks, and whole paths disagree: they give "
        f"{_metres(row, row.whole_m)} m ({_metres(row, row.whole_low_m, row.whole_high_m)}) for "
        f"{row.example}."
    )


def _metres(row: Any, *values: float) -> str:
    """Format one worth or a range in metres, scaled to the term's example amount."""
    sizes = (row.example_size * value + 0.0 for value in values)
    return " to ".join(f"{m:,.0f}" if abs(m) >= 1 or m == 0 else f"{m:.1f}" for m in sizes)


def steers(direction: Any, asymmetry: Any) -> bool:
    """Whether walkers steer towards the goal: direction and its asymmetry are both clear costs.

    A liking for straight lines also gives `direction` a weight, but an equal one there and back.
    """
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
