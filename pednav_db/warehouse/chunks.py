"""Reading a table of any size in bounded memory."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pednav_db.errors import BusyError
from pednav_db.warehouse.connection import Connection, quoted

ROWS_A_CHUNK = 250_000


def read_in_chunks(db: Connection, table: str, key: str | None = None) -> Iterator[pd.DataFrame]:
    """At least one frame. Rows that share a value of the key stay in one chunk.

    The key is a whole-number column: by default the first id, which large tables have.
    """
    name = quoted(table)
    empty = db.frame(f"select * from {name} limit 0")
    key = key or next((c for c in empty if c.endswith("_id") and empty[c].dtype.kind == "i"), None)
    if key not in empty or empty[key].dtype.kind != "i":
        yield db.scan(f"select * from {name}")
        return
    # Null keys go with the first chunk.
    counts = db.scan(f"select {key}, count(*) as n from {name} group by 1 order by 1 nulls first")
    starts = np.flatnonzero(np.diff((counts["n"].cumsum() - counts["n"]) // ROWS_A_CHUNK)) + 1
    cuts, n_read = counts[key].iloc[starts].tolist(), 0
    for low, high in zip([None, *cuts], [*cuts, None], strict=True):
        below = "true" if high is None else f"{key} < {high:d}"
        where = f"{key} is null or {below}" if low is None else f"{key} >= {low:d} and {below}"
        chunk = db.scan(f"select * from {name} where {where}")
        n_read += len(chunk)
        yield chunk
    if n_read != counts["n"].sum():
        raise BusyError(f"Another job changed {table} while it was read. Try again.")
