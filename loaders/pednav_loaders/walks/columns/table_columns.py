"""Sample the columns of a table's first rows, and assign each at most one role."""

import re
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from pednav_loaders.columns import column_key, find_column
from pednav_loaders.errors import LoadError
from pednav_loaders.labels import as_labels, plain
from pednav_loaders.walks.options import WalkOptions

_SAMPLE_ROWS = 2000
_FLAGGED_ROLES = ("walker", "trip", "time", "date", "lat", "lon", "accuracy", "mode", "node")


def column_number(name: object) -> int | None:
    """The 0-based index of a column that the user gave as `4` or `#4`, counting from 1."""
    number = re.fullmatch(r"#?([1-9][0-9]{0,5})", str(name))
    return int(number[1]) - 1 if number else None


def _most(flags: pa.Array) -> bool:
    return bool(flags.true_count > len(flags) / 2)


class Columns:
    """A table's columns. `free` lists those with no role yet; `chosen` holds the user's choices."""

    def __init__(self, table: pa.Table, options: WalkOptions) -> None:
        self.table, self.options = table, options
        self.free: list[str] = list(table.column_names)
        self.chosen = {
            role: self._take_chosen(role, str(name))
            for role in _FLAGGED_ROLES
            if (name := getattr(options, f"{role}_column")) not in (None, "")
        }

    def _take_chosen(self, role: str, name: str) -> str:
        names, number = self.table.column_names, column_number(name)
        if name not in names and number is not None and number < len(names):
            name = names[number]
        try:
            return self.use(find_column(names, (), name))
        except LoadError as error:
            hint = " Numbers count from 1." if name.isdigit() else ""
            raise LoadError(f"{error} Check --{role}-column.{hint}") from None

    def use(self, column: str) -> str:
        self.free = [other for other in self.free if other != column]
        return column

    def take(self, role: str, usual: Iterable[str]) -> str | None:
        """Claim a role's column: the user's choice, else the best-named one whose values fit."""
        if role in self.chosen:
            return self.chosen[role]
        while (column := find_column(self.free, usual)) is not None:
            self.use(column)
            is_empty = role in ("walker", "time") and not len(self.sample(column))
            # Receivers call their heading `track`.
            is_heading = column_key(column) == "track" and self.mostly(column, r"^\d+[.,]\d+$")
            # OwnTracks has `t` for what triggered a fix.
            is_letter = role == "time" and self.mostly(column, r"^[A-Za-z]$")
            if not (is_empty or is_heading or is_letter):
                self._refuse_twin(role, column)
                return str(column)
        return None

    def _refuse_twin(self, role: str, column: str) -> None:
        twin = f"{column}#2"
        is_repeated = twin in self.free and role in _FLAGGED_ROLES
        if is_repeated and not self.table[twin].equals(self.table[column]):
            raise LoadError(
                f"two columns are named {column!r}. Choose with --{role}-column: "
                f"{column!r} is the first and {twin!r} the second."
            )

    def sample(self, column: str) -> pa.Array:
        return as_labels(plain(self.table[column].drop_null()[:_SAMPLE_ROWS])).drop_null()

    def mostly(self, column: str, pattern: str) -> bool:
        return _most(pc.match_substring_regex(self.sample(column), pattern))

    def has_one_value(self, column: str) -> bool:
        values = as_labels(plain(self.table[column]))
        return len(values) > 1 and not values.null_count and len(values.unique()) == 1

    def groups_rows(self, column: str, *, in_runs: bool) -> bool:
        """Whether values repeat as ids of people or trips do; with `in_runs`, on adjacent rows."""
        values = as_labels(plain(self.table[column]))
        filled = len(values) - values.null_count
        if in_runs:
            return _most(pc.equal(values[1:], values[:-1]).fill_null(False))
        return bool(filled > len(values) / 2 and len(values.unique()) <= filled / 2)
