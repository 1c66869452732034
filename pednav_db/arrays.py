"""Array types, and the decorator that compiles the package's kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Objects = NDArray[np.object_]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile with Numba, release the GIL, and cache the machine code on disk.

    Numba caches beside the source or, where that is read-only, in the user's cache folder.
    """

    def compile_(function: Function) -> Function:
        jit = {"nogil": True, "error_model": "numpy", **options}
        try:
            return cast(Function, numba.njit(cache=True, **jit)(function))
        except RuntimeError:  # no folder can be written, so every process compiles for itself
            return cast(Function, numba.njit(**jit)(function))

    return compile_
