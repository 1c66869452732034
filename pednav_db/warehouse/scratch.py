"""A database in memory, for SQL over a user's table before it is part of any study."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

import duckdb
import pyarrow as pa

from pednav_db._util.arrays import Bools
from pednav_db.errors import InputError

# One thread keeps the order of rows, and adds them up in the same order each time.
_SEALED = {"threads": 1, "enable_external_access": False, "python_enable_replacements": False}


@contextmanager
def scratch(**tables: Any) -> Iterator[duckdb.DuckDBPyConnection]:
    """With these frames as its tables. It can reach no file and no address."""
    with closing(duckdb.connect(config={**_SEALED})) as session:
        session.execute("pragma disable_progress_bar")
        for name, frame in tables.items():
            session.register(name, frame)
        yield session


def rows_where(columns: Mapping[str, pa.Array], condition: str) -> Bools:
    """For each row, whether an SQL condition holds."""
    with scratch(rows=pa.table(dict(columns))) as session:
        try:
            holds = duckdb.SQLExpression(condition)
            found = session.table("rows").select(holds).to_arrow_table().column(0)
        except duckdb.Error as error:
            raise InputError(str(error).partition("\n")[0]) from None
    if found.type != pa.bool_() or len(found) != len(next(iter(columns.values()))):
        raise InputError("It is not true or false of each row.")
    is_met: Bools = found.fill_null(False).to_numpy()
    return is_met
