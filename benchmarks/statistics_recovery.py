"""Whether a whole study gives back the model, sigma and beta that its walkers were drawn from."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from pednav_db import Study, synthetic
from pednav_db.network.build import build_network

_TRUTHS = (
    ("vector", 0.4, None),
    ("distance", 0.3, None),
    ("distance", 1.0, None),
    ("blend", 0.3, 2.0),
)
_WALKS = 700
_FITS = """
    select ranking.*, winner.model as winner, dpf.dpf,
        dpf.n_tied / (dpf.n_vector + dpf.n_distance + dpf.n_tied) as tied
    from model_ranking as ranking
    inner join model_ranking as winner on ranking.estimate = winner.estimate and winner.rank = 1
    inner join dpf_overall as dpf on ranking.estimate = dpf.estimate
    where ranking.model = $1
    order by ranking.estimate
"""


def _described(sigma: float, beta: float | None) -> str:
    return f"sigma {sigma:g}" + ("" if pd.isna(beta) else f", beta {beta:g}")


def recovery() -> Iterator[dict[str, str]]:
    streets = synthetic.town()
    network = build_network(streets)
    for model, sigma, beta in _TRUTHS:
        fixes = synthetic.walkers(
            network, model=model, sigma=sigma, beta=beta, trips=_WALKS, commuters=0, popular_share=0
        )
        with tempfile.TemporaryDirectory() as folder:
            study = Study(Path(folder) / "recovery.duckdb", "study")
            models = ["distance", "vector", model]
            study.run(streets, fixes, models=models, importance=True)
            fits = study.query(_FITS, model)
        for fit in fits.itertuples():
            yield {
                "Truth": f"{model}, {_described(sigma, beta)}",
                "Estimate": fit.estimate,
                "Paths": str(fit.n_paths),
                "Fit of the true model": _described(fit.sigma, fit.beta),
                "Ranked first": fit.winner,
                "DPF": f"{fit.dpf:.2f}",
                "Tied": f"{fit.tied:.1%}",
            }
