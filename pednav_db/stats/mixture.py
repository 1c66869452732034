"""Fit counts as a mix of flows with no negative part, and score the fit on left-out counters.

    minimise the sum over counters of (log count - log(background + sum of rate * flow))^2

The fit starts from equal shares. Each step multiplies a rate by exp of the mean residual at the
counters, weighted by that flow's part in each, with Nesterov's momentum on the log rates. Stopping
early keeps the shares near equal, so the number of steps is the penalty. Each fold chooses it by a
cross-validation of its own, and no left-out count has a say in its prediction.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import stdtrit

from pednav_db._util.arrays import Bools, Floats, Ints

FEWEST_TO_SCORE = 3  # sites
FEWEST_TO_MIX = 10  # with fewer, the shares stay equal and only their scale is fitted
LEVEL = 0.9
_FOLDS, _INNER_FOLDS, _BLOCK_HALVINGS = 10, 5, 3
_STEPS = (0, 4, 8, 16, 32, 64, 128, 256)
_AS_GOOD = 1.01  # of the least squared error; the fewest steps that reach it are taken
_FIRST_BACKGROUND = 0.1
_SINGLE_BACKGROUNDS = (0.01, 0.03, 0.1, 0.3, 1.0)  # of a flow's mean
_FEWEST_FOR_QUANTILE = 20


class Mix(NamedTuple):
    """`left_out` has logs of counts, predicted in each of four ways; none with too few sites."""

    rates: Floats  # by flow
    background: float
    left_out: dict[str, Floats]
    spacing_m: tuple[float, float] = (0, 0)  # to the nearest fitted counter, in folds and in blocks


def log_counts(counts: Floats) -> Floats:
    """A count of zero is taken as half of the smallest other."""
    return np.asarray(np.log(np.maximum(counts, counts[counts > 0].min() / 2)))


def fit_mix(x: Floats, counts: Floats, site: Ints, xy: Floats, seed: int) -> Mix:
    """`x` has a row for each counter, and a column for each flow and last for the background.

    Counters at one site are left out together.
    """
    y, site = log_counts(counts), np.unique(site, return_inverse=True)[1]
    n_sites, random = site.max() + 1, np.random.default_rng(seed % 2**32)
    everyone = np.ones((len(y), 1), bool)
    if n_sites < FEWEST_TO_SCORE:
        rates = _descend(x, y, everyone, (0,))[0, :, 0]
        return Mix(rates[:-1], rates[-1], {})

    fold = (random.permutation(n_sites) % _FOLDS)[site]
    block = _blocks(xy[np.unique(site, return_index=True)[1]])[site]
    by_fold, by_block = (group[:, None] != np.arange(group.max() + 1) for group in (fold, block))
    rates = _tuned(x, y, np.hstack([by_fold, by_block, everyone]), site, random)
    predicted, own = np.log(x @ rates), np.arange(len(y))
    left_out = {
        "": predicted[own, fold],
        "block_": predicted[own, by_fold.shape[1] + block],
        "single_": _best_single(x[:, :-1], y, by_fold)[own, fold],
        "mean_": (y @ by_fold / by_fold.sum(axis=0))[fold],
    }
    spacing_m = _spacing_m(xy, by_fold), _spacing_m(xy, by_block)
    return Mix(rates[:-1, -1], rates[-1, -1], left_out, spacing_m)


def _descend(x: Floats, y: Floats, is_used: Bools, steps: tuple[int, ...]) -> Floats:
    """Rates by number of steps, flow and fit. `is_used` has a column of counters for each fit."""
    used, n_flows = is_used / is_used.sum(axis=0), x.shape[1] - 1
    equal = np.append(np.full(n_flows, (1 - _FIRST_BACKGROUND) / n_flows), _FIRST_BACKGROUND)
    now = last = np.log(equal)[:, None] + (y - np.log(x @ equal)) @ used
    found = []
    for step in range(steps[-1] + 1):
        if step in steps:  # at the scale that leaves no mean residual
            shift = ((y[:, None] - np.log(x @ np.exp(now))) * used).sum(axis=0)
            found.append(np.exp(now + shift))
        ahead = now + step / (step + 3) * (now - last)
        ahead = np.maximum(ahead, y.min() - 40)  # smaller rates add nothing, and would underflow
        weight = used / (mean := x @ np.exp(ahead))
        residual = y[:, None] - np.log(mean)
        last, now = now, ahead + x.T @ (weight * residual) / np.maximum(x.T @ weight, 1e-300)
    return np.array(found)


def _tuned(x: Floats, y: Floats, is_used: Bools, site: Ints, random: np.random.Generator) -> Floats:
    """Rates by flow and fit, each after the steps that predict its own counters best."""
    if site.max() + 1 < FEWEST_TO_MIX:
        return np.asarray(_descend(x, y, is_used, (0,))[0])
    inner = (random.permutation(site.max() + 1) % _INNER_FOLDS)[site]
    is_out = inner[:, None, None] == np.arange(_INNER_FOLDS + 1)  # the last leaves none out
    is_in, is_out = is_used[..., None] & ~is_out, is_used[..., None] & is_out
    rates = _descend(x, y, is_in.reshape(len(y), -1), _STEPS)
    residual = (y[:, None] - np.log(x @ rates)).reshape(len(_STEPS), *is_out.shape)
    error = (residual**2 * is_out).sum(axis=(1, 3))
    chosen = (error <= _AS_GOOD * error.min(axis=0)).argmax(axis=0)
    whole = rates.reshape(len(_STEPS), x.shape[1], *is_in.shape[1:])[..., -1]
    return np.asarray(whole[chosen, :, np.arange(len(chosen))].T)


def _best_single(flows: Floats, y: Floats, is_used: Bools) -> Floats:
    """By counter and fit: the one flow, with a background, that fits those counters best."""
    usual = np.maximum(flows.mean(axis=0), 1e-300)
    logs = np.log(np.hstack([flows / usual + share for share in _SINGLE_BACKGROUNDS]))
    residual, used = y[:, None] - logs, is_used / is_used.sum(axis=0)
    mean = residual.T @ used
    best = (np.square(residual).T @ used - mean**2).argmin(axis=0)
    return np.asarray(logs[:, best] + mean[best, np.arange(len(best))])


def _blocks(xy: Floats) -> Ints:
    """Groups of neighbours of about equal size, by halving each along its longer side."""
    groups = [np.arange(len(xy))]
    for _ in range(_BLOCK_HALVINGS):
        lined_up = (g[np.argsort(xy[g, np.ptp(xy[g], axis=0).argmax()])] for g in groups)
        groups = [half for group in lined_up for half in np.array_split(group, 2) if len(half)]
    block = np.empty(len(xy), np.int64)
    for number, group in enumerate(groups):
        block[group] = number
    return block


def _spacing_m(xy: Floats, is_used: Bools) -> float:
    return float(np.median(np.concatenate([KDTree(xy[u]).query(xy[~u])[0] for u in is_used.T])))


def scores(mix: Mix, counts: Floats) -> dict[str, float]:
    """Columns of `footfall_fit`. Equal counts have no R squared and no ranks."""
    y, found = log_counts(counts), {}
    for way, predicted in mix.left_out.items():
        found[f"{way}error_factor"] = float(np.exp(np.median(np.abs(y - predicted))))
        if np.ptp(y) > 0:
            found[f"{way}r_squared"] = float(1 - np.mean((y - predicted) ** 2) / y.var())
        if way != "mean_" and np.ptp(y) > 0 and np.ptp(predicted) > 0:
            found[f"{way}spearman"] = pd.Series(y).rank().corr(pd.Series(predicted).rank())
    return found


def interval_factors(mix: Mix, counts: Floats, away_m: Floats) -> Floats:
    """The factor within which a count should fall, at these distances from the nearest counter.

    It is what left-out counters missed by: those of the folds nearby, and of the blocks far away.
    """
    if not mix.left_out:
        return np.full(len(away_m), np.nan)
    near, far = (_half_width(log_counts(counts) - mix.left_out[way]) for way in ("", "block_"))
    spacing_m = np.maximum.accumulate(mix.spacing_m)
    return np.asarray(np.exp(np.interp(away_m, spacing_m, [near, max(near, far)])))


def _half_width(residuals: Floats) -> float:
    """The conformal quantile; with too few residuals for one, Student's."""
    n = len(residuals)
    if n < _FEWEST_FOR_QUANTILE:
        return float(stdtrit(n - 1, (1 + LEVEL) / 2) * np.sqrt(np.mean(residuals**2)))
    return float(np.sort(np.abs(residuals))[int(np.ceil((n + 1) * LEVEL)) - 1])
