"""Plain answers that several tests share, and the comparison of a table with its answer."""

import numpy as np
import pandas as pd
from scipy.stats import t


def assert_table(found, expected, key, *, tolerance=1e-6):
    """The table has exactly the expected rows, in the columns that the answer has."""
    expected = pd.DataFrame(expected)
    assert len(expected) > 0
    found, expected = (_plain(frame[list(expected)], key) for frame in (found, expected))
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-12, atol=tolerance)


def _plain(frame, key):
    numbers = {name: float for name in frame if pd.api.types.is_numeric_dtype(frame[name])}
    frame = frame.astype(numbers).sort_values(key, ignore_index=True)
    return frame.astype(object).where(frame.notna(), np.nan).infer_objects()


def summary(values, unit=""):
    names = {"mean": "mean", "std": "sd", "min": "min", "25%": "q25", "50%": "median"}
    names |= {"75%": "q75", "max": "max"}
    described = values.describe()
    return {"n_paths": len(values)} | {new + unit: described[old] for old, new in names.items()}


def jackknife(values, walkers):
    """The 95% interval of a mean, from the means without each walker in turn."""
    others = np.array([values[walkers != walker].mean() for walker in walkers.unique()])
    n = len(others)
    dof = 1 / (walkers.value_counts(normalize=True) ** 2).sum() - 1 if n else 0
    if dof < 0.5:
        return np.nan, np.nan
    margin = t.ppf(0.975, dof) * np.sqrt((n - 1) / n * ((others - values.mean()) ** 2).sum())
    return values.mean() - margin, values.mean() + margin
