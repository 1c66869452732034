"""Answers in plain words: detour, asymmetry, the better model, and enough data."""

import math
from statistics import NormalDist
from typing import Any

import pandas as pd

from pednav_db._util.words import count
from pednav_db.report.data.queries import (
    ALPHA,
    Tables,
    best_estimate,
    counts,
    informative,
    main_estimate,
    settings,
)
from pednav_db.report.text.phrases import (
    WITHHELD,
    Answer,
    by_whom,
    listed,
    outcome_meaning,
    sentences,
    span,
    times_as_likely,
)
from pednav_db.report.text.worth import against_the_models, overall_asymmetry

NO_PATHS = Answer("Cannot tell", "No walk was kept as a path.")
_LEVELS = {"aggregate": "over all walkers", "individual": "within single walkers"}
_IN_PLACES = "Yes, in places"
_MATCHED = ["kept", "detour", "straight", "too_short"]
_MANY_CUT = 0.05
_MODELS = (
    "The distance model takes the route that seems shortest, and the vector model the one that "
    "points most directly at the goal."
)
_POWER = 0.8
_LEADS = (0.6, 0.55)  # a clear and a slight lead in DPF, for saying what would be enough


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
        ),
    )


def asymmetry(tables: Tables) -> Answer:
    """The paper's test of pairs of places, and that of all paths at once where it says more."""
    by_pairs, (differs, overall) = _by_pairs(tables), overall_asymmetry(tables)
    if differs is None or by_pairs.headline == _IN_PLACES:
        return by_pairs._replace(detail=sentences(by_pairs.detail, overall))
    return Answer(
        "Yes, overall" if differs else "No clear sign", sentences(overall, by_pairs.detail)
    )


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
        _IN_PLACES if levels["n_discovered"].sum() else "No clear sign",
        f"The route depends on the direction for {found}. At most {ALPHA:.0%} of such finds "
        "should be chance. "
        f"The paper's test, which habits and chance can fool, flags {flagged}.",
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


def overall_fits(tables: Tables) -> pd.DataFrame:
    """One row per estimate and model: the fit with one sigma for all separations."""
    return tables["fits"][tables["fits"]["bin_m"].isna()]


def _comparison(tables: Tables) -> Any:
    return next(main_estimate(tables["dpf_overall"]).itertuples(), None)


def _interval(row: Any) -> tuple[float, float]:
    """Over walkers, since one person's paths are alike; over paths if one has nearly all."""
    if pd.isna(row.walker_ci_low):
        return row.ci_low, row.ci_high
    return row.walker_ci_low, row.walker_ci_high


def _side(low: float, high: float, even: float) -> str | None:
    if pd.isna(low):
        return None
    return "vector" if low > even else "distance" if high < even else None


def _winner(row: Any) -> str | None:
    return _side(*_interval(row), 0.5)


def _likelier(row: Any) -> str | None:
    return _side(row.difference_ci_low, row.difference_ci_high, 0)


def _leaders(tables: Tables) -> list[str]:
    """The models that are left once the clearly worse are out; none if none is clearly worse."""
    rows, ranking = list(tables["dpf_overall"].itertuples()), main_estimate(tables["ranking"])
    if not rows or len(ranking) > 2:
        left = ranking["model"][~(ranking["gap_ci_low"] > 0)].tolist()
        return list(left) if len(left) < len(ranking) else []
    # Between the paper's two, DPF decides, unless likelihood or the other estimate objects.
    winners = {side for row in rows if (side := _winner(row))}
    favoured = winners | {side for row in rows if (side := _likelier(row))}
    return list(winners) if len(favoured) == 1 else []


def _sigmas(tables: Tables) -> str:
    fits = best_estimate(informative(overall_fits(tables), settings(tables))).sort_values("model")
    if fits.empty:
        return "No model ever took one of these paths, so none is fitted."
    sigmas = listed(f"{fit.sigma:g} for {fit.model}" for fit in fits.itertuples())
    how = ", with improbable paths scored too" if (fits["estimate"] == "importance").all() else ""
    return f"How widely walkers misjudge a street, called sigma, fits best at {sigmas}{how}."


