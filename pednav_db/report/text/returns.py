"""What the row of `there_and_back` says of people's own returns."""

import pandas as pd

from pednav_db._util.words import Answer, count


def own_returns(rows: pd.DataFrame) -> tuple[bool | None, Answer]:
    """Whether returns differ more than repeats, if that was tested, and the words for it."""
    row = next(rows.itertuples(), None)
    if row is None or pd.isna(row.p_value):
        return None, Answer("", "")
    differs = bool(row.ci_low > 0)
    whose = count(row.n_walkers, "walker")
    detail = (
        f"For {whose} who made a trip both ways and repeated it, the way back misses "
        f"{row.return_differs:.0%} of a path, and a repeat misses {row.repeat_differs:.0%}: "
        + ("a clear excess" if differs else "no clear excess")
        + f" (95% interval {100 * row.ci_low:.0f} to {100 * row.ci_high:.0f} points)."
    )
    brief = (
        f"For {whose}, the way back misses {row.return_differs:.0%} of a path: "
        f"{'' if differs else 'not '}clearly more than a repeat does ({row.repeat_differs:.0%})."
    )
    return differs, Answer("Yes, within walkers", detail, brief)
