"""Normal noise as a shuffled table of quantiles, read at a hashed offset.

An edge's offset is uniform and independent of every other edge's, so within a draw the z are
independent. The draws of a block read consecutive entries, which makes a block one vector load.
"""

from functools import cache, lru_cache

import numpy as np
from scipy.special import ndtri

from pednav_db.arrays import Floats
from pednav_db.routing.native.state import LANES, inner
from pednav_db.routing.noise import mix

BITS = 15  # one sigma's table fits the second-level cache
SIZE = 2**BITS

_mix = inner(mix)


@cache
def normals() -> Floats:
    """The mean of each of SIZE equally likely slices of the normal; the end wraps round."""
    density = np.exp(-(ndtri(np.linspace(0, 1, SIZE + 1)) ** 2) / 2) / np.sqrt(2 * np.pi)
    # A shuffle by hash stays the same in every version of NumPy.
    order = np.argsort(mix(np.zeros(1, np.uint64), np.arange(SIZE, dtype=np.uint64)))
    return np.resize(-np.diff(density)[order] * SIZE, SIZE + LANES)


@lru_cache(maxsize=16)
def factors(sigmas: tuple[float, ...]) -> tuple[Floats, Floats]:
    """exp(sigma z) with a row for each sigma, and the least of each row."""
    table = np.exp(np.outer(sigmas, normals())).astype(np.float32)
    return table, table.min(axis=1).astype(np.float64)


@inner
def subkey(key: np.uint64, number: int) -> np.uint64:
    return np.uint64(_mix(key, np.uint64(number)))


@inner
def offset(key: np.uint64, noise_id: int) -> np.uint64:
    return subkey(key, noise_id) >> np.uint64(64 - BITS)
