"""A comparison of groups in plain words."""

import pandas as pd

from pednav_db._util.words import count, listed, p_value, sentences
from pednav_db.stats import ALPHA, LEAST_TURN_M

_NAMES = {"detour": "the mean detour", "dpf": "the share of paths that the vector model wins"}
_PARAMETERS, _FITTED = ("sigma", "steering"), "fitted "
_MOST_SPOKEN = 5


def measure_of(parameter: str) -> str:
    """A parameter of the fitted model, as a measure of `group_results`."""
    return parameter if parameter in _PARAMETERS else f"{_FITTED}{parameter}"


def _name_of(measure: str) -> str:
    if measure.startswith(_FITTED):
        return f"the {measure} in metres"
    return _NAMES.get(measure, measure if measure in _PARAMETERS else f"the weight of {measure}")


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
        f"{_name_of(row.measure)} is "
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
    """Each group's cost of a turn in the fitted model, or nothing if it is clear for no group."""
    rows = results[results["measure"] == measure_of("turn")]
    is_clear = (rows["ci_low"] > LEAST_TURN_M) & rows["note"].isna()
    if not is_clear.any():
        return ""
    worths = (
        (
            f"{row.value:,.0f} m ({row.ci_low:,.0f} to {row.ci_high:,.0f})"
            if clear
            else "nothing clear"
        )
        + f" for {row.group_name}"
        for row, clear in zip(rows.itertuples(), is_clear, strict=True)
    )
    return f"A turn is worth {listed(worths)}."
