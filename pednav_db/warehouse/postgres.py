"""A study in a schema of a PostgreSQL database with PostGIS and pgRouting."""

import hashlib
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
import psycopg

from pednav_db.errors import BusyError, DatabaseError
from pednav_db.warehouse import postgres_copy
from pednav_db.warehouse.connection import Connection, quoted
from pednav_db.warehouse.location import Location, Server

log = logging.getLogger(__name__)

EXTENSIONS = ("postgis", "pgrouting")
_SESSION = """
    select
        set_config('search_path', concat_ws(', ', quote_ident($1), (
            select string_agg(distinct extnamespace::regnamespace::text, ', ')
            from pg_extension where extname = any($2)
        ), current_setting('search_path')), false),
        set_config('timezone', 'UTC', false),
        set_config('datestyle', 'ISO', false),
        set_config('extra_float_digits', '3', false),
        set_config('jit', 'off', false)
"""


def connect(server: Server, study: str) -> psycopg.Connection[Any]:
    """A new autocommit session with the study's schema and the extensions on its search path."""
    defaults: dict[str, Any] = {
        "connect_timeout": os.environ.get("PGCONNECT_TIMEOUT", "10"),
        "fallback_application_name": "pednav",
        "client_encoding": "utf8",
    }
    try:
        session = psycopg.connect(**(defaults | server.parameters), autocommit=True)
    except psycopg.Error as error:
        reason = str(error).splitlines()[0].rpartition("failed: ")[2].strip()
        # No cause is chained: psycopg's error holds the connection, password and all.
        raise DatabaseError(
            f"Cannot connect to {server}: {reason}. Check --db and that the server is running; "
            "`pednav db start` starts a private one."
        ) from None
    _prepare(session, study)
    return session


def _prepare(session: psycopg.Connection[Any], study: str) -> None:
    psycopg.RawCursor(session).execute(_SESSION, [study, list(EXTENSIONS)])


@contextmanager
def translated_errors() -> Iterator[None]:
    """Turn the driver's errors into the package's."""
    try:
        yield
    except psycopg.Error as error:
        lost = error.sqlstate is None or error.sqlstate.startswith(("08", "57P"))
        if isinstance(error, psycopg.OperationalError) and lost:
            raise DatabaseError(
                "The connection to the server was lost. Finished work is kept: run the same "
                "command again to continue."
            ) from error
        raise DatabaseError(f"The server refused a statement: {error}") from error


class PostgresConnection(Connection):
    def __init__(self, location: Location, server: Server, *, write: bool) -> None:
        super().__init__(location)
        self.server = server
        self.session = connect(server, location.study)
        if write and not self._lock():
            self.close()
            raise BusyError(f"Another job is working on {location}. Try again when it has ended.")

    def _lock(self) -> bool:
        """Hold the study until this session ends. dbt's `refuse_if_busy` looks for the same key."""
        digest = hashlib.md5(f"pednav {self.location.study}".encode(), usedforsecurity=False)
        key = int(digest.hexdigest()[:7], 16)
        # The session of a job that was killed can take a moment to end.
        try:
            with translated_errors(), self.session.transaction():
                self.session.execute("set local lock_timeout = '3s'")
                self.session.execute("select pg_advisory_lock(%s)", [key])
        except DatabaseError as error:
            if isinstance(error.__cause__, psycopg.errors.LockNotAvailable):
                return False
            raise
        return True

    def _run(self, sql: str, parameters: tuple[object, ...]) -> psycopg.RawCursor[Any]:
        cursor = psycopg.RawCursor(self.session)
        cursor.execute(sql.encode(), parameters or None, prepare=False)
        while cursor.nextset():
            pass
        return cursor

    def rows(self, sql: str, *parameters: object) -> list[tuple[Any, ...]]:
        with translated_errors():
            cursor = self._run(sql, parameters)
            return cursor.fetchall() if cursor.description else []

    def frame(self, sql: str, *parameters: object) -> pd.DataFrame:
        with translated_errors():
            geometry = self.value("select to_regtype('geometry')::oid")
            return postgres_copy.fetch(self._run(sql, parameters), geometry)

    def scan(self, sql: str) -> pd.DataFrame:
        with translated_errors():
            frame = postgres_copy.copy_out(self.session, sql)
        return self.frame(sql) if frame is None else frame

    def append(self, table: str, frame: pd.DataFrame) -> None:
        if not frame.empty:
            with translated_errors():
                postgres_copy.copy_in(self.session, table, frame)

    def create_schema(self) -> None:
        self._require_extensions()
        schema = quoted(self.location.study)
        user, database, exists, may_create = self.rows(
            "select quote_ident(current_user), quote_ident(current_database()), "
            "to_regnamespace($1) is not null, coalesce(has_schema_privilege("
            "to_regnamespace($1), 'create'), has_database_privilege(current_database(), 'create'))",
            schema,
        )[0]
        if not may_create:
            grant = f"grant usage, create on schema {schema} to {user};"
            request = grant if exists else f"create schema {schema} authorization {user};"
            raise DatabaseError(
                f"Role {user} may not create the study's tables. Ask an administrator to run, in "
                f"database {database}: {request}"
            )
        if not exists:
            self.execute(f"create schema {schema}")

    def _require_extensions(self) -> None:
        present = {name for (name,) in self.rows("select extname from pg_extension")}
        missing = [name for name in EXTENSIONS if name not in present]
        if not missing:
            return
        offered = {name for (name,) in self.rows("select name from pg_available_extensions")}
        request = " ".join(f"CREATE EXTENSION {name};" for name in missing)
        if absent := [name for name in missing if name not in offered]:
            raise DatabaseError(
                f"The server has no {' or '.join(absent)}. Ask an administrator to install it and "
                f"to run, in {self.server}: {request}"
            )
        if self.value("select current_setting('is_superuser')") != "on":
            raise DatabaseError(
                f"The database lacks {' and '.join(missing)}. Ask an administrator to run, in "
                f"{self.server}: {request}"
            )
        log.warning("Creating the missing extensions: %s", request)
        # They serve the whole database, so they must not land in the study's schema.
        self.execute(f"reset search_path; {request.replace(';', ' SCHEMA public;')}")
        _prepare(self.session, self.location.study)

    def type_geometry(self, table: str, column: str, shape: str, srid: int) -> None:
        self.execute(
            f"alter table {table} alter column {column} type geometry({shape}, {srid:d}) using null"
        )

    def tables(self) -> set[str]:
        sql = (
            "select relname from pg_class where relkind in ('r', 'p', 'v', 'm', 'f') "
            "and relnamespace = to_regnamespace($1)"
        )
        return {name for (name,) in self.rows(sql, quoted(self.location.study))}

    def analyze(self, *tables: str) -> None:
        self.execute(f"analyze {', '.join(map(quoted, tables))}")

    @contextmanager
    def filling(self, *tables: str) -> Iterator[None]:
        """A spatial index is built several times faster than it grows row by row."""
        indexes = self.rows(
            "select indexname, indexdef from pg_indexes where schemaname = $1 "
            "and tablename = any($2) and indexname = tablename || '_geom_idx'",
            self.location.study,
            list(tables),
        )
        for name, _ in indexes:
            self.execute(f"drop index {quoted(name)}")
        with super().filling(*tables):
            yield
            for _, definition in indexes:
                self.execute(definition)

    def scrub(self) -> None:
        # Column statistics hold sample values, so they are gathered again too.
        self.execute(f"vacuum (full, analyze) {', '.join(map(quoted, self.tables()))}")

    def close(self) -> None:
        self.session.close()