def model(tables: Tables) -> Answer:
    totals, fits = counts(tables), main_estimate(overall_fits(tables))
    if not totals["n_paths"]:
        return NO_PATHS
    if not totals["n_simulated"]:
        return Answer("Not simulated yet", "Run `pednav simulate` to fit and compare the models.")
    if fits.empty:
        return WITHHELD
    fitted = _sigmas(tables)
    if len(fits) == 1:
        return Answer("Only one was simulated", f"{fitted} Simulate another model to compare.")

    row, ranking = _comparison(tables), main_estimate(tables["ranking"])
    parts = [] if row is None else [_dpf(row), _likelihood(row)]
    if row is None or len(ranking) > 2:
        parts.insert(0, _ranking(ranking))
    parts += [
        f"With improbable paths scored too, the share is {other.dpf:.0%} "
        f"({span(*_interval(other), '.0%')})."
        for other in tables["dpf_overall"].iloc[1:].dropna(subset="dpf").itertuples()
    ]
    best = " or ".join(_leaders(tables))
    return Answer(
        f"The {best} model" if best else "No clear winner",
        sentences("" if row is None else _MODELS, *parts, fitted, against_the_models(tables)),
    )


def _dpf(row: Any) -> str:
    decided = row.n_vector + row.n_distance
    if not decided:
        return f"The vector and distance models tie on {count(row.n_tied, 'path')} and split none."
    whose = "this one walker" if row.n_walkers == 1 else "the one walker who made most of them"
    alone = f", for {whose}" if pd.isna(row.walker_ci_low) else ""
    return (
        f"The vector model beats the distance model on {row.dpf:.0%} of the "
        f"{count(decided, 'path')} that can tell them apart (95% interval "
        f"{span(*_interval(row), '.0%')}{alone}; they tie on {row.n_tied:,} others)."
    )


def _likelihood(row: Any) -> str:
    likelier = _likelier(row)
    if likelier is None:
        return "Neither makes the paths clearly likelier on the whole." if _winner(row) else ""
    if likelier == _winner(row):
        return "It also makes the paths likelier on the whole."
    return f"On the whole, the {likelier} model makes the paths likelier."


def _ranking(ranking: pd.DataFrame) -> str:
    if len(ranking) < 2:
        return "Ranking these models needs paths by at least two walkers."
    first, second = list(ranking.itertuples())[:2]
    return (
        f"Of {len(ranking)} models, {first.model} best predicts walkers whom the fit has not seen. "
        "It makes a path "
        f"{times_as_likely(second.gap, second.gap_ci_low, second.gap_ci_high)} "
        f"as {second.model} does."
    )


def paths_needed(dpf: float) -> int:
    """Independent, untied paths with which this DPF is told from a half four times in five."""
    z = NormalDist().inv_cdf
    spread = z(1 - ALPHA / 2) * 0.5 + z(_POWER) * math.sqrt(dpf * (1 - dpf))
    return math.ceil((spread / (dpf - 0.5)) ** 2)


def sufficiency(tables: Tables) -> Answer:
    totals = counts(tables)
    kept = f"{totals['n_paths']:,} of {count(totals['n_walks'], 'walk')} became paths"
    if not totals["n_paths"]:
        return Answer(
            "No", sentences(f"{kept}.", _main_loss(tables), _broken(tables), _model_needs())
        )
    is_compared = len(main_estimate(overall_fits(tables))) > 1
    is_decided, n_pairs = bool(_leaders(tables)), int(tables["asymmetry"]["n_pairs"].sum())
    possible = ["separate the models"] if is_decided else []
    if n_pairs:
        possible.append(f"test {count(n_pairs, 'pair')} of places for asymmetry")
    elif overall_asymmetry(tables)[0] is not None:
        possible.append("test for asymmetry on all paths at once")
    is_enough = len(possible) == 2
    if len(tables["weights"]) and (tables["weights"]["p_value"] < ALPHA).any():
        possible.append("weigh what walkers mind")
    is_alone = totals["n_walkers"] == 1
    # A study that is large and merely not simulated yet does not need more paths.
    is_thin = is_compared or totals["n_paths"] < paths_needed(_LEADS[0])
    return Answer(
        "Yes" if is_enough and not is_alone else "In part" if possible else "Not yet",
        sentences(
            f"{kept}, {by_whom(totals)}.",
            "Each such trip counts as a person, so the intervals may be too narrow."
            if totals["n_unnamed"]
            else "",
            _main_loss(tables) if totals["n_paths"] < totals["n_walks"] / 2 else "",
            _broken(tables),
            f"There are enough {listed(f'to {aim}' for aim in possible)}." if possible else "",
            "Saying anything of people in general needs more walkers." if is_alone else "",
            _model_needs() if is_thin and not is_decided else "",
            individual_needs(tables),
        ),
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


def _model_needs() -> str:
    clear, slight = _LEADS
    return (
        f"Telling the models apart takes about {round(paths_needed(clear), -1):,} "
        "paths on which they "
        f"differ, by as many walkers, if one wins {clear:.0%} of them, and "
        f"{round(paths_needed(slight), -1):,} if it wins {slight:.0%}."
    )
