"""A user's cost function in a study: its results follow the costs that it returns."""

import json

import numpy as np
import pytest

from pednav_db import register_model
from tests.support import pednav, snapshot, value

FEW = {"sigmas": 0.4, "limit": 20}


class Taste:
    """Reached through `globals`, so that no reading of the code could find what matters."""

    weights = {"power": 1.0, "limit": 1.0, "at_3": 1.0}  # noqa: RUF012


def taste(name):
    return globals()["Taste"].weights[name]


COSTS = {
    "power": lambda length_m, beta: length_m ** taste("power"),
    "limit": lambda length_m, angle, beta: length_m * np.where(angle > taste("limit"), 3, 1),
    "at_3": lambda length_m, beta: length_m ** (taste("at_3") if beta == 3 else 1),
}


@pytest.mark.parametrize("name", COSTS)
@pytest.mark.mainly_on("duckdb")
def test_changed_costs_replace_the_results_and_the_same_keep_them(built, name, monkeypatch):
    register_model("mine", COSTS[name], betas=[1])
    assert built.simulate(models="mine", betas=[1, 3], **FEW).n_new == 20
    # Other code, other betas, the same costs.
    parameters = "length_m, angle, beta" if name == "limit" else "length_m, beta"
    wrapped = eval(f"lambda {parameters}: cost({parameters})", {"cost": COSTS[name]})
    register_model("mine", wrapped, betas=[1, 3])
    assert built.simulate(models="mine", betas=1, **FEW).n_new == 0

    monkeypatch.setitem(Taste.weights, name, 1.001)
    assert built.simulate(models="mine", betas=1, **FEW).n_new == 20
    assert value(built, "select count(*) from route_hits where model = 'mine'") == 20


@pytest.mark.mainly_on("duckdb")
def test_models_and_sigmas_may_come_from_generators(built):
    before = snapshot(built)["route_hits"]
    done = built.simulate(models=(m for m in ["vector"]), sigmas=(s / 10 for s in (2, 4)))
    assert done.n_new == 0 and snapshot(built)["route_hits"].equals(before)
    assert built.status().next_command == "pednav report"


@pytest.mark.mainly_on("duckdb")
def test_a_route_falls_back_on_the_best_model_that_is_here(built):
    built.query(
        "insert into model_ranking (estimate, rank, model) values ('hits', 0, 'from_a_script')"
    )
    best = value(built, "select model from model_ranking where rank = 1")
    line = built.table("paths").to_crs(4326).geometry.iloc[0]
    done = pednav(built, "route", *("{},{}".format(*line.coords[end]) for end in (0, -1)))
    assert json.loads(done.stdout)["features"][0]["properties"]["model"] == best
    assert "from_a_script model fits best" in done.stderr
