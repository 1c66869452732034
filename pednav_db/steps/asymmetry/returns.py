"""Does a person's way back differ from their way out by more than their repeats of one way do?

Each path is set against the same walker's other paths between the same two places. It differs from
one of them by the share of its length that the other does not use. If direction does not matter, a
path differs from returns and from repeats alike, however strong the walker's habits are.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.special import ndtr

from pednav_db._util.arrays import Floats, Ints
from pednav_db.choice.selection import ends_of
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences
from pednav_db.routing.arcs import Arcs, owners
from pednav_db.stats import groups

# A walker's paths are compared within runs of this many, which bounds the number of pairs.
_RUN, _PAIRS_AT_ONCE = 100, 100_000
_NONE = "Nobody made a trip both ways and repeated one of them."


def there_and_back(graph: Graph, paths: Sequences, walker: Ints, within_m: float) -> dict[str, Any]:
    """The row of the table `there_and_back`. `paths` are in the order in which they were walked."""
    ends = graph.xy[ends_of(paths)]
    rank = pd.Series(walker).groupby(walker).cumcount().to_numpy()
    run = np.unique(np.column_stack([walker, rank // _RUN]), axis=0, return_inverse=True)[1]
    there, back = (
        KDTree(np.column_stack([run * (2 * within_m + 1), way.reshape(-1, 4)]))
        for way in (ends, ends[:, ::-1])
    )
    # Two repeats can each be near the same return, and yet twice as far from each other. Leaving
    # those out would keep only the repeats that begin alike.
    pairs = _pairs(there, back, within_m), _pairs(there, there, 2 * within_m)
    used, middle_m = _edges(graph, paths, within_m)
    is_tested = np.logical_and(*(np.bincount(own[:, 0], minlength=len(run)) > 0 for own in pairs))
    rows = np.flatnonzero(is_tested & (middle_m.sum(axis=1) > 0))
    sizes = {"n_paths": len(rows), "n_walkers": len(np.unique(walker[rows]))}
    if not len(rows):
        return sizes | {"note": _NONE}

    returns, repeats = (_unshared(used, middle_m, own, rows) for own in pairs)
    mean = groups.mean(returns - repeats, walker[rows])
    found = sizes | {"return_differs": returns.mean(), "repeat_differs": repeats.mean()}
    found |= {"excess": mean.value, "p_value": ndtr(-mean.z)}
    found |= {"ci_low": mean.value - mean.margin, "ci_high": mean.value + mean.margin}
    alone = "One walker made most of these trips, so there is no test."
    return found | {"note": alone if np.isnan(mean.margin) else None}


def _pairs(one: KDTree, other: KDTree, within_m: float) -> Ints:
    """Rows of two different paths whose ends are both within reach of each other."""
    near = one.sparse_distance_matrix(other, within_m, p=np.inf, output_type="ndarray")
    pairs = np.column_stack([near["i"], near["j"]])
    apart = (one.data[pairs[:, 0], 1:] - other.data[pairs[:, 1], 1:]).reshape(-1, 2, 2)
    is_near = (np.linalg.norm(apart, axis=2) <= within_m).all(axis=1)
    return np.asarray(pairs[is_near & (near["i"] != near["j"])])


def _edges(graph: Graph, paths: Sequences, within_m: float) -> tuple[csr_array, csr_array]:
    """By path and edge: 1 if it is used, and the metres of it that are away from both ends.

    A phone is often late to find its place, so the start of a walk is missing. That alone would set
    a return apart from a repeat, if the ends counted.
    """
    arcs = Arcs(graph)
    steps = arcs.along(paths)
    path, edge = owners(steps), arcs.edge[steps.values]
    middle = (graph.xy[graph.source[edge]] + graph.xy[graph.target[edge]]) / 2
    away_m = np.linalg.norm(graph.xy[ends_of(paths)][path] - middle[:, None], axis=2).min(axis=1)
    shape = len(paths.offsets) - 1, len(graph.source)
    used = csr_array((np.ones(len(edge)), (path, edge)), shape).minimum(1)
    return used, csr_array((graph.length_m[edge] * (away_m > within_m), (path, edge)), shape)


def _unshared(used: csr_array, middle_m: csr_array, pairs: Ints, rows: Ints) -> Floats:
    """For each path of `rows`, the mean share of its middle that its partners do not use."""
    pairs = pairs[np.isin(pairs[:, 0], rows)]
    shared_m = np.zeros(len(rows))
    for part in np.array_split(pairs, len(pairs) // _PAIRS_AT_ONCE + 1):
        metres = middle_m[part[:, 0]].multiply(used[part[:, 1]]).sum(axis=1)
        shared_m += np.bincount(np.searchsorted(rows, part[:, 0]), metres, len(rows))
    whole_m = np.bincount(pairs[:, 0])[rows] * middle_m[rows].sum(axis=1)
    return np.asarray(np.round(1 - shared_m / whole_m, 9))
