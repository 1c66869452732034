"""A session on a PostgreSQL server, made directly or through a pooler such as PgBouncer.

A pooler may give each transaction to another server process, and that process to other clients in
between. So behind one, nothing is set or held beyond a transaction.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg

from pednav_db.errors import DatabaseError
from pednav_db.warehouse.location import Server
from pednav_db.warehouse.user_engine import parameters_of

EXTENSIONS = ("postgis", "pgrouting")
LOCK_WAIT = "10s"  # unless the role or the URL sets a lock_timeout; dbt's macros wait as long
# How a message names the session in a row of pg_stat_activity.
WHO = "concat('process ', pid, ' (', concat_ws(', ', usename, nullif(application_name, '')), ')')"

Session = psycopg.Connection[Any]

# Python computes for long between statements, which is not the idleness that these timeouts mean.
_PREPARE = f"""
    select set_config(name, value, $4) from (values
        ('search_path', concat_ws(', ', quote_ident($1), (
            select string_agg(distinct extnamespace::regnamespace::text, ', ')
            from pg_extension where extname = any($2)
        ), (select nullif(reset_val, '') from pg_settings where name = 'search_path'))),
        ('timezone', 'UTC'),
        ('datestyle', 'ISO'),
        ('extra_float_digits', '3'),
        ('jit', 'off'),
        ('idle_session_timeout', '0'),
        ('idle_in_transaction_session_timeout', '0'),
        ('lock_timeout', case
            when $3 and current_setting('lock_timeout') = '0' then '{LOCK_WAIT}'
            else current_setting('lock_timeout')
        end)
    ) as wanted (name, value)
    where current_setting(name, true) is not null
"""


def open_session(server: Server) -> tuple[Session, bool]:
    """A new autocommit session, and whether a pooler stands between it and the server."""
    defaults: dict[str, Any] = {
        "connect_timeout": os.environ.get("PGCONNECT_TIMEOUT", "10"),
        "fallback_application_name": "pednav",
        "client_encoding": "utf8",
    }
    parameters = server.parameters if server.engine is None else parameters_of(server.engine)
    server.parameters.update(parameters)  # for messages
    try:
        session = psycopg.connect(
            **(defaults | parameters), autocommit=True, prepare_threshold=None
        )
        # A pooler makes up the process id that it tells a client, as it has no one process to name.
        ((process,),) = session.execute("select pg_backend_pid()").fetchall()
    except psycopg.Error as error:
        reason = str(error).splitlines()[0].rpartition("failed: ")[2].strip()
        # No cause is chained: psycopg's error holds the connection, password and all.
        raise DatabaseError(
            f"Cannot connect to {server}: {reason}. Check --db and that the server is running; "
            "`pednav db start` starts a private one."
        ) from None
    return session, process != session.info.backend_pid


def prepare(
    session: Session, study: str | None, *, write: bool = False, local: bool = False
) -> None:
    """Put any study's schema and the extensions on the search path; if `local`, until commit."""
    psycopg.RawCursor(session).execute(_PREPARE, [study, list(EXTENSIONS), write, local])


def connect(server: Server, study: str) -> Session:
    """A new autocommit session, with the study on its search path unless it is pooled."""
    session, is_pooled = open_session(server)
    if not is_pooled:
        prepare(session, study)
    return session


@contextmanager
def translated_errors() -> Iterator[None]:
    """Turn the driver's errors into the package's."""
    try:
        yield
    except psycopg.Error as error:
        reason = error.diag.message_primary or ""
        if "statement pooling" in reason:
            raise DatabaseError(
                "The URL leads to a connection pooler in statement mode, which allows no "
                "transactions. Use the server's own port, or a pool in transaction or session mode."
            ) from error
        lost = error.sqlstate is None or error.sqlstate.startswith(("08", "57P"))
        if isinstance(error, psycopg.OperationalError) and lost:
            raise DatabaseError(
                f"The connection to the server was lost{f' ({reason})' if reason else ''}. "
                "Finished work is kept: run the same command again to continue."
            ) from error
        raise DatabaseError(f"The server refused a statement: {error}") from error
