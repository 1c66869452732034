"""The tables of the page, as text: a study's rows, and the paper's beneath them."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pednav_db.report.data.queries import Tables, counts, settings
from pednav_db.report.text import groups, paper
from pednav_db.report.text.phrases import (
    ESTIMATES,
    ROUTES,
    number,
    outcome_meaning,
    span,
    yes_or_no,
)
from pednav_db.report.text.verdict import overall_fits

Rows = Iterator[Sequence[str]]
_NONE = number(None)
_LENGTHS = ("mean_m", "sd_m", "min_m", "q25_m", "median_m", "q75_m", "max_m")
_METRES = ("worth_m", "worth_low_m", "worth_high_m", "baseline_low_m", "baseline_high_m")
_ROBUST = {
    "detour": ("Detour", ".1%"),
    "steering": ("Steering", ".2f"),
    "turn": ("Turn (m)", ".1f"),
}
_CHECKS = {
    "share_on_shortest": "Share of a route that is on the shortest",
    "is_shortest": "Share of routes that are the shortest",
    "departures": "Departures from the shortest, for a trip of 1 km",
    "detour_squared": "Square of the detour",
    "detour_by_length": "Detour times the doublings of the trip's length",
    "origin_less_goal_angle": "Angle to the origin less that to the goal (radians)",
}


class Table(NamedTuple):
    """`head` names the columns, apart by |; a name that begins with > holds numbers."""

    section: str
    title: str
    head: str
    rows: Callable[[Tables], Rows]
    published: Callable[[paper.City], Rows] = lambda _: iter(())
    note: str = ""
    is_sampled: bool = False  # in a shared report


def _outcomes(tables: Tables) -> Rows:
    for row in tables["outcomes"].itertuples():
        share = row.n_walks / counts(tables)["n_walks"]
        yield (
            row.outcome,
            *(number(row.n_walks), f"{share:.0%}", number(row.n_fixes)),
            *(number(row.median_quality, ".2f"), outcome_meaning(row.outcome, settings(tables))),
        )


def _sources(tables: Tables) -> Rows:
    for row in tables["sources"].fillna({"synthetic": "No"}).itertuples():
        yield row.name, row.role, number(row.n_rows), number(row.n_unusable), row.synthetic


def _unusable(tables: Tables) -> Rows:
    return ((row.reason, number(row.n_rows)) for row in tables["unusable"].itertuples())


def _lengths(tables: Tables) -> Rows:
    for _, row in tables["length_summary"].iterrows():
        yield ROUTES[row["route"]], *map(number, row[["n_paths", *_LENGTHS]])


def _published_lengths(city: paper.City) -> Rows:
    for route, values in city.lengths_m.items():
        yield ROUTES[route], *map(number, (city.n_paths, *values))


def _likeness(against: str, n_paths: int, jaccard: Sequence[float], gap_m: Sequence[float]) -> Rows:
    shares = (number(value, ".2f") for value in jaccard)
    yield ROUTES[against], number(n_paths), *shares, *map(number, gap_m)


def _comparisons(tables: Tables) -> Rows:
    for against, rows in tables["comparisons"].groupby("against", sort=False):
        values = rows.set_index("measure")[["mean", "median"]].loc
        yield from _likeness(
            against, rows["n_paths"].max(), values["jaccard"], values["hausdorff_m"]
        )


def _published_comparisons(city: paper.City) -> Rows:
    for against, jaccard in city.jaccard.items():
        yield from _likeness(against, city.n_compared, jaccard, city.hausdorff_m[against])


def _asymmetry(tables: Tables) -> Rows:
    for row in tables["asymmetry"].itertuples():
        flagged = (row.n_chi2, row.n_reference, row.n_permutation, row.n_discovered)
        yield row.level.title(), number(row.n_pairs), *(f"{n / row.n_pairs:.1%}" for n in flagged)


def _published_asymmetry(city: paper.City) -> Rows:
    yield "Individual", _NONE, f"{city.share_asymmetric:.0%}", *[_NONE] * 3


def _dpf(tables: Tables) -> Rows:
    for row in tables["dpf_overall"].itertuples():
        gap = span(row.difference_ci_low, row.difference_ci_high, ".2f")
        yield (
            ESTIMATES[row.estimate].capitalize(),
            *map(number, (row.n_vector, row.n_distance, row.n_tied)),
            *(number(row.dpf, ".1%"), span(row.ci_low, row.ci_high, ".0%")),
            span(row.walker_ci_low, row.walker_ci_high, ".0%"),
            *(number(row.mean_difference, ".2f"), gap),
        )


def _fits(tables: Tables) -> Rows:
    for row in overall_fits(tables).itertuples():
        yield (
            *(row.model, ESTIMATES[row.estimate].capitalize()),
            f"{row.sigma:g}" + (" (grid's end)" if row.at_grid_end else ""),
            *(number(row.beta, "g"), number(row.n_paths)),
            number(row.held_out_log_likelihood / row.n_paths, ".2f"),
        )


def _published_fits(city: paper.City) -> Rows:
    for model, sigma in sorted(city.sigma.items()):
        yield (
            model,
            ESTIMATES["hits"].capitalize(),
            f"{sigma:g}",
            _NONE,
            number(city.n_paths),
            _NONE,
        )


def _model_fit(tables: Tables) -> Rows:
    for row in tables["model_fit"].itertuples():
        is_term = pd.notna(row.example)
        size, spec = (row.example_size, ",.1f") if is_term else (1, ".2f")
        value, *ends = size * np.array([row.estimate, row.ci_low, row.ci_high], float)
        yield (
            *(row.parameter, number(value, spec), span(ends[0], ends[1], spec)),
            *(f"metres for {row.example}" if is_term else row.unit, number(row.n_paths)),
            *(yes_or_no(row.is_settled), "" if pd.isna(row.note) else row.note),
        )


def _model_checks(tables: Tables) -> Rows:
    for row in tables["model_checks"].itertuples():
        values = number(row.observed, ".3f"), number(row.simulated, ".3f"), number(row.z, "+.1f")
        yield row.model, _CHECKS[row.measure], *values


def _robustness(tables: Tables) -> Rows:
    for row in tables["robustness"].itertuples():
        name, spec = _ROBUST[row.measure]
        values = number(row.estimate, spec), span(row.ci_low, row.ci_high, spec)
        yield row.rule, name, *values, number(row.n_paths), "" if pd.isna(row.note) else row.note


def _returns(tables: Tables) -> Rows:
    for row in tables["there_and_back"].itertuples():
        shares = (number(x, ".1%") for x in (row.return_differs, row.repeat_differs, row.excess))
        yield (
            number(row.n_paths),
            number(row.n_walkers),
            *shares,
            span(row.ci_low, row.ci_high, ".1%"),
        )


def _weights(tables: Tables) -> Rows:
    for row in tables["weights"].itertuples():
        if row.term == "direction":  # some of the baseline's walkers steer, so it tests nothing
            blank = dict.fromkeys(["baseline_low_m", "baseline_high_m", "is_clear"], np.nan)
            row = row._replace(**blank, note=row.note if pd.notna(row.note) else "See steering.")
        worth_m, *ends_m = row.example_size * np.array([getattr(row, c) for c in _METRES], float)
        yield (
            *(row.term, number(row.weight, ".3g"), number(row.standard_error, ".2g")),
            *(number(row.p_value, ".2g"), row.example, number(worth_m, ",.1f")),
            *(span(ends_m[0], ends_m[1], ",.1f"), span(ends_m[2], ends_m[3], ",.1f")),
            *(yes_or_no(row.is_clear), "" if pd.isna(row.note) else row.note),
        )


def _held_out(tables: Tables) -> Rows:
    for row in tables["held_out"].itertuples():
        yield (
            *(row.model, ESTIMATES[row.estimate].capitalize(), number(row.n_paths)),
            *(number(row.mean_log_probability, ".2f"), number(row.logit_lead, "+.2f")),
            span(row.lead_ci_low, row.lead_ci_high, ".2f"),
        )


def _asymmetry_overall(tables: Tables) -> Rows:
    for row in tables["asymmetry_overall"].itertuples():
        test = (
            number(row.weight, ".3g"),
            number(row.standard_error, ".2g"),
            number(row.p_value, ".2g"),
        )
        yield number(row.n_paths), number(row.n_walkers), *test


def _footfall(tables: Tables) -> Rows:
    for row in tables["footfall_scores"].itertuples():
        gain = f"{row.gain:+.1%}", *(number(x, "+.1%") for x in (row.gain_ci_low, row.gain_ci_high))
        scores = (
            f"{row.share_placed:.1%}",
            "{} ({} to {})".format(*gain),
            number(row.correlation, ".3f"),
        )
        yield row.model, number(row.sigma, "g"), number(row.n_passages), *scores, f"{row.rmse:.2f}"


def _first_segments(tables: Tables) -> Rows:
    for row in tables["first_segments"].itertuples():
        share = number(row.mean_first_segment_share, ".0%")
        yield row.scope.title(), ROUTES[row.route], number(row.mean_first_segment_m), share


def _published_first_segments(city: paper.City) -> Rows:
    for (scope, route), length_m in city.first_segment_m.items():
        yield scope.title(), ROUTES[route], number(length_m), _NONE


def _simulations(tables: Tables) -> Rows:
    for row in tables["simulations"].itertuples():
        estimate = ESTIMATES[row.estimate].capitalize()
        yield row.model, estimate, row.engine, number(row.draws), str(row.seed)


TABLES = (
    Table(
        "input",
        "What became of each walk",
        "Outcome|>Walks|>Share|>Fixes|>Median quality|Meaning",
        _outcomes,
    ),
    Table("input", "Files", "File|Role|>Usable rows|>Unusable rows|Synthetic", _sources),
    Table("input", "Rows that could not be used", "Reason|>Rows", _unusable),
    Table(
        "detour",
        "Lengths in metres",
        "Route|>Paths|>Mean|>SD|>Least|>25%|>Median|>75%|>Most",
        _lengths,
        _published_lengths,
        is_sampled=True,
    ),
    Table(
        "detour",
        "Likeness of walked paths to other routes",
        "Route|>Paths|>Jaccard, mean|>Jaccard, median|>Hausdorff, mean (m)|>Hausdorff, median (m)",
        _comparisons,
        _published_comparisons,
        "Jaccard is the share of streets in common, and Hausdorff the widest gap. The paper's "
        "router was Google Maps, on a subset of longer paths.",
        is_sampled=True,
    ),
    Table(
        "asymmetry",
        "Pairs found asymmetric at 0.05",
        "Level|>Pairs|>Chi-square|>Chi-square, simulated|>Permutation|>Permutation, q-value",
        _asymmetry,
        _published_asymmetry,
        "By chance a sound test flags up to 5% of pairs; q-values allow for that. "
        "Pairs overlap, so one fork in the streets can account for many.",
    ),
    Table(
        "asymmetry",
        "All paths at once",
        ">Paths|>Walkers|>Weight|>Standard error|>p",
        _asymmetry_overall,
        note="The weight is that of keeping to the line of the goal rather than of the origin. It "
        "is 0 for anyone who chooses alike both ways, and below 0 for those who steer.",
    ),
    Table(
        "asymmetry",
        "People's own returns",
        ">Paths|>Walkers|>Missed by a return|>Missed by a repeat|>Excess|>95% interval",
        _returns,
        note="The share of a path that the same walker's ways back do not use, beside the share "
        "that their repeats of the same direction do not. Habits leave the two equal.",
    ),
    Table(
        "models",
        "Vector against distance, over all distances",
        "Estimate|>Vector wins|>Distance wins|>Tied|>DPF|>Wilson|>Over walkers|>Gain|>Its interval",
        _dpf,
        note="Intervals are 95%, and only that over walkers allows for the fit of sigma. Gain is "
        "the vector model's mean lead in held-out log-probability, with a sigma for each distance.",
    ),
    Table(
        "models",
        "Fits over all distances",
        "Model|Estimate|>Sigma|>Beta|>Paths|>Held-out log-probability",
        _fits,
        _published_fits,
    ),
    Table(
        "weights",
        "The fitted model",
        "Parameter|>Estimate|>95% interval|Unit|>Paths|Settled|Note",
        _model_fit,
        note="It holds both of the paper's models, and a cost for turns. It also uses the walks "
        "that were rejected only for being straight, and a sample of a large study.",
    ),
    Table(
        "weights",
        "Which model fits",
        "Model|Measure|>Observed|>Simulated|>z",
        _model_checks,
        note="Neither model was fitted to these measures. A z beyond 3 shows a misfit.",
    ),
    Table(
        "weights",
        "The logit's weights",
        "Term|>Weight|>Standard error|>p|Example|>Its worth (m)|>95% interval|>Baseline|Clear|Note",
        _weights,
        note="A weight is the utility of one unit of the term. Errors are clustered by walker. "
        "The baseline is the worth that walkers who ignore the term can show on these trips.",
    ),
    Table(
        "weights",
        "The weights beside the simulated models, on held-out walkers",
        "Model|Beside|>Paths|>Log-probability|>Lead of the logit|>95% interval",
        _held_out,
        note="Means over the same paths, with the same floor. Nearer to 0 is better.",
    ),
    Table(
        "groups",
        "Each group",
        "Measure|Group|>Paths|>Walkers|>Value|>95% interval|>Worth (m)|>Its interval|Clear|Note",
        groups.result_rows,
        note="dpf is the share of paths that the vector model wins. Then come the logit's "
        "weights, and the parameters of the fitted model.",
    ),
    Table(
        "groups",
        "Differences",
        "Measure|Group|Less group|>Difference|>95% interval|>p|>q",
        groups.difference_rows,
        note="Intervals are over walkers. q allows for the number of tests. Groups also differ "
        "in where they walk, which may be the cause.",
    ),
    Table(
        "footfall",
        "Scores on held-out walkers",
        "Model|>Sigma|>Passages|>Placed rightly|>Gain on the shortest routes|>Correlation|>RMSE",
        _footfall,
        note="A passage is placed rightly if it is on the right street in the right direction. "
        "The gain has its 95% interval over walkers. RMSE is in passages of a street.",
        is_sampled=True,
    ),
    Table(
        "checks",
        "The answers under stricter rules",
        "Rule|Result|>Estimate|>95% interval|>Paths|Note",
        _robustness,
        note="A tighter bound cuts the mean detour by definition. Steering and the turn allow for "
        "the bound, so they should hold.",
    ),
    Table(
        "checks",
        "The first straight stretch",
        "Paths|Route|>Mean length (m)|>Mean part of the path",
        _first_segments,
        _published_first_segments,
        is_sampled=True,
    ),
    Table("method", "Simulations", "Model|Estimate|Engine|>Draws|>Seed", _simulations),
)
