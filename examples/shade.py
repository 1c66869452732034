"""Do people seek shade? Fit a cost function of your own beside the paper's two models.

    python examples/shade.py [DATABASE]

The town, its shade and its walkers are synthetic, so the answer is known: they do.
"""

import logging
import sys

import numpy as np

from pednav_db import Study, register_model, synthetic
from pednav_db.network.build import build_network

logging.basicConfig(level=logging.INFO)


def shady(length_m, shade, beta):
    """`shade` is a column of the street file; `beta` is fitted."""
    return length_m * (1 + beta * (1 - shade))


register_model("shady", shady, betas=[0.5, 1, 2, 4])

streets = synthetic.town(blocks=12)
streets["shade"] = np.random.default_rng(0).random(len(streets))
fixes = synthetic.walkers(
    build_network(streets), model="shady", sigma=0.2, beta=2, trips=400, commuters=0
)

study = Study(sys.argv[1] if len(sys.argv) > 1 else "shade.duckdb")
study.run(streets, fixes, models=["distance", "vector", "shady"], draws=300)

print(study.query("select rank, model, beta, sigma, gap from model_ranking").to_csv(index=False))
study.figure("detour").savefig("detour.svg")
