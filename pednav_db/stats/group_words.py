"""A comparison of groups in plain words."""

import pandas as pd

from pednav_db._util.words import count, listed, p_value, sentences
from pednav_db.stats import ALPHA

_NAMES = {"detour": "the mean detour", "dpf": "the share of paths that the vector model wins"}
_MOST_SPOKEN = 5


def format_of(measure: str) -> str:
    return ".1%" if measure in _NAMES else ".3g"


def in_words(results: pd.DataFrame, differences: pd.DataFrame) -> str:
    sizes = results.groupby("group_name", sort=False)[["n_paths", "n_walkers"]].max()
    named = listed(
        f"{row.Index} ({count(row.n_paths, 'path')} by {count(row.n_walkers, 'walker')})"
        for row in sizes.itertuples()
    )
    value = results.set_index(["measure", "group_name"])["value"]
    n_tests = int(differences["p_value"].count())
    clear = differences[differences["q_value"] <= ALPHA].sort_values("p_value", kind="stable")
    found = [
        f"{_NAMES.get(row.measure, f'the weight of {row.measure}')} is "
        f"{value[row.measure, row.group_a]:{format_of(row.measure)}} for {row.group_a} and "
        f"{value[row.measure, row.group_b]:{format_of(row.measure)}} for {row.group_b} "
        f"({p_value(row.p_value)})"
        for row in clear[:_MOST_SPOKEN].itertuples()
    ]
    if not n_tests:
        verdict = "No difference can be tested: that takes several walkers in each group."
    elif not found:
        verdict = f"No difference is clear, of {n_tests:,} tested."
    else:
        verdict = (
            f"Of {count(n_tests, 'difference')} tested, {len(clear):,} "
            f"{'is' if len(clear) == 1 else 'are'} clear at a false discovery rate of {ALPHA:.0%}: "
            f"{'; '.join(found)}."
        )
    return sentences(f"The groups are {named}.", verdict, _turns(results))


def _turns(results: pd.DataFrame) -> str:
    """A sentence on each group's worth of a turn, or nothing if it is clear for no group."""
    rows = results[results["measure"] == "turn"].dropna(subset="worth_m")
    if not rows["is_clear"].any():
        return ""
    worths = (
        f"{row.worth_m:,.0f} m ({row.worth_low_m:,.0f} to {row.worth_high_m:,.0f})"
        if row.is_clear
        else "nothing clear"
        for row in rows.itertuples()
    )
    named = (f"{worth} for {name}" for worth, name in zip(worths, rows["group_name"], strict=True))
    return f"A turn is worth {listed(named)}."
