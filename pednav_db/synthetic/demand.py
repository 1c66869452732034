"""Who walks where. Routes are drawn later, and have no part in the choices made here."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from pednav_db.arrays import Ints
from pednav_db.errors import InputError
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences
from pednav_db.routing.lines import RouteLines
from pednav_db.settings.paths import PathSettings
from pednav_db.stats.likelihood_ratio import g_test_of_labels, route_labels

# Draws a route for each origin and destination.
Router = Callable[[Ints, Ints], Sequences]

_RULES = PathSettings()
# Enough for a pair to qualify after some of its walks are rejected or end a node short.
REPEATS = 2 * round(0.7 * _RULES.pair_passages)
_POPULAR_SHARE = 0.4
_WALKS_PER_WALKER = 12
_ONE_OFF_M = (_RULES.min_shortest_m, 1000.0)
# Ends that are a testable pair themselves, and longer trips that pass through many such pairs.
_REPEATED_M = [(_RULES.pair_min_m, _RULES.pair_max_m), (300.0, 600.0)]
_CANDIDATES_PER_TRIP = 12
_TRIAL_ROUTES = 24  # each way
_ROUNDS = 50


def plan_walks(
    graph: Graph, router: Router, trips: int, commuters: int, rng: np.random.Generator
) -> pd.DataFrame:
    """One row per walk: walker_id, kind, origin and destination."""
    n_popular = int(_POPULAR_SHARE * trips / REPEATS)
    repeated = _repeated_trips(graph, router, commuters + n_popular, rng)
    there_and_back = np.stack([repeated, repeated[:, ::-1]], axis=1)
    ends = np.concatenate(
        [
            np.tile(there_and_back, (1, REPEATS // 2, 1)).reshape(-1, 2),
            _node_pairs(graph, trips - n_popular * REPEATS, _ONE_OFF_M, rng),
        ]
    )
    crowd = rng.integers(0, max(trips // _WALKS_PER_WALKER, 1), trips)
    walker_ids = [f"commuter-{n + 1:02}" for n in np.repeat(np.arange(commuters), REPEATS)]
    walker_ids += [f"walker-{n + 1:03}" for n in crowd]
    sizes = [commuters * REPEATS, n_popular * REPEATS, trips - n_popular * REPEATS]
    return pd.DataFrame(
        {
            "walker_id": walker_ids,
            "kind": np.repeat(["commute", "popular", "one-off"], sizes),
            "origin": ends[:, 0],
            "destination": ends[:, 1],
        }
    )


def _node_pairs(
    graph: Graph, size: int, apart_m: tuple[float, float], rng: np.random.Generator
) -> Ints:
    """Connected nodes whose separation is in the range, short trips being the commoner."""
    nodes = np.flatnonzero(~graph.is_island)
    tree, (low_m, high_m) = KDTree(graph.xy[nodes]), apart_m
    pairs = np.empty((0, 2), np.int64)
    for _ in range(_ROUNDS):
        origins = rng.choice(nodes, max(size, 100))
        reach_m = low_m * (high_m / low_m) ** rng.random(len(origins))
        bearing = rng.uniform(0, 2 * np.pi, len(origins))
        aim = graph.xy[origins] + (reach_m * [np.cos(bearing), np.sin(bearing)]).T
        destinations = nodes[tree.query(aim)[1]]
        separation_m = np.hypot(*(graph.xy[origins] - graph.xy[destinations]).T)
        fits = (separation_m >= low_m) & (separation_m <= high_m)
        pairs = np.concatenate([pairs, np.column_stack([origins, destinations])[fits]])
        if len(pairs) >= size:
            return pairs[:size]
    raise InputError(
        f"The network has too few connected nodes {low_m:g} to {high_m:g} m apart for synthetic "
        "walkers. Use a larger area."
    )


def _repeated_trips(graph: Graph, router: Router, size: int, rng: np.random.Generator) -> Ints:
    """Ends for commutes and popular trips, of each range in turn."""
    trips = np.empty((size, 2), np.int64)
    for first, apart_m in enumerate(_REPEATED_M[:size]):
        wanted = len(trips[first :: len(_REPEATED_M)])
        pairs = _node_pairs(graph, _CANDIDATES_PER_TRIP * max(wanted, 4), apart_m, rng)
        pairs = _by_promise(graph, router, np.unique(np.sort(pairs), axis=0))
        chosen = np.resize(pairs, (wanted, 2))
        trips[first :: len(_REPEATED_M)] = rng.permutation(chosen)
    return trips


def _by_promise(graph: Graph, router: Router, pairs: Ints) -> Ints:
    """Sort pairs by trial routes: first those that the study would keep, then by asymmetry.

    The trial routes are thrown away, so a symmetric model stays symmetric on the chosen pairs.
    """
    routes = router(*(np.repeat(ends.ravel(), _TRIAL_ROUTES) for ends in (pairs, pairs[:, ::-1])))
    lines = RouteLines(graph).lines(routes).reshape(len(pairs), -1)
    outlines = shapely.simplify(lines, _RULES.straight_m, preserve_topology=False)
    n_straight = (shapely.get_num_coordinates(outlines) <= 2).sum(axis=1)
    labels = route_labels(routes).reshape(len(pairs), 2, -1)
    p = [g_test_of_labels(forward, backward).p for forward, backward in labels]
    return pairs[np.lexsort((p, n_straight))]
