"""How much longer people walk, and whether direction matters, in plain words."""

from typing import Any

import pandas as pd

from pednav_db.report.phrases import WITHHELD, Answer, sentences, span
from pednav_db.report.queries import ALPHA, Tables, counts, settings
from pednav_db.words import count

NO_PATHS = Answer("Cannot tell", "No walk was kept as a path.")
_LEVELS = {"aggregate": "Over all walkers", "individual": "Within single walkers"}


def detour(tables: Tables) -> Answer:
    if not counts(tables)["n_paths"]:
        return NO_PATHS
    if tables["detour_overall"].empty:
        return WITHHELD
    row = next(tables["detour_overall"].itertuples())
    # No path is shorter than the shortest, whatever a wide interval suggests.
    interval = (
        "one walker gives no interval"
        if pd.isna(row.ci_low)
        else f"95% interval {span(max(row.ci_low, 0), row.ci_high, '.1%')}"
    )
    mean = max(row.mean_detour, 0)
    return Answer(
        f"{mean:.1%} longer",
        f"A path is on average {mean:.1%} longer than the shortest route ({interval}), and "
        f"{row.share_shortest:.0%} of paths are a shortest route.",
    )


def asymmetry(tables: Tables) -> Answer:
    totals, levels = counts(tables), tables["asymmetry"]
    if not totals["n_paths"]:
        return NO_PATHS
    if not totals["n_pairs"]:
        return Answer("Too little data", "No pair of places was passed often enough both ways.")
    if not totals["n_tests"]:
        return Answer(
            "Not tested yet",
            f"Run `pednav asymmetry` to test {count(totals['n_pairs'], 'pair')} of places.",
        )
    if levels.empty:
        return WITHHELD
    found = levels["n_discovered"].sum()
    return Answer(
        "Yes, in places" if found else "No clear sign",
        sentences(
            *map(_level, levels.itertuples()),
            f"These counts allow for chance, at a false discovery rate of {ALPHA:.0%}.",
        ),
    )


def _level(row: Any) -> str:
    return (
        f"{_LEVELS[row.level]}, the route depends on the direction for {row.n_discovered:,} of "
        f"{count(row.n_pairs, 'pair')} of places (the paper's test flags "
        f"{row.n_chi2 / row.n_pairs:.0%})."
    )


def asymmetry_needs(tables: Tables) -> str:
    """What would be enough for the levels that have no pair; empty if both have some."""
    totals, levels = counts(tables), set(tables["asymmetry"]["level"])
    rule = (
        "two places {pair_min_m:g} to {pair_max_m:g} m apart, passed at least {pair_passages:g} "
        "times, {pair_each_way:g} each way, and never in a straight line"
    ).format(**settings(tables))
    if not totals["n_pairs"]:
        return f"The asymmetry test needs {rule}."
    if levels == {"aggregate"} and tables["asymmetry"]["n_pairs"].sum() == totals["n_tests"]:
        return f"Testing a single walker's asymmetry needs, from that walker alone, {rule}."
    return ""
