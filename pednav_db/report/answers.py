"""How much longer people walk, and whether direction matters, in plain words."""

import pandas as pd

from pednav_db.report.phrases import WITHHELD, Answer, listed, span
from pednav_db.report.queries import ALPHA, Tables, counts, settings
from pednav_db.words import count

NO_PATHS = Answer("Cannot tell", "No walk was kept as a path.")
_LEVELS = {"aggregate": "over all walkers", "individual": "within single walkers"}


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
        return Answer("Too little data", f"The test needs {_pair_rule(tables)}. There are none.")
    if not totals["n_tests"]:
        return Answer(
            "Not tested yet",
            f"Run `pednav asymmetry` to test {count(totals['n_pairs'], 'pair')} of places.",
        )
    if levels.empty:
        return WITHHELD
    rows = list(levels.itertuples())
    found = listed(
        f"{row.n_discovered:,} of {count(row.n_pairs, 'pair')} of places {_LEVELS[row.level]}"
        for row in rows
    )
    flagged = listed(f"{row.n_chi2 / row.n_pairs:.0%}" for row in rows)
    return Answer(
        "Yes, in places" if levels["n_discovered"].sum() else "No clear sign",
        f"The route depends on the direction for {found}, at a false discovery rate of "
        f"{ALPHA:.0%}. The paper's test, which habits and chance can fool, flags {flagged}.",
    )


def _pair_rule(tables: Tables) -> str:
    return (
        "two places {pair_min_m:g} to {pair_max_m:g} m apart, passed at least {pair_passages:g} "
        "times, {pair_each_way:g} each way, and never in a straight line"
    ).format(**settings(tables))


def individual_needs(tables: Tables) -> str:
    """What would be enough to test single walkers, if only the crowd could be tested."""
    levels = tables["asymmetry"]
    is_all = levels["n_pairs"].sum() == counts(tables)["n_tests"]  # else some are withheld
    if is_all and set(levels["level"]) == {"aggregate"}:
        return f"Testing a single walker needs, from that walker alone, {_pair_rule(tables)}."
    return ""
