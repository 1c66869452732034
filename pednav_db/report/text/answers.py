"""Answers in plain words: detour, asymmetry, and enough data."""

import pandas as pd

from pednav_db._util.words import count
from pednav_db.report.data.queries import (
    ALPHA,
    Tables,
    counts,
    main_estimate,
    settings,
)
from pednav_db.report.text.phrases import (
    NO_PATHS,
    WITHHELD,
    Answer,
    by_whom,
    listed,
    outcome_meaning,
    sentences,
    span,
)
from pednav_db.report.text.returns import own_returns
from pednav_db.report.text.verdict import ENOUGH_PATHS, is_settled, model_needs, overall_fits
from pednav_db.report.text.worth import overall_asymmetry

_LEVELS = {"aggregate": "over all walkers", "individual": "within single walkers"}
_IN_PLACES, _UNTESTED = "Yes, in places", "Not tested yet"
_MATCHED = ["kept", "detour", "straight", "too_short"]
_MANY_CUT = 0.05


def detour(tables: Tables) -> Answer:
    if not counts(tables)["n_paths"]:
        return NO_PATHS
    if tables["detour_overall"].empty:
        return WITHHELD
    row = next(tables["detour_overall"].itertuples())
    # No path is shorter than the shortest, whatever a wide interval suggests.
    alone = "one walker" if row.n_walkers == 1 else "one walker with most of the paths"
    interval = (
        f"{alone} gives no interval"
        if pd.isna(row.ci_low)
        else f"95% interval {span(max(row.ci_low, 0), row.ci_high, '.1%')}"
    )
    mean = max(row.mean_detour, 0)
    outcomes = tables["outcomes"].set_index("outcome")["n_walks"]
    n_cut, n_matched = outcomes.get("detour", 0), outcomes.reindex(_MATCHED).sum()
    return Answer(
        f"{mean:.1%} longer"
        + (
            f", once the most roundabout {n_cut / n_matched:.0%} are cut"
            if n_cut > _MANY_CUT * n_matched
            else ""
        ),
        sentences(
            f"A path is on average {mean:.1%} longer than the shortest route ({interval}), and "
            f"{row.share_shortest:.0%} of paths are a shortest route.",
            f"This leaves out {n_cut:,} of {n_matched:,.0f} whole, matched walks, for being "
            f"over {settings(tables)['max_length_ratio']:g} times as long as the shortest."
            if n_cut
            else "",
            _trend(tables),
        ),
        sentences(
            f"That is the mean of {count(row.n_paths, 'path')} ({interval}).", _trend(tables)
        ),
    )


def _trend(tables: Tables) -> str:
    row = next(tables["detour_trend"].itertuples(), None)
    if row is None or pd.isna(row.ci_low):
        return ""
    ends = span(100 * row.ci_low, 100 * row.ci_high, ".1f")
    return f"Each doubling of distance adds {100 * row.slope:.1f} points ({ends})."


def asymmetry(tables: Tables) -> Answer:
    """The paper's test of pairs of places, that of all paths at once, and people's own returns."""
    found, (differs, returns) = _by_places(tables), own_returns(tables["there_and_back"])
    is_news = differs is not None and not found.headline.startswith("Yes")
    headline = (returns.headline if differs else "No clear sign") if is_news else found.headline
    brief = sentences(found.brief or found.detail, returns.brief)
    return Answer(headline, sentences(found.detail, returns.detail), brief)


def _by_places(tables: Tables) -> Answer:
    by_pairs, (differs, overall) = _by_pairs(tables), overall_asymmetry(tables)
    if differs is None or by_pairs.headline == _IN_PLACES:
        brief = by_pairs.brief or by_pairs.detail
        return Answer(by_pairs.headline, sentences(by_pairs.detail, overall), brief)
    headline = "Yes, overall" if differs else "No clear sign"
    detail = sentences(overall, by_pairs.detail)
    return Answer(headline, detail, detail if by_pairs.headline == _UNTESTED else overall)


def _by_pairs(tables: Tables) -> Answer:
    totals, levels = counts(tables), tables["asymmetry"]
    if not totals["n_paths"]:
        return NO_PATHS
    if not totals["n_pairs"]:
        return Answer(
            "Too little data", f"The paper's test needs {_pair_rule(tables)}. There are none."
        )
    if not totals["n_tests"]:
        return Answer(
            _UNTESTED,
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
        _IN_PLACES if levels["n_discovered"].sum() else "No clear sign",
        f"The route depends on the direction for {found}. At most {ALPHA:.0%} of such finds "
        "should be chance. "
        f"The paper's test, which habits and chance can fool, flags {flagged}.",
        f"The route depends on the direction in {levels['n_discovered'].sum():,} of "
        f"{count(levels['n_pairs'].sum(), 'test')} of a pair of places.",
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


def sufficiency(tables: Tables) -> Answer:
    totals = counts(tables)
    kept = f"{totals['n_paths']:,} of {count(totals['n_walks'], 'walk')} became paths"
    if not totals["n_paths"]:
        return Answer(
            "No", sentences(f"{kept}.", _main_loss(tables), _broken(tables), model_needs())
        )
    is_compared = len(main_estimate(overall_fits(tables))) > 1
    is_decided, n_pairs = is_settled(tables), int(tables["asymmetry"]["n_pairs"].sum())
    possible = ["compare the models"] if is_decided else []
    if n_pairs:
        possible.append(f"test {count(n_pairs, 'pair')} of places for asymmetry")
    elif overall_asymmetry(tables)[0] is not None:
        possible.append("test for asymmetry on all paths at once")
    is_enough = len(possible) == 2
    if len(tables["weights"]) and (tables["weights"]["p_value"] < ALPHA).any():
        possible.append("weigh what walkers mind")
    is_alone = totals["n_walkers"] == 1
    # A study that is large and merely not simulated yet does not need more paths.
    is_thin = is_compared or totals["n_paths"] < ENOUGH_PATHS
    found = sentences(
        f"{kept}, {by_whom(totals)}.",
        "Each trip counts as a person, so intervals may be too narrow."
        if totals["n_unnamed"]
        else "",
        _main_loss(tables) if totals["n_paths"] < totals["n_walks"] / 2 else "",
    )
    enough = f"There are enough {listed(f'to {aim}' for aim in possible)}." if possible else ""
    alone = "Saying anything of people in general needs more walkers." if is_alone else ""
    needs = model_needs() if is_thin and not is_decided else ""
    return Answer(
        "Yes" if is_enough and not is_alone else "In part" if possible else "Not yet",
        sentences(found, _broken(tables), enough, alone, needs, individual_needs(tables)),
        sentences(found, "" if possible else needs, alone),
    )


def _broken(tables: Tables) -> str:
    n_pieces = int(tables["outcomes"].query("outcome == 'broken'")["n_walks"].sum())
    if not n_pieces:
        return ""
    return (
        f"Left out for want of a known goal: {count(n_pieces, 'piece')} of walks that left the "
        "streets or lost their signal. The table "
        "missing_links lists where several leave the streets."
    )


def _main_loss(tables: Tables) -> str:
    row = next(tables["outcomes"].query("outcome != 'kept'").itertuples(), None)
    if row is None or row.outcome == "broken":  # which has a sentence of its own
        return ""
    meaning = outcome_meaning(row.outcome, settings(tables))
    reason = meaning[:1].lower() + meaning[1:]
    return f"The main loss is {count(row.n_walks, 'walk')}, because {reason}"
