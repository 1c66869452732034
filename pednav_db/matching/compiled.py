"""How this package's kernels are compiled.

They allocate nothing, so Numba's reference counting is off: it would otherwise cost an atomic
operation for each array at each call, on counters that all threads share.
"""

from typing import Any

from numpy.typing import NDArray

from pednav_db._util.arrays import NO_WRAPPERS, kernel

Records = NDArray[Any]  # a structured array
Record = Any  # one element of it; a kernel that assigns to a field changes the array

entry_point = kernel(_nrt=False, no_cfunc_wrapper=True)

subroutine = kernel(_nrt=False, **NO_WRAPPERS)
