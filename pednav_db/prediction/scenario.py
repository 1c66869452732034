"""Footfall before and after a change of the network, and what the change does to each trip."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db._util.notebooks import Readable
from pednav_db._util.words import sentences
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences
from pednav_db.prediction.changes import Changed, both_ways
from pednav_db.prediction.flows import ModelSpec, Pairs, draw_routes, footfall_along
from pednav_db.progress import Advance
from pednav_db.routing import NativeEngine
from pednav_db.routing.arcs import Arcs, owners

_SAME_M = 0.5
_BEYOND_BOUND_M = 200.0  # the logit counts detours in steps, which reach a little past its bound
# Given a graph, pairs of nodes and their trips: footfall by flow id, and each pair's mean length.
Solver = Callable[[Graph, Ints, Floats], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Scenario(Readable):
    """What `Study.predict` gives with `add` or `close`. Geometry is in the study's CRS.

    Attributes
    ----------
    flows : GeoDataFrame
        A row for each street and direction, with `before`, `after` and their `difference`.
    trips : GeoDataFrame
        A row for each origin and destination, with its `outcome` and lengths.
    changes : GeoDataFrame
        The edges that were added or closed, and the features that changed nothing, with why.
    left_out : dict
        Why any row of the demand has no route on either network.
    use : DataFrame
        Walkers on each new line, averaged along it: a column for `model`, then one for each other
        route model that was tried.
    within_reach : tuple
        For the demand `footfall`, its trips before and after. `trips` is then empty.
    """

    flows: gpd.GeoDataFrame
    trips: gpd.GeoDataFrame
    changes: gpd.GeoDataFrame
    left_out: dict[object, str]
    model: str
    use: pd.DataFrame = field(default_factory=pd.DataFrame)
    within_reach: tuple[float, float] | None = None

    @property
    def totals(self) -> dict[str, float]:
        """Trips by outcome, and the metres that the trips with a route both times save."""
        trips = self.trips
        outcomes = ("gains", "loses", "same", "connected", "cut_off")
        totals = {name: float(trips["trips"][trips["outcome"] == name].sum()) for name in outcomes}
        for kind in ("shortest", "walked"):
            saved_m = trips[f"{kind}_before_m"] - trips[f"{kind}_after_m"]
            totals[f"{kind}_saved_m"] = float((trips["trips"] * saved_m).sum())
        return totals

    def __str__(self) -> str:
        metres = self.changes.length.groupby(self.changes["change"]).sum()
        return sentences(
            f"The scenario adds {metres.get('added', 0):,.0f} m of street and closes "
            f"{metres.get('closed', 0):,.0f} m.",
            "Lines that run beside an existing street are folded into it, and change nothing."
            * ("folded" in metres),
            self._use(),
            self._reach(*self.within_reach) if self.within_reach else self._lengths(),
        )

    def _use(self) -> str:
        if self.use.empty:
            return ""
        use = self.use.iloc[self.use.iloc[:, 0].argmax()].sort_values()
        return (
            f"The {'busiest ' * (len(self.use) > 1)}new line carries {_amount(use[self.model])} "
            f"walkers; over the route models, from {_amount(use.iloc[0])} ({use.index[0]}) to "
            f"{_amount(use.iloc[-1])} ({use.index[-1]})."
        )

    @staticmethod
    def _reach(before: float, after: float) -> str:
        if abs(after - before) <= 1e-9 * before:
            return "The same places are within walking distance of each other."
        return (
            f"{'More' if after > before else 'Fewer'} places are within walking distance of each "
            f"other, so the number of trips {'rises' if after > before else 'falls'} by "
            f"{_amount(abs(after - before))} ({abs(after / before - 1):.1%})."
        )

    def _lengths(self) -> str:
        totals, trips = self.totals, self.trips

        def by(outcome: str, word: str) -> str:
            rows = trips[trips["outcome"] == outcome]
            if rows.empty:
                return f"none gets a {word} way"
            metres = np.average(
                (rows["shortest_before_m"] - rows["shortest_after_m"]).abs(), weights=rows["trips"]
            )
            return f"{_amount(totals[outcome])} get a {word} way (by {metres:,.0f} m on average)"

        def in_all(kind: str) -> str:
            saved_m = totals[f"{kind}_saved_m"]
            return f"{abs(saved_m):,.0f} m {'less' if saved_m >= 0 else 'more'}"

        return sentences(
            f"Of {_amount(trips['trips'].sum())} trips, {by('gains', 'shorter')} "
            f"and {by('loses', 'longer')}.",
            f"Newly connected: {_amount(totals['connected'])}. Cut "
            f"off: {_amount(totals['cut_off'])}.",
            f"In all, those with a route both times walk {in_all('walked')} "
            f"under the {self.model} model, and "
            f"{in_all('shortest')} by their shortest routes.",
        )


def _amount(trips: float) -> str:
    return f"{round(trips, 1):,.10g}"


class Outcome(NamedTuple):
    """Footfall by the flow ids of the changed graph, and the mean length of each pair's routes."""

    before: Floats
    after: Floats
    before_m: Floats
    after_m: Floats


