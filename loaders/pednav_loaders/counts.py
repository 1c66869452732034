"""Read pedestrian counts as cities publish them, into a reading for each counter, way and time.

A way is a direction or a leg of a junction. Only the readings of different ways may be added up.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from pednav_loaders import limits
from pednav_loaders.columns import listing
from pednav_loaders.count_columns import find_counts
from pednav_loaders.count_labels import TOTAL
from pednav_loaders.count_periods import (
    PeriodOptions,
    chosen_periods,
    read_periods,
    warn_of_unlike_periods,
)
from pednav_loaders.count_rows import sort_rows, ways_at
from pednav_loaders.count_shapes import Located, locate
from pednav_loaders.errors import LoadError
from pednav_loaders.networks.ends import labels_of
from pednav_loaders.numbers import warn_of_code
from pednav_loaders.user_table import Table, TableOptions, layer_flag, read_user_table

log = logging.getLogger(__name__)

Ints = NDArray[np.integer[Any]]


@dataclass(frozen=True, kw_only=True)
class CountOptions(TableOptions, PeriodOptions):
    count_column: Sequence[str] = ()
    counter_column: str | None = None
    direction_column: str | None = None
    sensors: Any = None
    sensors_layer: str | None = None


class Readings(NamedTuple):
    """`rows` have a `counter`, `way`, `count` and the `row` of the table.

    With times, they have `began`, and whether it `is_chosen`.
    """

    table: Table
    counters: gpd.GeoDataFrame  # `counter`, `read_from`, and a point or gate
    rows: pd.DataFrame
    read: str  # the columns of counts, in words
    labels: Sequence[str]  # the columns that may tell rows apart

    def _meeting(self, row: int, counter: int) -> pd.DataFrame:
        """The rows of the table that have readings of a counter's way at the time of this one."""
        own = self.rows[self.rows["counter"] == counter]
        keys = [name for name in ("began", "way") if name in own]
        own = own[own.duplicated(keys, keep=False)]
        return self.table.cells.iloc[own.merge(own[own["row"] == row][keys][:1])["row"].unique()]

    def is_copy(self, row: int, counter: int) -> bool:
        cells = self._meeting(row, counter).astype("str")
        return len(cells) > 1 and len(cells.drop_duplicates()) == 1

    def clash(self, row: int, counter: int) -> str:
        """Why the readings of a counter at the time of this row cannot be added up."""
        if len(cells := self._meeting(row, counter).astype("str")) == 1:
            return (
                f"{self.table.name}: {self.counters['read_from'][counter]} share a place, and are "
                "not plainly its directions. Choose among them with --count-column."
            )
        apart = [
            f"{n} ({listing(cells[n].unique(), 8)})" for n in self.labels if cells[n].nunique() > 1
        ]
        return (
            f"{self.table.where(row)}: repeats the place{' and time' * ('began' in self.rows)} of "
            f"another row{', and differs in ' * bool(apart)}{', '.join(apart[:5])}. Pick the rows "
            "of people on foot with --where. Name a column of directions or legs with "
            "--direction-column, and one of periods with --time-column."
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
    is_chosen = options.hours or options.days or options.dates or options.per
    is_repeated = is_chosen or rows.loc[~is_blank, ["counter", "way"]].duplicated().any()
    if is_repeated and (began := read_periods(rest, options)) is not None:
        rows["began"] = began.to_numpy()[rows["row"]]
        rows["is_chosen"] = chosen_periods(table, began, options)[rows["row"]]
    elif is_chosen:
        raise LoadError(
            f"{table.name}: has no column of times to choose by. Give --time-column or, if the "
            "counts are averages already, only their --unit."
        )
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
        place.index if chosen else ways_at([*zip(place, place.index, strict=True)]),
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
    labels = [name for name in table.cells if name not in (*columns, *found.places.columns)]
    is_used, way, said = sort_rows(table, labels, place, is_used, direction, found.key)
    rows = np.flatnonzero(is_used).astype(np.int32)
    ways = way[rows] * len(columns) + np.arange(len(columns), dtype=np.int32)[:, None]
    spans = pd.Series(rows).groupby(place[rows]).agg(["first", "size"])
    first = table.cells.index[spans["first"]]
    sources = {
        at: f"{_in_words(columns)} in {f'{n:,} rows from ' * (n > 1)}{table.place} {row}{said[at]}"
        for at, n, row in zip(spans.index, spans["size"], first, strict=True)
    }
    return _stacked(table, columns, rows, place[rows], ways), columns, sources
