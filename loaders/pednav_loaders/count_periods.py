"""When each row of a table of counts began, and whether that is in the period that was chosen."""

import logging
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pednav_loaders.columns import column_key, find_column, listing, to_numbers
from pednav_loaders.errors import LoadError
from pednav_loaders.labels import to_arrow
from pednav_loaders.numbers import as_texts
from pednav_loaders.user_table import Table
from pednav_loaders.walks.columns import names
from pednav_loaders.walks.inputs.sources import Source
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.raw_table import RawTable
from pednav_loaders.walks.timing.times import Times
from pednav_loaders.walks.timing.zones import parse_zone, zone_in

log = logging.getLogger(__name__)

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_HOUR = (
    *("hour", "hour_day", "hour_of_day", "hr", "stunde"),
    *("start_hour", "time", "start_time", "heure", "uhrzeit"),
)
_CLOCK = r"(\d\d?)(?:[:.h](\d\d?))?(?::\d\d)?\s*(?:([ap])\.?m\.?)?(?:\s*(?:[^\w\s:]|to)\s*\d.*)?"
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[ -][A-Za-z]{3,9}[ -]\d{2,4}|[A-Za-z]{3} \d\d?, \d{4}"
_DATED = rf".*({_DATE}).*|(19|20)\d{{6}}|1\d{{9}}(\d{{3}})?"
_PERIOD = (
    *("duration", "hours", "days", "minutes", "n_hours"),
    *("n_days", "hours_counted", "days_counted", "period"),
    *_HOUR,
)
_FIRST, _LAST = (*names.STARTED, "start_date", "from"), (*names.ENDED, "end_date", "to")
_CALENDAR = (
    *("year", "month", "week", "day", "weekday", "day_of_week", "mdate", "minute", "timezone"),
    *(*_HOUR, *names.TIME, *names.DATE),
)


@dataclass(frozen=True, kw_only=True)
class PeriodOptions:
    """Each field is the command-line flag of the same name."""

    time_column: str | None = None
    date_column: str | None = None
    date_order: str | None = None
    timezone: str | None = None  # times with a UTC offset are converted to this local zone
    hours: str | None = None
    days: str | None = None
    dates: str | None = None
    per: str | None = None


def read_periods(table: Table, options: PeriodOptions) -> pd.Series | None:
    """The local start of each row's period, or None. A time with no date falls on 1970-01-01."""
    time = table.column((), options.time_column, "--time-column")
    date = table.column((), options.date_column, "--date-column")
    clock = time if time and not table.mostly(time, _DATED) else None
    if not time:
        clocks = [name for name in table.cells if table.mostly(name, f"(?i){_CLOCK}")]
        clock = find_column(clocks, _HOUR)
    if not (date := date or (None if clock else time)):
        dated = [n for n in table.cells if table.mostly(n, _DATED) and _may_be_time(table, n)]
        usual = find_column(dated, (*names.TIME, *names.STARTED, *names.DATE))
        date = usual or max(dated, key=lambda name: table.cells[name].nunique(), default=None)
    if not (date or clock):
        return None
    began = (
        _instants(table, date, options)
        if date
        else pd.Series(pd.Timestamp(0), range(len(table.cells)))
    )
    if clock and (time or (began == began.dt.normalize()).all()):
        began = began.dt.normalize() + _since_midnight(table.cells[clock])
    for row in np.flatnonzero(began.isna())[:1]:
        raise LoadError(
            f"{table.where(row)}: has no readable time in {listing(filter(None, (date, clock)))}. "
            "Mend it, or name other columns with --date-column and --time-column."
        )
    return began


def is_of_time(table: Table, column: str) -> bool:
    is_dated = table.mostly(column, _DATED) and _may_be_time(table, column)
    return is_dated or column_key(column) in map(column_key, _CALENDAR)


def warn_of_unlike_periods(table: Table, options: PeriodOptions) -> None:
    """Warn if a table with one row per counter shows that they cover different periods.

    This is no error, because the counts may already be averages.
    """
    unlike = [c for c in table.cells if find_column([c], _PERIOD) and table.cells[c].nunique() > 1]
    dated = [name for name in table.cells if table.mostly(name, _DATED)]
    ends = [find_column(dated, usual) for usual in (_FIRST, _LAST)]
    with suppress(LoadError):  # the counts need no dates, so doubtful ones must not stop them
        if all(ends):
            began, ended = (_instants(table, name, options) for name in ends)
            unlike += ends if (ended - began).nunique() > 1 else []
    if unlike:
        log.warning(
            "%s: judging by %s, the counters cover different periods. If the counts are totals, "
            "they cannot be compared: give each counter its average for the same hours.",
            *(table.name, listing(unlike)),
        )


