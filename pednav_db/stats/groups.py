"""Differences between groups of walks, with errors by the cluster jackknife over walkers.

    variance of (a - b) = sum over walkers of (pull on a - pull on b)^2

A pull is a walker's scaled jackknife shift (`clusters.py`), and 0 in a group that lacks the walker.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr, stdtrit  # without the slow import of scipy.stats

from pednav_db._util.arrays import Floats, Ints
from pednav_db.stats.clusters import Errors, clustered, degrees_of_freedom


class Measured(NamedTuple):
    """A group's estimate and each walker's influence on it. Both Series are indexed by walker."""

    value: float
    pull: pd.Series  # the jackknife's shifts, scaled so that their squares add up to its variance
    share: pd.Series  # each walker's share of the information

    @classmethod
    def of(cls, value: float, errors: Errors, term: int, walkers: Ints) -> "Measured":
        if len(walkers) == 1:  # errors by trip describe only this walker, not the group
            return cls(value, pd.Series(0.0, walkers), pd.Series(1.0, walkers))
        pull = errors.without[:, term] * np.sqrt(1 - 1 / len(walkers))
        return cls(value, pd.Series(pull, walkers), pd.Series(errors.share[:, term], walkers))

    def relabelled(self, ids: Ints) -> "Measured":
        """With ids in place of the walkers' numbers."""
        return Measured(self.value, *(part.set_axis(ids[part.index]) for part in self[1:]))

    @property
    def margin(self) -> float:
        """Half the width of its 95% interval; NaN if it rests on one walker."""
        return float(stdtrit(degrees_of_freedom(self.share), 0.975) * np.hypot.reduce(self.pull))

    @property
    def z(self) -> float:
        """Student's t against 0 as a normal deviate, so that few walkers do not inflate it."""
        t = abs(self.value) / max(np.hypot.reduce(self.pull), 1e-12)
        tail = np.maximum(stdtr(degrees_of_freedom(self.share), -t), 1e-300)
        return float(np.copysign(ndtri(tail), self.value))


def mean(values: Floats, walker: Ints) -> Measured:
    walkers, cluster = np.unique(walker, return_inverse=True)
    scores = (values - values.mean())[:, None]
    errors = clustered(cluster, scores, np.zeros(len(values), int), np.ones((1, 1, 1)))
    return Measured.of(values.mean(), errors, 0, walkers)


def differences(groups: Mapping[str, Measured]) -> Iterator[dict[str, object]]:
    """A t-test for each pair of groups. The habits of a walker who is in both groups cancel."""
    for (name_a, a), (name_b, b) in combinations(groups.items(), 2):
        error = np.hypot.reduce(a.pull.sub(b.pull, fill_value=0))
        parts = [np.square(side.pull).sum() * side.share for side in (a, b)]
        difference, dof = a.value - b.value, np.nan
        if error > 0 and not np.isnan(a.margin + b.margin):
            share = parts[0].add(parts[1], fill_value=0)
            dof = float(degrees_of_freedom(share / share.sum()))
        margin = stdtrit(dof, 0.975) * error
        yield {
            "group_a": name_a,
            "group_b": name_b,
            "difference": difference,
            "ci_low": difference - margin,
            "ci_high": difference + margin,
            "p_value": 2 * stdtr(dof, -abs(difference) / (error or 1)),
        }
