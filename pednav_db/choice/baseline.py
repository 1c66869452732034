"""What each term seems to be worth to walkers who care for none of the terms.

The logit adds the same noise at every junction and takes overlapping routes as independent. Walkers
who misjudge streets in another way, as in the paper's two models, therefore seem to mind turns, by
an amount that depends on the streets. So such walkers are drawn on the study's own trips, and
fitted as the real ones are. A worth is clear only if it lies beyond theirs.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Ints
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
    paths: Sequences, selector: Selector, weigh: Callable[[Sequences, Ints], Weighed]
) -> pd.DataFrame:
    """By term, the range of 0 and of every such fit's 95% interval, in detour metres."""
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
        """The paper's, or more if it takes more to stray as far as the study's walkers do."""
        for sigma in (BOSTON_SIGMA[model], *(s for s in SIGMAS if s > BOSTON_SIGMA[model])):
            drawn = draw(model, sigma, _ROUTES_FOR_SIGMA).routes
            if selector.detours(drawn).mean() >= detours[: len(ends)].mean():
                break
        return sigma

    # A false worth grows with sigma from 0, so 0 and the top sigma span those in between.
    limits = [pd.DataFrame(columns=["term", "worth_low_m", "worth_high_m"])]
    for model in BOSTON_SIGMA:
        routes, row = draw(model, top_sigma(model), _ROUTES)
        # If the trips are a sample, the errors must allow for which of them were taken.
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
    """The weights with their baseline, and with `is_clear`."""
    rows = weights.join(limits, on="term")
    is_above = rows["worth_low_m"] > rows["baseline_high_m"]
    return rows.assign(is_clear=is_above | (rows["worth_high_m"] < rows["baseline_low_m"]))
