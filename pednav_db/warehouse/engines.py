"""SQLAlchemy: a `select()` as text, and an engine on a study."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pednav_db.errors import InputError
from pednav_db.warehouse.location import CATALOG, File, Location

if TYPE_CHECKING:
    from sqlalchemy import Engine


def is_statement(given: object) -> bool:
    """Whether this is a `select()`, a `text()` or a `Table`."""
    return hasattr(type(given), "__visit_name__")


def as_sql(statement: Any, dialect: str) -> str:
    if isinstance(statement, str):
        return statement
    if not is_statement(statement):
        raise InputError(f"`sql` is text or SQLAlchemy's select(), not {type(statement).__name__}.")
    from sqlalchemy import FromClause, make_url
    from sqlalchemy.exc import SQLAlchemyError

    statement = statement.select() if isinstance(statement, FromClause) else statement
    # The default style would double every %, and the default escapes every backslash.
    spoken: Any = make_url(f"{dialect}://").get_dialect()(paramstyle="named")  # type: ignore[call-arg]
    spoken._backslash_escapes = False
    try:
        return str(statement.compile(dialect=spoken, compile_kwargs={"literal_binds": True}))
    except SQLAlchemyError as error:
        raise InputError(f"The statement cannot be written as SQL: {error}") from None


def engine_on(location: Location, *, read_only: bool) -> Engine:
    """It pools nothing, so a DuckDB file is free again as soon as a connection is closed."""
    from sqlalchemy import URL, NullPool, create_engine, event
    from sqlalchemy.dialects import registry

    database, study = location.database, location.study
    if isinstance(database, File):
        from duckdb_engine import ConnectionWrapper

        from pednav_db.warehouse.connection import quoted
        from pednav_db.warehouse.duck_file import STEP_MEMORY, attach, new_session

        def open_file() -> Any:
            attach(session := new_session(), database.path, STEP_MEMORY, read_only=read_only)
            session.execute(f"use {CATALOG}.{quoted(study)}")
            return ConnectionWrapper(session)

        registry.register("duckdb.pednav", "pednav_db.warehouse.duck_dialect", "Dialect")
        url = URL.create("duckdb+pednav", database=str(database.path))
        return create_engine(url, creator=open_file, poolclass=NullPool)

    from pednav_db.warehouse.postgres_session import open_session, prepare

    def open_server() -> Any:
        session, is_pooled = open_session(database)
        if not is_pooled:
            prepare(session, study)
        session.autocommit, session.read_only = False, read_only or None
        return session

    place = {key: value for key, value in database.parameters.items() if "password" not in key}
    engine = create_engine(
        URL.create("postgresql+psycopg", query=place), creator=open_server, poolclass=NullPool
    )
    # Behind a pooler, only a transaction can have the study on its search path.
    event.listen(
        engine, "begin", lambda c: prepare(c.connection.driver_connection, study, local=True)
    )
    return engine
