"""The fitted route weights in plain words."""

from typing import Any

import pandas as pd

from pednav_db._util.words import Answer, capital, count, sentences

_UNSPOKEN = ("length", "link", "turn_back", "direction")  # left out of the sentences on worth
_NOTABLE = 0.1  # relative gap worth reporting; cutting walks into pieces can alone cause 5%
_FROM_BEFORE = "An earlier release fitted these weights, with no baseline. Run `pednav estimate`."
_WHY_APART = "One possible cause is that long walks pass places of interest on the way."
_BLIND = "walkers who ignore it would show {} m here"
_BASELINE = (
    "A worth counts only beyond that baseline, since walkers who merely misjudge the streets also "
    "seem to have tastes."
)


def in_words(weights: pd.DataFrame, note: str) -> Answer:
    """Summarise the rows of `route_weights`."""
    if weights["is_clear"].isna().all():
        return Answer("Not yet in metres", _FROM_BEFORE)
    priced = _priced(weights)
    if priced:
        clear = [row for row in priced if row.is_clear]
        is_turn = [row.term for row in priced] == ["turn"]
        nothing = "No clear cost of a turn" if is_turn else "No clear worth"
        headline = claim(clear[0], clear[0].worth_m) if clear else nothing
        brief = sentences(*map(_against_baseline, priced))
    else:
        headline = "No worth in metres"
        brief = "These paths show no clear dislike of a detour, so nothing can be priced in metres."
    detail = sentences(brief, _BASELINE if priced else "", notes(weights, note))
    return Answer(headline, detail, sentences(brief, *map(_against_whole_paths, priced)))


def notes(weights: pd.DataFrame, note: str) -> str:
    """The logit's cautions."""
    differences = sentences(*map(_against_whole_paths, _priced(weights)))
    # Hardly any matched path turns back, which needs no remark.
    own = weights["note"][(weights["term"] != "turn_back") | weights["held_at"].isna()].dropna()
    return sentences(differences, _WHY_APART if differences else "", *own, note)


def _priced(weights: pd.DataFrame) -> list[Any]:
    rows = weights.dropna(subset=["p_value", "worth_m"])
    return [row for row in rows.itertuples() if row.term not in _UNSPOKEN]


def advice(fit: pd.DataFrame) -> str:
    """Suggest `--pieces` if the row of `logit_fit` counts the walks that it would use."""
    n_walks = fit["n_in_pieces"].iloc[0]
    if pd.isna(n_walks):
        return ""
    return f"`pednav estimate --pieces` would weigh parts of {count(int(n_walks), 'walk')}."


def claim(row: Any, worth_m: float) -> str:
    if worth_m < 0:
        return f"{capital(row.example)} is worth a detour of {metres(row, -worth_m)} m"
    more = " more" if row.example.startswith("100 m") else ""
    return f"{capital(row.example)} is worth {metres(row, worth_m)} m{more}"


def worth(row: Any, values_m: tuple[float, float, float], *, is_clear: bool) -> str:
    """A worth and its interval, as a sentence that has no full stop yet."""
    value, low, high = values_m
    if is_clear and value < 0:
        interval = f"(95% interval {metres(row, -high, -low)})"
        return f"People detour {metres(row, -value)} m for {row.example} {interval}"
    interval = f"(95% interval {metres(row, low, high)})"
    if is_clear:
        return f"People detour {metres(row, value)} m to avoid {row.example} {interval}"
    return f"{capital(row.example)} reads as {metres(row, value)} m {interval}"


def _against_baseline(row: Any) -> str:
    found = worth(row, (row.worth_m, row.worth_low_m, row.worth_high_m), is_clear=row.is_clear)
    if pd.isna(row.baseline_low_m):
        return f"{found}, but it is too rare on these trips to tell that from chance."
    blind = row.baseline_low_m, row.baseline_high_m
    blind = (-blind[1], -blind[0]) if row.is_clear and row.worth_m < 0 else blind
    return f"{found}{';' if row.is_clear else ', but'} {_BLIND.format(metres(row, *blind))}."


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
        f"The logit weighed pieces of walks, and whole paths disagree: they give "
        f"{metres(row, row.whole_m)} m ({metres(row, row.whole_low_m, row.whole_high_m)}) for "
        f"{row.example}."
    )


def metres(row: Any, *values: float) -> str:
    """Format one worth or a range in metres, scaled to the term's example amount."""
    sizes = (row.example_size * value + 0.0 for value in values)
    return " to ".join(f"{m:,.0f}" if abs(m) >= 1 or m == 0 else f"{m:.1f}" for m in sizes)
