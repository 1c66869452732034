"""A table of a study as a file, read in parts."""

from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from pednav_db.errors import InputError
from pednav_db.export.cells import is_geometry
from pednav_db.export.formats import write_parts
from pednav_db.warehouse.chunks import read_in_chunks
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.models import model_names
from pednav_db.warehouse.state import read_state


def export_table(db: Connection, table: str, path: Path) -> None:
    """Write a table or view in the format that the file's extension names."""
    require_table(db, table)
    srid = read_state(db).get("srid")
    write_parts((_with_crs(part, srid) for part in read_in_chunks(db, table)), path)


def require_table(db: Connection, table: str) -> None:
    tables = db.tables()
    if table in tables:
        return
    near = get_close_matches(table.lower(), sorted(tables), 3)
    if table in model_names():
        remedy = "Run `pednav build` to make it."
    elif near:
        remedy = f"Did you mean {' or '.join(near)}?"
    else:
        remedy = f"It has {', '.join(sorted(t for t in tables if not t.startswith('int_')))}."
    raise InputError(f"The {db.location} has no table {table!r}. {remedy}")


def _with_crs(part: pd.DataFrame, srid: str | None) -> pd.DataFrame:
    """Geometry that does not say its CRS, as when PostGIS gives only nulls, has the study's."""
    for name, column in part.items():
        if is_geometry(column) and column.array.crs is None and srid:
            part[name] = column.set_crs(int(srid))
    return part
