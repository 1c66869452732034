"""A user's table or query in a DuckDB file."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from pednav_db.errors import InputError
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.duck import DuckConnection, geometry_fields
from pednav_db.warehouse.duck_file import STEP_MEMORY, attach, new_session, own_name
from pednav_db.warehouse.location import CATALOG
from pednav_db.warehouse.source import ROWS_A_BLOCK, Source, SourceRequest
from pednav_loaders.cells import column_names


class DuckSource(Source):
    def __init__(self, request: SourceRequest, place: str, path: Path, study: Connection) -> None:
        super().__init__(request, "duckdb", place)
        if not path.is_file():
            raise InputError(f"{path}: no such file. --from takes a DuckDB file or a server's URL.")
        self._path = path
        # A process can attach a file only once.
        self._study = study if isinstance(study, DuckConnection) and study.holds(path) else None

    @contextmanager
    def _running(self, limit: str = "") -> Iterator[pa.RecordBatchReader]:
        with closing(self._study.cursor() if self._study else new_session()) as session:
            if not self._study:
                attach(session, self._path, STEP_MEMORY, read_only=True)
            try:
                kinds = [statement.type for statement in duckdb.extract_statements(self.query)]
                if kinds != [duckdb.StatementType.SELECT]:
                    raise InputError("--sql must be one `select`: a source is only read.")
                session.execute(f"use {CATALOG}; set python_enable_replacements = false")
                session.execute("pragma disable_progress_bar")
                query = f"from ({self.query}\n)"
                with own_name(session, self._path, if_needed_by=f"{query} limit 0"):
                    session.execute("begin transaction read only")
                    try:
                        yield session.execute(f"{query} {limit}").to_arrow_reader(ROWS_A_BLOCK)
                    finally:
                        session.execute("rollback")
            except (duckdb.Error, OSError) as error:
                reason = str(error).partition("\n\nLINE")[0]
                raise InputError(f"{self.name}: cannot be read. {reason}") from None

    def columns(self) -> tuple[list[str], dict[str, object]]:
        with self._running("limit 0") as reader:
            names = column_names(reader.schema.names)
            return names, {names[at]: crs for at, crs in geometry_fields(reader.schema).items()}

    def blocks(self) -> Iterator[pa.Table]:
        with self._running() as reader:
            for batch in reader:
                columns = [getattr(column, "storage", column) for column in batch.columns]
                yield pa.table(columns, column_names(batch.schema.names))
