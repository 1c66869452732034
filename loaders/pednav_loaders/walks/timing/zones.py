"""Turn clock times that name no zone into UTC."""

import datetime
import re
import zoneinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pednav_loaders.columns import column_key, words_of
from pednav_loaders.errors import LoadError
from pednav_loaders.walks.timing.written_times import read_date

Instants = NDArray[np.datetime64]

_HOUR = np.timedelta64(1, "h")
# Fixes on the two sides of a clock change are taken to be at most this far apart.
_NEAR = np.timedelta64(10, "m")


def parse_zone(name: str) -> datetime.tzinfo:
    """The zone that a user named, such as `Europe/London` or `+02:00`."""
    try:
        if re.search(r"^(UTC|GMT)?[-+]|^(UTC|GMT|Z)$", name, re.IGNORECASE):
            offset_s = read_date("", name).offset_s
            if offset_s is not None:
                return datetime.timezone(datetime.timedelta(seconds=offset_s))
        return zoneinfo.ZoneInfo(name)
    except (KeyError, OSError, ValueError):
        raise LoadError(
            f"{name!r} is not a known time zone. Give --timezone one such as Europe/London."
        ) from None


def zone_in(column: str) -> datetime.tzinfo | None:
    """The zone that a column's name states, as `UTC TIME` and `Time (GMT+2)` do."""
    if not {"utc", "gmt", "zulu"} & {*words_of(column), column_key(column)[:3]}:
        return None
    offset = re.search(r"(?:utc|gmt) ?([-+]\d[\d:]*)", column, re.IGNORECASE)
    return parse_zone(offset[1]) if offset else datetime.UTC


class LocalClock:
    """One source's local times. An hour that happens twice is resolved by the order of rows."""

    def __init__(self, zone: datetime.tzinfo) -> None:
        self._zone = zone
        # For each walker, the last time seen in a repeated hour and whether it was the second.
        self._last: dict[str, tuple[np.datetime64, bool]] = {}

    def _localize(self, local: Instants, *, first: bool) -> Instants:
        index = pd.DatetimeIndex(local).tz_localize(self._zone, np.full(len(local), first), "NaT")
        return np.array(index.tz_convert(None), "datetime64[us]")

    def to_utc(self, local: Instants, walkers: pa.Array) -> Instants:
        """Convert local times to UTC. NaT for a time skipped when the clocks went forward."""
        utc, second = self._localize(local, first=True), self._localize(local, first=False)
        repeated = np.flatnonzero(utc < second)
        for row, walker in zip(repeated, walkers.take(repeated).to_pylist(), strict=True):
            last, is_second = self._last.get(walker, (local[row], False))
            is_second = abs(local[row] - last) < _HOUR and (is_second or local[row] < last - _NEAR)
            self._last[walker] = local[row], bool(is_second)
            if is_second:
                utc[row] = second[row]
        return utc


def apparent_clock_change(local: Instants, walkers: pa.Array) -> np.datetime64 | None:
    """The first sign of a daylight saving change, or None: an hour's jump on the hour at night."""
    step = np.diff(local)
    for row in np.flatnonzero(np.abs(np.abs(step) - _HOUR) <= _NEAR):
        hour = (local[row] + _NEAR).astype("datetime64[h]")
        on_the_hour = local[row] < hour and hour.astype(np.int64) % 24 <= 4
        if on_the_hour and pc.equal(walkers[row], walkers[row + 1]).as_py():
            return np.datetime64(local[row], "s")
    return None
