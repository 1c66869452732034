"""Fit counts as a mix of flows with no negative part.

    minimise the sum over counters of (log count - log(sum of rate * flow))^2

The fit starts from given shares. Each step multiplies a rate by exp of the mean residual at the
counters, weighted by that flow's part in each, with Nesterov's momentum on the log rates. Stopping
early keeps the shares near their start, so the number of steps is the penalty. Each fit chooses it
by a cross-validation of its own, and no left-out count has a say in its prediction.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db._util.workers import Workers

FEWEST_TO_MIX = 10  # sites; with fewer, the shares stay as they start and only the scale is fitted
_INNER_FOLDS, _BATCHES = 5, 2
_STEPS = (0, 4, 8, 16, 32, 64, 128, 256)
_AS_GOOD = 1.01  # of the least squared error; the fewest steps that reach it are taken
_SINGLE_BACKGROUNDS = (0.01, 0.03, 0.1, 0.3, 1.0)  # of a flow's mean


class Mix(NamedTuple):
    """A fit's own counters get `logs` from its inner folds, so its misses there are true ones."""

    rates: Floats  # by flow, of the last fit
    logs: Floats  # by counter and fit


def fit_mix(
    x: Floats, y: Floats, start: Floats, is_used: Bools, site: Ints, random: np.random.Generator
) -> Mix:
    """`x` is by counter and flow, and `is_used` by counter and fit. `y` are logs of counts."""
    site = np.unique(site, return_inverse=True)[1]
    if site.max() + 1 < FEWEST_TO_MIX:
        rates = _descend(x, y, start, is_used, (0,))[0]
        return Mix(rates[:, -1], np.log(x @ rates))
    inner = (random.permutation(site.max() + 1) % _INNER_FOLDS)[site]
    is_out = inner[:, None, None] == np.arange(_INNER_FOLDS + 1)  # the last leaves none out
    is_in, is_out = is_used[..., None] & ~is_out, is_used[..., None] & is_out
    batches = np.array_split(is_in.reshape(len(y), -1), _BATCHES, axis=1)
    with Workers().pool(partial(_descend, x, y, start, steps=_STEPS)) as pool:
        rates = np.concatenate(list(pool.map(batches)), axis=-1)
    logs = np.log(x @ rates).reshape(len(_STEPS), *is_out.shape)
    error = ((y[:, None, None] - logs) ** 2 * is_out).sum(axis=(1, 3))
    chosen = (error <= _AS_GOOD * error.min(axis=0)).argmax(axis=0)
    unseen = np.where(is_used, inner[:, None], _INNER_FOLDS)
    return Mix(
        rates[chosen[-1], :, -1],
        logs[chosen, np.arange(len(y))[:, None], np.arange(len(chosen)), unseen],
    )


def _descend(x: Floats, y: Floats, start: Floats, is_used: Bools, steps: tuple[int, ...]) -> Floats:
    """Rates by number of steps, flow and fit."""
    used = is_used / is_used.sum(axis=0)
    now = last = np.log(start)[:, None] + (y - np.log(x @ start)) @ used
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


def best_single(flows: Floats, y: Floats, is_used: Bools) -> Floats:
    """By counter and fit: the one flow, with a constant, that fits that fit's counters best."""
    shares, used = flows / np.maximum(flows.mean(axis=0), 1e-300), is_used / is_used.sum(axis=0)
    errors, logs = [], []
    for background in _SINGLE_BACKGROUNDS:
        residual = y[:, None] - np.log(shares + background)
        mean = residual.T @ used
        error = np.square(residual).T @ used - mean**2
        best = error.argmin(axis=0)
        errors.append(error.min(axis=0))
        logs.append(y[:, None] - residual[:, best] + mean[best, np.arange(len(best))])
    return np.asarray(np.choose(np.argmin(errors, axis=0), logs))
