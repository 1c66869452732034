"""Leaving counters out of a fit, and scoring what it predicts for them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import ndtri, stdtrit

from pednav_db._util.arrays import Bools, Floats, Ints

FEWEST_TO_SCORE = 3  # sites
LEVEL = 0.9
NORMAL_MARGIN = float(ndtri((1 + LEVEL) / 2))  # in standard deviations
_FOLDS, _BLOCK_HALVINGS = 10, 3
_FEWEST_FOR_QUANTILE = 20


class Splits(NamedTuple):
    """The fits to make: without each random fold, without each neighbourhood, and last with all."""

    is_used: Bools  # by counter and fit
    fold: Ints  # by counter, the fit that leaves out its fold
    block: Ints  # the same for its neighbourhood
    spacing_m: float  # the median way from a counter to the nearest outside its fold

    @classmethod
    def of(cls, site: Ints, xy: Floats, random: np.random.Generator) -> "Splits":
        """Counters at one site are left out together. Too few sites give only the last fit."""
        _, first, site = np.unique(site, return_index=True, return_inverse=True)
        if len(first) < FEWEST_TO_SCORE:
            return cls(np.ones((len(site), 1), bool), 0 * site, 0 * site, 0.0)
        fold = (random.permutation(len(first)) % _FOLDS)[site]
        block = fold.max() + 1 + halved(xy[first], _BLOCK_HALVINGS)[site]
        fits = np.arange(block.max() + 2)
        is_used = (fold[:, None] != fits) & (block[:, None] != fits)
        away_m = [KDTree(xy[fold != k]).query(xy[fold == k])[0] for k in range(fold.max() + 1)]
        return cls(is_used, fold, block, float(np.median(np.concatenate(away_m))))

    @property
    def can_score(self) -> bool:
        return bool(self.is_used.shape[1] > 1)

    def left_out(self, by_fit: Floats, *, in_blocks: bool = False) -> Floats:
        """Each counter's value from the fit that did not see it."""
        return by_fit[np.arange(len(by_fit)), self.block if in_blocks else self.fold]

    def means(self, values: Floats) -> Floats:
        """By fit, over its counters. `values` are by counter, or by counter and fit."""
        values = values.reshape(len(values), -1)
        return np.asarray((values * self.is_used).sum(axis=0) / self.is_used.sum(axis=0))


def halved(xy: Floats, times: int) -> Ints:
    """Groups of neighbours of about equal size, by halving each along its longer side."""
    groups = [np.arange(len(xy))]
    for _ in range(times):
        lined_up = (g[np.argsort(xy[g, np.ptp(xy[g], axis=0).argmax()])] for g in groups)
        groups = [half for group in lined_up for half in np.array_split(group, 2) if len(half)]
    number = np.empty(len(xy), np.int64)
    for each, group in enumerate(groups):
        number[group] = each
    return number


def least_count(counts: Floats) -> float:
    """One person, or less where the counts are averages that go lower."""
    return float(counts[counts > 0].min(initial=1.0))


def log_counts(counts: Floats) -> Floats:
    """A count of zero stands for fewer than one person, and is taken as half of one."""
    return np.asarray(np.log(np.maximum(counts, least_count(counts) / 2)))


def scores(y: Floats, left_out: dict[str, Floats]) -> dict[str, float]:
    """Columns of `footfall_fit`, for logs of counts. Equal ones have no R squared and no ranks."""
    found = {}
    for way, predicted in left_out.items():
        found[f"{way}error_factor"] = float(np.exp(np.median(np.abs(y - predicted))))
        if np.ptp(y) > 0:
            found[f"{way}r_squared"] = float(1 - np.mean((y - predicted) ** 2) / y.var())
        if way != "mean_" and np.ptp(y) > 0 and np.ptp(predicted) > 0:
            found[f"{way}spearman"] = pd.Series(y).rank().corr(pd.Series(predicted).rank())
    return found


def margin(misses: Floats) -> float:
    """What 90% of new misses stay within: the conformal quantile or, of too few, Student's."""
    n = len(misses)
    if n < _FEWEST_FOR_QUANTILE:
        return float(stdtrit(n - 1, (1 + LEVEL) / 2) * np.sqrt(np.mean(misses**2)))
    return float(np.sort(np.abs(misses))[int(np.ceil((n + 1) * LEVEL)) - 1])
