"""Which rows of a table of counts are people on foot, and which of them may be added up."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pednav_loaders.columns import listing
from pednav_loaders.count_labels import (
    DIRECTION_NAMES,
    TOTAL,
    is_of_riders,
    is_on_foot,
    is_qualifier,
    label_words,
    ways_of,
)
from pednav_loaders.count_periods import is_of_time
from pednav_loaders.modes import RIDING, mode_of
from pednav_loaders.user_table import Table

log = logging.getLogger(__name__)

_KIND_NAMES = {"mode", "class", "classification", "type", "category", "user"}
_MOST_LABELS, _MOST_KINDS = 50, 12  # for each place; and in a column that may sort the traffic


def ways_at(pairs: Sequence[tuple[int, str]], *, is_direction: bool = False) -> list[str | None]:
    """`ways_of` each place and label. Beside a total, TOTAL marks the parts that it replaces."""
    by_place, found = defaultdict(list), dict[tuple[int, str], str | None]()
    for place, label in pairs:
        by_place[place].append(label)
    for place, labels in by_place.items():
        ways = ways_of(tuple(labels), is_direction=is_direction)
        for label, way in zip(labels, ways, strict=True):
            found[place, label] = way and (
                ("" if way == TOTAL else TOTAL) if TOTAL in ways else way
            )
    return [found[pair] for pair in pairs]


def sort_rows(
    table: Table,
    columns: Sequence[str],
    place: NDArray[Any],
    is_used: NDArray[np.bool_],
    direction: str | None,
    key: str | None,
) -> tuple[NDArray[np.bool_], NDArray[np.int32], Mapping[int, str]]:
    """The rows to use, a number for each row's way, and by place the labels that were added up.

    `direction` is the user's column of directions, and `key` the one that names the sensors.
    """
    way, said, unread = np.zeros(len(place), np.int32), defaultdict[int, str](str), []
    n_places = np.count_nonzero(np.bincount(place))
    for name in columns:
        words = set(label_words(name))
        is_direction = name == direction or bool(words & DIRECTION_NAMES)
        if not (is_direction or name == key or words & _KIND_NAMES) and (
            table.holds_numbers(name) or is_of_time(table, name)
        ):
            continue
        cells = table.cells[name]
        codes, distinct = pd.factorize(cells.astype("str") if cells.dtype == object else cells)
        if len(distinct) > _MOST_LABELS * n_places:
            continue
        labels = [*map(str, distinct.tolist()), ""]  # the last is for an empty cell
        kinds = [
            labels[code] for code in np.flatnonzero(np.bincount(codes[is_used & (codes >= 0)]))
        ]
        is_told = False
        if n_places < len(place) or any(is_of_riders(label_words(n)) or mode_of(n) for n in kinds):
            of_row, keys = pd.factorize(
                np.where(is_used, place * len(labels) + codes % len(labels), -1)
            )
            pairs = [(each // len(labels), labels[each % len(labels)]) for each in keys.tolist()]
            ways, on_foot = ways_at(pairs, is_direction=is_direction), _only_on_foot(name, kinds)
            ways = [
                None if on_foot and label not in on_foot else w
                for (_, label), w in zip(pairs, ways, strict=True)
            ]
            found = pd.DataFrame(pairs, columns=["place", "label"]).assign(way=ways)[keys >= 0]
            if len(others := found["label"][found["way"].isna()].unique()):
                log.warning(
                    "%s: left out the rows whose %s is %s, as other traffic.",
                    table.name,
                    name,
                    listing(others),
                )
            found = found[found["place"].isin(found["place"][found["way"] != ""])]
            for at, kept in found.dropna().query("way != @TOTAL").groupby("place")["label"]:
                said[at] += f", where {name} is {listing(kept, 8)}"
            is_used = is_used & np.array([each not in (None, TOTAL) for each in ways])[of_row]
            if is_told := len(found) > 0:
                own = pd.factorize(np.array(ways, object))[0] + 1
                way = pd.factorize(way * np.int64(len(ways) + 1) + own[of_row])[0].astype(np.int32)
        if not is_told and name != key and 1 < len(kinds) <= min(_MOST_KINDS, len(place) - 1):
            unread.append(f"{name} ({listing(kinds)})")
    if unread:
        log.warning(
            "%s: all rows are read as people on foot, whatever their %s. If some are not, pick "
            "the rows with --where.",
            *(table.name, ", ".join(unread[:10])),
        )
    return is_used, way, said


def _only_on_foot(name: str, labels: Sequence[str]) -> list[str]:
    """The labels to keep, if this is a column of kinds. A place may then have only riders."""
    on_foot = [label for label in labels if is_on_foot(label_words(label))]
    is_plain = any(all(map(is_qualifier, label_words(label))) for label in on_foot)
    has_riders = any(
        mode_of(label) == RIDING or is_of_riders(label_words(label)) for label in labels
    )
    return on_foot if has_riders and (is_plain or _KIND_NAMES & set(label_words(name))) else []
