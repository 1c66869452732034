"""What the kernels read and write. All memory is allocated here, once a thread."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pednav_db.arrays import Bools, Floats, Ints, kernel

LANES = 128  # draws that travel together
UNPRICED = -1.0

# Kernels allocate nothing, so they do without reference counts, which cost more than a small
# function's body. Those that Python never calls also skip its wrappers, and compile sooner.
entry = kernel(_nrt=False, no_cfunc_wrapper=True)
INNER = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
inner = kernel(**INNER)

# Nothing is ever cleared: a node's fields count only while its stamps equal the cursor's.
NODE = np.dtype(
    [
        ("trip", np.int64),  # stamp of the costs of its arcs
        ("search", np.int64),  # stamp of the fields below
        ("cost", np.float64),
        ("link", np.int32),  # its row in a search of many draws, else the node before it
        ("place", np.int32),  # in the heap, or -1
        ("hops", np.int32),
        ("is_waiting", np.bool_),
    ],
    align=True,
)
CURSOR = np.dtype(
    [(name, np.int64) for name in ("trip", "search", "destination", "heap", "rows", "waiting")]
)
HEAP_ITEM = np.dtype([("key", np.float64), ("node", np.int64)])


class Streets(NamedTuple):
    """A graph under one model. An arc's base cost is `fixed + per_radian * angle`."""

    first: Ints
    head: Ints
    xy: Floats
    is_on_cycle: Bools
    noise_id: Ints  # shared by the two arcs of an edge if they share their z
    fixed: Floats  # or UNPRICED, which stops a kernel so that Python can fill it in
    per_radian: Floats
    least_per_m: float  # no route costs less for each metre between its ends


class Space(NamedTuple):
    """One thread's working memory. Pages that no search reaches are never touched."""

    cursor: NDArray[Any]
    nodes: NDArray[Any]
    heap: NDArray[Any]
    waiting: Ints
    cost: Floats  # of each arc on this trip
    tilt: Floats  # added to the log of each arc's cost; zero outside importance sampling
    rows: Floats  # a cost for each lane; the last row is the lanes' bound


def new_space(node_count: int, arc_count: int) -> Space:
    # Rows start on a cache line, so that no vector load straddles two.
    raw = np.empty((node_count + 1) * LANES + 16, np.float32)
    rows = raw[-raw.ctypes.data % 64 // 4 :][: (node_count + 1) * LANES].reshape(-1, LANES)
    return Space(
        cursor=np.zeros(1, CURSOR),
        nodes=np.zeros(node_count, NODE),
        heap=np.empty(node_count, HEAP_ITEM),
        waiting=np.empty(node_count + 2 * arc_count, np.int32),
        cost=np.empty(arc_count),
        tilt=np.zeros(arc_count),
        rows=rows,
    )
