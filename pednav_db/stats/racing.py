"""Find the sigmas that cannot fit best, from a growing sample of paths (Maron and Moore 1997).

A path that w walks took is in a round's sample with probability p = min(1, w * share). With d the
leader's log-probability of a path less a rival's, the leader is ahead by an estimated

    gap = sum of d w / p,    with variance = sum of (1 - p) ((d - mean d) w / p)^2

The rival is dropped once the gap is beyond that sampling error (Horvitz and Thompson 1952). The gap
must also be beyond its error clustered by walker, so that the rival would hardly win in the
resamples of walkers on which the interval of DPF rests.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pednav_db._util.arrays import Bools, Floats, Ints

_SAMPLING_ERRORS, _WALKER_ERRORS = 3.5, 2.0  # standard errors by which a sigma must be behind
_FIRST_WALKS = 20  # of each bin
_GROWTH = 1.4


class Race:
    """The sigmas of one model, in every bin at once. The arrays that it takes are by walk."""

    def __init__(
        self, path: Ints, bin_: Ints, walker: Ints, n_sigmas: int, floor: float, seed: int
    ) -> None:
        _, self._first, self._path, self._walks = np.unique(
            path * (bin_.max() + 1) + bin_,
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        self._bin, self._walker, self._floor = bin_[self._first], walker, floor
        self._lot = np.random.default_rng(seed).random(len(self._walks))
        self._chance: Floats = np.zeros(len(self._walks))
        self._is_live = np.ones((bin_.max() + 1, n_sigmas), bool)
        # The fit over all bins needs its own contenders in every bin.
        self._is_live_overall = np.ones((1, n_sigmas), bool)

    @property
    def _is_sampled(self) -> Bools:
        return self._lot < self._chance

    def rounds(self) -> Iterator[Bools]:
        """By walk and sigma, what `judge` needs next. The last has all walks of the survivors."""
        first = _FIRST_WALKS / np.bincount(self._bin, self._walks)[self._bin]
        share = first.min()
        while self._chance.min() < 1:
            self._chance = np.minimum(1, self._walks * np.maximum(first, share))
            yield (self._is_sampled[:, None] & self._is_live[self._bin])[self._path]
            share *= _GROWTH

    def judge(self, hits: Ints, draws: int) -> None:
        """Drop the sigmas that are behind."""
        # A bin that is complete has nothing left to save.
        is_open = np.bincount(self._bin, ~self._is_sampled) > 0
        if is_open.any():
            score = np.log(np.maximum(hits[self._first] / draws, self._floor))
            self._is_live_overall &= ~self._is_behind(score, 0 * self._bin, self._is_live_overall)
            is_behind = self._is_behind(score, self._bin, self._is_live) & is_open[:, None]
            self._is_live &= ~is_behind | self._is_live_overall

    def _is_behind(self, score: Floats, group: Ints, is_live: Bools) -> Bools:
        """By group and sigma. `score` and `group` are by path."""
        rows = np.flatnonzero(self._is_sampled)
        walks = np.flatnonzero(self._is_sampled[self._path])
        row_of_walk = np.searchsorted(rows, self._path[walks])
        score, group, chance = score[rows], group[rows], self._chance[rows]
        weight, n_groups = self._walks[rows] / chance, len(is_live)

        total = _summing(weight, group, n_groups)
        leader = np.where(is_live, total @ score, -np.inf).argmax(axis=1)
        behind = score[np.arange(len(rows)), leader[group], None] - score
        gap = total @ behind
        spread = behind - (gap / np.maximum(total.sum(axis=1), 1)[:, None])[group]

        # One imagined path that disagrees strongly guards against a sample that missed such paths.
        most = -np.log(self._floor)  # the largest difference that one path can make
        imagined = (most / 2) ** 2 / np.bincount(group)[group, None]
        variance = _summing((1 - chance) * weight**2, group, n_groups) @ (spread**2 + imagined)

        cluster, keys = pd.factorize(self._walker[walks] * n_groups + group[row_of_walk])
        by_walker = csr_array((1 / chance[row_of_walk], (cluster, row_of_walk))) @ spread
        clustered = _summing(np.ones(len(keys)), keys % n_groups, n_groups) @ by_walker**2
        # A sigma within `most` of the leader could win when a path is left out.
        is_clear = gap - _SAMPLING_ERRORS * np.sqrt(variance) > most
        return np.asarray(is_clear & (gap > _WALKER_ERRORS * np.sqrt(clustered)))


def _summing(weight: Floats, group: Ints, n_groups: int) -> csr_array:
    """The matrix that gives each group's weighted sum of rows."""
    return csr_array((weight, (group, np.arange(len(group)))), (n_groups, len(group)))
