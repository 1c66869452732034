"""Read times written as numbers, inferring the unit from their size."""

import enum
import re

import numpy as np
from numpy.typing import NDArray

from pednav_loaders.walks.timing.zones import Instants

# 1e8 s is 1973 and 1e11 s the year 5138, so the units of an epoch time never overlap.
_EPOCH_FLOORS = (1e8, 1e11, 1e14, 1e17)
_EPOCH_MICROS = np.array([np.nan, 1e6, 1e3, 1, 1e-3])
# Numbers such as 20240305081500, which are dates and clocks without punctuation.
_COMPACT = (1.9e13, 2.1e13)
_SHORT_COMPACT = (1e11, 4e11)  # 240305081500; as milliseconds, it would be older than GPS
_SERIAL_DAYS = (25_569, 73_051)  # 1970 to 2100, counted as spreadsheets do
# Limits on the lower quartile and the median of the steps between fixes. Meeting one is enough,
# since in a table of very short trips half the steps lead from one trip to the next.
_SERIAL_STEP_DAYS = (0.002, 0.02)


class Unit(enum.Enum):
    EPOCH = enum.auto()
    SERIAL_DAYS = enum.auto()
    CLOCK = enum.auto()  # 135800 for 13:58:00
    ELAPSED_S = enum.auto()
    ELAPSED_MS = enum.auto()


def clock_seconds(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    """Seconds since midnight from clocks such as 135800, and NaN from other numbers."""
    hours, minutes, seconds = numbers // 10_000, numbers // 100 % 100, numbers % 100
    is_clock = (numbers >= 0) & (hours < 24) & (minutes < 60) & (seconds < 61)
    return np.where(is_clock, hours * 3600 + minutes * 60 + seconds, np.nan)


def _is_clock(numbers: NDArray[np.float64]) -> bool:
    """Whether numbers are HHMMSS clocks. Elapsed seconds would also end in 60 to 99."""
    distinct = np.unique(numbers)
    is_long = len(distinct) > 5 and np.ptp(distinct // 100) > 0 and distinct[0] >= 10_000
    return bool(is_long and (distinct % 100).any() and np.isfinite(clock_seconds(distinct)).all())


def find_unit(sample: NDArray[np.float64], column: str) -> Unit | None:
    """The unit of a column of times, or None if it is not mostly numbers."""
    numbers = sample[np.isfinite(sample)]
    if len(numbers) <= len(sample) / 2:
        return None
    if numbers.max() >= _EPOCH_FLOORS[0] and np.median(numbers[numbers > 0]) >= _EPOCH_FLOORS[0]:
        return Unit.EPOCH
    # Seconds since midnight are of the same size as serial days, but fixes are not days apart.
    steps = np.diff(np.unique(numbers))
    if len(steps):
        usual = np.quantile(steps, 0.25, method="lower"), np.median(steps)
        is_fine = np.less(usual, _SERIAL_STEP_DAYS).any()
    else:
        is_fine = numbers[0] % 1
    if is_fine and _SERIAL_DAYS[0] <= np.median(numbers) <= _SERIAL_DAYS[1]:
        return Unit.SERIAL_DAYS
    in_millis = re.search(r"(\b|_)ms\b|[Mm]illi|[a-z]Ms\b", column)
    return Unit.ELAPSED_MS if in_millis else Unit.CLOCK if _is_clock(numbers) else Unit.ELAPSED_S


def counted_times(numbers: NDArray[np.float64], unit: Unit) -> tuple[Instants, NDArray[np.bool_]]:
    """Convert numbers to times (NaT if invalid), with a mask of those that are local time."""
    with np.errstate(over="ignore"):
        if unit is Unit.EPOCH:
            micros = numbers * _EPOCH_MICROS[np.searchsorted(_EPOCH_FLOORS, numbers, "right")]
            for low, high in (_COMPACT, _SHORT_COMPACT):
                micros[(numbers > low) & (numbers < high)] = np.nan
        elif unit is Unit.CLOCK:
            micros = clock_seconds(numbers) * 1e6
        elif unit is Unit.SERIAL_DAYS:
            micros = np.round((numbers - _SERIAL_DAYS[0]) * 86_400_000) * 1000
        else:
            micros = numbers * (1e3 if unit is Unit.ELAPSED_MS else 1e6)
    micros[np.abs(micros) > 1e18] = np.nan
    return np.round(micros).astype("M8[us]"), np.full(len(numbers), unit is Unit.SERIAL_DAYS)
