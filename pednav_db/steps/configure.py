"""Changing a study's settings."""

from collections.abc import Mapping

from pednav_db.steps.freshness import State, made_from
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_state, write_settings, write_state


def configure(db: Connection, changes: Mapping[str, object]) -> None:
    """Store the changes that are not None."""
    with db.transaction():
        write_settings(db, changes)
        state = read_state(db)
        # A plain `dbt run` cannot work out a fingerprint, so it is told.
        if "match" in state and state.get("match_from") != made_from(db, "match"):
            write_state(db, match=State.STALE)
