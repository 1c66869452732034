"""Bins of distance with too few paths to speak for themselves are joined to the next."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pednav_db.stats.proportions import wilson

THIN_BIN = 10  # paths
Merge = Callable[[pd.DataFrame], dict[str, float]]


def _runs(sizes: pd.Series) -> list[int]:
    """Runs of bins that each hold enough. What is left at the end joins the last."""
    runs, run, held = [], 0, 0
    for size in sizes:
        runs.append(run)
        if (held := held + size) >= THIN_BIN:
            run, held = run + 1, 0
    return [min(number, run - 1) for number in runs]


def pooled(bins: pd.DataFrame, bin_m: float, merge: Merge, size: str = "n_paths") -> pd.DataFrame:
    """`bin_m` and `end_m` bound each pool, and `middle_m` is where its paths lie on average.

    Other columns keep their value in a pool of one bin, and else have `merge`'s or none.
    """
    rows = []
    for run, pool in bins.groupby(_runs(bins[size])) if len(bins) else ():
        if run >= 0:
            starts = pool["bin_m"].astype(float)
            middle_m = np.average(starts, weights=pool["n_paths"]) + bin_m / 2
            own = pool.iloc[0].to_dict() if len(pool) == 1 else merge(pool)
            place = {"bin_m": starts.min(), "end_m": starts.max() + bin_m, "middle_m": middle_m}
            rows.append(own | place | {"n_paths": pool["n_paths"].sum()})
    return pd.DataFrame(rows, columns=[*bins.columns, "end_m", "middle_m"])


def means(pool: pd.DataFrame) -> dict[str, float]:
    names = [name for name in pool if name.startswith(("mean_", "share_"))]
    return {name: np.average(pool[name], weights=pool["n_paths"]) for name in names}


def detours(pool: pd.DataFrame) -> dict[str, float]:
    merged, n = means(pool), pool["n_paths"]
    within = (pool["detour_se"].astype(float) ** 2 * n * (n - 1)).sum()
    between = (n * (pool["mean_detour"] - merged["mean_detour"]) ** 2).sum()
    return merged | {"detour_se": np.sqrt((within + between) / (n.sum() - 1) / n.sum())}


def verdicts(pool: pd.DataFrame) -> dict[str, float]:
    """The interval over walkers cannot be pooled, so there is only Wilson's."""
    wins = {
        name: int(pool[name].sum()) for name in ("n_vector", "n_distance", "n_tied", "n_decided")
    }
    won, n = wins["n_vector"], wins["n_decided"]
    low, high = wilson(won, n)
    return wins | {"dpf": won / n, "ci_low": low, "ci_high": high}
