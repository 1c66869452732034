"""Every figure: its data and how it is drawn. Its words are in `assets/figures.toml`."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from pednav_db.report.data import pooling
from pednav_db.report.data.findings import Findings
from pednav_db.report.data.queries import best_estimate, informative, main_estimate, settings
from pednav_db.report.figures import paths, places, results

Rows = Callable[[Findings], pd.DataFrame]


class Chart(NamedTuple):
    rows: Rows  # they are also its CSV file
    draw: Callable[[Axes, pd.DataFrame, paths.Settings], None]
    shares_scales: bool = True  # not for counts, where a small study would vanish beside a large


def of(table: str, where: str = "") -> Rows:
    return lambda study: study.tables[table].query(where) if where else study.tables[table]


def _bin_m(study: Findings) -> float:
    return settings(study.tables)["bin_m"]


def detours(study: Findings) -> pd.DataFrame:
    return pooling.pooled(study.tables["detour"], _bin_m(study), pooling.detours)


def corners(study: Findings) -> pd.DataFrame:
    routes = study.tables["decision_points"].groupby("route", sort=False)
    pools = [
        pooling.pooled(rows, _bin_m(study), pooling.means).assign(route=route)
        for route, rows in routes
    ]
    return pd.concat(pools) if pools else pd.DataFrame()


def _sound_fits(study: Findings) -> pd.DataFrame:
    """A fit belongs to its bin and cannot be pooled, so thin ones are left out."""
    fits = informative(study.tables["fits"].dropna(subset="bin_m"), settings(study.tables))
    return fits[fits["n_paths"] >= pooling.THIN_BIN]


def sigmas(study: Findings) -> pd.DataFrame:
    return best_estimate(_sound_fits(study))


def floors(model: str | None) -> Rows:
    def rows(study: Findings) -> pd.DataFrame:
        bins = main_estimate(study.tables["floors"]).dropna(
            subset=f"sigma_{model}" if model else "dpf"
        )
        if model is None:
            return bins[bins["n_paths"] - bins["n_tied"] >= pooling.THIN_BIN]
        sound = _sound_fits(study).query("model == @model", local_dict={"model": model})
        return bins.merge(sound[["estimate", "bin_m"]])

    return rows


def _compared(study: Findings) -> pd.DataFrame:
    bins = study.tables["dpf"]
    return bins.assign(n_paths=bins["n_vector"] + bins["n_distance"] + bins["n_tied"])


def dpf(estimate: str) -> Rows:
    def rows(study: Findings) -> pd.DataFrame:
        bins = (
            _compared(study)
            .query(f"estimate == '{estimate}'")
            .eval("n_decided = n_vector + n_distance")
        )
        return pooling.pooled(bins, _bin_m(study), pooling.verdicts, "n_decided").assign(
            estimate=estimate
        )

    return rows


def separations(study: Findings) -> pd.DataFrame:
    return main_estimate(_compared(study))[["bin_m", "n_paths", "n_tied", "estimate"]]


def ranking(study: Findings) -> pd.DataFrame:
    models = main_estimate(study.tables["ranking"])
    return models if len(models) > 1 else models.iloc[:0]


def worth(study: Findings) -> pd.DataFrame:
    """Turning back would dwarf the rest, and some of the baseline's walkers mind direction."""
    weights = study.tables["weights"]
    shown = "term not in ('turn_back', 'direction') and p_value >= 0"
    if weights.empty:
        return weights
    ends = ["estimate", "ci_low", "ci_high"]
    fit = study.tables["model_fit"].reindex(columns=["parameter", *ends, "is_settled"])
    fit = fit[fit["is_settled"].isin([True])].set_index("parameter")[ends].astype(float)
    fit.columns = ["fitted_m", "fitted_low_m", "fitted_high_m"]
    return weights.query(shown).join(fit.set_axis(fit.index.astype("str")), "term")


def three_walkers(study: Findings) -> pd.DataFrame:
    """Those with the lowest, the median and the highest z-score."""
    walkers = study.tables["walkers"].dropna(subset="z_score")
    return walkers.iloc[[0, len(walkers) // 2, -1] if len(walkers) > 2 else []]


CHARTS = {
    "match_quality": Chart(of("quality"), paths.quality, shares_scales=False),
    "speed": Chart(of("speed"), paths.speed),
    "network": Chart(places.network, places.draw),
    "network_detail": Chart(places.network_detail, places.draw),
    "length": Chart(detours, paths.length),
    "detour": Chart(detours, paths.detour),
    "example_walk": Chart(lambda study: places.nth(study, study.examples, 0), places.draw),
    "cumulative_length": Chart(of("lengths"), paths.cumulative_lengths),
    "asymmetry": Chart(of("p_values", "level == 'aggregate'"), results.p_values),
    "asymmetry_individual": Chart(of("p_values", "level == 'individual'"), results.p_values),
    "asymmetric_pair": Chart(lambda study: places.nth(study, study.pairs, 0), places.draw),
    "asymmetric_pair_next": Chart(lambda study: places.nth(study, study.pairs, 1), places.draw),
    "dpf": Chart(dpf("hits"), results.dpf),
    "dpf_importance": Chart(dpf("importance"), results.dpf),
    "separations": Chart(separations, results.separations, shares_scales=False),
    "model_design": Chart(places.design, places.draw),
    "sigma": Chart(sigmas, results.sigma),
    "ranking": Chart(ranking, results.ranking),
    "weights": Chart(worth, results.weights, shares_scales=False),
    "footfall": Chart(of("footfall"), results.footfall, shares_scales=False),
    "floor_distance": Chart(floors("distance"), results.floor_distance),
    "floor_vector": Chart(floors("vector"), results.floor_vector),
    "floor_dpf": Chart(floors(None), results.floor_dpf),
    "walker_shares": Chart(of("walkers"), paths.walker_shares),
    "walker_controls": Chart(three_walkers, paths.walker_controls),
    "walker_scores": Chart(of("walker_scores"), paths.walker_scores, shares_scales=False),
    "first_segment": Chart(of("first_segment_shares", "scope == 'all'"), paths.first_segments),
    "first_segment_near": Chart(
        of("first_segment_shares", "scope == 'near'"), paths.first_segments
    ),
    "decision_points": Chart(corners, paths.decision_points),
    "decision_density": Chart(corners, paths.decision_density),
}
