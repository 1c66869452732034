"""How a corrected footfall carries over to a changed network.

The mix of flows is routed before and after, and the difference is added to today's footfall. Those
who change route are the same people on the old way and the new, so they get one correction on both:
that of the streets which they leave. Local walking keeps the correction of its own street.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db.scenarios.changes import Changed, groups_of


class Today(NamedTuple):
    """By edge of the study."""

    footfall: Floats
    local: Floats  # the part of it that has business on the street
    correction: Floats
    width: Floats  # the log of the factor of its interval


class Rerouted(NamedTuple):
    """By edge of the changed network."""

    before: Floats
    after: Floats
    local_before: Floats
    local_after: Floats
    factor: Floats  # the correction of those who change route there
    width: Floats


def reroute(
    changed: Changed,
    is_closed: Bools,
    is_touched: Bools,
    today: Today,
    through: Floats,
    local: Floats,
) -> Rerouted:
    """`through` and `local` are what the change adds to the two parts of the mix, by edge.

    An edge `is_touched` if it is new or closed, or has places added or taken away.
    """
    is_new = changed.feature >= 0
    old = np.flatnonzero(~is_new)
    before, local_before, correction, width = np.zeros((4, len(is_new)))
    before[old], local_before[old], correction[old], width[old] = (
        values[changed.edge_id[old]] for values in today
    )
    # A new line is like the streets that it joins.
    nearest = _nearest(changed, ~is_new)[is_new]
    correction[is_new] = np.sqrt(correction[nearest].prod(axis=1))
    width[is_new] = width[nearest].max(axis=1)

    if not is_touched.any():  # every line was folded into a street
        return Rerouted(before, before, local_before, local_before, correction, width)
    factor = _of_those_who_move(changed, is_closed, is_touched, correction, through)
    local_after = np.maximum(local_before + correction * local, 0)
    after = np.maximum(before + factor * through + correction * local, local_after)
    after = np.where((through != 0) | (local != 0), after, before) * ~is_closed
    return Rerouted(before, after, local_before, local_after, factor, width)


def _of_those_who_move(
    changed: Changed, is_closed: Bools, is_touched: Bools, correction: Floats, through: Floats
) -> Floats:
    """By edge, their correction. Each separate change moves other people, and has its own.

    A closed street says exactly how many leave it. Else the streets that lose most count most.
    New places take walkers off no street, so there it is those that gain most.
    """
    graph = changed.graph
    ends = np.column_stack([graph.source, graph.target])[is_touched]
    change = groups_of(len(graph.xy), ends)[graph.source][_nearest(changed, is_touched)[:, 0]]
    has_closure = np.isin(change, change[is_closed])
    weight = graph.length_m * np.minimum(through, 0) ** 2 * (is_closed | ~has_closure)
    for otherwise in (graph.length_m * through**2, is_touched):
        weight = np.where(np.bincount(change, weight)[change] > 0, weight, otherwise)
    logs = np.bincount(change, weight * np.log(correction))[change]
    return np.asarray(np.exp(logs / np.bincount(change, weight)[change]))


def _nearest(changed: Changed, is_among: Bools) -> Ints:
    """By edge and its two ends, an edge among these that touches the node nearest on foot."""
    graph, among = changed.graph, np.flatnonzero(is_among)
    edge_at = np.full(len(graph.xy), among[0])
    edge_at[graph.source[among]] = edge_at[graph.target[among]] = among
    nodes = np.union1d(graph.source[among], graph.target[among])
    found = dijkstra(graph.matrix, indices=nodes, min_only=True, return_predecessors=True)[2]
    return np.asarray(edge_at[found.clip(0)][np.column_stack([graph.source, graph.target])])
