"""Find the sigmas that cannot fit best, from a growing sample of paths (Maron and Moore 1997).

A path that w walks took is in a round's sample with probability p = min(1, w * share). With d the
leader's log-probability of a path less a rival's, the leader is ahead by an estimated

    gap = sum of d w / p,    with variance = sum of ((d - mean d) w / p)^2

The variance has no finite-population correction. A sigma that is dropped is therefore also behind
in resamples of the walkers, on which the interval of DPF rests.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array

from pednav_db._util.arrays import Bools, Floats, Ints

_ERRORS = 4.0  # standard errors by which a sigma must be behind
_FIRST_WALKS = 40  # of each bin
_GROWTH = 1.6


class Race:
    """The sigmas of one model, in every bin at once. `walks` and `bin_` are by distinct path."""

    def __init__(
        self, walks: Ints, bin_: Ints, n_sigmas: int, floors: Sequence[float], seed: int
    ) -> None:
        self._walks, self._bin, self._floors = walks, bin_, floors
        self._lot = np.random.default_rng(seed).random(len(walks))
        self._chance: Floats = np.zeros(len(walks))
        self.is_live = np.ones((bin_.max() + 1, n_sigmas), bool)
        # The fit over all bins needs its own contenders in every bin.
        self._is_live_overall = np.ones((1, n_sigmas), bool)

    def rounds(self) -> Iterator[Bools]:
        """By path and sigma, what `judge` needs next. The last has all paths of the survivors."""
        first = _FIRST_WALKS / np.bincount(self._bin, self._walks)[self._bin]
        share = first.min()
        while self._chance.min() < 1:
            self._chance = np.minimum(1, self._walks * np.maximum(first, share))
            yield (self._lot < self._chance)[:, None] & self.is_live[self._bin]
            share *= _GROWTH

    def judge(self, hits: Ints, draws: int) -> None:
        """Drop the sigmas that are behind under every floor."""
        if self._chance.min() == 1:  # nothing is left to save
            return
        rows = np.flatnonzero(self._lot < self._chance)
        weight, bin_ = self._walks[rows] / self._chance[rows], self._bin[rows]
        columns = np.flatnonzero(self.is_live.any(axis=0))
        probability = hits[np.ix_(rows, columns)] / draws
        overall, by_bin = self._is_live_overall[:, columns], self.is_live[:, columns]
        stays_overall, stays = np.zeros_like(overall), np.zeros_like(by_bin)
        for floor in self._floors:
            score = np.log(np.maximum(probability, floor))
            stays_overall |= _contenders(score, weight, 0 * bin_, overall, -np.log(floor))
            stays |= _contenders(score, weight, bin_, by_bin, -np.log(floor))
        self._is_live_overall[:, columns] = stays_overall
        # A bin that is complete has nothing to save.
        is_complete = np.bincount(self._bin, self._lot >= self._chance) == 0
        self.is_live[:, columns] = stays | stays_overall | (by_bin & is_complete[:, None])


def _contenders(score: Floats, weight: Floats, group: Ints, is_live: Bools, most: float) -> Bools:
    """By group and sigma. `most` is the largest difference that one path can make.

    A sigma within that of the leader could win when a path is left out.
    """
    path = np.arange(len(group))
    summed = csr_array((weight, (group, path)), (len(is_live), len(path)))
    squared, size = summed.power(2), np.maximum(summed.sum(axis=1), 1)[:, None]
    leader = np.where(is_live, summed @ score, -np.inf).argmax(axis=1)
    behind = score[path, leader[group], None] - score
    gap = summed @ behind
    # One imagined path that disagrees as much as any can guards against a sample that missed some.
    imagined = (
        most**2
        * squared.sum(axis=1)[:, None]
        / np.maximum(np.bincount(group, minlength=len(is_live)), 1)[:, None]
    )
    variance = squared @ np.square(behind - (gap / size)[group]) + imagined
    return np.asarray(is_live & (gap - _ERRORS * np.sqrt(variance) <= most))
