"""A study in a DuckDB file."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa
import shapely

from pednav_db.errors import BusyError, DatabaseError
from pednav_db.files import replacing
from pednav_db.warehouse.connection import Connection, quoted
from pednav_db.warehouse.frames import geometry_columns, to_frame
from pednav_db.warehouse.location import CATALOG, Location

# Beyond these DuckDB spills to a folder beside the file. A step needs room for its own arrays too.
STEP_MEMORY, DBT_MEMORY = "1GB", "2500MB"
_STORAGE = "storage_version 'v1.5.0'"  # the first to keep a geometry column's CRS


def attach(
    session: duckdb.DuckDBPyConnection, path: Path, memory: str, *, read_only: bool = False
) -> None:
    """Load the spatial extension from its wheel, and attach the file under a fixed name."""
    folder = files("duckdb_extension_spatial") / "extensions" / f"v{duckdb.__version__}"
    session.execute("set autoinstall_known_extensions = false")  # nothing is ever downloaded
    session.load_extension(str(folder / "spatial.duckdb_extension"))
    session.execute(f"set global memory_limit = '{memory}'; set global timezone = 'UTC'")
    session.execute(f"set global temp_directory = {_literal(f'{path}.tmp')}")
    options = "type duckdb, " + ("read_only" if read_only else _STORAGE)
    try:
        session.execute(f"attach {_literal(path)} as {CATALOG} ({options})")
    except duckdb.Error as error:
        if any(sign in str(error) for sign in ("set lock", "another process", "handle conflict")):
            raise BusyError(
                f"{path} is in use by another job or program. Wait for it, or close it, and try "
                "again."
            ) from error
        raise DatabaseError(f"Cannot open {path} as a DuckDB database: {error}") from error


def only_reads(sql: str) -> bool:
    """Whether statements can run beside other readers of the file."""
    try:
        statements = duckdb.extract_statements(sql)
    except duckdb.Error:
        return True  # running it will report the mistake
    return all(statement.type == duckdb.StatementType.SELECT for statement in statements)


def _literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


class DuckConnection(Connection):
    def __init__(self, location: Location, path: Path, *, write: bool) -> None:
        super().__init__(location)
        self._path, self._write, self._is_new = path, write, not path.exists()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DatabaseError(f"Cannot create {path}: {error.strerror}.") from error
        self._open()

    def _open(self) -> None:
        self._session = duckdb.connect()
        try:
            attach(self._session, self._path, STEP_MEMORY, read_only=not self._write)
        except BaseException:
            self._session.close()
            raise
        self.execute("set enable_progress_bar = false; set python_enable_replacements = false")
        if self.tables():
            self._use_schema()

    def _use_schema(self) -> None:
        self.execute(f"use {CATALOG}.{quoted(self.location.study)}")

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except duckdb.Error as error:
            raise DatabaseError(str(error)) from error
        except RuntimeError as error:
            if str(error) == "Query interrupted":  # how DuckDB passes on Ctrl-C
                raise KeyboardInterrupt from error
            raise

    def rows(self, sql: str, *parameters: object) -> list[tuple[Any, ...]]:
        with self._errors():
            return self._session.execute(sql, parameters).fetchall()

    def frame(self, sql: str, *parameters: object) -> pd.DataFrame:
        with self._errors():
            result = self._session.execute(sql, parameters)
            table = pa.table({}) if result is None else result.to_arrow_table()
        geometry = {
            position: json.loads(field.metadata[b"ARROW:extension:metadata"] or b"{}").get("crs")
            for position, field in enumerate(table.schema)
            if (field.metadata or {}).get(b"ARROW:extension:name") == b"geoarrow.wkb"
        }
        return to_frame(table, geometry)

    def append(self, table: str, frame: pd.DataFrame) -> None:
        if frame.empty:
            return
        shapes = geometry_columns(frame)
        plain = pd.DataFrame(frame).assign(
            **{name: shapely.to_wkb(frame[name].to_numpy()) for name in shapes}
        )
        columns = ", ".join(
            f"st_geomfromwkb({name}::blob) as {name}" if name in shapes else quoted(name)
            for name in frame.columns
        )
        with self._errors():
            rows = self._session.from_arrow(pa.Table.from_pandas(plain, preserve_index=False))
            # A registered view would keep every batch in memory until the transaction ends.
            every = [row[0] for row in self.rows(f"describe {quoted(table)}")]
            filled = ", ".join(quoted(name) if name in frame else "null" for name in every)
            rows.select(columns).select(filled).insert_into(quoted(table))

    def create_schema(self) -> None:
        self.execute(f"create schema if not exists {CATALOG}.{quoted(self.location.study)}")
        self._use_schema()

    def type_geometry(self, table: str, column: str, shape: str, srid: int) -> None:
        self.execute(
            f"alter table {table} alter column {column} type geometry('EPSG:{srid:d}') using null"
        )

    def tables(self) -> set[str]:
        sql = (
            "select table_name from information_schema.tables "
            "where table_catalog = $1 and table_schema = $2"
        )
        return {name for (name,) in self.rows(sql, CATALOG, self.location.study)}

    def scrub(self) -> None:
        with replacing(self._path.resolve()) as draft:
            self.execute(f"attach {_literal(draft)} as scrubbed_file ({_STORAGE})")
            self.execute(f"copy from database {CATALOG} to scrubbed_file")
            draft.chmod(self._path.stat().st_mode)
            self._session.close()
        self._open()

    def close(self) -> None:
        # A first step that failed leaves no empty file behind.
        unused = self._is_new and not self.tables()
        self._session.close()
        if unused:
            self._path.unlink(missing_ok=True)
