"""Where the counts of a table were taken, whether each sensor has its rows or its column."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pednav_loaders.columns import column_key, find_column, is_row_id, listing, words_of
from pednav_loaders.count_labels import is_qualifier, label_words, shared_name
from pednav_loaders.count_periods import is_of_time
from pednav_loaders.errors import LoadError
from pednav_loaders.networks.ends import labels_of
from pednav_loaders.table_places import NAME_THEM, Places, read_places
from pednav_loaders.user_table import Table

log = logging.getLogger(__name__)

_THINGS = ("counter", "site", "sensor", "location", "station", "gate", "standort")
_NAME = (*(f"{t}_name" for t in _THINGS), "name", *_THINGS, *(f"{t}_id" for t in _THINGS), "id")


class Located(NamedTuple):
    """`places.of_row` is by column if the table is wide. Without a place, the shape is None."""

    places: Places
    names: pd.Series  # by place
    key: str | None = None  # the column that names each row's sensor
    wide: Sequence[str] = ()  # the sensors' columns


def locate(table: Table, sensors: Table | None, chosen: str | None) -> Located:
    """`chosen` is the user's column of counters."""
    chosen = table.column((), chosen, "--counter-column")
    if sensors is None:
        places = read_places(table, remedy=f"{NAME_THEM} Or give the places with --sensors.")
        key = chosen or _name_column(table, places)
        return Located(places, _names(table, places, key), key)
    places = read_places(sensors)
    ids = {n: labels_of(sensors.cells[n]) for n in sensors.cells if n not in places.columns}
    headers = pd.Series([name for name in table.cells if not is_of_time(table, name)], dtype="str")
    keys = set(map(column_key, headers))
    n_headers = max(
        (len(keys & set(own.dropna().map(column_key))) for own in ids.values()), default=0
    )
    pair = _id_columns(table, chosen, ids) if chosen or n_headers < 2 else None
    if pair:
        log.info("Each row's %s is looked up in %s of %s.", *pair, sensors.name)
        codes, labels = pd.factorize(table.cells[pair[0]], use_na_sentinel=False)
        found = _look_up(labels_of(pd.Series(labels)), ids[pair[1]], sensors, places)[codes]
    else:
        tries = {
            name: _look_up(headers, own, None, places) for name, own in ids.items() if not chosen
        }
        named = max(tries, key=lambda name: (tries[name] >= 0).sum(), default="")
        found = tries.get(named, np.full(len(headers), -1))
        is_sensor = (found >= 0) | np.array([table.holds_numbers(name) for name in headers], bool)
        headers, found = headers[is_sensor], found[is_sensor]
    if not (found >= 0).any():
        raise LoadError(
            f"{table.name}: none of its columns names the sensors of {sensors.name}. Choose one of "
            f"{listing(table.cells)} with --counter-column."
        )
    found[found < 0] = len(places.shapes)
    located = Places(np.append(places.shapes, np.array([None])), found, places.crs, ())
    names = _names(sensors, places, _name_column(sensors, places) or (pair[1] if pair else named))
    return (
        Located(located, names, pair[0]) if pair else Located(located, names, None, list(headers))
    )


def _name_column(table: Table, places: Places) -> str | None:
    usual = find_column([name for name in table.cells if name not in places.columns], _NAME)
    return table.column(filter(None, [usual]), None, "--counter-column")


def _names(table: Table, places: Places, column: str | None) -> pd.Series:
    """The counter's name for each place, or else its first row's number, as in `line 3`."""
    first = pd.Series(places.of_row).drop_duplicates().sort_values().index
    lines = pd.Series([f"{table.place} {row}" for row in table.cells.index[first]], dtype="str")
    if column is None:
        return lines
    codes, labels = pd.factorize(table.cells[column])
    pairs = pd.DataFrame({"place": places.of_row, "code": codes})[codes >= 0].drop_duplicates()
    named = labels_of(pd.Series(labels)).iloc[pairs["code"]].set_axis(pairs["place"]).dropna()
    shared = {
        place: shared_name(each.tolist())
        for place, each in named[named.index.duplicated(False)].groupby(level=0)
    }
    return pd.Series(named.to_dict() | shared, lines.index, "str").fillna(lines)


def _look_up(
    labels: pd.Series, ids: pd.Series, sensors: Table | None, places: Places
) -> NDArray[np.intp]:
    """Each label's place, or -1. Case and punctuation may differ, and words such as IN may follow.

    Given the `sensors`, one that has two places is refused. Else it has none.
    """
    own = pd.DataFrame({"id": ids.to_numpy(), "place": places.of_row}).dropna().drop_duplicates()
    for row in own.index[own["id"].duplicated()][: int(sensors is not None)]:
        assert sensors is not None
        raise LoadError(
            f"{sensors.where(row)}: {own['id'][row]!r} has another place already. Keep one."
        )
    keyed = own.assign(id=own["id"].map(column_key)).drop_duplicates()
    exact, loose = (
        dict(each.drop_duplicates("id", keep=False).to_numpy()) for each in (own, keyed)
    )

    def place_of(label: str) -> int:
        words = label_words(label)
        while words and "".join(words) not in loose and is_qualifier(words[-1]):
            words = words[:-1]
        return int(exact[label] if label in exact else loose.get("".join(words) or None, -1))

    return np.array([place_of(label) for label in labels.fillna("")], np.intp)


def _id_columns(
    table: Table, chosen: str | None, ids: dict[str, pd.Series]
) -> tuple[str, str] | None:
    """The pair of columns on which to join the counts to the sensors, or None.

    Row numbers match other ids by chance, so the columns' names outrank the exact share of matches.
    """

    def is_of_sensor(name: str) -> bool:
        return bool({*_THINGS, "name"} & set(words_of(name)))

    keys = [name for name in table.cells if is_of_sensor(name) or "id" in words_of(name)]
    ranks = {}
    for key in [chosen] if chosen else keys:
        distinct = labels_of(pd.Series(table.cells[key].unique())).dropna().map(column_key)
        for name, own in ids.items():
            if (share := distinct.isin(own.dropna().map(column_key)).mean()) > 0:
                is_same = column_key(key) == column_key(name)
                by_name = is_of_sensor(key), is_same, is_of_sensor(name), not is_row_id(name, own)
                ranks[key, name] = (share >= 0.5, *by_name, share)
    return max(ranks, key=ranks.__getitem__, default=None)
