"""The recursive logit with no detour bound, for terms that do not depend on the goal.

With M[a, b] = exp(utility of the move from link a to b), N = inverse(I - M) sums exp(utility) over
all routes between two links (Fosgerau, Frejinger and Karlström 2013). Routes that stop on first
reaching the goal g sum to z = N[:, g] / N[g, g], so one LU factorisation serves every goal. That
fails if z underflows, or if N diverges only because of loops through the goal. The goal then gets
its own rescaled system.
"""

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array
from scipy.sparse.csgraph import breadth_first_order, dijkstra
from scipy.sparse.linalg import splu

from pednav_db._util.arrays import Floats, Ints
from pednav_db.choice.newton import Point

_SMALLEST = 1e-250
Sums = tuple[Floats, Floats, Floats]  # ln z and E[terms] by trip, and the sum of E[terms terms']


class UnboundedLogit:
    def __init__(self, ends: Ints, values: Floats, walked: Ints, first: Ints) -> None:
        """`ends` has each move's two links. Trip i's moves start at `walked[first[i]]`."""
        self._ends, self._values, self._size = ends.astype(np.int32), values, int(ends.max()) + 1
        self.observed = np.add.reduceat(values[walked], first)
        self._origin = ends[walked[first], 0]
        self._goal = ends[walked[np.append(first[1:], len(walked)) - 1], 1]

    def evaluate(self, weights: Floats) -> Point[tuple[Floats, Floats]] | None:
        """None if the model does not exist. The detail is each trip's log-probability and score."""
        utility = self._values @ weights
        shared = _System.of(self._size, self._ends, utility, self._values)
        log_z, mean = np.empty(len(self._goal)), np.empty_like(self.observed)
        products = np.zeros((len(weights), len(weights)))
        for goal in np.unique(self._goal):
            trips = np.flatnonzero(self._goal == goal)
            sums = shared.sums(self._origin[trips], goal) if shared else None
            if (sums := sums or self._alone(utility, self._origin[trips], goal)) is None:
                return None
            log_z[trips], mean[trips], products = *sums[:2], products + sums[2]
        log_p, scores = self.observed @ weights - log_z, self.observed - mean
        return Point(log_p.sum(), scores.sum(axis=0), products - mean.T @ mean, (log_p, scores))

    def _alone(self, utility: Floats, origins: Ints, goal: int) -> Sums | None:
        """Solve for one goal on the links that its trips can use, rescaled to avoid underflow.

        Utilities are shifted by a potential: each link's least cost to the goal.
        """
        tail, head = self._ends.T
        shape, is_open = (self._size + 1,) * 2, tail != goal
        entries = np.append(tail[is_open], np.full(len(origins), self._size))
        links = csr_array(
            (np.ones(len(entries)), (entries, np.append(head[is_open], origins))), shape
        )
        is_open &= np.isin(tail, breadth_first_order(links, self._size, return_predecessors=False))
        # Any potential gives the same answer, so clip negative costs and use Dijkstra.
        costs = np.maximum(-utility[is_open], 1e-300)
        cost = dijkstra(csr_array((costs, (head[is_open], tail[is_open])), shape), indices=goal)
        is_open &= np.isfinite(cost[head])
        scaled = utility[is_open] + cost[tail[is_open]] - cost[head[is_open]]
        system = _System.of(self._size, self._ends[is_open], scaled, self._values[is_open])
        sums = system.sums(origins, goal) if system else None
        return (sums[0] - cost[origins], *sums[1:]) if sums else None


class _System:
    def __init__(self, size: int, ends: Ints, factor: Floats, values: Floats) -> None:
        self._tail, self._head = ends.T
        self._factor, self._values = factor, values
        moves = np.arange(len(ends))
        self._by_tail = csr_array((factor, (self._tail, moves)), (size, len(ends)))
        matrix = csc_array(eye_array(size) - csc_array((factor, tuple(ends.T)), (size, size)))
        # Without pivoting, the solves for z never cancel, so tiny z keep their relative accuracy.
        self._lu = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})

    @classmethod
    def of(cls, size: int, ends: Ints, utility: Floats, values: Floats) -> "_System | None":
        """Factorise I - M. None if the sum over routes diverges, which shows as a pivot <= 0."""
        try:
            system = cls(size, ends, np.exp(np.minimum(utility, 700)), values)
        except RuntimeError:  # exactly singular
            return None
        is_plain = (system._lu.perm_r == system._lu.perm_c).all()
        return system if is_plain and (system._lu.U.diagonal() > 0).all() else None

    def sums(self, origins: Ints, goal: int) -> Sums | None:
        size, head, values = self._by_tail.shape[0], self._head, self._values
        at_goal = np.eye(1, size, goal)[0]
        z = self._lu.solve(at_goal)
        z /= z[goal]
        if not (z[origins].min() > _SMALLEST and np.isfinite(z).all()):
            return None
        # A trip stops at its goal, so subtract the routes that continue through it.
        so_far = self._lu.solve(np.bincount(origins, 1 / z[origins], size), "T")
        if is_passable := (self._tail == goal).any():
            beyond = self._lu.solve(at_goal, "T")
            so_far -= so_far[goal] / beyond[goal] * beyond
        to_come = self._lu.solve(self._by_tail @ (values * z[head, None]))
        if is_passable:
            to_come -= np.outer(z, to_come[goal])
        weighted = (so_far[self._tail] * self._factor)[:, None] * values
        half = weighted.T @ (to_come[head] + values * (z[head, None] / 2))
        return np.log(z[origins]), to_come[origins] / z[origins, None], half + half.T
