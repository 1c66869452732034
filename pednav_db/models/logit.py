"""The recursive logit on a study's network: expected terms, footfall and routes at given weights.

    P(route) = exp(weights . terms of the route) / Z

Z sums the numerator over the trip's routes within a detour bound (`windows.py`), and `solving.py`
in routing/logit computes it. The model is that of Fosgerau, Frejinger and Karlström (2013).
"""

import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pednav_db._util.arrays import Floats, Ints
from pednav_db.errors import InputError
from pednav_db.models.terms import Terms
from pednav_db.routing.logit import AWAY, TOWARD, TURN, TURN_BACK
from pednav_db.routing.logit.solving import TERMS_A_PASS, Cells, Moments, Prices, solve_trips
from pednav_db.routing.logit.windows import (
    GOAL,
    PLACE,
    PORT,
    SIZE,
    STREET,
    VISIT,
    Bound,
    Search,
    Streets,
    Window,
)
from pednav_db.routing.native.simd import WIDTH
from pednav_db.routing.native.state import CURSOR, HEAP_ITEM, NODE

# The utility per move that replaces a weight of minus infinity. It is finite so that a trip which
# cannot avoid the term still has a route.
SHUNNED = -25.0
_FIRST_CELLS = 1 << 16


class Expected(NamedTuple):
    """A row for each trip."""

    log_z: Floats  # not finite where the weights are too extreme to compute with
    mean: Floats  # of the terms, over the trip's routes
    covariance: Floats
    rim_share: Floats  # the probability of the routes that nearly reach the bound

    def moved(self, step: Floats) -> "Expected":
        """Extrapolate by a Taylor step in the weights: log Z to second order, the mean to first."""
        shift = self.covariance @ step
        return self._replace(
            log_z=self.log_z + (self.mean + shift / 2) @ step, mean=self.mean + shift
        )


