"""Which failures a user can mend, and what to tell them in place of a traceback."""

import re

from pednav_db.errors import InputError, PednavError

# How DuckDB, GEOS, Arrow, threads and the loader of libraries each say that memory has run out.
_NO_MEMORY = re.compile(
    r"^Out of Memory Error|bad_alloc|^Unknown error: Wrapping|can't start new thread"
    r"|Failed to launch worker thread|failed to map segment|Cannot allocate memory"
)


def plain_message(error: Exception) -> str | None:
    """None for a fault of our own, whose traceback is worth reporting."""
    if not isinstance(error, InputError) and _is_out_of_memory(error):
        return (
            "There is not enough memory for this command. Finished work is kept. Close other "
            "programs, or split the input into smaller parts. Where the command takes --workers, "
            "give fewer."
        )
    if isinstance(error, PednavError):
        return str(error)
    if isinstance(error, OSError):  # a full disk, say
        return f"{error.strerror or error}{f': {error.filename}' if error.filename else ''}"
    return None


def _is_out_of_memory(error: BaseException | None) -> bool:
    if error is None:
        return False
    is_own = isinstance(error, MemoryError) or _NO_MEMORY.search(str(error))
    return bool(is_own) or _is_out_of_memory(error.__cause__)
