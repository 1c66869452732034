"""Every figure: its data and how it is drawn. Its words are in `assets/figures.toml`."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from pednav_db.report.figures import paths, places, results, rows


class Chart(NamedTuple):
    rows: rows.Rows
    draw: Callable[[Axes, pd.DataFrame, paths.Settings], None]
    shares_scales: bool = True  # not for counts, where a small study would vanish beside a large


CHARTS = {
    "match_quality": Chart(rows.of("quality"), paths.quality, shares_scales=False),
    "speed": Chart(rows.of("speed"), paths.speed),
    "network": Chart(places.network, places.draw),
    "network_detail": Chart(places.network_detail, places.draw),
    "length": Chart(rows.of("detour"), paths.length),
    "detour": Chart(rows.of("detour"), paths.detour),
    "example_walk": Chart(lambda study: places.nth(study, study.examples, 0), places.draw),
    "cumulative_length": Chart(rows.of("lengths"), paths.cumulative_lengths),
    "asymmetry": Chart(rows.of("p_values", "level == 'aggregate'"), results.p_values),
    "asymmetry_individual": Chart(rows.of("p_values", "level == 'individual'"), results.p_values),
    "asymmetric_pair": Chart(lambda study: places.nth(study, study.pairs, 0), places.draw),
    "asymmetric_pair_next": Chart(lambda study: places.nth(study, study.pairs, 1), places.draw),
    "dpf": Chart(rows.dpf("hits"), results.dpf),
    "dpf_importance": Chart(rows.dpf("importance"), results.dpf),
    "separations": Chart(rows.separations, results.separations, shares_scales=False),
    "model_design": Chart(places.design, places.draw),
    "sigma": Chart(rows.main("fits", "bin_m"), results.sigma),
    "ranking": Chart(rows.ranking, results.ranking),
    "footfall": Chart(rows.of("footfall"), results.footfall, shares_scales=False),
    "floor_distance": Chart(rows.main("floors", "sigma_distance"), results.floor_distance),
    "floor_vector": Chart(rows.main("floors", "sigma_vector"), results.floor_vector),
    "floor_dpf": Chart(rows.main("floors", "dpf"), results.floor_dpf),
    "walker_shares": Chart(rows.of("walkers"), paths.walker_shares),
    "walker_controls": Chart(rows.three_walkers, paths.walker_controls),
    "walker_scores": Chart(rows.of("walker_scores"), paths.walker_scores, shares_scales=False),
    "first_segment": Chart(rows.of("first_segment_shares", "scope == 'all'"), paths.first_segments),
    "first_segment_near": Chart(
        rows.of("first_segment_shares", "scope == 'near'"), paths.first_segments
    ),
    "decision_points": Chart(rows.of("decision_points"), paths.decision_points),
    "decision_density": Chart(rows.of("decision_points"), paths.decision_density),
}
