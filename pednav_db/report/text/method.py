"""A method paragraph with the study's own settings, which claims only the steps that were run."""

from importlib.metadata import version

import pandas as pd

from pednav_db._util.words import count
from pednav_db.report.data.findings import Findings
from pednav_db.report.data.queries import FLOORS, counts, settings
from pednav_db.report.text.phrases import ESTIMATES, by_whom, listed, outcome_meaning, sentences

_SPLIT = (
    "Traces were split at pauses of over {pause_s:g} s and at gaps of over {hole_m:g} m, and rides "
    "were told by their mode or speed."
)
_DRAWN = "A line without times counted if one route followed at least {line_share:.0%} of it."
_UNNAMED = "Where the input named no walker, each trip was taken to be by a different person."
_PATHS = (
    "Walks were matched to the streets with a hidden Markov model "
    "after Newson and Krumm (2009). A walk was "
    "kept if its match quality was at least {min_quality:g}, the shortest route between its ends "
    "was at least {min_shortest_m:g} m, it was at most {max_length_ratio:g} times that long, and "
    "neither was straight at a Douglas-Peucker tolerance of {straight_m:g} m."
)
_MEASURED = (
    "Lengths were measured on the unsimplified streets, between each walk's own ends, and a path "
    "within {shortest_within_m:g} m or {shortest_share:.0%} of the shortest counted as shortest. "
    "Pieces of walks that left the streets were left out."
)
_MERGED = "Intersections within {merge_within_m:g} m of each other were merged."
_TRIMMED = "Each walk was trimmed by {trim_m:g} m at both ends."
_ASYMMETRY = (
    "Asymmetry was tested for pairs of nodes {pair_min_m:g} to {pair_max_m:g} m apart with at "
    "least {pair_passages:g} passages, {pair_each_way:g} in each direction, by a likelihood-ratio "
    "statistic. Its p-value came from up to {permutations:,.0f} permutations, of whole walkers' "
    "directions or, within a walker, of passages, with Benjamini-Hochberg control of the false "
    "discovery rate."
)
_FIT = (
    "Each draw multiplied street costs by log-normal noise of spread sigma and took the cheapest "
    "route. Sigma was fitted by maximum likelihood in {bin_m:g} m bins of straight-line distance, "
    "and each path was scored at the fit to the rest of its bin."
)
_COMPARED = (
    "The directional prevalence fraction is the share of untied paths that the vector model made "
    "likelier than the distance model."
)
_WEIGHED = (
    "The weights of {terms} were fitted to {walks} by recursive "
    "logit (Fosgerau et al. 2013) among the routes of at most {max_length_ratio:g} times the "
    "shortest, with jackknife errors and Fieller intervals."
)
_PRICED = (
    "Terms were priced by the cost of a metre of detour, and set beside the same fit to simulated "
    "walkers who ignore them."
)
_FITTED = (
    "A model that holds both of the paper's and a cost for turns was fitted to {paths} by "
    "simulated moments (McFadden 1989), matching the means of detour, turns and the angle to the "
    "goal."
)
_RETURNS = (
    "Each walker's returns were set against their own repeats, for trips whose ends were within "
    "{return_within_m:g} m."
)
_INTERVALS = "Overall intervals are 95% intervals that resample walkers."
_SHARED = (
    "For publication, maps count each walker once; distributions, results by distance and the "
    "footfall check use one path of each walker in each {bin_m:g} m bin of distance; and streets, "
    "routes and bins with fewer than {least:,} walkers are left out."
)


def _weighed(study: Findings) -> str:
    if (weights := study.tables["weights"]).empty:
        return ""
    fit = next(study.tables["logit_fit"].itertuples())
    walks = f"{count(fit.n_paths, 'walk')}, straight ones included,"
    if pd.notna(fit.n_pieces):
        walks = (
            f"{count(int(fit.n_pieces), 'piece')}, cut at random from {count(fit.n_paths, 'walk')},"
        )
    terms = listed(weights.dropna(subset="weight")["term"])
    fitted = _WEIGHED.format(terms=terms, walks=walks, **settings(study.tables))
    return sentences(fitted, _PRICED if weights["worth_m"].notna().any() else "")


def _fitted(study: Findings) -> str:
    if (fit := study.tables["model_fit"]).empty or fit["estimate"].isna().all():
        return ""
    noun = "piece" if study.tables["logit_fit"]["n_pieces"].notna().any() else "walk"
    return _FITTED.format(paths=count(fit["n_paths"][0], noun))


def _losses(study: Findings) -> str:
    values, lost = settings(study.tables), []
    for row in study.tables["outcomes"].query("outcome != 'kept'").itertuples():
        meaning = outcome_meaning(row.outcome, values).removesuffix(".")
        lost.append(f"{row.n_walks:,} ({meaning[:1].lower()}{meaning[1:] or row.outcome})")
    return f"The rules removed {listed(lost)}." if lost else ""


def method_paragraph(study: Findings) -> str:
    totals, values = counts(study.tables), settings(study.tables)
    walks = count(totals["n_walks"], "walk")
    if study.is_synthetic:
        walks += " (in part synthetic)" if totals["n_real"] else " (synthetic)"
    preparation = sentences(
        _MERGED if values["merge_within_m"] > 0 else "",
        _SPLIT if totals["n_timed"] else "",
        _PATHS,
        _DRAWN if totals["n_timed"] < totals["n_walks"] else "",
        "" if study.is_from_format_1 else _MEASURED,
        _TRIMMED if values["trim_m"] > 0 else "",
    )
    simulations = [
        f"The probability of each of {count(totals['n_simulated'], 'path')} under "
        f"{listed(f'the {model} model' for model in runs['model'])} was estimated by "
        f"{ESTIMATES[estimate]} in {count(draws, 'draw')} (seed {seed}), with a floor of "
        f"{values[FLOORS[estimate]]:g}."
        for (estimate, draws, seed), runs in study.tables["simulations"].groupby(
            ["estimate", "draws", "seed"]
        )
        if totals["n_simulated"]
    ]
    return sentences(
        f"We analysed {walks} with pednav-db {version('pednav-db')}, following Bongiorno et al. "
        f"(2021), on a network of {count(totals['n_nodes'], 'node')} and "
        f"{count(totals['n_edges'], 'edge')} in EPSG:{study.srid}.",
        preparation.format(**values),
        _losses(study),
        f"This left {count(totals['n_paths'], 'path')} {by_whom(totals)}.",
        _UNNAMED if totals["n_unnamed"] else "",
        _ASYMMETRY.format(**values) if totals["n_tests"] else "",
        _RETURNS.format(**values) if len(study.tables["there_and_back"]) else "",
        *simulations,
        _FIT.format(**values) if simulations else "",
        "" if study.tables["dpf_overall"].empty else _COMPARED,
        _fitted(study),
        _weighed(study),
        _INTERVALS if totals["n_walkers"] > 1 else "",
        _SHARED.format(least=study.min_walkers, **values) if study.min_walkers else "",
    )
