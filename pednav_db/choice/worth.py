"""What a term is worth in detour metres.

A longer route also has more links, and more metres times angle to the goal. So the weight of
`length` alone is not what a further metre costs. With s the slopes of `link` and `direction` on
`length` among a trip's routes, at equal values of the other terms,

    cost of a detour metre = w_length + s_link * w_link + s_direction * w_direction

and a term's worth is its weight over that. The slopes come from the fit's information matrix, which
is the covariance of the terms among a trip's routes. Intervals for the ratio follow Fieller (1954).
"""

import numpy as np

from pednav_db._util.arrays import Floats
from pednav_db.choice.fitting import Fit
from pednav_db.stats.clusters import Errors

_BROUGHT_ALONG = ("link", "direction")


def detour_metre(fit: Fit) -> Floats:
    """How much of each term comes with one more metre of route."""
    is_along = np.isin(fit.names, _BROUGHT_ALONG)
    others = fit.total_information[~is_along]
    slopes = np.linalg.solve(others[:, ~is_along], others[:, is_along])
    metre = np.equal(fit.names, "length") * 1.0
    metre[is_along] = metre[~is_along] @ slopes
    return metre


def in_metres(weights: Floats, errors: Errors, metre: int) -> Floats:
    """Three rows: each weight divided by `weights[metre]`, and the ends of its Fieller interval.

    All are NaN unless `weights[metre]` is significantly negative.
    """
    limits = np.transpose([errors.ratio_interval(weights, t, metre) for t in range(len(weights))])
    found = np.vstack([weights / weights[metre], limits])
    return np.where((weights[metre] < 0) & ~np.isnan(limits[0]), found, np.nan)
