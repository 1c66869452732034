"""Array types, and the decorator that compiles the package's kernels."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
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
            compiled = numba.njit(cache=True, **jit)(function)
        except RuntimeError:  # no folder can be written, so every process compiles for itself
            return cast(Function, numba.njit(**jit)(function))
        # Numba watches a kernel's own file only, so an upgrade of a file that it calls would leave
        # old machine code in use. There is no public way to have it watch more.
        with suppress(AttributeError):
            files, package = compiled._cache._cache_file, function.__module__.split(".")[:2]
            files._source_stamp = digest = _source_digest(".".join(package))
            # Numba lists new code before it writes it. Under the same name, a process that comes
            # in between, or after a kill, would load the old code.
            files._data_name_pattern = f"{digest[:8]}.{files._data_name_pattern}"
        return cast(Function, compiled)

    return compile_


# For a kernel that only kernels call. Leaving out the Python wrapper halves the time to compile.
NO_WRAPPERS = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}


def awaits_compiling(compiled: Any) -> bool:
    """Whether a kernel has a cache on disk, but is not in it yet."""
    with suppress(AttributeError):
        return not compiled._cache._cache_file._load_index()
    return False


@cache
def _source_digest(package: str) -> str:
    folder = Path(inspect.getfile(sys.modules[package])).parent
    sources = [path.read_bytes() for path in sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"".join(sources)).hexdigest()
