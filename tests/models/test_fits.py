"""Fits, DPF and ranking against loops that really leave each path or walker out."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import hadamard
from scipy.stats import binomtest, t

from tests.models.answers import assert_table, jackknife
from tests.models.planted import BETAS, FLOORS, LOGIT, PATHS, PROBABILITIES, SIGMAS

FLOOR = {"hits": FLOORS.probability_floor, "importance": FLOORS.importance_floor}
PREFIX = {"hits": "", "importance": "importance_"}
MODELS = ("distance", "vector", "blend")
BIN, WALKER = (PATHS.set_index("walk_id")[name] for name in ("bin_m", "walker_id"))


def log_p(estimate, model, floor):
    """A row for each path and a column for each sigma and beta, in rising order."""
    rows = PROBABILITIES[(PROBABILITIES.estimate == estimate) & (PROBABILITIES.model == model)]
    table = rows.pivot(index="walk_id", columns=["sigma", "beta"], values="p")
    return np.log(table.sort_index(axis=1).clip(floor, 1))


def best(scores):
    return scores.columns[np.asarray(scores).sum(axis=0).round(8).argmax()]


def by_bin(rows):
    yield np.nan, rows
    yield from rows.groupby(BIN)


@cache
def held_out(estimate, model, floor):
    rows = []
    for _, scores in log_p(estimate, model, floor).groupby(BIN):
        values = scores.to_numpy()
        for row, walk_id in enumerate(scores.index):
            point = np.delete(values, row, axis=0).sum(axis=0).round(8).argmax()
            rows.append((walk_id, *scores.columns[point], values[row, point]))
    columns = ["walk_id", "sigma", "beta", "log_probability"]
    return pd.DataFrame(rows, columns=columns).set_index("walk_id")


def wilson(won):
    if won.empty:
        return np.nan, np.nan
    return binomtest(int(won.sum()), len(won)).proportion_ci(method="wilson")


def dpf_rows(estimate, floor):
    vector, distance = (
        held_out(estimate, m, floor).log_probability for m in ("vector", "distance")
    )
    for bin_m, difference in by_bin((vector - distance).dropna()):
        won = (difference[difference != 0] > 0).astype(float)
        ci_low, ci_high = wilson(won)
        low, high = jackknife(won, WALKER[won.index])
        difference_low, difference_high = jackknife(difference, WALKER[difference.index])
        yield {
            "bin_m": bin_m,
            "n_vector": won.sum(),
            "n_distance": len(won) - won.sum(),
            "n_tied": len(difference) - len(won),
            "dpf": won.mean(),
            "ci_low": ci_low,
            "ci_high": ci_high,
            "n_walkers": WALKER[difference.index].nunique(),
            "walker_ci_low": np.clip(low, 0, ci_low),
            "walker_ci_high": np.clip(high, ci_high, 1),
            "mean_difference": difference.mean(),
            "difference_ci_low": difference_low,
            "difference_ci_high": difference_high,
            "estimate": estimate,
        }


def test_each_path_is_scored_at_the_best_fit_of_the_rest_of_its_bin(tables):
    expected = pd.concat(
        held_out(estimate, model, FLOOR[estimate]).assign(estimate=estimate, model=model)
        for estimate, model in product(FLOOR, MODELS)
    )
    # Otherwise scoring at the fit of the whole bin would pass too.
    assert expected.groupby(["estimate", "model", BIN[expected.index]]).sigma.nunique().mean() > 1.5
    assert_table(tables["path_scores"], expected.reset_index(), ["walk_id", "estimate", "model"])


@pytest.mark.parametrize("estimate", FLOOR)
def test_fits_maximise_the_floored_likelihood(tables, estimate):
    expected = []
    for model in MODELS:
        left_out = held_out(estimate, model, FLOOR[estimate]).log_probability
        for bin_m, scores in by_bin(log_p(estimate, model, FLOOR[estimate])):
            sigma, beta = best(scores)
            at_end = sigma in (SIGMAS[0], SIGMAS[-1]) or beta in (BETAS[0], BETAS[-1])
            expected.append(
                {"bin_m": bin_m, "model": model, "sigma": sigma, "beta": beta}
                | {"log_likelihood": scores.sum().max(), "n_paths": len(scores)}
                | {"held_out_log_likelihood": left_out[scores.index].sum()}
                | {"at_grid_end": at_end, "estimate": estimate}
            )
    assert_table(tables[PREFIX[estimate] + "model_fits"], expected, ["bin_m", "model"])


def half_sample_dpfs(estimate):
    """Each model is fitted in each bin to the paths that it has in the half."""
    lot = pd.Series((WALKER.sort_index().factorize()[0] + 1) % 63 + 1, WALKER.sort_index().index)
    models = [log_p(estimate, model, FLOOR[estimate]) for model in ("vector", "distance")]
    for signs in hadamard(64)[1:]:
        vector, distance = (
            pd.concat(own[best(own)] for _, own in half.groupby(BIN))
            for half in (scores[signs[lot[scores.index]] > 0] for scores in models)
        )
        lead = (vector - distance).dropna()
        yield (lead[lead != 0] > 0).mean()


@pytest.mark.parametrize("estimate", FLOOR)
def test_dpf_with_wilsons_interval_and_the_jackknife(tables, estimate):
    overall, *bins = dpf_rows(estimate, FLOOR[estimate])
    assert overall["n_tied"] > 0
    assert_table(tables[PREFIX[estimate] + "dpf_by_distance"], bins, "bin_m")
    found = tables["dpf_overall"].query("estimate == @estimate").assign(bin_m=np.nan)
    spread = np.sqrt(np.nanmean((np.array([*half_sample_dpfs(estimate)]) - overall["dpf"]) ** 2))
    margin = t.ppf(0.975, overall["n_walkers"] - 1) * spread
    assert overall["dpf"] - margin < overall["walker_ci_low"]
    overall["walker_ci_low"] = max(overall["dpf"] - margin, 0)
    overall["walker_ci_high"] = max(min(overall["dpf"] + margin, 1), overall["walker_ci_high"])
    assert_table(found, [overall], "estimate")


def test_sigma_and_dpf_at_each_floor(tables):
    expected = []
    for estimate in FLOOR:
        for floor in (FLOOR[estimate], 1e-6, 1e-5, 1e-4, 1e-3):
            distance = by_bin(log_p(estimate, "distance", floor))
            vector = dict(by_bin(log_p(estimate, "vector", floor)))
            dpf = {row["bin_m"]: row for row in dpf_rows(estimate, floor)}
            for bin_m, scores in distance:  # it has more paths, and a bin that the other lacks
                row = {"estimate": estimate, "probability_floor": floor, "bin_m": bin_m}
                row |= {"n_paths": len(scores), "sigma_distance": best(scores)[0]}
                if bin_m in vector:
                    row |= {name: dpf[bin_m][name] for name in ("dpf", "n_tied")}
                    row |= {"sigma_vector": best(vector[bin_m])[0]}
                expected.append(row)
    key = ["estimate", "probability_floor", "bin_m"]
    assert_table(tables["floor_sensitivity"], expected, key, tolerance=1e-12)


@pytest.mark.parametrize("estimate", FLOOR)
def test_models_are_ranked_on_held_out_walkers_and_common_paths(tables, estimate):
    every = {model: log_p(estimate, model, FLOOR[estimate]) for model in MODELS}
    walkers = WALKER[every["blend"].index]
    scores = {}
    for model in MODELS:
        common = every[model].loc[walkers.index]
        scores[model] = pd.concat(
            own.iloc[:, common[walkers != walker].sum().to_numpy().round(8).argmax()]
            for walker, own in common.groupby(walkers)
        )[walkers.index]
    ranked = sorted(MODELS, key=lambda model: -scores[model].sum())
    expected = []
    for rank, model in enumerate(ranked, 1):
        gap = scores[ranked[0]] - scores[model]
        (low, high), (sigma, beta) = jackknife(gap, walkers), best(every[model])
        expected.append(
            {"rank": rank, "model": model, "sigma": sigma, "beta": beta, "n_paths": len(walkers)}
            | {"n_walkers": walkers.nunique(), "mean_log_probability": scores[model].mean()}
            | {"gap": gap.mean(), "gap_ci_low": low, "gap_ci_high": high}
        )
    found = tables["model_ranking"].query("estimate == @estimate")
    assert_table(found, expected, "rank", tolerance=1e-5)

    scores["logit"], expected = LOGIT[walkers.index].clip(np.log(FLOOR[estimate])), []
    for model, own in scores.items():
        lead = scores["logit"] - own
        values = [np.nan] * 3 if model == "logit" else [lead.mean(), *jackknife(lead, walkers)]
        expected.append(
            {"model": model, "n_paths": len(walkers), "mean_log_probability": own.mean()}
            | dict(zip(["logit_lead", "lead_ci_low", "lead_ci_high"], values, strict=True))
        )
    found = tables["held_out_scores"].query("estimate == @estimate")
    assert_table(found, expected, "model", tolerance=1e-5)
