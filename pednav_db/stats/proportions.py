"""Intervals for DPF. dbt's models have them in SQL, and a test holds the two equal."""

from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit


def wilson(successes: Any, trials: Any) -> tuple[Any, Any]:
    """The ends of Wilson's 95% interval, for numbers or for columns of them."""
    z = NormalDist().inv_cdf(0.975)
    middle = successes + z**2 / 2
    margin = z * np.sqrt(successes * (trials - successes) / trials + z**2 / 4)
    return (middle - margin) / (trials + z**2), (middle + margin) / (trials + z**2)


def verdict_intervals(bins: pd.DataFrame) -> pd.DataFrame:
    """For bins in which each walker has one path. The jackknife then gives Student's interval."""
    dpf, sd = bins["dpf"].astype(float), bins["sd_difference"].astype(float)
    n_decided, n = (
        (bins["n_vector"] + bins["n_distance"]).astype(float),
        bins["n_walkers"].astype(float),
    )
    low, high = (end.clip(0, 1) for end in wilson(bins["n_vector"].astype(float), n_decided))
    margin = stdtrit(n_decided - 1, 0.975) * np.sqrt(dpf * (1 - dpf) / (n_decided - 1))
    spread = stdtrit(n - 1, 0.975) * sd / np.sqrt(n)
    return bins.assign(
        ci_low=low,
        ci_high=high,
        # Never narrower than Wilson's: a few walkers who all agree would give no width at all.
        walker_ci_low=np.minimum(dpf - margin, low).clip(lower=0),
        walker_ci_high=np.maximum(dpf + margin, high).clip(upper=1),
        difference_ci_low=bins["mean_difference"] - spread,
        difference_ci_high=bins["mean_difference"] + spread,
    )
