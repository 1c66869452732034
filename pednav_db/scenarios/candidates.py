"""The gaps that would be most worth closing, one line for each.

A link of length k between u and v offers the trip from o to d a way of D(o, u) + k + D(v, d).
That can be a saving only if o is nearer to v by the link, and d to u. So each gap is scored on two
sets of places, and no matrix of all distances is needed. Every gap is first scored on a sample of
the places, and the best are then scored in full.
"""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from pednav_db._util.arrays import Floats, Ints
from pednav_db.network.graph import Graph
from pednav_db.progress import Advance, Progress
from pednav_db.scenarios.gaps import STAIRS, Landings, is_of_class
from pednav_db.scenarios.savings import PlaceTrips

_SAMPLE_IN_REACH, _MOST_SAMPLED = 500, 6000  # places
_MOST_ORIGINS = 300  # of a gap that is scored in full
_SPARE = 2  # times as many are scored in full as are wanted
_SAME_GAP_M = 300.0  # on foot, between the ends of two lines, both ends together
_STEEP = 0.3  # rise over length
_SHORT_M = 60.0  # beside steps, a line shorter than this would be steps too
_AT_ONCE = 1 << 22  # distances


def _sample(size: Floats, n: int) -> tuple[Ints, Floats]:
    """About `n` positions, each with a chance in proportion to its size; and 1 over that chance."""
    chance, is_sure = np.ones(len(size)), np.zeros(len(size), bool)
    while np.count_nonzero(size) > n:
        chance = np.where(is_sure, 1, size * (n - is_sure.sum()) / size[~is_sure].sum())
        if not (chance > 1).any():
            break
        is_sure |= chance >= 1
    chosen = np.flatnonzero(
        (size > 0) & (np.diff(np.floor(np.append(0.5, 0.5 + np.cumsum(chance * (size > 0))))) > 0)
    )
    return chosen, 1 / chance[chosen]


