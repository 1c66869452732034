"""Confidence intervals for the directional prevalence fraction (DPF).

The interval of Wilson (1927) holds every p with |observed share - p| <= z sqrt(p (1 - p) / n). The
dbt models compute the same intervals in SQL, and a test checks that the two agree.
"""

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
    """Add intervals to bins with one path per walker, where the jackknife gives a t interval."""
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