def _sums(steps: Sequences, by_arc: Floats) -> Floats:
    return np.bincount(owners(steps), by_arc[steps.values], len(steps.offsets) - 1).astype(float)


def on_parts(changed: Changed, footfall: Floats) -> Floats:
    """The study's footfall on each part of its edges, and none on the new."""
    padded = np.append(footfall, np.zeros(2 * np.count_nonzero(changed.feature >= 0)))
    return np.asarray(padded[both_ways(changed.edge_id)])


def by_draws(
    graph: Graph,
    changed: Changed,
    is_closed: Bools,
    pairs: Pairs,
    draws: Ints,
    spec: ModelSpec,
    seed: int,
    advance: Advance,
) -> Outcome:
    """Every draw is made on both networks with the same noise.

    Cutting an edge changes a little what the vector model makes of it. So a walker keeps the old
    route unless it is closed, or the new one takes a new line.
    """
    after = changed.without(is_closed)
    old, new = Arcs(graph), Arcs(after)
    meets_closure = np.isin(old.edge, changed.edge_id[is_closed]).astype(float)
    is_added = (changed.feature[~is_closed] >= 0)[new.edge].astype(float)
    before, leaving, arriving = (
        np.zeros(len(old.head)),
        np.zeros(len(old.head)),
        np.zeros(len(new.head)),
    )
    lengths_m = np.zeros((2, len(draws)))
    batches = (draw_routes(each, pairs.nodes, draws, spec, seed) for each in (graph, after))
    for (pair, was), (_, now) in zip(*batches, strict=True):
        was, now, carried = old.along(was), new.along(now), pairs.trips[pair] / draws[pair]
        moves = (_sums(was, meets_closure) > 0) | (_sums(now, is_added) > 0)
        before += footfall_along(old, was, carried)
        leaving += footfall_along(old, was, carried * moves)
        arriving += footfall_along(new, now, carried * moves)
        was_m, now_m = _sums(was, graph.length_m[old.edge]), _sums(now, after.length_m[new.edge])
        for total, metres in zip(lengths_m, (was_m, np.where(moves, now_m, was_m)), strict=True):
            total += np.bincount(pair, metres / draws[pair], len(draws))
        advance(len(pair))
    return _outcome(changed, is_closed, (before, leaving, arriving), lengths_m)


def away_from_m(changed: Changed, is_touched: Bools) -> Floats:
    """For each node, the way to the nearest of these edges, with every edge open."""
    sites = np.union1d(changed.graph.source[is_touched], changed.graph.target[is_touched])
    if not len(sites):
        return np.full(len(changed.graph.xy), np.inf)
    return np.asarray(dijkstra(changed.graph.matrix, indices=sites, min_only=True))