def _may_be_time(table: Table, column: str) -> bool:
    """A plain number may be an id, unless its column is named like a time."""
    return not table.holds_numbers(column) or bool(re.search("time|dat|epoch", column_key(column)))


def _instants(table: Table, column: str, options: PeriodOptions) -> pd.Series:
    codes, distinct = pd.factorize(table.cells[column], use_na_sentinel=False)
    values = to_arrow(pd.Series(distinct))
    source = Source(name=table.name, digest="", content=RawTable(blocks=lambda: iter(())), stem="")
    walk_options = WalkOptions(date_order=options.date_order, timezone=options.timezone)
    instants, is_local = Times(source, walk_options, column, lambda: iter([values])).as_written(
        values
    )
    stated, found = zone_in(column), pd.DatetimeIndex(instants)
    local = found.tz_localize("UTC").tz_convert(parse_zone(options.timezone or "UTC"))
    if stated:
        local = local.where(~is_local, found.tz_localize(stated).tz_convert(local.tz))
    return pd.Series(found.where(is_local & (stated is None), local.tz_localize(None)).take(codes))


def _since_midnight(cells: pd.Series) -> pd.Series:
    """The time since midnight, from cells such as 8, 08:15, 8 AM or 08:00-09:00 (its start)."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    parts = as_texts(pd.Series(distinct)).str.extract(f"(?i)^{_CLOCK}$")
    hour, minute, half = to_numbers(parts[0]), to_numbers(parts[1]).fillna(0), parts[2].str.lower()
    hour = hour.where(half.isna(), hour % 12 + 12 * (half == "p")).where(hour <= 24)
    if hour.max() == 24 and hour.min() >= 1 and not minute.any():  # hours 1 to 24: 1 is 00:00-01:00
        hour -= 1
    return pd.Series(pd.to_timedelta(60 * hour + minute, "min").to_numpy()[codes])


def chosen_periods(table: Table, began: pd.Series, options: PeriodOptions) -> NDArray[np.bool_]:
    """Which rows fall within --hours, --days and --dates."""
    hour, is_in = began.dt.hour.to_numpy(), np.ones(len(began), bool)
    if options.hours:
        spans = [re.fullmatch(r"\s*(\d\d?)-(\d\d?)\s*", span) for span in options.hours.split(",")]
        ends = [(int(span[1]), int(span[2])) for span in spans if span]
        if len(ends) < len(spans) or np.max(ends) > 24 or not hour.any():
            raise LoadError(
                f"{table.name}: --hours takes spans such as 7-10,16-19, and rows with a time of "
                "day."
            )
        is_in &= np.any([(hour - a) % 24 < ((b - a) % 24 or 24) for a, b in ends], axis=0)
    if (options.days or options.dates) and began.max().year == 1970:
        raise LoadError(f"{table.name}: --days and --dates need dates. Give --date-column.")
    if options.days:
        spans_of_days = [
            [day.strip()[:3] for day in span.split("-")] for span in options.days.lower().split(",")
        ]
        if not all(day in _DAYS for span in spans_of_days for day in span):
            raise LoadError(f"--days takes such days as mon-fri or sat,sun, not {options.days!r}.")
        ends = [(_DAYS.index(span[0]), _DAYS.index(span[-1])) for span in spans_of_days]
        is_in &= np.any([(began.dt.day_of_week - a) % 7 <= (b - a) % 7 for a, b in ends], axis=0)
    if options.dates:
        dates = options.dates.replace(" ", "").split("/")
        try:  # a year or a month reaches to its end
            first, last = (np.datetime64(re.sub(r"^\d{5,}", "?", end)) for end in (dates * 2)[:2])
        except ValueError:
            raise LoadError(
                "--dates takes such dates as 2024-05 or 2024-05-01/2024-06-30."
            ) from None
        is_in &= (began.to_numpy() >= first) & (began.to_numpy() < last + 1)
    return is_in
