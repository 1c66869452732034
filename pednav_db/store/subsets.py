"""Which studies of a database were made from which, so that erasing can follow."""

from typing import Any, NamedTuple

from pednav_db.errors import DatabaseError
from pednav_db.warehouse.connection import Connection, quoted

PARENT_ENTRY = "parent_study"


def subset_entry(name: str) -> str:
    return f"subset {name}"


class _Study(NamedTuple):
    parent: str | None
    subsets: set[str]  # all that were ever made of it, also those that are gone
    digests: set[str]  # of its loaded files


class Family(NamedTuple):
    subsets: list[str]  # at any depth
    unreadable: list[str]  # studies that were made as subsets, and that this role may not read
    others: list[str]  # its ancestors, and studies that loaded one of the same files


def rows_in(
    db: Connection, study: str, table: str, columns: str, where: str = "true"
) -> list[tuple[Any, ...]]:
    """From another study, without migrating it. A table that is gone or private has no rows."""
    try:
        return db.rows(f"select distinct {columns} from {quoted(study)}.{table} where {where}")
    except DatabaseError:
        if db.schemas_with(table).get(study):
            raise
        return []


def _read_study(db: Connection, name: str) -> _Study:
    state = dict(rows_in(db, name, "study_state", "name, value"))
    return _Study(
        state.get(PARENT_ENTRY),
        {value for entry, value in state.items() if entry == subset_entry(value)},
        {digest for (digest,) in rows_in(db, name, "sources", "digest")},
    )


def family_of(db: Connection) -> Family:
    """Looks at every study of the database, since schemas get dropped and renamed by hand.

    A subset belongs to the parent that lists it. One that has lost its parent is ours if one of
    ours lists it or that parent, or if it holds one of our files.
    """
    is_readable, own = db.schemas_with("study_state"), db.location.study
    studies = {name: _read_study(db, name) for name in sorted(is_readable) if is_readable[name]}
    ancestors, name = set(), studies[own].parent
    while name in studies and name not in ancestors:
        ancestors.add(name)
        name = studies[name].parent
    ours, listed = [own], set(studies[own].subsets)

    def is_ours(name: str, study: _Study) -> bool:
        if study.parent is None or name in ancestors or is_readable.get(study.parent) is False:
            return False
        if study.parent in studies and name in studies[study.parent].subsets:
            return study.parent in ours
        return bool({name, study.parent} & listed or study.digests & studies[own].digests)

    while found := [n for n, study in studies.items() if n not in ours and is_ours(n, study)]:
        ours += found
        listed = listed.union(*(studies[name].subsets for name in found))
    others = [
        name
        for name, study in studies.items()
        if name not in ours and (name in ancestors or study.digests & studies[own].digests)
    ]
    return Family(ours[1:], sorted(n for n in listed if is_readable.get(n) is False), others)
