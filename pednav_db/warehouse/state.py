"""What a study remembers about itself: its settings, and what made each result."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields
from typing import TypeVar

import pandas as pd

from pednav_db.settings import GROUPS, checked
from pednav_db.settings.base import SettingGroup
from pednav_db.warehouse.connection import Connection

Group = TypeVar("Group", bound=SettingGroup)


def fingerprint(*parts: object) -> str:
    """A short digest that changes with any of its parts, and is the same on every machine."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def read_state(db: Connection) -> dict[str, str]:
    return dict(db.rows("select name, value from study_state"))


def write_state(db: Connection, **values: str | None) -> None:
    """Set entries; None removes one."""
    with db.transaction():
        for name, value in values.items():
            db.execute("delete from study_state where name = $1", name)
            if value is not None:
                db.execute("insert into study_state values ($1, $2)", name, value)


def read_settings(db: Connection, group: type[Group]) -> Group:
    stored = dict(db.rows("select name, value from settings"))
    return group(**{item.name: stored[item.name] for item in fields(group) if item.name in stored})


def write_settings(db: Connection, changes: Mapping[str, object]) -> None:
    """Store the changes that are not None."""
    numbers = checked(changes)
    with db.transaction():
        for name, number in numbers.items():
            db.execute("update settings set value = $1 where name = $2", float(number), name)


def default_settings() -> pd.DataFrame:
    """The rows of the `settings` table in a new study."""
    return pd.DataFrame(
        (
            item.name,
            getattr(group(), item.name),
            item.metadata["unit"],
            step,
            item.metadata["meaning"],
        )
        for step, group in GROUPS.items()
        for item in fields(group)
    ).set_axis(["name", "value", "unit", "step", "meaning"], axis=1)
