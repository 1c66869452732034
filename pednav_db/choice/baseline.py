"""A null baseline for each term: its apparent worth to simulated walkers who ignore every term.

The logit adds the same noise at every junction and treats overlapping routes as independent.
Walkers who misjudge streets in another way, as in the two models of Bongiorno et al. (2021),
therefore seem to mind turns, by an amount that depends on the network. To measure this bias, we
simulate such walkers on the study's own trips and fit them like the real ones. A worth is clear
only if its whole interval lies outside their range.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Ints
from pednav_db._util.workers import Workers
from pednav_db.choice.selection import Selected, Selector, ends_of
from pednav_db.choice.weighing import Weighed
from pednav_db.network.sequences import Sequences
from pednav_db.routing import get_model
from pednav_db.routing.arcs import take
from pednav_db.settings.prediction import BOSTON_SIGMA
from pednav_db.settings.simulation import SIGMAS

# A fit's time grows with the cube of each trip's length, and hardly with the routes drawn for it.
_MOST_TRIPS, _LONGEST_M, _MOST_KM3 = 400, 2500.0, 900.0
_ROUTES, _ROUTES_FOR_SIGMA = 4000, 1000


def baseline(
    paths: Sequences,
    selector: Selector,
    weigh: Callable[[Sequences, Ints], Weighed],
    threads: int | None = None,
) -> pd.DataFrame:
    """For each term, the range that spans 0 and every simulated fit's 95% interval, in metres."""
    n_paths = len(paths.offsets) - 1
    lot = np.random.default_rng(0).permutation(n_paths)[:_MOST_TRIPS]
    sample = selector.middles(take(paths, lot), _LONGEST_M)
    sample = take(sample, np.flatnonzero(np.diff(ends_of(sample))))
    detours = selector.detours(sample)
    work = np.cumsum((selector.lengths_m(sample) / detours / 1000) ** 3)
    ends = ends_of(sample)[: np.searchsorted(work, _MOST_KM3) + 1]

    def draw(model: str, sigma: float, n_routes: int) -> Selected:
        origins, goals = ends[np.arange(n_routes) % len(ends)].T
        drawn = selector.engine.sample_routes(origins, goals, get_model(model), sigma, seed=0)
        return selector.whole(drawn)

    def top_sigma(model: str) -> float:
        """The paper's sigma, raised until simulated walkers detour as much as the real ones."""
        for sigma in (BOSTON_SIGMA[model], *(s for s in SIGMAS if s > BOSTON_SIGMA[model])):
            drawn = draw(model, sigma, _ROUTES_FOR_SIGMA).routes
            if selector.detours(drawn).mean() >= detours[: len(ends)].mean():
                break
        return sigma

    def draw_at_top(model: str) -> Selected:
        return draw(model, top_sigma(model), _ROUTES)

    # A spurious worth grows with sigma from 0, so 0 and the top sigma bracket every sigma between.
    limits = [pd.DataFrame(columns=["term", "worth_low_m", "worth_high_m"])]
    with Workers(threads).pool(draw_at_top) as pool:
        for routes, row in pool.map(BOSTON_SIGMA):
            # If the trips are a subsample, cluster by trip, so the errors include that sampling.
            cluster = row % len(ends) if len(ends) < n_paths else row
            limits.append(weigh(routes, pd.factorize(cluster)[0]).weights)
    by_term = pd.concat(limits).groupby("term")
    return pd.DataFrame(
        {
            "baseline_low_m": by_term["worth_low_m"].min().astype(float).clip(upper=0),
            "baseline_high_m": by_term["worth_high_m"].max().astype(float).clip(lower=0),
        }
    )


def judged(weights: pd.DataFrame, limits: pd.DataFrame) -> pd.DataFrame:
    """Add the baseline to the weights, and `is_clear`: whether the interval lies outside it."""
    rows = weights.join(limits, on="term")
    is_above = rows["worth_low_m"] > rows["baseline_high_m"]
    return rows.assign(is_clear=is_above | (rows["worth_high_m"] < rows["baseline_low_m"]))
