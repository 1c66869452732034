"""Footfall before and after a change of the network, and what the change does to each trip."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db.models.route_model import Logit, RouteModel
from pednav_db.models.router import Drawing, Pairs, Solving
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences
from pednav_db.progress import Advance
from pednav_db.routing import NativeEngine
from pednav_db.routing.arcs import Arcs, owners
from pednav_db.scenarios.changes import Change, Changed, both_ways

SAME_WAY_M = 0.5
_BEYOND_BOUND_M = 200.0  # the logit counts detours in steps, which reach a little past its bound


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


def outcome_of(
    graph: Graph,
    change: Change,
    pairs: Pairs,
    draws: Ints,
    model: RouteModel,
    seed: int,
    advance: Advance,
) -> Outcome:
    both = graph, change.after
    if isinstance(model.noise, Logit):
        old, new = (Solving(each, model, model.noise, seed) for each in both)
        return _by_solving(old, new, change, pairs, draws, model.noise.max_length_ratio, advance)
    was, now = (Drawing(each, model, seed) for each in both)
    return _by_draws(was, now, change, pairs, draws, advance)


def _by_draws(
    old: Drawing, new: Drawing, change: Change, pairs: Pairs, draws: Ints, advance: Advance
) -> Outcome:
    """Every draw is made on both networks with the same noise.

    Cutting an edge changes a little what the vector model makes of it. So a walker keeps the old
    route unless it is closed, or the new one takes a new line.
    """
    changed, is_closed, sides = change.changed, change.is_closed, (old.arcs, new.arcs)
    meets_closure = np.isin(old.arcs.edge, changed.edge_id[is_closed]).astype(float)
    is_added = (changed.feature[~is_closed] >= 0)[new.arcs.edge].astype(float)
    old_m, new_m = (arcs.graph.length_m[arcs.edge] for arcs in sides)
    (before, leaving), arriving = np.zeros((2, len(old_m))), np.zeros(len(new_m))
    lengths_m = np.zeros((2, len(draws)))
    batches = (each.batches(pairs.nodes, draws) for each in (old, new))
    for (pair, was), (_, now) in zip(*batches, strict=True):
        was, now, carried = (
            old.arcs.along(was),
            new.arcs.along(now),
            pairs.trips[pair] / draws[pair],
        )
        moves = (_sums(was, meets_closure) > 0) | (_sums(now, is_added) > 0)
        before += old.along(was, carried)
        leaving += old.along(was, carried * moves)
        arriving += new.along(now, carried * moves)
        was_m, now_m = _sums(was, old_m), _sums(now, new_m)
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


def _by_solving(
    old: Solving,
    new: Solving,
    change: Change,
    pairs: Pairs,
    draws: Ints,
    ratio: float,
    advance: Advance,
) -> Outcome:
    """Only the trips whose routes, of at most `ratio` times the shortest, can reach the change."""
    changed, is_closed, nodes = change.changed, change.is_closed, pairs.nodes
    is_far = ~may_pass(old.arcs.graph, changed, is_closed | (changed.feature >= 0), nodes, ratio)
    lengths_m, flows = np.zeros((2, len(nodes))), []
    for each, chosen, sides in ((old, is_far, [0, 1]), (old, ~is_far, [0]), (new, ~is_far, [1])):
        rows = np.flatnonzero(chosen & each.arcs.graph.connects(nodes))
        lengths_m[np.array(sides)[:, None], rows] = each.mean_lengths_m(pairs[rows])
        flows.append(each.flows(pairs[rows], draws[rows] * (each is old), advance))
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
    """By feature, the most that a footfall by edge reaches along each new line."""
    is_new = changed.feature >= 0
    return pd.Series(by_edge[is_new]).groupby(changed.feature[is_new]).max()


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
        "gains": after_m < before_m - SAME_WAY_M,
        "loses": after_m > before_m + SAME_WAY_M,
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
