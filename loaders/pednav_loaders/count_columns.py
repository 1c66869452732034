"""Find the column that counts people, by its values as well as its name."""

from collections.abc import Sequence

import numpy as np

from pednav_loaders.columns import find_column, is_row_id, listing, words_of
from pednav_loaders.count_labels import FILLERS, TOTAL, is_on_foot, label_words, ways_of
from pednav_loaders.errors import LoadError
from pednav_loaders.modes import RIDING, mode_of
from pednav_loaders.user_table import Table

COUNT = (
    *("count", "counts", "trips", "n_trips", "num_trips", "trip_count", "demand", "flow", "flows"),
    *("volume", "people", "persons", "weight", "total", "n", "daily_count", "total_count"),
)
_COUNTING = {"count", "counts", "total", "trips", "volume", "flow", "people", "persons", "sum"}
_FILLERS = {"all", "both", "tot", *FILLERS, *_COUNTING}
# A column with one of these words is not a count, as in `walk_distance`.
_MEASURES = {
    *("time", "duration", "distance", "dist", "length", "km", "m"),
    *("speed", "width", "date", "type", "share", "pct", "percent"),
    *("score", "index", "id", "signal", "phase", "injuries", "crashes"),
}
# Nor is one with a unit of time, as in `walk_minutes`. But `pedestrians_per_hour` is a count.
_PERIODS = {"minutes", "min", "mins", "hour", "hours", "days", "year"}


def _may_count(name: str) -> bool:
    words = set(words_of(name))
    is_period = words & _PERIODS and not words & {*_COUNTING, "per", "pedestrians", "peds"}
    return not (words & _MEASURES or is_period or mode_of(name) == RIDING)


def find_counts(table: Table, chosen: Sequence[str]) -> list[str]:
    """The columns of counts, to be added up. Pedestrians are preferred to a total with cars."""
    if chosen:
        names = (n for each in chosen for n in ([each] if each in table.cells else each.split(",")))
        return [*dict.fromkeys(str(table.column((), name, "--count-column")) for name in names)]
    words = {str(name): set(words_of(name)) for name in table.cells}
    counts = [name for name in words if _may_count(name) and table.holds_numbers(name)]
    on_foot = [n for n in counts if is_on_foot(label_words(n))]
    on_foot = [name for name in on_foot if not is_row_id(name, table.cells[name])]
    usual = [name for name in words if table.holds_numbers(name) or table.is_empty(name)]
    general = table.column(
        [name] if (name := find_column(usual, COUNT)) else [], None, "--count-column"
    )
    worded = [name for name in counts if words[name] & _COUNTING]
    general = general or (worded[0] if len(worded) == 1 else None)
    if not on_foot:
        return [*filter(None, [general or table.column(COUNT, None, "--count-column")])]

    plain = [name for name in on_foot if len(words[name] - _FILLERS) <= 1]
    if len(plain or on_foot) == 1:
        return plain or on_foot
    # Given a column for each direction and one for both, choose the one that sums the others.
    parts = np.nan_to_num(table.amounts(*on_foot)).reshape(len(on_foot), -1).sum(axis=0)
    for name in filter(None, [*on_foot, general]):
        if np.allclose(parts, np.nan_to_num(table.numbers(name)) * (1 + (name in on_foot))):
            return [name]
    if not {"", None, TOTAL} & set(ways_of(tuple(on_foot))):
        return on_foot
    raise LoadError(
        f"{table.name}: {listing(on_foot)} all count people on foot. Choose with --count-column, "
        "which adds up the columns if it is repeated."
    )
