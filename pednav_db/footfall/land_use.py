"""The flows between kinds of place, and the local walking around each kind.

A flow has a trip from each place to each other within walking distance. Local walking has no
route: it is the people who have business on a street, and it fades with the walk from their places.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pednav_db._util.arrays import Floats, Ints
from pednav_db._util.workers import Workers
from pednav_db.models.prices import TIE_SIGMA, prices_of
from pednav_db.models.route_model import SHORTEST, RouteModel, plain_models
from pednav_db.network.graph import Graph
from pednav_db.progress import Progress, silent
from pednav_db.routing.native.betweenness import N_BANDS, Ends, Sums, add_flows
from pednav_db.routing.native.trees import Tree

STREETS = "streets"  # the kind that every study has, with its length as its weight
_RADII = np.array([1, 2, 4, 6]) / 6  # of the longest walk: by default 5, 10, 20 and 30 minutes
LOCAL = "local walking"  # in `footfall_mix`, in place of a route model
_FADING = np.array([1, 4]) / 24  # likewise: by default 100 and 400 m
_GOALS_AT_ONCE = 400
_TILE_M = 1000.0


class Flows(NamedTuple):
    """A radius includes the trips within the smaller ones."""

    on_edges: Floats  # by edge, model, pair of kinds and radius; both directions together
    trips: Floats  # by pair of kinds and radius
    local: Floats  # by edge, kind and distance of fading

    @property
    def columns(self) -> tuple[Floats, Floats]:
        """The routed flows and the local walking, by edge. Rates follow these columns in turn."""
        return self.on_edges.reshape(len(self.local), -1), self.local.reshape(len(self.local), -1)

    @property
    def n_routed(self) -> int:
        return int(self.columns[0].shape[1])

    def parts(self, rates: Floats) -> tuple[Floats, Floats]:
        """By edge, the walkers who pass through, and the local ones."""
        (routed, local), n = self.columns, self.n_routed
        return (routed @ rates[:n].astype(routed.dtype)).astype(float), local @ rates[n:]

    def total(self, rates: Floats) -> Floats:
        return np.asarray(np.add(*self.parts(rates)))

    def seen_by(self, sees: csr_array) -> Floats:
        return np.hstack([sees @ each for each in self.columns])


def radii_m(longest_m: float) -> Floats:
    return np.asarray(np.round(_RADII * longest_m))


def fading_m(longest_m: float) -> Floats:
    """Over these distances, local walking falls by a factor of e."""
    return np.asarray(np.round(_FADING * longest_m))


def pairs_of(n_kinds: int) -> tuple[Ints, Ints]:
    """The two kinds of each pair."""
    one, other = np.triu_indices(n_kinds)
    return one, other


def street_mass(graph: Graph) -> Floats:
    """Each node stands for half of each of its edges."""
    ends = np.append(graph.source, graph.target)
    return np.bincount(ends, np.tile(graph.length_m, 2), len(graph.xy)) / 2


def land_use_flows(
    graph: Graph,
    mass: Floats,
    models: Sequence[RouteModel],
    longest_m: float,
    *,
    seed: int = 0,
    goals: Ints | None = None,
    workers: Workers | None = None,
    progress: Progress = silent,
) -> Flows:
    """`mass` has a row for each node and a column for each kind. `goals` limits where trips end.

    The shortest distance decides which trips there are, so that all models route the same trips.
    """
    shortest = plain_models()[SHORTEST]
    first = int(models[0] != shortest)
    prices = tuple(prices_of(graph, model, seed) for model in [shortest] * first + [*models])
    n_edges, n_kinds = len(graph.source), mass.shape[1]
    one, other = pairs_of(n_kinds)
    # The margin keeps in a trip that is exactly as long as a radius, whatever its noise.
    reach_m = radii_m(longest_m) * (1 + 9 * TIE_SIGMA)
    ends = Ends(np.array(mass, np.float32, order="C"), reach_m, fading_m(longest_m))
    shape = (n_edges, len(models), len(one), N_BANDS)

    def paired(lanes: Floats) -> Floats:
        """From the kinds of goal and origin, on the first and last axes, to pairs of kinds."""
        both = lanes.reshape(*lanes.shape[:-1], lanes.shape[-1] // N_BANDS, N_BANDS)
        found = both[one, ..., other, :]
        found[one != other] += both[other[one != other], ..., one[one != other], :]
        return found

    def add(batch: Ints) -> tuple[Ints, Floats, Floats, Floats]:
        sums = Sums.of(len(models), n_edges, ends)
        add_flows(prices, ends, batch, Tree.on(prices[0]), sums, first)
        edges = np.argsort(sums.row)[n_edges - sums.n_rows[0] :]
        flows = paired(sums.flow[:, :, : len(edges)].swapaxes(0, 1))
        flows = np.ascontiguousarray(flows.transpose(2, 1, 0, 3))
        return edges, flows, paired(sums.trips), sums.near

    goals = np.arange(len(mass)) if goals is None else goals
    goals = goals[mass[goals].any(axis=1)].astype(np.int64)
    # Neighbours search the same streets, which then stay in the processor's cache.
    goals = goals[np.lexsort((graph.xy[goals, 1], graph.xy[goals, 0] // _TILE_M))]
    batches = np.array_split(goals, len(goals) // _GOALS_AT_ONCE + 1)
    on_edges, trips = np.zeros(shape, np.float32), np.zeros(shape[2:])
    near = np.zeros((len(mass), n_kinds, len(_FADING)))
    near[goals] = mass[goals, :, None]  # a search does not arrive at its own goal
    with (workers or Workers()).pool(add) as pool, progress("Routing", len(batches)) as advance:
        for edges, flows, more_trips, more_near in pool.map(batches):
            on_edges[edges] += flows
            trips += more_trips
            near += more_near
            advance(1)
    local = (near[graph.source] + near[graph.target]) / 2
    return Flows(np.cumsum(on_edges, axis=-1, out=on_edges), np.cumsum(trips, axis=-1), local)
