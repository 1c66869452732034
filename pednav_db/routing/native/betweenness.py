"""Weighted betweenness within several radii, between several kinds of place at once.

    flow[l, edge, k, band] = sum of mass[o, k] * mass[d, l]

over the origins o and goals d whose shortest distance is in the band and whose route takes the
edge; k and l are kinds of place. One tree of routes serves all origins of a goal. Loads accumulate
from the leaves to the root, each branch adding its own to its parent's (Brandes 2001). The same
search gives how near each node is to each kind:

    near[o, l, r] = sum over the goals d within reach of mass[d, l] * exp(-distance / fading[r])
"""

import math
from typing import NamedTuple

import numpy as np

from pednav_db._util.arrays import Floats, Ints
from pednav_db.routing.native.simd import WIDTH, add_product, load, splat, store
from pednav_db.routing.native.state import as_int, entry, inner
from pednav_db.routing.native.table import subkey
from pednav_db.routing.native.trees import EVERYWHERE, Prices, Tree, grow

N_BANDS = 4


class Ends(NamedTuple):
    mass: Floats  # by node and kind
    radii_m: Floats  # N_BANDS of them, rising
    fading_m: Floats


class Sums(NamedTuple):
    """Accumulators for a batch of goals. Only the edges that the batch uses get a row.

    A row has a lane for each kind of origin and band, and is padded to whole SIMD vectors.
    """

    n_rows: Ints
    row: Ints  # by edge, or -1
    flow: Floats  # by model, kind of goal, row and lane
    trips: Floats  # by kind of goal and lane
    near: Floats  # by node, kind of goal and distance of fading
    starting: Floats  # by node and lane, towards the present goal
    load: Floats  # by branch and lane; the first row is the goal's
    kinds: Ints  # the kinds for which the present goal has mass

    @classmethod
    def of(cls, n_models: int, n_edges: int, ends: Ends) -> "Sums":
        """Allocate for the whole network. Only the pages that a search reaches are touched."""
        n_nodes, n_kinds = ends.mass.shape
        n_lanes = -(-n_kinds * N_BANDS // WIDTH) * WIDTH
        return cls(
            np.zeros(1, np.int64),
            np.full(n_edges, -1),
            np.zeros((n_models, n_kinds, n_edges, n_lanes), np.float32),
            np.zeros((n_kinds, n_lanes)),
            np.zeros((n_nodes, n_kinds, len(ends.fading_m))),
            np.zeros((n_nodes, n_lanes), np.float32),
            np.zeros((2 * n_edges + 1, n_lanes), np.float32),
            np.zeros(n_kinds + 1, np.int64),
        )


@entry
def add_flows(
    prices: tuple[Prices, ...], ends: Ends, goals: Ints, tree: Tree, sums: Sums, first: int
) -> None:
    """Add the flows to `goals` for models `first` on. `prices[0]`, the lengths, sets the reach."""
    limit_m = ends.radii_m[N_BANDS - 1]
    for place in range(len(goals)):
        goal, n_kinds = as_int(goals[place]), 0
        for kind in range(ends.mass.shape[1]):
            sums.kinds[n_kinds] = kind
            n_kinds += ends.mass[goal, kind] > 0
        within, limit, wanted = as_int(EVERYWHERE), limit_m, as_int(-1)
        for model in range(len(prices)):
            own = prices[model]
            n_branches = grow(own, tree, goal, subkey(own.key, goal), limit, within, wanted)
            if model == 0:
                within, limit = tree.search[0], math.inf
                wanted = _mark_reach(own, ends, tree, sums, goal, n_kinds, n_branches)
            if model >= first:
                _carry(own, ends, tree, sums, goal, n_kinds, n_branches, model - first)


@inner
def _mark_reach(
    prices: Prices, ends: Ends, tree: Tree, sums: Sums, goal: int, n_kinds: int, n_branches: int
) -> int:
    """Mark the nodes that the search reached, count their trips, and return their number."""
    band, n_nodes, n_lanes = 0, 0, sums.load.shape[1]
    for place in range(n_branches):
        node = prices.arcs[tree.branches[place].arc].head
        if tree.arrivals[node].place != place:
            continue
        while tree.arrivals[node].cost > ends.radii_m[band]:
            band += 1
        tree.marks[node] = tree.search[0]
        n_nodes += 1
        for lane in range(0, n_lanes, WIDTH):
            store(sums.starting, node * n_lanes + lane, splat(np.float32(0)))
        for kind in range(ends.mass.shape[1]):
            mass, lane = ends.mass[node, kind], N_BANDS * kind + band
            sums.starting[node, lane] = mass
            for own in range(n_kinds):
                sums.trips[sums.kinds[own], lane] += ends.mass[goal, sums.kinds[own]] * mass
        for fading in range(len(ends.fading_m)):
            share = math.exp(-tree.arrivals[node].cost / ends.fading_m[fading])
            for own in range(n_kinds):
                sums.near[node, sums.kinds[own], fading] += ends.mass[goal, sums.kinds[own]] * share
    return n_nodes


@inner
def _carry(
    prices: Prices,
    ends: Ends,
    tree: Tree,
    sums: Sums,
    goal: int,
    n_kinds: int,
    n_branches: int,
    model: int,
) -> None:
    """Accumulate one tree's flows from the leaves up, and zero the branches' loads for reuse."""
    _, all_kinds, n_edges, n_lanes = sums.flow.shape
    loads, zero, one = sums.load, splat(np.float32(0)), splat(np.float32(1))
    for place in range(n_branches - 1, -1, -1):
        arc, parent = prices.arcs[tree.branches[place].arc], tree.branches[place].parent
        is_origin = splat(np.float32(tree.arrivals[arc.head].place == place))
        if sums.row[arc.edge] < 0:
            sums.row[arc.edge] = sums.n_rows[0]
            sums.n_rows[0] += 1
        row = sums.row[arc.edge]
        for lane in range(0, n_lanes, WIDTH):
            here, above = (place + 1) * n_lanes + lane, (parent + 1) * n_lanes + lane
            starting = load(sums.starting, arc.head * n_lanes + lane)
            carried = add_product(load(loads, here), starting, is_origin)
            store(loads, here, zero)
            store(loads, above, add_product(load(loads, above), carried, one))
            for own in range(n_kinds):
                kind = sums.kinds[own]
                at = ((model * all_kinds + kind) * n_edges + row) * n_lanes + lane
                mass = splat(ends.mass[goal, kind])
                store(sums.flow, at, add_product(load(sums.flow, at), carried, mass))