def may_pass(graph: Graph, changed: Changed, is_touched: Bools, nodes: Ints, ratio: float) -> Bools:
    """Whether a route of at most `ratio` times the shortest on `graph` can reach these edges."""
    bound_m = ratio * np.nan_to_num(shortest_m(graph, nodes), nan=np.inf) + _BEYOND_BOUND_M
    return np.asarray(away_from_m(changed, is_touched)[nodes].sum(axis=1) <= bound_m)


def by_solving(
    graph: Graph, changed: Changed, is_closed: Bools, pairs: Pairs, solve: Solver, ratio: float
) -> Outcome:
    """Only the trips whose routes, of at most `ratio` times the shortest, can reach the change."""
    after, nodes = changed.without(is_closed), pairs.nodes
    is_far = ~may_pass(graph, changed, is_closed | (changed.feature >= 0), nodes, ratio)
    lengths_m, flows = np.zeros((2, len(nodes))), []
    for each, chosen, sides in (
        (graph, is_far, [0, 1]),
        (graph, ~is_far, [0]),
        (after, ~is_far, [1]),
    ):
        rows = np.flatnonzero(chosen & each.connects(nodes))
        footfall, metres = solve(each, nodes[rows], pairs.trips[rows])
        lengths_m[np.array(sides)[:, None], rows] = metres
        flows.append(footfall)
    return _outcome(changed, is_closed, (flows[0] + flows[1], flows[1], flows[2]), lengths_m)


def _outcome(
    changed: Changed, is_closed: Bools, flows: tuple[Floats, Floats, Floats], lengths_m: Floats
) -> Outcome:
    """`flows` are all on the old network, those that leave it, and those on the new."""
    before, leaving = (on_parts(changed, footfall) for footfall in flows[:2])
    difference = -leaving
    difference[both_ways(np.flatnonzero(~is_closed))] += flows[2]
    # The same walkers, added up in another order.
    difference[np.abs(difference) <= 1e-12 * leaving] = 0
    return Outcome(before, np.maximum(before + difference, 0), *lengths_m)


def use_of_lines(changed: Changed, by_edge: Floats) -> pd.Series:
    """By feature, the mean along each new line of a footfall that is by edge."""
    edges = pd.DataFrame({"walked": by_edge * changed.graph.length_m, "m": changed.graph.length_m})
    sums = edges[changed.feature >= 0].groupby(changed.feature[changed.feature >= 0]).sum()
    return sums["walked"] / sums["m"]


def shortest_m(graph: Graph, nodes: Ints) -> Floats:
    """NaN where there is no route."""
    arcs = Arcs(graph)
    steps = arcs.along(NativeEngine(graph).shortest_paths(nodes[:, 0], nodes[:, 1]))
    return np.where(graph.connects(nodes), _sums(steps, graph.length_m[arcs.edge]), np.nan)


def trip_table(graph: Graph, after: Graph, pairs: Pairs, outcome: Outcome) -> pd.DataFrame:
    before_m, after_m = (shortest_m(each, pairs.nodes) for each in (graph, after))
    had, has = np.isfinite(before_m), np.isfinite(after_m)
    cases = {
        "connected": ~had,
        "cut_off": ~has,
        "gains": after_m < before_m - _SAME_M,
        "loses": after_m > before_m + _SAME_M,
    }
    kind = np.select(list(cases.values()), list(cases), "same")
    return pd.DataFrame(
        {
            "origin": pairs.nodes[:, 0],
            "destination": pairs.nodes[:, 1],
            "trips": pairs.trips,
            "outcome": kind,
            "shortest_before_m": before_m,
            "shortest_after_m": np.where(kind == "same", before_m, after_m),
            "walked_before_m": np.where(had, outcome.before_m, np.nan),
            "walked_after_m": np.where(has, outcome.after_m, np.nan),
        }
    )
