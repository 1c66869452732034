"""A table of a study as a file, read in parts."""

from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from pednav_db.errors import BusyError, InputError
from pednav_db.export.cells import is_geometry
from pednav_db.export.formats import write_parts
from pednav_db.warehouse.connection import Connection, quoted
from pednav_db.warehouse.schema import STORED_TABLES
from pednav_db.warehouse.state import read_state

ROWS_A_PART = 250_000


def export_table(db: Connection, table: str, path: Path) -> None:
    """Write a table or view in the format that the file's extension names."""
    require_table(db, table)
    srid = read_state(db).get("srid")
    write_parts((_with_crs(part, srid) for part in _parts(db, table)), path)


def require_table(db: Connection, table: str) -> None:
    tables = db.tables()
    if table in tables:
        return
    from pednav_db.warehouse.dbt import model_names

    near = get_close_matches(table.lower(), sorted(tables), 3)
    if table in model_names():
        remedy = "Run `pednav build` to make it."
    elif near:
        remedy = f"Did you mean {' or '.join(near)}?"
    else:
        remedy = f"It has {', '.join(sorted(t for t in tables if not t.startswith('int_')))}."
    raise InputError(f"The {db.location} has no table {table!r}. {remedy}")


def _parts(db: Connection, table: str) -> Iterator[pd.DataFrame]:
    """At least one frame. Rows that share a value of the key stay in one part."""
    name = quoted(table)
    empty = db.frame(f"select * from {name} limit 0")
    key = STORED_TABLES.get(table) or "walk_id"  # which all of dbt's large tables have
    if key not in empty or empty[key].dtype.kind != "i":
        yield db.scan(f"select * from {name}")
        return
    # Null keys go with the first part.
    counts = db.scan(f"select {key}, count(*) as n from {name} group by 1 order by 1 nulls first")
    starts = np.flatnonzero(np.diff((counts["n"].cumsum() - counts["n"]) // ROWS_A_PART)) + 1
    cuts, n_read = counts[key].iloc[starts].tolist(), 0
    for low, high in zip([None, *cuts], [*cuts, None], strict=True):
        below = "true" if high is None else f"{key} < {high:d}"
        where = f"{key} is null or {below}" if low is None else f"{key} >= {low:d} and {below}"
        part = db.scan(f"select * from {name} where {where}")
        n_read += len(part)
        yield part
    if n_read != counts["n"].sum():
        raise BusyError(f"Another job changed {table} while it was read. Export it again.")


def _with_crs(part: pd.DataFrame, srid: str | None) -> pd.DataFrame:
    """Geometry that does not say its CRS, as when PostGIS gives only nulls, has the study's."""
    for name, column in part.items():
        if is_geometry(column) and column.array.crs is None and srid:
            part[name] = column.set_crs(int(srid))
    return part
