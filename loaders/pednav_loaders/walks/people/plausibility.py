"""Check that coordinates are really positions, and that each trace is one person's."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pednav_loaders.cells import Rows
from pednav_loaders.columns import find_column, listing, parse_numbers, words_of
from pednav_loaders.coordinates import DEGREE_M
from pednav_loaders.errors import LoadError, NoPositionsError
from pednav_loaders.labels import as_labels, group_codes, plain
from pednav_loaders.walks.batch import Batch
from pednav_loaders.walks.inputs.sources import Source
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.people.two_places import Floats, Ints, Track, find_tangle
from pednav_loaders.walks.raw_table import Roles

_FASTEST_MS = 300.0
_WIDEST_STEP_DEG = 0.05
_MUCH = 0.2  # share of fixes that leap; a phone flipping between cell masts stays below this
# These tell a phone's good fixes from its bad ones, not one person from another.
_OF_RECEIVERS = {"provider", "source", "sat", "sats", "satellites", "hdop", "speed", "altitude"}


def refuse_sensor(
    rows: Rows, roles: Roles, options: WalkOptions, seconds: Callable[[], Floats]
) -> None:
    """Raise if columns x and y, with no --crs, look like sensor data such as accelerations."""
    is_xy = roles.lon and find_column([roles.lon], ["x"]) and not options.lon_column
    has_z = find_column(rows.table.column_names, ["z"]) is not None
    if not is_xy or options.crs or (len(rows.table) < 5 and not has_z):
        return
    x, y = (parse_numbers(rows.column(str(name))) for name in (roles.lon, roles.lat))
    trace = group_codes(
        *(rows.column(name) for name in (roles.walker, roles.trip) if name), size=len(x)
    )
    order = np.argsort(trace, kind="stable")
    steps = pd.DataFrame({"x": x, "y": y, "s": seconds()}).iloc[order].diff().abs()
    steps = steps[np.diff(trace[order], prepend=-1) == 0]
    step = np.hypot(steps["x"], steps["y"]).median()
    in_degrees = not (np.abs(x) > 360).any() and not (np.abs(y) > 360).any()
    is_fast = step * (DEGREE_M if in_degrees else 1) > _FASTEST_MS * steps["s"].median()
    # Rows of several people with no id column also leap, but only within one city.
    is_wild = in_degrees and step > _WIDEST_STEP_DEG and (is_fast or not roles.time)
    is_at_zero = np.hypot(x, y)[np.isfinite(x + y)].max(initial=0) < 1
    if (has_z and (is_fast or is_wild or is_at_zero)) or (is_fast and (is_wild or is_at_zero)):
        raise NoPositionsError(
            "x and y change like a sensor's readings, not like positions. If they are "
            "coordinates, name their system with --crs."
        )


class _Others(Mapping[str, Ints]):
    """The extra columns that could be ids, converted to integer codes on demand."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch

    def _labels(self, name: str) -> pa.Array:
        return as_labels(plain(self._batch.others[name])).take(self._batch.rows)  # type: ignore[index]

    def __getitem__(self, name: str) -> Ints:
        return group_codes(self._labels(name), size=len(self._batch.fixes))

    def __iter__(self) -> Iterator[str]:
        for name in self._batch.others.column_names if self._batch.others is not None else ():
            is_measure = pc.match_substring_regex(self._labels(name)[:200], r"^-?\d+[.,]\d*[1-9]")
            if not (is_measure.true_count or _OF_RECEIVERS & set(words_of(name))):
                yield name

    def __len__(self) -> int:
        return sum(1 for _ in self)


def check_one_place(source: Source, batch: Batch, roles: Roles, options: WalkOptions) -> None:
    """Raise if a trace in two places at once is surely several people; if unsure, only warn."""
    fixes = batch.fixes
    times = fixes["recorded_at"].cast(pa.int64()).to_numpy() / 1e6
    trace = group_codes(*(plain(fixes[name]) for name in ("walker_id", "trip")), size=len(fixes))
    places = (fixes[name].to_numpy() for name in ("lon", "lat", "accuracy_m"))
    if not (tangle := find_tangle(Track(trace, times, *places), _Others(batch))):
        return
    fix = fixes.slice(tangle.row, 1).to_pylist()[0]
    fault = (
        f"the walker {fix['walker_id']!r} is in two places at once again and again, as at line "
        f"{fix['line']}."
    )
    is_named = bool(roles.walker or options.walker)
    if tangle.separators:
        remedy = (
            f"Splitting by {listing(tangle.separators, 5)} removes the jumps. If that column "
            "identifies people, give it as --walker-column; if devices or trips, as --trip-column."
        )
        is_sure = not is_named or tangle.share >= _MUCH
    else:
        remedy = (
            "No column separates the fixes. If they are several people's, add a column of ids; "
            "if one person's, say so with --walker."
        )
        is_sure = not is_named and tangle.share >= _MUCH
    if is_sure:
        raise LoadError(f"{source.name}: {fault} {remedy}")
    source.warn("two places", f"{fault} {remedy}")


def grouping_columns(rows: Rows, roles: Roles) -> list[str]:
    """The extra columns that could name walkers: constant within a trip, and shared by trips."""
    trip = group_codes(rows.column(roles.trip), size=len(rows.table)) if roles.trip else rows.lines
    n_trips, found = len(np.unique(trip)), []
    for name in rows.table.column_names:
        if name not in vars(roles).values():
            values = group_codes(as_labels(rows.column(name)), size=len(trip))
            n_values = values.max(initial=0) + 1
            if 1 < n_values < n_trips == len(np.unique(trip * n_values + values)):
                found.append(name)
    return found
