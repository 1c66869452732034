"""The weights that make a study's paths likeliest, by Newton's method on ever larger samples."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pednav_db._util.arrays import Floats, Ints
from pednav_db.choice.logit import Expected
from pednav_db.choice.newton import NoMaximumError, Point, maximise, unidentified, usual_size
from pednav_db.choice.selection import ends_of
from pednav_db.choice.terms import LENGTH, LINK, TURN, TURN_BACK, Terms
from pednav_db.network.indexing import pair_key
from pednav_db.network.sequences import Sequences
from pednav_db.routing.arcs import take
from pednav_db.routing.noise import mix

# `Logit.expected`, perhaps on many workers.
Solve = Callable[[Floats, Ints], Expected]
# What is weighed: for each name, how much of each of the network's terms.
Design = Mapping[str, Floats]

_START = {LENGTH: -0.02, TURN: -0.5, TURN_BACK: -3.0}
_TOLERANCE = 0.1  # the step that is then taken leaves about a hundredth of a standard error
_GROWTH, _LEAST_SAMPLE = 8, 100
_MOST_MISS, _MOST_DRIFT = 0.03, 0.1  # standard errors; share of a term's variance
_PATHS_AT_ONCE = 20_000


class Observed(NamedTuple):
    totals: Floats  # the terms of each path
    pair: Ints  # its row of `ends`
    ends: Ints

    @classmethod
    def of(cls, terms: Terms, paths: Sequences) -> "Observed":
        rows = np.arange(len(paths.offsets) - 1)
        parts = np.array_split(rows, len(rows) // _PATHS_AT_ONCE + 1)
        totals = np.concatenate([terms.totals(take(paths, part)) for part in parts])
        distinct, pair = np.unique(ends_of(paths), axis=0, return_inverse=True)
        return cls(totals, pair, distinct)


class Fit(NamedTuple):
    names: list[str]
    basis: Floats  # the design, with a column for each name
    weights: Floats
    total_information: Floats
    log_probability: Floats  # of each path
    scores: Floats  # of each path
    information: Floats  # of each pair of ends
    rim_share: float  # of trips that the model takes nearly to the bound


class _Sample(NamedTuple):
    """Some pairs of ends, weighted to stand for all."""

    share: float
    rows: Ints
    counts: Floats  # of paths
    observed: Floats  # the sum of their terms


class Fitter:
    """Fits designs to one set of paths."""

    def __init__(self, observed: Observed, solve: Solve, held: Floats) -> None:
        """`held` is added to the weights of any design; minus infinity rules a term out."""
        totals, pair, ends = self._observed = observed
        self._solve, self._held = solve, held
        self._latest: tuple[tuple[bytes, float], Expected] | None = None
        self._start = np.array([_START.get(term, 0.0) for term in range(len(held))]) * (held == 0)
        self._size = usual_size(totals / totals[:, [LINK]])

        counts, sums = np.bincount(pair), np.column_stack([np.bincount(pair, c) for c in totals.T])
        # The same for a trip and its reverse, so that reversing all paths changes no sample.
        lot = mix(pair_key(*ends.T).astype(np.uint64), np.zeros(1, np.uint64)) / 2.0**64
        # Paths with a rare term are in every sample, where its weight would else run away.
        n_having = (totals != 0).sum(axis=0)
        rarity = np.divide(_LEAST_SAMPLE, n_having, out=np.zeros(len(n_having)), where=n_having > 0)
        least = ((sums != 0) * rarity).max(axis=1)
        self._samples = []
        for stage in range(max(int(math.log(len(ends) / _LEAST_SAMPLE, _GROWTH)), 0), -1, -1):
            chance = np.clip(np.maximum(counts / _GROWTH**stage, least), 0, 1)
            rows = np.flatnonzero(lot <= chance)
            scale = 1 / chance[rows]
            self._samples.append(
                _Sample(_GROWTH**-stage, rows, counts[rows] * scale, scale @ sums[rows])
            )

    def unidentified(self, design: Design) -> dict[str, list[str]]:
        """As `newton.unidentified`. What varies in a sample varies in the whole."""
        basis = np.column_stack(list(design.values()))
        for sample in self._samples:
            found = self._expected(self._start, sample)
            information = basis.T @ _total(sample, found.covariance) @ basis
            squares = _total(sample, np.square(found.mean @ abs(basis))) + information.diagonal()
            if not (faults := unidentified(list(design), information, squares)):
                break
        return faults

    def fit(self, design: Design, wider: Fit | None = None) -> Fit:
        """`wider` is a fit of a design that includes this one, to start from."""
        names, basis = list(design), np.column_stack(list(design.values()))
        *pilots, whole = self._samples
        size = self._size @ abs(basis)
        if wider is None:
            weights = np.linalg.lstsq(basis, self._start)[0]
        else:  # the nearest weights, as that fit's information measures nearness
            within = np.linalg.lstsq(wider.basis, basis)[0]
            pull = within.T @ wider.total_information
            weights, pilots = np.linalg.solve(pull @ within, pull @ wider.weights), []
        for sample in pilots:
            evaluate, noise = self._likelihood(basis, sample), len(names) / sample.share
            with suppress(NoMaximumError):  # the whole may have a maximum all the same
                weights = maximise(evaluate, weights, names, size, noise, is_rough=True)[0]
        weights, step, point = maximise(
            self._likelihood(basis, whole), weights, names, size, _TOLERANCE
        )
        (totals, pair, _), found = self._observed, point.detail.moved(basis @ step)
        return Fit(
            names=names,
            basis=basis,
            weights=weights,
            total_information=point.information,
            log_probability=totals @ (basis @ weights + np.nan_to_num(self._held, neginf=0))
            - found.log_z[pair],
            scores=(totals - found.mean[pair]) @ basis,
            information=basis.T @ found.covariance @ basis,
            rim_share=float(found.rim_share[pair].mean()),
        )

    def _expected(self, weights: Floats, sample: _Sample) -> Expected:
        # The search starts where the terms were checked.
        weights = self._held + weights
        key = (weights.round(15) + 0.0).tobytes(), sample.share
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._solve(weights, self._observed.ends[sample.rows])
        return self._latest[1]

    def _likelihood(
        self, basis: Floats, sample: _Sample
    ) -> Callable[[Floats], Point[Expected] | None]:
        solved: list[tuple[Floats, Point[Expected]]] = []

        def evaluate(weights: Floats) -> Point[Expected] | None:
            found = None
            if solved and sample.share == 1 and len(self._samples) > 1:
                found = self._foreseen(basis, weights, *solved[0])
            is_solved, found = found is None, found or self._expected(basis @ weights, sample)
            information = _total(sample, found.covariance)
            if not (np.isfinite(found.log_z).all() and np.isfinite(information).all()):
                return None
            point = Point(
                float(sample.observed @ basis @ weights - sample.counts @ found.log_z),
                (sample.observed - _total(sample, found.mean)) @ basis,
                basis.T @ information @ basis,
                found,
            )
            solved[:] = [(weights, point)] if is_solved else solved
            return point

        return evaluate

    def _foreseen(
        self, basis: Floats, weights: Floats, earlier: Floats, point: Point[Expected]
    ) -> Expected | None:
        """What the derivatives at earlier weights foretell, if a sample bears that out."""
        sample, guess = self._samples[-2], point.detail.moved(basis @ (weights - earlier))
        found = self._expected(basis @ weights, sample)
        miss = _total(sample, found.mean - guess.mean[sample.rows]) @ basis
        now, before = (
            _total(sample, c).diagonal() for c in (found.covariance, guess.covariance[sample.rows])
        )
        is_steady = np.allclose(now @ abs(basis), before @ abs(basis), rtol=_MOST_DRIFT, atol=0)
        return guess if is_steady and _in_errors(miss, point.information) < _MOST_MISS else None


def _total(sample: _Sample, values: Floats) -> Floats:
    return np.asarray(np.einsum("p,p...->...", sample.counts, values))


def _in_errors(gradient: Floats, information: Floats) -> float:
    """The most standard errors by which this change in the gradient moves a weight."""
    covariance = np.linalg.pinv(information, 1e-300, hermitian=True)
    with np.errstate(all="ignore"):
        return float(np.max(abs(covariance @ gradient) / np.sqrt(covariance.diagonal())))
