"""Opening a study for one step. Nothing stays open between steps, so dbt and others get a turn."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from typing import Any

from pednav_db._util.files import refuse_urls
from pednav_db.errors import DatabaseError, InputError, NoStudyError
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.engines import is_statement
from pednav_db.warehouse.location import File, Location, locate
from pednav_db.warehouse.schema import latest_version, migrate, stored_version
from pednav_db.warehouse.source import Source, SourceRequest


def _no_study(location: Location) -> NoStudyError:
    return NoStudyError(
        f"There is no {location}. Start one with `pednav load network FILE` or `pednav run`, or "
        "name another with --db and --study."
    )


def _connect(location: Location, *, write: bool, create: bool = False) -> Connection:
    # Each driver is slow to import, and a study needs only one.
    if isinstance(location.database, File):
        from pednav_db.warehouse.duck import DuckConnection

        if not create and not location.database.path.exists():
            raise _no_study(location)
        return DuckConnection(location, location.database.path, write=write)

    from pednav_db.warehouse.postgres import PostgresConnection

    return PostgresConnection(location, location.database, write=write)


@contextmanager
def creating(location: Location) -> Iterator[Connection]:
    """Open or create a study, in one transaction: if the block fails, nothing has changed."""
    with closing(_connect(location, write=True, create=True)) as db, db.transaction():
        migrate(db)
        yield db


@contextmanager
def writing(location: Location) -> Iterator[Connection]:
    """Open a study that exists, and keep other jobs out of it."""
    with closing(_connect(location, write=True)) as db:
        if stored_version(db) == 0:
            raise _no_study(location)
        migrate(db)
        yield db


@contextmanager
def reading(location: Location) -> Iterator[Connection]:
    """Open a study beside other readers. A role that may only read can do this."""
    with closing(_connect(location, write=False)) as db:
        version = stored_version(db)
        if version == 0:
            raise _no_study(location)
        if version == latest_version():
            yield db
            return
    # Who may not migrate an older study, or finds it busy, reads it as it is.
    with suppress(DatabaseError), writing(location):
        pass
    with closing(_connect(location, write=False)) as db:
        yield db


@contextmanager
def querying(location: Location, sql: str) -> Iterator[Connection]:
    """Open a study for a user's own statements, which may write."""
    opener = reading
    if isinstance(location.database, File):
        from pednav_db.warehouse.duck import only_reads

        opener = reading if only_reads(sql) else writing
    with opener(location) as db:
        db.is_reusable = opener is reading  # other statements may change any of DuckDB's settings
        yield db


def open_source(db: Connection, request: SourceRequest) -> Source:
    """In the study's own database, unless the request names another."""
    own = db.location.database
    database = own if request.from_db is None else locate(request.from_db, "study").database
    place = "" if database == own else f" in {database}"
    if isinstance(database, File):
        from pednav_db.warehouse.duck_source import DuckSource

        return DuckSource(request, place, database.path, db)
    from pednav_db.warehouse.postgres_source import PostgresSource

    return PostgresSource(request, place, database)


def table_among(db: Connection, inputs: list[Any], request: SourceRequest) -> Source | None:
    """The table or query that was named, perhaps by a `select()` in the place of a file."""
    if len(inputs) == 1 and is_statement(inputs[0]) and request.sql is None:
        request, inputs = replace(request, sql=inputs[0]), []
    return open_source(db, request) if request.is_given(bool(inputs)) else None


def file_or_table(db: Connection, file: Any, request: SourceRequest, what: str) -> Any:
    refuse_urls(file)
    table = table_among(db, [] if file is None else [file], request)
    if table is None and file is None:
        raise InputError(f"Give {what}: a file, --table or --sql.")
    return table or file
