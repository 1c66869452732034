"""Attaching a DuckDB file, the same way for the steps and for dbt, which needs no pandas."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from importlib.resources import files
from pathlib import Path

import duckdb

from pednav_db.errors import BusyError, DatabaseError
from pednav_db.warehouse.connection import quoted
from pednav_db.warehouse.location import CATALOG

# Beyond these DuckDB spills to a folder beside the file. A step needs room for its own arrays too.
STEP_MEMORY, DBT_MEMORY = "600MB", "1500MB"
STORAGE = "storage_version 'v1.5.0'"  # the first to keep a geometry column's CRS


def _load_spatial(session: duckdb.DuckDBPyConnection) -> None:
    """From its wheel, so that nothing is downloaded."""
    folder = files("duckdb_extension_spatial") / "extensions" / f"v{duckdb.__version__}"
    session.load_extension(str(folder / "spatial.duckdb_extension"))


@cache
def _check_signature() -> None:
    with closing(duckdb.connect()) as session:
        _load_spatial(session)


def new_session() -> duckdb.DuckDBPyConnection:
    """With the spatial extension, whose signature is checked once a process and not every time.

    The check reads the whole file, and takes ten times as long as opening a study.
    """
    _check_signature()
    session = duckdb.connect(config={"allow_unsigned_extensions": True})
    _load_spatial(session)
    session.execute("set allow_unsigned_extensions = false")
    return session


def attach(
    session: duckdb.DuckDBPyConnection, path: Path, memory: str, *, read_only: bool = False
) -> None:
    """Load the spatial extension if need be, and attach the file under a fixed name."""
    session.execute("set autoinstall_known_extensions = false")  # nothing is ever downloaded
    _load_spatial(session)
    session.execute(f"set global memory_limit = '{memory}'; set global timezone = 'UTC'")
    session.execute(f"set global temp_directory = {literal(f'{path}.tmp')}")
    # Each checkpoint writes a table's last row group again, which is costly for rows with geometry.
    session.execute("set global checkpoint_threshold = '64MB'")
    options = "type duckdb, " + ("read_only" if read_only else STORAGE)
    try:
        session.execute(f"attach {literal(path)} as {CATALOG} ({options})")
    except duckdb.Error as error:
        if any(sign in str(error) for sign in ("set lock", "another process", "handle conflict")):
            raise BusyError(
                f"{path} is in use by another job or program. Wait for it, or close it, and try "
                "again."
            ) from error
        raise DatabaseError(f"Cannot open {path} as a DuckDB database: {error}") from error


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


@contextmanager
def own_name(
    session: duckdb.DuckDBPyConnection, path: Path, *, if_needed_by: str
) -> Iterator[None]:
    """Let a query call gis.duckdb `gis`, as a view that was made in that file may.

    A file can be attached only once, so `gis` becomes a catalogue of views on it. That is done only
    if need be, since it makes a schema of the same name ambiguous.
    """
    name = path.name.partition(".")[0]
    try:
        session.execute(f"describe {if_needed_by}")
        is_needed = False
    except duckdb.Error as error:
        is_needed = f'"{name.lower()}' in str(error).lower()
    if not is_needed:
        yield
        return
    session.execute(f"attach ':memory:' as {quoted(name)}")
    try:
        _mirror(session, quoted(name))
        yield
    finally:
        session.execute(f"detach {quoted(name)}")


def _mirror(session: duckdb.DuckDBPyConnection, catalog: str) -> None:
    """A view can be mirrored only after those that it reads, so this takes several rounds."""
    listed = (
        "select table_schema, table_name from information_schema.tables where table_catalog = $1"
    )
    waiting = {tuple(map(quoted, row)) for row in session.execute(listed, [CATALOG]).fetchall()}
    n_before = None
    while len(waiting) != n_before:
        n_before = len(waiting)
        for schema, table in sorted(waiting):
            with suppress(duckdb.BinderException, duckdb.CatalogException):
                session.execute(
                    f"create schema if not exists {catalog}.{schema}; "
                    f"create view {catalog}.{schema}.{table} as from {CATALOG}.{schema}.{table}"
                )
                waiting.remove((schema, table))
