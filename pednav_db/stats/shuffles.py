"""Null distributions for the permutation test: tables of passages with their directions shuffled.

If route choice ignores direction, directions are exchangeable, either passage by passage or walker
by walker. A batch of tables is stored as forward counts, with a row for each route and a column for
each table. Each route's total is fixed, so the backward counts follow.
"""

import math
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln

from pednav_db._util.arrays import Bools, Floats, Ints


class Shuffle(Protocol):
    forward: Ints  # observed passages by route
    totals: Ints  # both directions together
    n_cases: int  # tables that `every` has to go through

    def every(self) -> tuple[Ints, Floats]:
        """Every possible table, and its log-probability up to a constant."""

    def sample(self, rng: np.random.Generator, size: int) -> Ints:
        """Draw `size` random tables, and drop any that would not qualify for the test."""


def _log_choose(n: Ints, k: Ints) -> Floats:
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))


def _every_count(limits: Ints) -> Ints:
    """The Cartesian product of the ranges 0 to `limits[i]`, with one combination per column."""
    return np.indices(tuple(limits + 1)).reshape(len(limits), math.prod((limits + 1).tolist()))


class PermutedPassages:
    """Permute the directions among one walker's passages, keeping the total in each direction."""

    def __init__(self, forward: Ints, backward: Ints) -> None:
        # The busiest route goes last, where its count follows from the others.
        order = np.lexsort((forward, forward + backward))
        self.forward: Ints = forward[order]
        self.totals: Ints = (forward + backward)[order]
        self.n_cases = math.prod((self.totals[:-1] + 1).tolist())

    def every(self) -> tuple[Ints, Floats]:
        tables = _every_count(self.totals[:-1])
        rest = self.forward.sum() - tables.sum(axis=0)
        tables = np.vstack([tables, rest])[:, (rest >= 0) & (rest <= self.totals[-1])]
        return tables, _log_choose(self.totals[:, None], tables).sum(axis=0)

    def sample(self, rng: np.random.Generator, size: int) -> Ints:
        return rng.multivariate_hypergeometric(self.totals, int(self.forward.sum()), size).T


class FlippedWalkers:
    """Flip all of a walker's passages or none, so that personal habits survive the shuffle.

    `forward` and `backward` have a row for each walker and a column for each route. A pair is
    tested only if it has `each_way` passages in both directions, so shuffled tables must meet that
    rule too. Lopsided tables have a small G, and would make the observed one look rarer than it is.
    """

    def __init__(self, forward: Ints, backward: Ints, each_way: int = 0) -> None:
        self.forward: Ints = forward.sum(axis=0)
        self.totals: Ints = (forward + backward).sum(axis=0)
        self._each_way = min(each_way, int(forward.sum()), int(backward.sum()))

        # Walkers whose flips change the table alike form a kind; only how many flip matters.
        change = backward - forward
        change = change[change.any(axis=1)]
        sign = np.sign(change[np.arange(len(change)), (change != 0).argmax(axis=1)])
        self._base = self.forward + change[sign < 0].sum(axis=0)
        self._kinds, self._sizes = np.unique(change * sign[:, None], axis=0, return_counts=True)
        self.n_cases = math.prod((self._sizes + 1).tolist())

    def every(self) -> tuple[Ints, Floats]:
        flipped = _every_count(self._sizes)
        tables = self._base[:, None] + self._kinds.T @ flipped
        kept = self._qualifying(tables)
        return tables[:, kept], _log_choose(self._sizes[:, None], flipped[:, kept]).sum(axis=0)

    def sample(self, rng: np.random.Generator, size: int) -> Ints:
        changes, masks = self._bytes
        words = rng.bit_generator.random_raw((len(masks), -(-size // 8)))
        bits = np.asarray(words, "<u8").view(np.uint8)[:, :size] & masks[:, None]
        tables = self._base[:, None] + (changes @ np.bitwise_count(bits)).astype(np.intp)
        kept = self._qualifying(tables)
        return np.asarray(tables if kept.all() else tables[:, kept])

    @cached_property
    def _bytes(self) -> tuple[csr_array, Ints]:
        """Pack walkers as bits, up to 8 of a kind per byte. Return each byte's change and mask."""
        kind = np.repeat(np.arange(len(self._sizes)), -(-self._sizes // 8))
        before = 8 * (np.arange(len(kind)) - np.searchsorted(kind, kind))
        masks = (1 << np.minimum(self._sizes[kind] - before, 8)) - 1
        # Sparse, as most walkers use one or two routes; and BLAS's threads would only slow it.
        return csr_array(self._kinds[kind].T.astype(np.float32)), masks.astype(np.uint8)

    def _qualifying(self, tables: Ints) -> Bools:
        n_forward = tables.sum(axis=0)
        return np.asarray(np.minimum(n_forward, self.totals.sum() - n_forward) >= self._each_way)
