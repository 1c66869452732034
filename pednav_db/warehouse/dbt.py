"""Running the dbt project on a study, in a process of its own."""

import json
import os
import subprocess
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar

from pednav_db._util.resources import DBT_PROJECT, cache_folder
from pednav_db.errors import DatabaseError
from pednav_db.progress import Advance
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.dbt_process import CHILD, DbtProcess
from pednav_db.warehouse.location import File, Location
from pednav_db.warehouse.opening import visiting, writing
from pednav_db.warehouse.state import fingerprint

_CHECK_EVERY_S = 0.5
_WATCHED = {"DBT_LOG_FORMAT": "json", "DBT_LOG_LEVEL_FILE": "none", "DBT_WRITE_JSON": "false"}
_started: ContextVar[list[DbtProcess]] = ContextVar("started")


@contextmanager
def session(*, prepare_for: Location | None = None) -> Iterator[None]:
    """Every build inside shares one dbt process. A session inside another is part of it.

    With `prepare_for`, dbt starts now and parses the project, while the caller does other work.
    """
    token = _started.set([]) if _started.get(None) is None else None
    try:
        if prepare_for and not _started.get():
            process = _process()
            # The step that opens the study will explain what is wrong with it.
            with suppress(DatabaseError), _profile(prepare_for, visiting) as (variables, key, _):
                process.send([["parse"]], _watched(variables, process, key))
        yield
    finally:
        if token:
            for process in _started.get():
                process.close()
            _started.reset(token)


def _process() -> DbtProcess:
    started = _started.get()
    if not (started and started[-1].is_alive):
        started.append(DbtProcess())
    return started[-1]


def run_and_test(
    location: Location, selection: Sequence[str] | None, advance: Advance, *, test: bool
) -> None:
    """Build the selected models, then perhaps run every data test. Raises if either fails.

    An empty selection is every model, and None is no model.
    """
    commands = [] if selection is None else [["run", *selection]]
    with session(), _profile(location, writing) as (variables, key, db):
        process = _process()
        with _guarding(db, process.kill):
            process.send(commands + [["test"]] * test, _watched(variables, process, key))
            account = process.wait(advance)
        if account is not None:
            raise DatabaseError(
                f"dbt failed; mend the cause and run `pednav build` again.\n{account}"
            )
        process.cache_parse(key)


def run_as_typed(location: Location, arguments: Sequence[str]) -> int:
    """Run any dbt command with the study's profile, on this terminal. Gives its exit code."""
    with _profile(location, writing) as (variables, key, db):
        defaults = _dbt_variables(str(cache_folder() / key))
        mine = {name: defaults[name] for name in ("DBT_PROJECT_DIR", "DBT_PROFILES_DIR")}
        command = [*CHILD, json.dumps([list(arguments)])]
        with (
            subprocess.Popen(command, env=defaults | variables | mine) as process,
            _guarding(db, process.kill),
        ):
            return process.wait()


def _watched(variables: dict[str, str], process: DbtProcess, key: str) -> dict[str, str]:
    """The environment of a run whose output we read: no variable of the user's may change it."""
    own = {name: value for name, value in variables.items() if not name.startswith("DBT_")}
    return own | _dbt_variables(str(process.folder(key))) | _WATCHED


def _dbt_variables(folder: str) -> dict[str, str]:
    return {
        "DBT_PROJECT_DIR": str(DBT_PROJECT),
        "DBT_PROFILES_DIR": str(DBT_PROJECT),
        "DBT_TARGET_PATH": folder,
        "DBT_LOG_PATH": folder,
        "DBT_SEND_ANONYMOUS_USAGE_STATS": "false",
    }


@contextmanager
def _profile(
    location: Location, opener: Callable[[Location], AbstractContextManager[Connection]]
) -> Iterator[tuple[dict[str, str], str, Connection | None]]:
    """The variables that profiles.yml reads, a key for that profile, and who holds the study."""
    variables = {**os.environ, "PEDNAV_STUDY": location.study, "PEDNAV_PARENT": str(os.getpid())}
    if isinstance(location.database, File):
        # The file stays closed here: dbt's own lock on it keeps other jobs out.
        key = fingerprint(str(DBT_PROJECT), location.study)
        yield variables | {"PEDNAV_DB": str(location.database.path)}, key, None
        return
    with opener(location) as db:
        server = _libpq_variables(db)
        profile = [server.get(name) for name in ("PGHOST", "PGPORT", "PGUSER", "PGDATABASE")]
        variables.pop("PGSERVICE", None)  # already resolved, and it would outrank the variables
        key = fingerprint(str(DBT_PROJECT), location.study, profile)
        variables |= server | {"PEDNAV_DB": "postgresql://", "PEDNAV_HOLDS_LOCK": "1"}
        yield variables, key, db


def _libpq_variables(db: Connection) -> dict[str, str]:
    """How this session connected, as PG* variables: a password reaches no file or process list."""
    from pednav_db.warehouse.postgres import PostgresConnection

    assert isinstance(db, PostgresConnection)
    link = db.session.pgconn
    chosen = {
        option.envvar.decode(): option.val.decode()
        for option in link.info
        if option.envvar and option.val and option.val != option.compiled
    }
    chosen.pop("PGSERVICE", None)
    info = db.session.info
    place = {"PGHOST": info.host, "PGPORT": str(info.port), "PGUSER": info.user}
    return chosen | place | {"PGDATABASE": info.dbname}


@contextmanager
def _guarding(db: Connection | None, kill: Callable[[], None]) -> Iterator[None]:
    """Stop dbt if the caller is interrupted, or as soon as the study's lock is lost."""
    ended = threading.Event()

    def guard(holder: Connection) -> None:
        try:
            while not ended.wait(_CHECK_EVERY_S):
                holder.check_lock()
        except DatabaseError:
            if not ended.is_set():
                kill()

    if db:
        threading.Thread(target=guard, args=[db], daemon=True).start()
    try:
        yield
    except BaseException:
        kill()
        raise
    finally:
        ended.set()
    if db:
        db.check_lock()
