"""The local correction: what the mix leaves over at the counters, kriged to every street.

    log count = log mix + effects of the street's traits + effects of its surroundings + noise

The same without the mix, and with nothing that comes from routes, is the baseline. Many counters
are taken in patches, each with its neighbours, since the work grows with the cube of their number.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db._util.workers import Workers
from pednav_db.footfall.nearness import KINDS, Nearness
from pednav_db.progress import Progress
from pednav_db.stats.kriging import as_covariance, fit_variances, krige
from pednav_db.stats.left_out import Splits, halved

# What to expect of each part, as a share of the variance. The counts can overrule it.
_NO_FLOWS = {"block": 0.3, "neighbourhood": 0.3, "district": 0.1, "places": 0.2}
_WITH_FLOWS = {"street": 0.25, "long street": 0.25, "block": 0.05, "neighbourhood": 0.15}
_WITH_FLOWS |= {"district": 0.05, "places": 0.1, "mix": 0.2, "even mix": 0.1, "class": 0.1}
_BOTH = {"legs": 0.02, "level": 1.0, "noise": 0.1}
_PATCH, _WITH_NEIGHBOURS, _FROM_AFAR = 250, 320, 40  # counters
_PATCHES_FOR_VARIANCES = 4
_STREETS_AT_ONCE, _MOST_THREADS = 10_000, 4  # for the sake of memory
_FARTHEST = 3.0  # standard deviations of a trait, beyond which its effect grows no more


class Kriged(NamedTuple):
    """Logs of counts, and the variance of a new count about them."""

    logs: Floats
    variance: Floats


class Corrected(NamedTuple):
    streets: Kriged  # by edge, from all counters
    left_out: Kriged  # by counter and fit, for the fits that leave it out
    no_flows: Kriged  # the same for the baseline


class _Method(NamedTuple):
    trend: Floats  # by counter and fit
    parts: list[str]
    variances: Floats  # by fit and part


class _Patch(NamedTuple):
    rows: Ints  # of the counters: its own, then those near it, then some from all over the map
    n_own: int
    n_near: int  # with its own


def standardised(values: Floats, at_counters: Floats) -> Floats:
    """Columns of a trait, scaled so that together they have a variance of 1 at the counters."""
    spread = np.where(np.ptp(at_counters, axis=0) > 1e-6, at_counters.std(axis=0), np.inf)
    scores = np.clip((values - at_counters.mean(axis=0)) / spread, -_FARTHEST, _FARTHEST)
    return np.asarray(scores / np.sqrt(values.shape[1]))


def expected_covariance(
    nearness: Nearness, sites: csr_array, traits: Mapping[str, Floats]
) -> tuple[Floats, float]:
    """Among the sites, and the variance of the noise, before any count has had its say."""
    shares = _WITH_FLOWS | _BOTH
    shares["even mix"] += shares["mix"]
    among = nearness.of(sites, sites.shape[0], np.arange(0), np.zeros(len(KINDS)))[0]
    covariance = np.tensordot([shares[kind] for kind in KINDS], among, 1) + shares["mix"]
    for name, values in traits.items():
        covariance += shares[name] * (sites @ values) @ (sites @ values).T
    return covariance, shares["noise"]


class Correction:
    """`sites` has a row for each counter, with shares of edges that add up to 1.

    `y` is the log of each count for one of those edges, and `mix` its prediction by each fit.
    `traits` are standardised columns by edge.
    """

    def __init__(
        self,
        nearness: Nearness,
        sites: csr_array,
        y: Floats,
        splits: Splits,
        mix: Floats,
        traits: Mapping[str, Floats],
    ) -> None:
        self._nearness, self._sites, self._y, self._splits = nearness, sites, y, splits
        self._mix, self._traits = mix, {**traits, "level": np.ones((sites.shape[1], 1))}
        self._at_counters = {name: sites @ values for name, values in self._traits.items()}
        self._xy = sites @ nearness.middles

    def kriged(self, mix_on_edges: Floats, progress: Progress) -> Corrected:
        patch_of = halved(self._xy, max(int(np.ceil(np.log2(len(self._y) / _PATCH))), 0))
        patches = [self._patch(patch_of == number) for number in range(patch_of.max() + 1)]
        street_patch = patch_of[KDTree(self._xy).query(self._nearness.middles)[1]]
        streets = np.zeros((2, len(mix_on_edges)))
        left_out = np.full((2, 2, *self._mix.shape), np.nan)
        with progress("Kriging", len(patches) + 1) as advance:
            methods = self._methods(patches[:: -(-len(patches) // _PATCHES_FOR_VARIANCES)])
            whole = dict(zip(methods[0].parts, methods[0].variances[-1], strict=True))
            advance(1)

            def fill(number: int) -> None:
                patch, own = patches[number], np.flatnonzero(street_patch == number)
                kernels, to_streets = self._kernels(patch, own, [whole[kind] for kind in KINDS])
                for method, found in zip(methods, left_out, strict=True):
                    for fit, rows, values in self._left_out(method, patch, kernels):
                        found[:, rows, fit] = values
                among = self._covariance(methods[0], patch.rows, kernels, -1)
                for start in range(0, len(own), _STREETS_AT_ONCE):
                    edges = own[part := slice(start, start + _STREETS_AT_ONCE)]
                    streets[:, edges] = self._on_streets(
                        whole, patch.rows, among, to_streets[:, part], edges, mix_on_edges[edges]
                    )

            with Workers(min(Workers().n_threads, _MOST_THREADS)).pool(fill) as pool:
                for _ in pool.map(range(len(patches))):
                    advance(1)
        return Corrected(Kriged(*streets), Kriged(*left_out[0]), Kriged(*left_out[1]))

    def _patch(self, is_own: Bools) -> _Patch:
        """The counters from afar settle the traits' effects when all near ones are left out."""
        away_m = KDTree(self._xy[is_own]).query(self._xy)[0]
        order = np.argsort(np.where(is_own, -1, away_m), kind="stable")
        near, far = order[:_WITH_NEIGHBOURS], order[_WITH_NEIGHBOURS:]
        far = far[:: max(len(far) // _FROM_AFAR, 1)]
        return _Patch(np.append(near, far), int(is_own.sum()), len(near))

    def _kernels(
        self, patch: _Patch, streets: Ints, weights: list[float]
    ) -> tuple[dict[str, Floats], Floats]:
        """Those that are the same in every fit; and the covariance by nearness with the streets."""
        sites = self._sites[patch.rows]
        among, to_streets = self._nearness.of(sites, patch.n_near, streets, np.array(weights))
        kernels = dict(zip(KINDS, map(as_covariance, among), strict=True))
        for name, values in self._at_counters.items():
            kernels[name] = values[patch.rows] @ values[patch.rows].T
        return kernels | {"noise": np.eye(len(patch.rows))}, to_streets

    def _stretch(self, logs: Floats, fit: int) -> Floats:
        """The mix as a trait, which lets the counters stretch or flatten it."""
        return standardised(logs[:, None], self._mix[:, [fit]])

    def _stacked(
        self, parts: list[str], rows: Ints, kernels: Mapping[str, Floats], fit: int
    ) -> Floats:
        stretch = self._stretch(self._mix[rows, fit], fit)
        return np.array([stretch @ stretch.T if name == "mix" else kernels[name] for name in parts])

    def _covariance(
        self, method: _Method, rows: Ints, kernels: Mapping[str, Floats], fit: int
    ) -> Floats:
        stacked = self._stacked(method.parts, rows, kernels, fit)
        return np.tensordot(method.variances[fit], stacked, 1)

    def _methods(self, patches: list[_Patch]) -> list[_Method]:
        """With flows and without. Each fit learns its variances from its own counters."""
        alone = [_Patch(each.rows[: each.n_own], each.n_own, each.n_own) for each in patches]
        kernels = [self._kernels(each, each.rows[:0], [0.0] * len(KINDS))[0] for each in alone]
        mean = self._splits.means(self._y) + 0 * self._mix

        def learn(trend: Floats, shares: dict[str, float]) -> _Method:
            parts = [name for name in shares if name in {"mix", *kernels[0]}]

            def variances(fit: int) -> Floats:
                samples = []
                for (rows, *_), own in zip(alone, kernels, strict=True):
                    used = np.flatnonzero(self._splits.is_used[rows, fit])
                    stacked = self._stacked(parts, rows, own, fit).take(used, 1).take(used, 2)
                    samples.append((stacked, (self._y - trend[:, fit])[rows[used]]))
                return fit_variances(samples, np.array([shares[name] for name in parts]))

            with Workers().pool(variances) as pool:
                return _Method(trend, parts, np.array(list(pool.map(range(trend.shape[1])))))

        return [learn(self._mix, _WITH_FLOWS | _BOTH), learn(mean, _NO_FLOWS | _BOTH)]

    def _left_out(
        self, method: _Method, patch: _Patch, kernels: Mapping[str, Floats]
    ) -> Iterator[tuple[int, Ints, tuple[Floats, Floats]]]:
        """For each fit that leaves out some of the patch's own counters: those, and their logs."""
        for fit, is_used in enumerate(self._splits.is_used[patch.rows].T):
            if len(out := np.flatnonzero(~is_used[: patch.n_own])):
                among = self._covariance(method, patch.rows, kernels, fit)
                trend, known = method.trend[patch.rows, fit], among[is_used]
                residuals = (self._y[patch.rows] - trend)[is_used]
                mean, explained = krige(known[:, is_used], residuals, known[:, out])
                variance = np.maximum(among[out, out] - explained, method.variances[fit, -1])
                yield fit, patch.rows[out], (trend[out] + mean, variance)

    def _on_streets(
        self,
        variances: Mapping[str, float],
        rows: Ints,
        among: Floats,
        cross: Floats,
        edges: Ints,
        mix: Floats,
    ) -> tuple[Floats, Floats]:
        traits = {
            name: (self._at_counters[name][rows], v[edges]) for name, v in self._traits.items()
        }
        traits["mix"] = self._stretch(self._mix[rows, -1], -1), self._stretch(mix, -1)
        own = sum(variances[name] for name in (*KINDS, "noise")) + 0 * mix
        for name, (at_counters, on_edges) in traits.items():
            cross = cross + variances[name] * at_counters @ on_edges.T
            own += variances[name] * (on_edges**2).sum(axis=1)
        mean, explained = krige(among, (self._y - self._mix[:, -1])[rows], cross)
        return mix + mean, np.maximum(own - explained, variances["noise"])
