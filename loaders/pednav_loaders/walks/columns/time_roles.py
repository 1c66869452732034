"""Which columns hold the time of a fix: one, or a date and a time of day that belong together."""

import re

from pednav_loaders.columns import column_key, find_column, listing, words_of
from pednav_loaders.errors import LoadError
from pednav_loaders.walks.columns import names
from pednav_loaders.walks.columns.table_columns import Columns
from pednav_loaders.walks.timing.zones import zone_in

CLOCK = r"(?i)^\d{1,2}([:.]\d\d?[:.]\d\d?([.,]\d+)?|:\d\d)\s*([ap]\.?m\.?)?\s*(z|utc|[-+][\d:]+)?$"
DATE_AND_CLOCK = r"\d[-/. ]\w+[-/., ]+\d+[T ,]+\d{1,2}:\d"
COMPACT_CLOCK = r"^[012]?\d[0-5]\d[0-5]\d([.,]\d+)?$"
_DAY = (
    r"(?i)^(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|(19|20)\d{6}|[^:]*[a-z]{3}[^:]*\d[^:]*)"
    r"([T ]0?0:00(:00(\.0+)?)?Z?)?$"
)
_COMPACT_DAY = r"^\d?\d[0-3]\d\d\d(\.0)?$"  # 240514, or 50524 with its zero lost
_MOMENT = rf"{DATE_AND_CLOCK}|^\d{{9}}|^\d{{8}}T|^\d{{5}}[.,]\d+$"
_SMALL_NUMBER = r"^\d{1,7}([.,]\d+)?$"


def _unnamed_time(columns: Columns) -> str | None:
    """A column that shows by its values, or by part of its name, that it holds times."""
    timed = [name for name in columns.free if columns.mostly(name, DATE_AND_CLOCK)]
    if len(timed) > 1:
        raise LoadError(f"{listing(timed)} all hold times. Choose one with --time-column.")
    timed += [name for name in columns.free if columns.mostly(name, CLOCK)]
    timed += [name for name in columns.free if re.search("timestamp|epoch|unix", column_key(name))]
    named = [name for name in columns.free if "time" in words_of(name)]
    timed += [name for name in named if columns.mostly(name, r"^1\d{9}(\d{3})*(\.\d+)?$")]
    return next((name for name in timed if not columns.mostly(name, _DAY)), None)


def _moment_in_utc(columns: Columns) -> str | None:
    """A column of full UTC timestamps, if any. Unlike a local time, it needs no --timezone."""
    in_utc = [name for name in columns.free if zone_in(name) and columns.mostly(name, _MOMENT)]
    found: str | None = find_column(in_utc, names.TIME)
    return None if "time" in columns.chosen else found


def _qualifiers(column: str) -> set[str]:
    return set(words_of(column)) - {"date", "time", "day"}


def _date_of(columns: Columns, time: str, named: str | None) -> str | None:
    """The date column that goes with a time-of-day column, such as `UTC DATE` for `UTC TIME`."""
    if "date" in columns.chosen:
        return named
    days = f"{_DAY}|{_COMPACT_DAY}" if columns.mostly(time, COMPACT_CLOCK) else _DAY
    others = [name for name in columns.free if "date" in words_of(name) and name != time]
    dates = [name for name in filter(None, [named, *others]) if columns.mostly(name, days)]
    if alike := [name for name in dates if _qualifiers(name) == _qualifiers(time)]:
        return alike[0]
    in_zone = [name for name in dates if bool(zone_in(name)) == bool(zone_in(time))]
    dates = in_zone or dates
    if named not in dates and len(dates) != 1:
        return None
    date = named if named in dates else dates[0]
    is_mixed = not in_zone and "local" in _qualifiers(f"{date} {time}")
    rivals = [name for name in dates if find_column([name], names.DATE)]
    if is_mixed or any(not columns.table[name].equals(columns.table[date]) for name in rivals):
        raise LoadError(
            f"{time!r} may not be the time of day on {listing(dates)}. Name a pair that belongs "
            "together with --date-column and --time-column."
        )
    return date


def find_times(columns: Columns) -> dict[str, str | None]:
    """Find the columns: `time` alone, `date` with a `time` of day, `date` alone, or neither."""
    if "date" not in columns.chosen and (moment := _moment_in_utc(columns)):
        return {"time": columns.use(moment)}
    time, date = columns.take("time", names.TIME), columns.take("date", names.DATE)
    is_chosen = "time" in columns.chosen
    if time and columns.mostly(time, _DAY):
        time, date = None if is_chosen else columns.take("time", names.TIME), time
    if date and not is_chosen and not columns.mostly(date, _DAY) and columns.mostly(date, _MOMENT):
        return {"time": time if time and columns.mostly(time, DATE_AND_CLOCK) else date}
    time = time or _unnamed_time(columns)
    if time is None:
        return {"date": date if date and columns.mostly(date, _DAY) else None}
    # A time of day needs a date column. So does a small number, which may be a clock: 081500.
    needs_date = f"{CLOCK}|{COMPACT_CLOCK if is_chosen else _SMALL_NUMBER}"
    date = _date_of(columns, time, date) if columns.mostly(time, needs_date) else None
    return {"time": time, "date": date}
