"""Read pedestrian counts as cities publish them, into a reading for each counter, way and time.

A way is a direction or a leg of a junction. Only the readings of different ways may be added up.
"""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from pednav_loaders import limits
from pednav_loaders.columns import listing, words_of
from pednav_loaders.count_columns import find_counts
from pednav_loaders.count_labels import (
    DIRECTION_NAMES,
    TOTAL,
    is_of_riders,
    is_on_foot,
    is_qualifier,
    label_words,
    ways_of,
)
from pednav_loaders.count_periods import (
    PeriodOptions,
    chosen_periods,
    is_of_time,
    read_periods,
    warn_of_unlike_periods,
)
from pednav_loaders.count_shapes import Located, locate
from pednav_loaders.errors import LoadError
from pednav_loaders.modes import RIDING, mode_of
from pednav_loaders.networks.ends import labels_of
from pednav_loaders.numbers import warn_of_code
from pednav_loaders.user_table import Table, TableOptions, layer_flag, read_user_table

log = logging.getLogger(__name__)

Ints = NDArray[np.integer[Any]]
_KIND_WORDS = {"mode", "class", "classification", "type", "category", "user"}
_MOST_LABELS, _MOST_KINDS = 50, 12  # at one place; and in a column that may sort the traffic


@dataclass(frozen=True, kw_only=True)
class CountOptions(TableOptions, PeriodOptions):
    count_column: Sequence[str] = ()
    counter_column: str | None = None
    direction_column: str | None = None
    sensors: Any = None
    sensors_layer: str | None = None


class Readings(NamedTuple):
    """`rows` have a `counter`, `way`, `count` and the `row` of the table.

    Rows with the same `twin` are copies. With times, they have `began`, and whether it `is_chosen`.
    """

    table: Table
    counters: gpd.GeoDataFrame  # `counter`, `read_from`, and a point or gate
    rows: pd.DataFrame
    read: str  # the columns of counts, in words
    labels: Sequence[str]  # the columns that may tell rows apart

    def clash(self, row: int, counter: int) -> str:
        """Why the readings of a counter at the time of this row cannot be added up."""
        own = self.rows[self.rows["counter"] == counter]
        if is_timed := "began" in own:
            own = own[own["began"] == own["began"][own["row"] == row].iloc[0]]
        if own["row"].nunique() == 1:
            return (
                f"{self.table.name}: {self.counters['read_from'][counter]} share a place, and are "
                "not plainly its directions. Choose among them with --count-column."
            )
        cells = self.table.cells.iloc[own["row"].unique()]
        apart = [
            f"{n} ({listing(cells[n].unique(), 8)})" for n in self.labels if cells[n].nunique() > 1
        ]
        return (
            f"{self.table.where(row)}: repeats the place{' and time' * is_timed} of another row"
            + f", and differs in {', '.join(apart[:5])}" * bool(apart)
            + ". Pick the rows of people on foot with --where. Name a column of directions or legs "
            "with --direction-column, and one of periods with --time-column."
        )


def read_readings(table: Table, options: CountOptions) -> Readings:
    """An unnamed counter is named for its row: `line 3`."""
    sensors = None
    if options.sensors is not None:
        with layer_flag("--sensors-layer"):
            own = replace(options, layer=options.sensors_layer)
            sensors = read_user_table(options.sensors, own, "the sensors")
    found = locate(table, sensors, options.counter_column)
    shapes = shapely.force_2d(found.places.shapes)
    for place in np.flatnonzero(shapely.get_dimensions(shapes) == 2)[:1]:
        raise LoadError(
            f"{table.name}: {found.names[place]} is an area. Give it a point or a line."
        )
    rows, columns, sources = (_of_columns if found.wide else _of_rows)(table, found, options)
    read = "a column for each sensor" if found.wide else _in_words(columns)
    if len(sources) > limits.MAX_COUNTERS:
        raise LoadError(
            f"{table.name}: has over {limits.MAX_COUNTERS:,} places, the limit for counters. Pick "
            "the study's with --where."
        )
    warn_of_code(f"{table.name}, {read.removeprefix('the ')}", rows["count"].to_numpy())
    if (is_blank := rows["count"].isna()).all():
        raise LoadError(f"{table.name}: no row has both a position and a count. Check its columns.")
    if is_blank.any():
        named = table.named_rows(np.bincount(rows["row"], is_blank, len(table.cells)) > 0)
        log.warning("%s: left out the cells with no count: %s.", table.name, named)

    rest = replace(table, cells=table.cells.drop(columns=[*columns, *found.wide]))
    texts = rest.cells.astype(dict.fromkeys(rest.cells.select_dtypes(object, "str"), "str"))
    rows["twin"] = pd.util.hash_pandas_object(texts.assign(_=0), index=False).to_numpy()[
        rows["row"]
    ]
    is_chosen = options.hours or options.days or options.dates or options.per
    is_repeated = is_chosen or rows.loc[~is_blank, ["counter", "way"]].duplicated().any()
    if is_repeated and (began := read_periods(rest, options)) is not None:
        rows["began"] = began.to_numpy()[rows["row"]]
        rows["is_chosen"] = chosen_periods(table, began, options)[rows["row"]]
    elif is_chosen:
        raise LoadError(f"{table.name}: has no column of times to choose by. Give --time-column.")
    else:
        warn_of_unlike_periods(rest, options)
    named = pd.DataFrame(
        {"counter": found.names, "read_from": pd.Series(sources, dtype="str")}
    ).dropna()
    counters = gpd.GeoDataFrame(named, geometry=shapes[named.index], crs=found.places.crs)
    return Readings(table, counters, rows, read, list(rest.cells))