def _rough_savings(
    landings: Landings, gaps: pd.DataFrame, trips: PlaceTrips, advance: Advance
) -> Floats:
    longest_m, xy = trips.radii_m[-1], landings.xy
    size = (trips.sends[0] @ trips.mass.mean(axis=0)) * trips.mass.any(axis=1)
    some = xy[size > 0][:: max(len(xy) // 300, 1)]
    in_reach = (
        KDTree(xy[size > 0]).query_ball_point(some, longest_m / 1.3, return_length=True).mean()
    )
    n = min(int(_SAMPLE_IN_REACH * np.count_nonzero(size) / in_reach), _MOST_SAMPLED)
    places, weight = _sample(size, n)
    sampled = PlaceTrips(
        trips.mass[places] * weight[:, None],
        trips.sends[:, places] * weight[:, None],
        trips.radii_m,
    )

    ends, end = np.unique(gaps[["one", "other"]].to_numpy(), return_inverse=True)
    among_m, to_ends = np.empty((len(places),) * 2, np.float32), []
    for part in np.array_split(np.arange(len(places)), len(places) * len(xy) // _AT_ONCE + 1):
        found_m = dijkstra(landings.matrix, indices=places[part], limit=longest_m)
        among_m[part], found_m = found_m[:, places], found_m[:, ends].astype(np.float32)
        to_ends.append(csr_array(np.where(np.isinf(found_m), 0, found_m + 1)))  # 0 is out of reach
    near, saved = vstack(to_ends).tocsc(), np.zeros(len(gaps))
    for gap, (pair, length_m) in enumerate(zip(end.reshape(-1, 2), gaps["length_m"], strict=True)):
        way_m = np.full((2, len(places)), np.inf, np.float32)
        for row, column in zip(way_m, pair, strict=True):
            own = slice(near.indptr[column], near.indptr[column + 1])
            row[near.indices[own]] = near.data[own] - 1
        here, there = (np.flatnonzero(a + length_m < b) for a, b in (way_m, way_m[::-1]))
        before_m = among_m[here[:, None], there]
        after_m = np.minimum(before_m, way_m[0, here, None] + length_m + way_m[1, there])
        saved[gap] = 2 * sampled.saved(here, there, before_m, after_m)[0].sum()
        advance(1)
    return saved


def _in_full(
    landings: Landings, trips: PlaceTrips, way_m: Floats, length_m: float
) -> tuple[float, float]:
    """The metres saved and the trips that gain. `way_m` is from each of the line's two ends."""
    longest_m = trips.radii_m[-1]
    around = np.flatnonzero(way_m.min(axis=0) <= longest_m)
    way_m, size = way_m[:, around], trips.sends[0, around] @ trips.mass.mean(axis=0)
    sides = [np.flatnonzero((a + length_m < b) & (size > 0)) for a, b in (way_m, way_m[::-1])]
    first = int(len(sides[1]) < len(sides[0]))
    here, there = sides[first], sides[1 - first]
    here = here[np.argsort(way_m[first, here], kind="stable")]
    chosen, weight = _sample(size[here] * (longest_m - way_m[first, here]).clip(0), _MOST_ORIGINS)
    if not len(here := here[chosen]):
        return 0.0, 0.0
    before_m = dijkstra(landings.matrix[around][:, around], indices=here, limit=longest_m)[:, there]
    after_m = np.minimum(before_m, way_m[first, here, None] + length_m + way_m[1 - first, there])
    metres, n_gain, _ = 2 * trips.saved(around[here], around[there], before_m, after_m) @ weight
    return metres, n_gain


def _way_round(landings: Landings, before: Ints, end: int) -> Ints:
    """The entries of the landings' matrix along a search's route, from `end` back to its start."""
    matrix, entries = landings.matrix, []
    while before[end] >= 0:
        first = matrix.indptr[end]
        entries.append(
            first + np.argmax(matrix.indices[first : matrix.indptr[end + 1]] == before[end])
        )
        end = before[end]
    return np.array(entries, int)


def _rise_m(graph: Graph, landings: Landings, way: Ints, start: int) -> float:
    """Between the ends of a way, if the study has heights."""
    if "climb_m" not in graph.directed:
        return 0.0
    edge, nodes = landings.edge[way], np.append(start, landings.matrix.indices[way])
    # Points along an edge are numbered from its source, after every node.
    tail, head, n_nodes = nodes[:-1], nodes[1:], len(graph.xy)
    is_forward = np.where(
        tail < n_nodes,
        tail == graph.source[edge],
        np.where(head < n_nodes, head == graph.target[edge], head > tail),
    )
    net_m = -np.diff(np.nan_to_num(graph.directed["climb_m"]).reshape(-1, 2)[edge])[:, 0]
    return float(
        abs(
            (net_m * np.where(is_forward, 1, -1))
            @ (landings.matrix.data[way] / graph.length_m[edge])
        )
    )


def best_links(
    graph: Graph,
    landings: Landings,
    gaps: pd.DataFrame,
    trips: PlaceTrips,
    correction: Floats,
    n_links: int,
    progress: Progress,
) -> pd.DataFrame:
    """The best of the `gaps`, with `metres_saved`, `n_gain`, `way_round_m` and an `edge` at an end.

    Those who take a link have the `correction` of the edges on its way round.
    """
    with progress("Scoring the gaps", len(gaps)) as advance:
        rough = _rough_savings(landings, gaps, trips, advance) if len(gaps) else np.empty(0)
    gaps = gaps.iloc[np.argsort(-rough, kind="stable")[: (rough > 0).sum()]]
    longest_m, on_steps, rows = (
        trips.radii_m[-1],
        is_of_class(graph, STAIRS),
        list[tuple[object, ...]](),
    )
    with progress("Scoring the best in full", _SPARE * n_links) as advance:
        while len(gaps) and len(rows) < _SPARE * n_links:
            gap = next(gaps.itertuples())
            ends = [gap.one, gap.other]
            way_m, before = dijkstra(landings.matrix, indices=ends, return_predecessors=True)
            round_m, way = way_m[0, gap.other], _way_round(landings, before[0], gap.other)
            # Another line crosses the same gap if this one would take most of its way round away.
            one, other = gaps["one"].to_numpy(), gaps["other"].to_numpy()
            apart_m = np.minimum(way_m[0, one] + way_m[1, other], way_m[0, other] + way_m[1, one])
            is_stairs = (
                gap.length_m < _SHORT_M
                and on_steps[landings.edge[way]].any()
                and round_m < longest_m / 4
            )
            if is_stairs or _rise_m(graph, landings, way, gap.other) > _STEEP * gap.length_m:
                gaps = gaps[1:]
                continue
            gaps = gaps[apart_m > max(_SAME_GAP_M, min(round_m, longest_m) / 2)]
            at_ends = landings.matrix.indptr[ends]
            way = way if len(way) else at_ends
            factor = np.exp(
                np.average(
                    np.log(correction[landings.edge[way]]), weights=landings.matrix.data[way] + 1e-9
                )
            )
            metres, n_gain = _in_full(landings, trips, way_m, gap.length_m)
            rows.append(
                (
                    gap.length_m,
                    factor * metres,
                    factor * n_gain,
                    round_m,
                    *landings.edge[at_ends],
                    gap.geom,
                )
            )
            advance(1)
    names = ["length_m", "metres_saved", "n_gain", "way_round_m", "one_edge", "other_edge", "geom"]
    found = pd.DataFrame(rows, columns=names).astype(
        dict.fromkeys(names[:4], float) | dict.fromkeys(names[4:6], int)
    )
    return found.nlargest(n_links, "metres_saved").reset_index(drop=True)
