"""Set the walkers' paths against each model's routes, on measures that neither was fitted to.

A fit matches its own measures exactly, so only others can show that a model is wrong. Each z is the
gap over its standard error by walker. That leaves out what fitting takes off the error, so a right
model's z is a little smaller than a normal deviate.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Floats, Ints
from pednav_db._util.workers import Workers
from pednav_db.choice.trips import Measures, Rematched, Trips, gaps
from pednav_db.errors import InputError
from pednav_db.models.logit import RecursiveLogit
from pednav_db.models.route_model import FITTED, LOGIT
from pednav_db.models.terms import without_loops
from pednav_db.network.sequences import Sequences, pack
from pednav_db.routing.arcs import owners
from pednav_db.routing.logit import AWAY, LENGTH, TOWARD
from pednav_db.stats import groups

MEASURES = (
    *("share_on_shortest", "is_shortest", "departures"),
    *("detour_squared", "detour_by_length", "origin_less_goal_angle"),
)
COLUMNS = ["model", "measure", "observed", "simulated", "z", "n_trips", "n_walkers"]
_DRAWS, _TRIPS_AT_ONCE = 6, 10
_LONGEST_M, _MOST_KM3, _MOST_TRIPS = 6000.0, 2000.0, 1500  # the logit's time grows with the cube


def _measure(trips: Trips, routes: Sequences, trip: Ints) -> Measures:
    terms, fitted = trips.ground.terms, trips.measure(routes, trip)
    totals, steps, shortest = terms.totals(routes), *map(terms.arcs.along, (routes, trips.shortest))
    route, length_m = owners(steps), totals[:, LENGTH]
    is_on = np.isin(trip[route] << 32 | steps.values, owners(shortest) << 32 | shortest.values)
    leaves = ~is_on & (np.roll(is_on, 1) | (np.diff(route, prepend=-1) > 0))
    departures, doublings = np.bincount(route, leaves), np.log2(trips.shortest_m)
    values = [
        np.bincount(route, is_on * terms.values[steps.values, LENGTH]) / length_m,
        departures == 0,
        departures / np.sqrt(trips.shortest_m[trip] / 1000),
        (fitted.ratio - 1) ** 2,
        (fitted.ratio - 1) * (doublings - doublings.mean())[trip],
        (totals[:, AWAY] - totals[:, TOWARD]) / length_m,
    ]
    return fitted._replace(values=np.column_stack(values))


def model_checks(
    trips: Trips,
    most_ratio: float,
    fitted: tuple[Mapping[str, float], Rematched | None],
    logit: tuple[RecursiveLogit, Floats] | None,
    threads: int | None = None,
) -> pd.DataFrame:
    """The rows of `route_model_checks`. Both models are tried on the same trips."""
    measure = partial(_measure, trips)
    is_in = trips.observed.ratio <= most_ratio
    observed, has_paths = trips.means(measure(trips.paths, trips.trip).values, is_in)
    rows = np.flatnonzero(has_paths & (trips.shortest_m <= _LONGEST_M))[:_MOST_TRIPS]
    rows = rows[np.cumsum((trips.shortest_m[rows] / 1000) ** 3) <= _MOST_KM3]
    found: dict[str, tuple[Floats, Floats]] = {}
    parameters, rematched = fitted
    if parameters and len(rows) > 1:
        routes, trip = trips.draw(parameters, range(_DRAWS), rows)
        gap, weight = gaps(observed[rows], measure(trips.tidied(routes), trip), most_ratio)
        errors = rematched.errors(measure, observed, most_ratio)[rows] if rematched else 0
        found[FITTED] = gap - errors, weight
    if logit and len(rows) > 1:
        with suppress(InputError):  # its weights are too extreme to draw from
            routes = without_loops(_logit_routes(*logit, trips.ends[rows], threads))
            found[LOGIT] = gaps(observed[rows], measure(routes, rows.repeat(_DRAWS)), most_ratio)
    checks = (_rows(m, observed[rows], *found[m], trips.walker[rows]) for m in found)
    return pd.DataFrame([row for own in checks for row in own], columns=COLUMNS)


def _logit_routes(
    logit: RecursiveLogit, weights: Floats, ends: Ints, threads: int | None
) -> Sequences:
    def draw(start: int) -> list[tuple[tuple[int, ...], float, int]]:
        rng = np.random.default_rng(start)
        return logit.sample(weights, ends[start : start + _TRIPS_AT_ONCE], _DRAWS, rng)

    with Workers(threads).pool(draw) as pool:
        batches = pool.map(range(0, len(ends), _TRIPS_AT_ONCE))
        return pack(nodes for batch in batches for nodes, _, n in batch for _ in range(n))


def _rows(
    model: str, observed: Floats, gap: Floats, weight: Floats, walker: Ints
) -> Iterator[dict[str, Any]]:
    sizes = {"n_trips": len(walker), "n_walkers": len(np.unique(walker))}
    cluster = walker if sizes["n_walkers"] > 1 else np.arange(len(walker))
    for name, seen, own in zip(MEASURES, observed.T, gap.T / (weight.mean() or 1), strict=True):
        mean = groups.mean(own, cluster)
        values = {"observed": seen.mean(), "simulated": seen.mean() - mean.value, "z": mean.z}
        yield {"model": model, "measure": name} | values | sizes
