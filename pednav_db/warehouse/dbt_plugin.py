"""The dbt-duckdb plugin named in profiles.yml: it opens PEDNAV_DB as the steps do."""

from dbt.adapters.duckdb.connections import DuckDBConnectionManager
from dbt.adapters.duckdb.plugins import BasePlugin
from dbt_common.exceptions import DbtRuntimeError
from duckdb import DuckDBPyConnection

from pednav_db.errors import PednavError
from pednav_db.warehouse.duck_file import DBT_MEMORY, attach
from pednav_db.warehouse.location import File, locate

_opened: list[DuckDBPyConnection] = []


class Plugin(BasePlugin):
    def configure_connection(self, conn: DuckDBPyConnection) -> None:
        _opened.append(conn)
        try:
            database = locate().database
            if not isinstance(database, File):
                raise PednavError("PEDNAV_DB names a server. Leave out --target.")
            path = database.path
            # `cd dbt_project && dbt run` should find the file that was made one folder up.
            if not path.exists() and path.is_relative_to(here := path.cwd()):
                path = here.parent / path.relative_to(here)
            if not path.exists():
                raise PednavError(f"{database} does not exist. Set PEDNAV_DB to the study's file.")
            attach(conn, path, DBT_MEMORY)
        except PednavError as error:
            raise DbtRuntimeError(str(error)) from error


def release() -> None:
    """Let go of the file, which dbt-duckdb would hold for as long as its process lives."""
    DuckDBConnectionManager.close_all_connections()  # type: ignore[no-untyped-call]
    while _opened:
        _opened.pop().close()