def _in_words(columns: Sequence[str]) -> str:
    return f"the column{'s' * (len(columns) > 1)} {' + '.join(columns)}"


def _stacked(
    table: Table, columns: Sequence[str], rows: Ints, counter: Ints, way: Ints
) -> pd.DataFrame:
    """`counter` and `way` are by column and row, or broadcast to that."""
    shape = len(columns), len(rows)
    table.check_size(len(columns) * len(rows))
    found = {"counter": counter, "way": way, "row": rows}
    found = {
        name: np.broadcast_to(values, shape).astype(np.int32).ravel()
        for name, values in found.items()
    }
    return pd.DataFrame(
        found | {"count": table.amounts(*columns).reshape(len(columns), -1)[:, rows].ravel()},
        copy=False,
    )


def _name_the_unplaced(table: Table, names: Sequence[str]) -> None:
    if len(names):
        log.warning(
            "%s: left out the sensors that have counts and no place, %s in all: %s. Give each a "
            "position, under the same name.",
            *(table.name, f"{len(names):,}", listing(names, limits.MAX_COUNTERS)),
        )


def _ways(pairs: Sequence[tuple[int, str]], *, is_direction: bool = False) -> list[str | None]:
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


def _of_columns(
    table: Table, found: Located, options: CountOptions
) -> tuple[pd.DataFrame, list[str], dict[int, str]]:
    """The readings, the columns that they come from, and those in words for each counter."""
    place = pd.Series(found.places.of_row, found.wide)
    if chosen := options.count_column and find_counts(table, options.count_column):
        place = place[place.index.isin(chosen)]
    is_placed = ~shapely.is_missing(found.places.shapes)[place]
    _name_the_unplaced(table, place.index[~is_placed])
    if (place := place[is_placed]).empty:
        raise LoadError(f"{table.name}: has a column for each sensor, so leave out --count-column.")
    way = pd.Series(
        place.index if chosen else _ways([*zip(place, place.index, strict=True)]),
        place.index,
        object,
    )
    if way.isna().any():
        log.warning(
            "%s: left out %s, as other traffic.", table.name, listing(way.index[way.isna()])
        )
    place, way = (each[way.notna() & (way != TOTAL)] for each in (place, way))
    columns, every = list(place.index), np.arange(len(table.cells))
    rows = _stacked(table, columns, every, place.to_numpy()[:, None], pd.factorize(way)[0][:, None])
    return (
        rows,
        columns,
        {at: _in_words(list(each)) for at, each in place.groupby(place).groups.items()},
    )


