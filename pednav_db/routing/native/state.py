"""The kernels' data structures. All their memory is allocated here, once per thread."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from pednav_db._util.arrays import NO_WRAPPERS, Floats, Ints, kernel

LANES = 512  # draws searched at once: a vector of 8 for each bit of a 64-bit mask
SPARE_ROWS = 5  # at the start of `Space.rows`, for values that belong to no node
FIRST_ROWS = 8192
UNPRICED = -1.0

# Kernels allocate nothing, so they do without reference counts, which cost more than a small
# function's body. Those that Python never calls also skip its wrappers, and compile sooner.
entry = kernel(_nrt=False, no_cfunc_wrapper=True)
INNER = {"_nrt": False, **NO_WRAPPERS}
inner = kernel(**INNER)
inlined = kernel(**INNER, forceinline=True)

# Numba recompiles a function for each integer width and each literal argument; this cast avoids it.
as_int = cast(Callable[[Any], int], np.int64)

# Records are never cleared: one is valid only while its stamp equals the cursor's.
NODE = np.dtype(  # in the search for one route
    [("stamp", np.int64), ("cost", np.float64), ("behind", np.int32), ("place", np.int32)]
)
LABEL = np.dtype(  # in a search of many draws; node n has 2n forwards and 2n + 1 backwards
    [
        ("stamp", np.int64),
        ("row", np.int64),
        ("groups", np.int64),  # lowered since the last expansion; nonzero means queued
        ("round", np.int32),  # the round it is queued for; in `proposal.py`, hops from the path
        ("behind", np.int32),  # the predecessor that lowered those groups, if only one did
    ]
)
HEAP_ITEM = np.dtype([("key", np.float64), ("node", np.int64)])
CURSOR = np.dtype(
    [(name, np.int64) for name in ("trip", "search", "destination", "heap", "rows", "is_full")]
)


class Streets(NamedTuple):
    """A graph under one model, for one thread. `arcs` are ARC records, sorted by tail."""

    arcs: NDArray[Any]
    first: Ints
    xy: Floats


ARC = np.dtype(  # its base cost is fixed + per_radian * angle
    [
        ("fixed", np.float64),  # or UNPRICED, which stops a kernel so that Python can fill it in
        ("per_radian", np.float64),
        ("log_shift", np.float64),  # added to the log of the cost; zero outside `mean_shifted`
        ("cost", np.float64),
        ("stamp", np.int64),  # the trip for which `cost` holds
        ("head", np.int32),
        ("reverse", np.int32),
        ("noise_id", np.int32),  # shared by the two arcs of an edge if they share their z
        ("is_on_cycle", np.bool_),
        ("is_rival", np.bool_),  # on a detour that constrains the mean shift
    ],
    align=True,
)


class Frontier(Protocol):
    """What the heap of one search needs: CURSOR, NODE and HEAP_ITEM records."""

    @property
    def cursor(self) -> NDArray[Any]: ...
    @property
    def nodes(self) -> NDArray[Any]: ...
    @property
    def heap(self) -> NDArray[Any]: ...


class Space(NamedTuple):
    """One thread's working memory. Only the pages that a search reaches are touched."""

    cursor: NDArray[Any]
    nodes: NDArray[Any]
    heap: NDArray[Any]
    labels: NDArray[Any]
    queues: Ints
    rows: Floats  # a cost for each lane


class Memory:
    """Owns a thread's `Space`. Its rows grow with the widest search, not with the city."""

    def __init__(self, node_count: int, arc_count: int) -> None:
        self.space = Space(
            cursor=np.zeros(1, CURSOR),
            nodes=np.zeros(node_count, NODE),
            heap=np.empty(node_count, HEAP_ITEM),
            labels=np.zeros(2 * node_count, LABEL),
            queues=np.empty((4, max(node_count, arc_count)), np.int32),
            rows=_new_rows(FIRST_ROWS),
        )

    def run(self, search: Callable[..., bool], streets: Streets, nodes: Ints, *more: Any) -> bool:
        """Call a kernel for the path `nodes`, and retry with more rows whenever it runs out."""
        needed = SPARE_ROWS + 2 * len(nodes)
        while True:
            if needed * LANES > len(self.space.rows):
                self.space = self.space._replace(rows=_new_rows(needed))
            self.space.cursor["is_full"] = False
            if search(streets, self.space, nodes, *more):
                return True
            if not self.space.cursor["is_full"][0]:
                return False
            needed = 4 * len(self.space.rows) // LANES


def _new_rows(count: int) -> Floats:
    raw = np.empty(count * LANES + 16, np.float32)
    start = -raw.ctypes.data % 64 // 4  # on a cache line, so that no vector load straddles two
    return raw[start : start + count * LANES]
