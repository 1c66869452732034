"""Differences between groups of walks, with errors over walkers, who may be in several groups."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import t as student

from pednav_db._util.arrays import Floats, Ints
from pednav_db.stats.clusters import Errors, clustered, degrees_of_freedom


class Measured(NamedTuple):
    """A value, and what each of the group's walkers does to it. Both Series are by walker."""

    value: float
    pull: pd.Series  # the jackknife's shifts, scaled so that their squares add up to its variance
    share: pd.Series  # of its information

    @classmethod
    def of(cls, value: float, errors: Errors, term: int, walkers: Ints) -> "Measured":
        if len(walkers) == 1:  # whose errors may be by trip, which says nothing of a group
            return cls(value, pd.Series(0.0, walkers), pd.Series(1.0, walkers))
        pull = errors.without[:, term] * np.sqrt(1 - 1 / len(walkers))
        return cls(value, pd.Series(pull, walkers), pd.Series(errors.share[:, term], walkers))

    @property
    def margin(self) -> float:
        """Half the width of its 95% interval; NaN if it rests on one walker."""
        return float(
            student.ppf(0.975, degrees_of_freedom(self.share)) * np.hypot.reduce(self.pull)
        )


def mean(values: Floats, walker: Ints) -> Measured:
    walkers, cluster = np.unique(walker, return_inverse=True)
    scores = (values - values.mean())[:, None]
    errors = clustered(cluster, scores, np.zeros(len(values), int), np.ones((1, 1, 1)))
    return Measured.of(values.mean(), errors, 0, walkers)


def differences(groups: Mapping[str, Measured]) -> Iterator[dict[str, object]]:
    """A walker in both groups pulls on both values at once, and what is their own cancels."""
    for (name_a, a), (name_b, b) in combinations(groups.items(), 2):
        error = np.hypot.reduce(a.pull.sub(b.pull, fill_value=0))
        parts = [np.square(side.pull).sum() * side.share for side in (a, b)]
        difference, dof = a.value - b.value, np.nan
        if error > 0 and not np.isnan(a.margin + b.margin):
            share = parts[0].add(parts[1], fill_value=0)
            dof = float(degrees_of_freedom(share / share.sum()))
        margin = student.ppf(0.975, dof) * error
        yield {
            "group_a": name_a,
            "group_b": name_b,
            "difference": difference,
            "ci_low": difference - margin,
            "ci_high": difference + margin,
            "p_value": 2 * student.sf(abs(difference) / (error or 1), dof),
        }
