"""The stored format of a study: its tables, its version, and the migrations between versions."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pednav_db._util.resources import SQL
from pednav_db.errors import DatabaseError
from pednav_db.warehouse import format_1
from pednav_db.warehouse.connection import Connection, quoted
from pednav_db.warehouse.erasure_key import key_plain_digests
from pednav_db.warehouse.location import Server
from pednav_db.warehouse.state import (
    Inputs,
    default_settings,
    read_lineage,
    read_state,
    write_lineage,
    write_state,
)

MIGRATIONS = SQL / "migrations"
_INSUFFICIENT_PRIVILEGE = "42501"
_HAS_COLUMN = """select 1 from information_schema.columns
    where table_schema = $1 and table_name = $2 and column_name = $3"""


def _version_of(script: Path) -> int:
    return int(script.name.partition("_")[0])


def latest_version(migrations: Path | None = None) -> int:
    return max(map(_version_of, (migrations or MIGRATIONS).glob("*.sql")))


def stored_version(db: Connection) -> int:
    """The study's format, or 0 if there is no study yet. Raises for a schema that is not ours."""
    tables = db.tables()
    if not tables:
        return 0
    version = read_state(db).get("format_version") if "study_state" in tables else None
    if version is None:
        raise DatabaseError(
            f"The schema '{db.location.study}' in {db.location.database} holds tables that are not "
            f"a study's ({', '.join(sorted(tables)[:3])}). Choose another name with --study."
        )
    if int(version) > latest_version():
        raise DatabaseError(
            f"The {db.location} has format {version}, newer than the format {latest_version()} "
            "that this pednav-db reads. Upgrade pednav-db."
        )
    return int(version)


def migrate(db: Connection, migrations: Path | None = None) -> None:
    """Create the study, or bring it to the latest format, in one transaction."""
    version, latest = stored_version(db), latest_version(migrations)
    with _naming_the_owner(db, version), db.transaction():
        if version == 0:
            db.create_schema()
        had = db.tables()
        for script in _scripts(db, migrations or MIGRATIONS, version):
            db.execute(script.read_text(encoding="utf-8"))
        if version:  # whoever upgrades the study, those who could read or write it still can
            db.share(db.tables() - had, like="study_state")
        if srid := read_state(db).get("srid"):
            _type_geometry(db, db.tables() - had, int(srid))
        known = [name for (name,) in db.rows("select name from settings")]
        added = default_settings()
        added = added[~added["name"].isin(known)]
        if 0 < version < latest:
            write_lineage(db, format_1.with_new_settings(lineage(db), added))
        if version == 1:
            write_state(db, **dict.fromkeys(format_1.FINGERPRINTS))
        if version == 3:
            key_plain_digests(db)
        if version < latest:
            write_state(db, format_version=str(latest))
        db.append("settings", added)


@contextmanager
def _naming_the_owner(db: Connection, version: int) -> Iterator[None]:
    try:
        yield
    except DatabaseError as error:
        is_denied = getattr(error.__cause__, "sqlstate", None) == _INSUFFICIENT_PRIVILEGE
        if not (is_denied and 0 < version < latest_version()):
            raise
        raise DatabaseError(
            f"The {db.location} has format {version}, and only its owner can upgrade it. Ask them "
            f"to run `pednav status` with this release. {error}"
        ) from error


def lineage(db: Connection) -> dict[str, Inputs]:
    """What each result was made from, also in a study that could not be migrated."""
    stored = read_lineage(db) if "built_from" in db.tables() else {}
    return format_1.lineage(db) | stored if read_state(db)["format_version"] == "1" else stored


def _scripts(db: Connection, migrations: Path, version: int) -> list[Path]:
    shared, extra = list(migrations.glob("*.sql")), []
    functions, tables = [], db.tables()
    if isinstance(db.location.database, Server):
        extra = list((migrations / "postgres").glob("*.sql"))
        functions = sorted((SQL / "functions").glob("*.sql"))

    def is_due(script: Path) -> bool:
        """A format can gain a script until it is released. A study then lacks all that it adds.

        A script for servers is due with the shared script of the same name.
        """
        if _version_of(script) != version:
            return _version_of(script) > version
        text = "".join(one.read_text(encoding="utf-8") for one in shared if one.name == script.name)
        if made := re.findall(r"^create table (\w+) \(", text, re.M):
            return tables.isdisjoint(made)
        added = re.search(r"^alter table (\w+) add column (\w+)", text, re.M)
        return added is not None and not db.value(_HAS_COLUMN, db.location.study, *added.groups())

    due = sorted(filter(is_due, sorted(shared) + sorted(extra)), key=_version_of)
    return due + functions if due else []


def set_crs(db: Connection, srid: int) -> None:
    """Give every stored geometry column the study's CRS. A new CRS sets them all to null."""
    if read_state(db).get("srid") != str(srid):
        _type_geometry(db, db.tables(), srid)
        write_state(db, srid=str(srid))


def _type_geometry(db: Connection, tables: set[str], srid: int) -> None:
    """The migrations say which columns hold geometry, and their comments which hold points."""
    text = "".join(script.read_text(encoding="utf-8") for script in MIGRATIONS.glob("*.sql"))
    for table, statement in re.findall(r"^(?:create|alter) table (\w+)([^;]*)", text, re.M):
        for column in re.findall(r"(\w+) geometry\b", statement) if table in tables else ():
            is_point = f"comment on column {table}.{column} is 'Point " in text
            db.type_geometry(table, column, "Point" if is_point else "LineString", srid)


def clear(db: Connection, *tables: str) -> None:
    for table in tables:
        db.execute(f"delete from {quoted(table)}")