class RecursiveLogit:
    """Threads can share one, and each gets its own memory. A trip is a pair of connected nodes."""

    def __init__(self, terms: Terms, bound: Bound) -> None:
        self._bound, self._solvers = Bound._make(map(float, bound)), threading.local()
        arcs, xy = terms.arcs, np.array(terms.arcs.graph.xy, np.float64, order="C")
        table = np.empty(len(arcs.head), STREET)
        table["length_m"] = arcs.graph.length_m[arcs.edge]
        table["bearing"] = np.arctan2(*(xy[arcs.head] - xy[arcs.tail]).T[::-1])
        table["east"], table["north"] = terms.leaving.T
        table["head"], table["reverse"] = arcs.head, arcs.reverse
        self._streets, self._values = Streets(table, arcs.first.copy(), xy), terms.values
        self._lanes = np.zeros((-(-len(terms.names) // TERMS_A_PASS), len(table), WIDTH))
        for term, values in enumerate(terms.values.T):
            self._lanes[term // TERMS_A_PASS, :, term % TERMS_A_PASS + 1] = values

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_solvers": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _solvers=threading.local())

    def _own_solver(self) -> "_Solver":
        """A fit asks again and again, and fresh memory is slow to touch for the first time."""
        if not hasattr(self._solvers, "own"):
            self._solvers.own = _Solver(self._streets, self._bound)
        solver: _Solver = self._solvers.own
        return solver

    def expected(self, weights: Floats, ends: Ints) -> Expected:
        moments = self._own_solver().solve(self._prices(weights), ends)

        def terms(lanes: Floats) -> Floats:
            return lanes[..., 1:].reshape(*lanes.shape[:-2], -1)[..., : len(weights)]

        mean, half = terms(moments.total), terms(moments.products.swapaxes(1, 2)[:, : len(weights)])
        with np.errstate(all="ignore"):
            covariance = half + half.swapaxes(1, 2) - mean[:, :, None] * mean[:, None]
        return Expected(moments.log_z, mean, covariance, moments.rim)

    def footfall(self, weights: Floats, ends: Ints, trips: Floats) -> Floats:
        """The expected walkers on each arc."""
        solver = _Solver(self._streets, self._bound)
        _require_finite(solver.solve(self._prices(weights), ends, trips), ends)
        return solver.footfall

    def routes(
        self, weights: Floats, ends: Ints, draws: int, rng: np.random.Generator
    ) -> Iterator[tuple[tuple[int, ...], float]]:
        """Sample `draws` routes of a trip. Yield each distinct one with its exact probability."""
        return (found[:2] for found in self.sample(weights, ends[None], draws, rng))

    def sample(
        self, weights: Floats, ends: Ints, draws: int, rng: np.random.Generator
    ) -> list[tuple[tuple[int, ...], float, int]]:
        """The same for each of several trips in turn, and how often each route was drawn."""
        solver, prices, found = self._own_solver(), self._prices(weights), []
        for trip in ends[:, None]:
            _require_finite(solver.solve(prices, trip), trip)
            step = 1 if trip[0, 0] < trip[0, 1] else -1
            found += [(nodes[::step], p, n) for nodes, p, n in solver.draw(draws, rng)]
        return found

    def _prices(self, weights: Floats) -> Prices:
        is_shunned = np.isneginf(weights)
        finite = np.where(is_shunned, 0, weights)
        turn, turn_back = np.exp(np.where(is_shunned, SHUNNED, weights)[[TURN, TURN_BACK]])
        allowed = np.where(self._values[:, is_shunned].any(axis=1), np.exp(SHUNNED), 1)
        utility = np.einsum("at,t->a", self._values, finite)  # BLAS would start threads of its own
        return Prices(self._lanes, utility, allowed, finite[TOWARD], finite[AWAY], turn, turn_back)


def _require_finite(moments: Moments, ends: Ints) -> None:
    for origin, goal in ends[~np.isfinite(moments.log_z)][:1]:
        raise InputError(
            f"At these weights, every route from node {origin} to node {goal} is too improbable to "
            "compute with. Leave that trip out, or use another model."
        )


def rows_of_lanes(count: int) -> Floats:
    """Zeros, with each row on a cache line of its own."""
    raw = np.zeros((count + 1) * WIDTH)
    start = -raw.ctypes.data % 64 // 8
    return raw[start : start + count * WIDTH].reshape(count, WIDTH)


class _Solver:
    """One thread's memory. Arrays span the network, but only the pages used are touched."""

    def __init__(self, streets: Streets, bound: Bound) -> None:
        n_nodes, n_arcs = len(streets.xy), len(streets.arcs)
        self._streets, self._bound = streets, bound
        self._searches = tuple(
            Search(np.zeros(1, CURSOR), np.zeros(n_nodes, NODE), np.empty(n_nodes + 1, HEAP_ITEM))
            for _ in range(2)
        )
        self.window = Window(
            np.zeros(1, SIZE),
            np.empty(n_nodes, PLACE),
            np.empty(n_arcs + 1, PORT),
            np.empty(n_arcs, np.int32),
            np.empty(_FIRST_CELLS, VISIT),
        )
        degrees = np.diff(streets.first).astype(np.int64)
        self.cells = Cells(
            z=np.empty(_FIRST_CELLS),
            so_far=rows_of_lanes(2 * _FIRST_CELLS),
            port_terms=rows_of_lanes(n_arcs),
            port_flow=rows_of_lanes(n_arcs),
            arrived=rows_of_lanes(degrees.max()),
            moves=np.empty((degrees @ degrees, 2)),
            onward=np.empty(degrees.max()),
        )
        self.footfall = np.zeros(n_arcs)

    def solve(self, prices: Prices, ends: Ints, trips: Floats | None = None) -> Moments:
        ends, n_passes = np.array(ends, np.int32, order="C"), len(prices.terms)
        trips = np.zeros(len(ends)) if trips is None else np.array(trips, np.float64)
        moments = Moments(
            np.empty(len(ends)),
            np.zeros((len(ends), n_passes, WIDTH)),
            np.zeros(len(ends)),
            np.zeros((len(ends), n_passes, n_passes * TERMS_A_PASS, WIDTH)),
        )
        row = 0
        while True:
            model = self._streets, self._bound, prices
            memory = self._searches, self.window, self.cells
            row = solve_trips(*model, *memory, ends, trips, row, moments, self.footfall)
            if row == len(ends):
                return moments
            room = 2 * int(self.window.size["cells"][0])
            self.window = self.window._replace(visits=np.empty(room, VISIT))
            self.cells = self.cells._replace(z=np.empty(room), so_far=rows_of_lanes(2 * room))

    def draw(
        self, draws: int, rng: np.random.Generator
    ) -> Iterator[tuple[tuple[int, ...], float, int]]:
        """Deal the draws out along the routes of the trip solved last, from its lower node."""
        places = self.window.places[["node", "port", "degree", "move", "most_spare"]]
        ports = self.window.ports[["factor", "place", "steps", "cell", "stride", "most_spare"]]
        z, moves, start = (
            self.cells.z.data,
            self.cells.moves.data,
            int(self.window.size["origin"][0]),
        )
        waiting: list[tuple[tuple[int, ...], int, int, int, int, float]]
        waiting = [((), start, -1, places.item(start)[-1], draws, 1.0)]
        while waiting:
            route, place, before, spare, count, probability = waiting.pop()
            node, first, degree, move, _ = places.item(place)
            route += (node,)
            if place == GOAL:
                yield route, probability, count
                continue
            ways, odds, left = ports[first : first + degree].tolist(), [], []
            move += degree * [way[1] for way in ways].index(before) if before >= 0 else 0
            for row, (factor, _, steps, cell, stride, most_spare) in enumerate(ways, move):
                left.append(min(spare - steps, most_spare))
                turning = moves[row, 0] + moves[row, 1] if before >= 0 else 1
                odds.append(factor * z[cell + stride * left[-1]] * turning if left[-1] >= 0 else 0)
            total = sum(odds)
            shares = [each / total for each in odds]
            for k, n in enumerate(rng.multinomial(count, shares).tolist()):
                if n:
                    waiting.append((route, ways[k][1], place, left[k], n, probability * shares[k]))
