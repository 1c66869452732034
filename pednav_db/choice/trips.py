"""A sample of a study's trips, with what each walker did on them, and routes drawn for them.

A trip here is one walker's origin and goal. Their repeats of it count as one, by their mean, since
a habit says no more for being walked daily.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db.choice.selection import Selector, ends_of
from pednav_db.models.prices import prices_of
from pednav_db.models.route_model import fitted_model
from pednav_db.models.terms import Terms, without_loops
from pednav_db.network.dog_legs import straightened
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences, pack
from pednav_db.routing.arcs import take
from pednav_db.routing.logit import BASIC, LENGTH, LINK, TOWARD, TURN
from pednav_db.routing.native.trees import Fences, cheapest_routes

_USUAL_M = 700.0
# Work is counted in the nodes that a search visits, plus this for measuring its route.
_WORK_TO_MEASURE = 100
_MOST_WORK = 500_000  # of one draw for each trip
_FEWEST_DRAWS, _MOST_DRAWS, _NUMBERS_A_TRIP = 3, 12, 1000
_FEWEST_TRIPS, _MOST_PATHS, _REMATCHED_ROUTES = 50, 40_000, 4000
# A drawn route strays from the shortest by a few times the root of its length in metres. Even at a
# sigma of 1.4, hardly one passes a node that is this many times the root out of its way.
_STRAY_ROOTS, _FENCED_M = 22.0, 1000.0
_SEED = 0x5EED0FF17  # not one that a user would give to simulated walkers


class Ground(NamedTuple):
    """What the trips are on. Matching straightens a path within `merged_within_m`."""

    terms: Terms
    selector: Selector
    merged_within_m: float


class Measures(NamedTuple):
    """Of routes: their measures, their length over the shortest, and how much each counts."""

    values: Floats
    ratio: Floats
    weight: Floats


# From routes, and a path like each: what matching would have made of them, and which it would keep.
Rematch = Callable[[Sequences, Ints], tuple[Sequences, Bools]]


class Rematched(NamedTuple):
    """Drawn routes, trip by trip, as they were and as they came through GPS error and matching."""

    before: Sequences
    after: Sequences
    trip: Ints
    is_kept: Bools

    def errors(
        self, measure: Callable[[Sequences, Ints], Measures], observed: Floats, most_ratio: float
    ) -> Floats:
        """By trip, how much of the `gaps` from drawn routes is due to matching."""
        before, weight = gaps(observed, measure(self.before, self.trip), most_ratio)
        matched = measure(self.after, self.trip)
        matched = matched._replace(weight=matched.weight * self.is_kept)
        after, kept = gaps(observed, matched, most_ratio)
        return np.asarray(before - after * weight.sum() / kept.sum() if kept.any() else 0 * before)


class Trips:
    """In random order. `rows` are the sampled paths, and `trip` gives the trip of each.

    With `cut`, the paths are pieces that were cut with that chance at each node. A `share` of the
    usual work takes fewer trips or draws.
    """

    def __init__(
        self, ground: Ground, paths: Sequences, walker: Ints, cut: float = 0.0, share: float = 1.0
    ) -> None:
        self.ground, self.cut, self.graph = ground, cut, ground.terms.arcs.graph
        keys = np.column_stack([walker, ends_of(paths)])
        _, first, trip = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        order = np.argsort(first)[np.random.default_rng(0).permutation(len(first))]
        order = order[: int(share * _MOST_WORK) // _WORK_TO_MEASURE]
        work = np.cumsum(_work(self.graph, keys[first[order], 1:])) / share
        fits = (work <= _MOST_WORK) & (np.cumsum(np.bincount(trip)[order]) <= _MOST_PATHS)
        order = order[: max(int(fits.sum()), _FEWEST_TRIPS)]
        draws = _FEWEST_DRAWS * np.sqrt(_MOST_WORK / work[len(order) - 1])
        self.draws = int(np.clip(round(draws), _FEWEST_DRAWS, _MOST_DRAWS))

        place = np.full(len(first), -1)
        place[order] = np.arange(len(order))
        self.rows = np.flatnonzero(place[trip] >= 0)
        self.trip, self.walker = place[trip[self.rows]], keys[first[order], 0]
        self.ends = keys[first[order], 1:].astype(np.int32)
        self.shortest = ground.selector.engine.shortest_paths(*self.ends.T)
        self.shortest_m = ground.selector.lengths_m(self.shortest)
        self.paths = without_loops(take(paths, self.rows))
        self.observed = self.measure(self.paths, self.trip)
        _, one, self._fence = np.unique(self.ends, axis=0, return_index=True, return_inverse=True)
        self._posts = pack(_fence(self.graph, self.ends[k], self.shortest_m[k]) for k in one)

    def measure(self, routes: Sequences, trip: Ints) -> Measures:
        """The measures are detour, turns, the mean angle to the goal, and each further term."""
        totals, shortest_m = self.ground.terms.totals(routes), self.shortest_m[trip]
        ratio, root = totals[:, LENGTH] / shortest_m, np.sqrt(shortest_m / _USUAL_M)
        angle, further = totals[:, TOWARD] / totals[:, LENGTH], totals[:, len(BASIC) :]
        values = [np.log(ratio), totals[:, TURN] / root, angle, further / root[:, None]]
        # A route with more links is less likely to be left whole by the cuts.
        more_links = totals[:, LINK] - np.diff(self.shortest.offsets)[trip] + 1
        return Measures(np.column_stack(values), ratio, (1 - self.cut) ** more_links)

    def draw(
        self, parameters: Mapping[str, float], draws: range, rows: Ints | None = None
    ) -> tuple[Sequences, Ints]:
        """These draws of the fitted model for all trips or `rows`, and the trip of each route."""
        rows = np.arange(len(self.ends)) if rows is None else rows
        trip = np.repeat(rows, len(draws))
        prices = prices_of(self.graph, fitted_model(parameters), _SEED, self.ground.terms)
        number = trip * _NUMBERS_A_TRIP + np.tile(draws, len(rows))
        fences = Fences(self._posts, self._fence[trip])
        return cheapest_routes(self.graph, prices, self.ends[trip], number, fences), trip

    def tidied(self, routes: Sequences) -> Sequences:
        """Drawn routes as they would be stored, had they been matched without error."""
        return without_loops(straightened(self.graph, routes, self.ground.merged_within_m))

    def rematched(self, parameters: Mapping[str, float], rematch: Rematch) -> Rematched:
        draws = range(int(np.clip(_REMATCHED_ROUTES // len(self.ends), 1, self.draws)))
        routes, trip = self.draw(parameters, draws)
        like = self.rows[np.unique(self.trip, return_index=True)[1]]
        matched, is_kept = rematch(routes, like[trip])
        return Rematched(self.tidied(routes), without_loops(matched), trip, is_kept)

    def means(self, values: Floats, is_used: Bools) -> tuple[Floats, Bools]:
        """For each trip the mean of those sampled paths that are used, and whether it has any."""
        sums = np.zeros((len(self.ends), values.shape[1]))
        np.add.at(sums, self.trip[is_used], values[is_used])
        counts = np.bincount(self.trip[is_used], minlength=len(sums))
        return sums / np.maximum(counts, 1)[:, None], counts > 0


def gaps(observed: Floats, drawn: Measures, most_ratio: float) -> tuple[Floats, Floats]:
    """For each trip, its observed measures less its drawn ones, times its weight; and that weight.

    A route over `most_ratio` is dropped, as a walk would have been.
    """
    weight = (drawn.weight * (drawn.ratio <= most_ratio)).reshape(len(observed), -1)
    values = drawn.values.reshape(*weight.shape, -1)
    return (weight[..., None] * (observed[:, None] - values)).mean(axis=1), weight.mean(axis=1)


def _work(graph: Graph, ends: Ints) -> Floats:
    apart_m = np.hypot(*(graph.xy[ends[:, 0]] - graph.xy[ends[:, 1]]).T)
    n_nodes = KDTree(graph.xy).query_ball_point(graph.xy[ends[:, 1]], apart_m, return_length=True)
    within_fence = np.sqrt(_FENCED_M / 2 / np.maximum(apart_m, _FENCED_M / 2))
    return np.asarray(n_nodes * within_fence + _WORK_TO_MEASURE)


def _fence(graph: Graph, ends: Ints, shortest_m: float) -> Ints:
    """The nodes just beyond those that a route between the ends is at all likely to pass."""
    if shortest_m < _FENCED_M:
        return np.empty(0, np.int32)
    most_m = shortest_m + _STRAY_ROOTS * np.sqrt(shortest_m)
    via_m = dijkstra(graph.matrix, indices=ends, limit=most_m).sum(axis=0)
    inside = np.flatnonzero(via_m <= most_m)
    return np.setdiff1d(graph.matrix[inside].indices, inside)
