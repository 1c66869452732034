"""Under `ulimit -v`, as on a cluster, memory that is only reserved counts as if it were used."""

import os
import sys

_M_ARENA_MAX = -8  # glibc's number for that option


def spare_address_space() -> None:
    """Keep two allocators from reserving a gigabyte each, if there is such a limit."""
    if sys.platform != "linux":
        return
    import resource

    if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        import ctypes

        os.environ.setdefault("MIMALLOC_ARENA_RESERVE", "128MiB")  # Arrow's
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(_M_ARENA_MAX, 2)
