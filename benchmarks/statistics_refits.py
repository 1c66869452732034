"""How often the interval of the overall DPF holds the truth, with sigma fitted in every study.

`margin` is the rule of dbt's `dpf_overall` in NumPy, which a test holds equal to it. That allows
thousands of studies. The truth is the DPF of the whole stock of paths that they are drawn from.
"""

from collections.abc import Iterator

import geopandas as gpd
import numpy as np
from scipy.linalg import hadamard
from scipy.stats import t as student

from pednav_db import synthetic
from pednav_db._util.arrays import Floats, Ints
from pednav_db.network.build import build_network
from pednav_db.routing import NativeEngine, get_model
from pednav_db.settings.simulation import MODELS, SIGMAS
from pednav_db.synthetic.demand import node_pairs

_HALVES = hadamard(64)[1:] > 0
_DRAWS, _FLOOR, _BIN_M, _PATHS_A_WALKER = 1000, 0.001, 50, 5


def _dpf(scores: Floats, best: Ints, is_in: Floats) -> Floats:
    """`scores` are by path, model and sigma, and `best` has each path's sigma for each model."""
    paths = np.arange(len(scores))
    lead = scores[paths, 1, best[..., 1]] - scores[paths, 0, best[..., 0]]
    with np.errstate(invalid="ignore"):
        return np.asarray(((lead > 0) * is_in).sum(axis=-1) / ((lead != 0) * is_in).sum(axis=-1))


def _best(scores: Floats, bins: Ints, is_in: Floats, own: Floats | float = 0.0) -> Ints:
    members = is_in[..., None, :] * (bins == np.arange(bins.max() + 1)[:, None])
    totals = (members @ scores.reshape(len(bins), -1)).reshape(*members.shape[:-1], 2, -1)
    return np.asarray((totals[..., bins, :, :] - own).round(7).argmax(axis=-1))


def margin(scores: Floats, bins: Ints, walker: Ints, dpf: float) -> float:
    """Half the width of the interval. Walkers are numbered from 0, in the order of their paths."""
    is_in = _HALVES[:, (walker + 1) % 63 + 1] * 1.0
    spread = np.sqrt(np.nanmean((_dpf(scores, _best(scores, bins, is_in), is_in) - dpf) ** 2))
    return float(student.ppf(0.975, min(walker.max() + 1, 63) - 1) * spread)


def refits(
    streets: gpd.GeoDataFrame | None, n_studies: int, n_stock: int
) -> Iterator[dict[str, str]]:
    graph = build_network(synthetic.town() if streets is None else streets).graph
    engine, rng = NativeEngine(graph), np.random.default_rng(0)
    ends = node_pairs(graph, n_stock, (250.0, 900.0), rng)
    bins = (np.hypot(*(graph.xy[ends[:, 0]] - graph.xy[ends[:, 1]]).T) // _BIN_M).astype(int)
    for name, sigma in (("vector", 0.45), ("distance", 0.35)):  # between two points of the grid
        paths = engine.sample_routes(ends[:, 0], ends[:, 1], get_model(name), sigma, seed=1)
        hits = [
            engine.count_hits(paths, get_model(m), SIGMAS, draws=_DRAWS, seed=0) for m in MODELS
        ]
        stock, everyone = np.log(np.maximum(np.stack(hits, 1) / _DRAWS, _FLOOR)), np.ones(n_stock)
        truth = _dpf(stock, _best(stock, bins, everyone), everyone)
        row = {"Walkers": f"{name.title()}, sigma {sigma}"}
        for size in (200, 1000):
            holds = []
            for rows in rng.integers(n_stock, size=(n_studies, size)):
                scores, ones = stock[rows], np.ones(size)
                dpf = float(_dpf(scores, _best(scores, bins[rows], ones, scores), ones))
                refitted = margin(scores, bins[rows], np.arange(size) // _PATHS_A_WALKER, dpf)
                holds.append(abs(dpf - truth) <= [1.96 * np.sqrt(dpf * (1 - dpf) / size), refitted])
            fixed, fitted = np.mean(holds, axis=0)
            row[f"{size:,} paths"] = f"{fitted:.1%} ({fixed:.0%} at fixed sigmas)"
        yield row
