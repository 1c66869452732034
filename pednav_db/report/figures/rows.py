"""The rows of a study's tables that a chart shows. They are also its CSV file."""

from collections.abc import Callable

import pandas as pd

from pednav_db.report.findings import Findings
from pednav_db.report.queries import main_estimate

Rows = Callable[[Findings], pd.DataFrame]


def of(table: str, where: str = "") -> Rows:
    return lambda study: study.tables[table].query(where) if where else study.tables[table]


def main(table: str, needed: str) -> Rows:
    return lambda study: main_estimate(study.tables[table]).dropna(subset=needed)


def _compared(study: Findings) -> pd.DataFrame:
    bins = study.tables["dpf"]
    return bins.assign(n_paths=bins["n_vector"] + bins["n_distance"] + bins["n_tied"])


def dpf(estimate: str) -> Rows:
    return lambda study: _compared(study).query(f"estimate == '{estimate}' and n_tied < n_paths")


def separations(study: Findings) -> pd.DataFrame:
    return main_estimate(_compared(study))[["bin_m", "n_paths", "n_tied", "estimate"]]


def ranking(study: Findings) -> pd.DataFrame:
    models = main_estimate(study.tables["ranking"])
    return models if len(models) > 1 else models.iloc[:0]


def three_walkers(study: Findings) -> pd.DataFrame:
    """Those with the lowest, the median and the highest z-score."""
    walkers = study.tables["walkers"].dropna(subset="z_score")
    return walkers.iloc[[0, len(walkers) // 2, -1] if len(walkers) > 2 else []]
