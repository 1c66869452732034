"""Normal noise as a shuffled table of quantiles, read at a hashed position.

An edge's position is uniform and independent of every other edge's, so within a draw the z are
independent. Neighbouring draws read neighbouring entries, which makes a vector of them one load.
"""

from functools import cache, lru_cache

import numpy as np
from scipy.special import ndtri

from pednav_db._util.arrays import Floats
from pednav_db.routing.native.state import Streets, as_int, inlined
from pednav_db.routing.noise import mix

BITS = 15  # one sigma's table fits the second-level cache
SIZE = 2**BITS
RUN_BITS = 5
RUN = 2**RUN_BITS  # consecutive draws per hashed position; more would add variance to hit counts

_mix = inlined(mix)


@cache
def normals() -> Floats:
    """The means of SIZE equally likely slices of the normal, shuffled, with RUN more wrapped on."""
    density = np.exp(-(ndtri(np.linspace(0, 1, SIZE + 1)) ** 2) / 2) / np.sqrt(2 * np.pi)
    # A shuffle by hash stays the same in every version of NumPy.
    order = np.argsort(mix(np.zeros(1, np.uint64), np.arange(SIZE, dtype=np.uint64)))
    return np.resize(-np.diff(density)[order] * SIZE, SIZE + RUN)


@lru_cache(maxsize=16)
def factors(sigmas: tuple[float, ...]) -> tuple[Floats, Floats]:
    """exp(sigma z) with a row for each sigma, and the least of each row."""
    table = np.exp(np.outer(sigmas, normals())).astype(np.float32)
    return table, table.min(axis=1).astype(np.float64)


@inlined
def subkey(key: np.uint64, number: int) -> np.uint64:
    return np.uint64(_mix(key, np.uint64(number)))


@inlined
def arc_key(streets: Streets, key: np.uint64, arc: int) -> np.uint64:
    return subkey(key, as_int(streets.arcs[arc].noise_id))


@inlined
def position(key: np.uint64, lane: int) -> int:
    """The table index of a lane's z, for the edge with this key.

    Each run of lanes multiplies the key by its own odd number, which is cheaper than rehashing.
    """
    start = key * np.uint64(lane >> RUN_BITS << 1 | 1) >> np.uint64(64 - BITS)
    at: int = as_int(start) + (lane & (RUN - 1))
    return at


@inlined
def uniform(key: np.uint64, number: int) -> float:
    """A uniform number in (0, 1], so that its logarithm is finite."""
    return float(as_int(subkey(key, number) >> np.uint64(11)) + 1) / 2.0**53