def _of_rows(
    table: Table, found: Located, options: CountOptions
) -> tuple[pd.DataFrame, list[str], dict[int, str]]:
    """As `_of_columns`."""
    if not (columns := find_counts(table, options.count_column)):
        raise LoadError(
            f"{table.name}: has no count among {listing(table.cells)}. Give --count-column."
        )
    place = found.places.of_row
    is_used = ~shapely.is_missing(found.places.shapes)[place]
    if found.key and is_used.any():
        _name_the_unplaced(
            table, labels_of(pd.Series(table.cells[found.key][~is_used].unique())).dropna()
        )
    if not is_used.all():
        log.warning(
            "%s: left out the rows with no position: %s.", table.name, table.named_rows(~is_used)
        )
    direction = table.column((), options.direction_column, "--direction-column")
    way, said = np.zeros(len(place), np.int64), defaultdict[int, str](str)
    for name in table.cells.columns.difference([*columns, *found.places.columns], sort=False):
        words = set(label_words(name))
        is_named = name in (direction, found.key) or words & (DIRECTION_NAMES | _KIND_WORDS)
        if not (is_named or not (table.holds_numbers(name) or is_of_time(table, name))):
            continue
        is_direction = name == direction or bool(words & DIRECTION_NAMES)
        pairs, of_row = _sorted_by(table, name, place, is_used, is_direction, name == found.key)
        is_used &= pairs["is_used"].to_numpy()[of_row]
        way = pd.factorize(
            way * len(pairs) + pd.factorize(pairs["way"], use_na_sentinel=False)[0][of_row]
        )[0]
        for at, labels in (
            pairs[pairs["is_told"] & pairs["is_used"]].groupby("place")["label"]
            if pairs["is_told"].any()
            else ()
        ):
            said[at] += f", where {name} is {listing(labels, 8)}"
    ways = way[rows := np.flatnonzero(is_used)] * len(columns) + np.arange(len(columns))[:, None]
    spans = pd.Series(rows).groupby(place[rows]).agg(["first", "size"])
    first = table.cells.index[spans["first"]]
    sources = {
        at: f"{_in_words(columns)} in {f'{n:,} rows from ' * (n > 1)}{table.place} {row}{said[at]}"
        for at, n, row in zip(spans.index, spans["size"], first, strict=True)
    }
    return _stacked(table, columns, rows, place[rows], ways), columns, sources


def _sorted_by(
    table: Table,
    name: str,
    place: Ints,
    is_used: NDArray[np.bool_],
    is_direction: bool,
    is_key: bool,
) -> tuple[pd.DataFrame, Ints]:
    """Each place and label of a column, with its `way` and whether it `is_used`; and each row's."""
    codes, distinct = pd.factorize(
        table.cells[name].astype("str") if table.cells[name].dtype == object else table.cells[name],
        use_na_sentinel=False,
    )
    of_row, keys = pd.factorize(np.where(is_used, place, -1) * len(distinct) + codes)
    labels = labels_of(pd.Series(distinct)).fillna("").to_numpy(object)
    pairs = pd.DataFrame(
        {"place": keys // len(distinct), "label": labels[keys % len(distinct)], "way": ""},
        dtype=object,
    )
    is_few = np.bincount(keys // len(distinct) + 1)[keys // len(distinct) + 1] <= _MOST_LABELS
    is_open = is_few & (keys >= 0)
    pairs.loc[is_open, "way"] = _ways(
        [*zip(pairs["place"][is_open], pairs["label"][is_open], strict=True)],
        is_direction=is_direction,
    )
    kinds = [label for label in dict.fromkeys(pairs["label"][keys >= 0]) if label][
        : _MOST_LABELS + 1
    ]
    on_foot = [label for label in kinds if is_on_foot(label_words(label))]
    is_plain = _KIND_WORDS & set(words_of(name)) or any(
        all(map(is_qualifier, label_words(n))) for n in on_foot
    )
    has_riders = any(mode_of(n) == RIDING or is_of_riders(label_words(n)) for n in kinds)
    if on_foot and has_riders and is_plain:  # then a place may have nothing but riders
        pairs.loc[~pairs["label"].isin(on_foot) & (keys >= 0), "way"] = None
    is_other, is_told = pairs["way"].isna(), pairs["way"] != ""
    if is_other.any():
        others = listing(pairs["label"][is_other].unique())
        log.warning(
            "%s: left out the rows whose %s is %s, as other traffic.", table.name, name, others
        )
    elif not (is_key or is_told.any()) and 1 < len(kinds) <= min(_MOST_KINDS, is_used.sum() - 1):
        log.warning(
            "%s: %s sorts the rows into %s, and all are read as people on foot. If some are not, "
            "pick the rows with --where.",
            *(table.name, name, listing(kinds)),
        )
    is_told |= pairs["place"].isin(pairs["place"][is_told])
    return pairs.assign(is_used=~is_other & (pairs["way"] != TOTAL), is_told=is_told), of_row
