"""Adding up a counter's readings into one count that can be compared with the others'."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pednav_db._util.words import count
from pednav_db.errors import InputError
from pednav_db.warehouse.scratch import scratch
from pednav_loaders.columns import listing
from pednav_loaders.counts import CountOptions, Readings

log = logging.getLogger(__name__)

_READINGS_AT_ONCE = 500_000
_BUSY_DAY = 20  # people
_MOST_REPEATED = 0.2  # of the hours; more is a table whose rows mean something else
_COLLAPSE, _FEWEST_COLLAPSED_DAYS, _NAMED = 0.1, 2, 100
_IS_USED = "filter (where is_chosen and fault is null)"
_DAYS = f"""select counter, day, sum(count) filter (where fault is null) as total,
    count_if(is_chosen)::integer as n_hours, count(*) {_IS_USED} as n_used,
    count_if(fault is null)::integer as n_sound,
    count(*) filter (where is_chosen and fault = 'repeated') as repeated,
    count(*) filter (where is_chosen and fault = 'outage') as outage,
    count(*) filter (where is_chosen and fault = 'incomplete') as incomplete,
    count(*) filter (where is_chosen and repeated_row is not null and fault is null) as copied,
    min(repeated_row) filter (where is_chosen) as repeated_row
    from hours group by counter, day order by counter, day"""
_CLOCK = f"""select counter, hour(hour) as hour, count(*) {_IS_USED} as n,
    sum(count) {_IS_USED} as total, (bit_xor(hash(hour)) {_IS_USED})::text as times
    from hours where fault is distinct from 'blank' group by 1, 2 order by 1, 2"""
_FAULTS = {
    "outage": "Left out whole days of nothing but 0, as outages, at %s.",
    "incomplete": "Left out the hours that lack a direction or a part of the hour, at %s.",
    "repeated": "Left out the hours that come twice with different values, at %s.",
    "copied": "Rows with the same values as an earlier row count once, at %s.",
}


class Added(NamedTuple):
    counters: pd.DataFrame  # `count`, and with times the days behind it
    covered: str = ""  # such as "an average hour"
    unit: str = ""


def added_up(readings: Readings, options: CountOptions) -> Added:
    if options.per not in (None, "total", "day", "hour"):
        raise InputError(f"--per is total, day or hour, not {options.per!r}.")
    if "began" not in readings.rows:
        return _without_times(readings)
    days, clock = _summed(readings.rows)
    _report_faults(readings, days)
    used = days[days["n_used"] > 0].groupby("counter")["day"]
    if not used.ngroups:
        raise InputError(
            f"{readings.table.name}: no row has a count within the chosen --hours, --days and "
            "--dates."
        )
    _warn_of_collapses(readings, days)
    account = used.agg(first_day="min", last_day="max").astype("str").assign(n_days=used.size())
    account["n_days_left_out"] = (
        (days["n_hours"].gt(0) & days["n_used"].eq(0)).groupby(days["counter"]).sum()
    )
    found = _compared(
        readings, clock[clock["n"] > 0], _periods_h(days, clock)[account.index], options
    )
    is_dated = account["last_day"] != "1970-01-01"  # where a time with no date is put
    return found._replace(counters=found.counters.join(account[is_dated]))


def _without_times(readings: Readings) -> Added:
    rows, table = readings.rows.dropna(subset="count"), readings.table
    is_repeat = rows.duplicated(["counter", "way"])
    is_copy = (
        table.cells.astype("str").duplicated().to_numpy()
        if is_repeat.any()
        else np.zeros(len(table.cells), bool)
    )
    for row, counter in rows[is_repeat & ~is_copy[rows["row"]]][["row", "counter"]][:1].to_numpy():
        raise InputError(readings.clash(row, counter))
    if is_repeat.any():
        named = table.named_rows(np.isin(np.arange(len(is_copy)), rows["row"][is_repeat]))
        log.warning(
            "%s: left out the rows with the same values as an earlier row: %s.", table.name, named
        )
    return Added(rows[~is_repeat].groupby("counter")[["count"]].sum())


def _summed(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By counter and day, and by counter and hour of the day. Batches keep the memory flat."""
    n_batches, days, clock = len(rows) // _READINGS_AT_ONCE + 1, [], []
    sql = Path(__file__).with_name("hours.sql").read_text(encoding="utf-8")
    with scratch(readings=rows) as db:
        for batch in range(n_batches):
            db.execute(sql, {"n_batches": n_batches, "batch": batch, "busy_day": _BUSY_DAY})
            days.append(db.execute(_DAYS).df())
            clock.append(db.execute(_CLOCK).df())
    return pd.concat(days, ignore_index=True), pd.concat(clock, ignore_index=True)


def _each(readings: Readings, amounts: pd.Series, noun: str) -> str:
    """As in `'Mill' (3 days), 'Quay' (1 day)`, the most first."""
    most = amounts[amounts > 0].sort_values(ascending=False, kind="stable")
    named = (
        f"{readings.counters['counter'][at]!r} ({count(n, noun)})"
        for at, n in most[:_NAMED].items()
    )
    return ", ".join(named) + f" and {len(most) - _NAMED:,} more" * (len(most) > _NAMED)


def _report_faults(readings: Readings, days: pd.DataFrame) -> None:
    worst = days.dropna(subset="repeated_row").sort_values("repeated", kind="stable")[-1:]
    why, n_hours = "", days[["repeated", "n_used"]].sum(axis=None)
    for row, counter in worst[["repeated_row", "counter"]].to_numpy(int):
        # Equal counts are no proof of a copy, if something else tells the rows apart.
        doubtful = ["repeated"] if readings.is_copy(row, counter) else ["repeated", "copied"]
        why = readings.clash(row, counter)
        if days[doubtful].sum(axis=None) > _MOST_REPEATED * n_hours:
            raise InputError(why)
    for fault, text in _FAULTS.items():
        amounts, noun = (days[fault] > 0, "day") if fault == "outage" else (days[fault], "hour")
        if amounts.any():
            said = text % _each(readings, amounts.groupby(days["counter"]).sum(), noun)
            log.warning("%s", f"{said}\n{why}" if fault == "repeated" else said)


def _warn_of_collapses(readings: Readings, days: pd.DataFrame) -> None:
    """A holiday or a lockdown lowers every counter, and a blocked sensor only its own."""
    days = days[days["n_sound"] >= days.groupby("counter")["n_sound"].transform("median")]
    usual = days.groupby("counter")["total"].transform("quantile", 0.9)
    share = days["total"] / usual.where(usual >= 10 * _BUSY_DAY)
    others = (
        share.groupby(days["day"])
        .transform("quantile", 0.75)
        .where(share.groupby(days["day"]).transform("count") > 1, 1)
    )
    n_days = ((share < _COLLAPSE * others) & (days["n_used"] > 0)).groupby(days["counter"]).sum()
    if (n_days >= _FEWEST_COLLAPSED_DAYS).any():
        log.warning(
            "Counts collapse to under a tenth of their usual level, while other counters' do "
            "not, at "
            "%s. Those days are used. If the sensor was at fault, leave them out with --where or "
            "--dates.",
            _each(readings, n_days[n_days >= _FEWEST_COLLAPSED_DAYS], "day"),
        )


def _periods_h(days: pd.DataFrame, clock: pd.DataFrame) -> pd.Series:
    """By counter, the hours that one of its rows covers, once those within an hour are added up."""
    periods = {}
    for counter, hours in clock.groupby("counter")["hour"]:
        tiles = len(hours) != 2 and hours.tolist() == list(range(0, 24, 24 // len(hours)))
        periods[counter] = 24.0 / len(hours) if tiles else 1.0
    is_daily = days["counter"].map(periods) == 24
    for counter, dates in days[is_daily].groupby("counter")["day"]:
        gaps = dates.diff().dt.days.dropna()
        if gaps.median() == 7 and not (gaps % 7).any():
            periods[counter] *= 7
        elif 28 <= gaps.median() <= 31 and (
            dates.dt.is_month_start.all() or dates.dt.is_month_end.all()
        ):
            periods[counter] *= dates.dt.days_in_month.mean()
    return pd.Series(periods)


def _compared(
    readings: Readings, clock: pd.DataFrame, period_h: pd.Series, options: CountOptions
) -> Added:
    """Counters that cover different periods are compared by their average day.

    That is a counter's mean count in each hour of the day, added up over the hours that all cover.
    """
    name, per = readings.table.name, options.per

    def refuse(counters: pd.Series, problem: str) -> None:
        if counters.any():
            raise InputError(
                f"{name}: {listing(readings.counters['counter'][counters.index[counters]], 5)} "
                f"{problem}"
            )

    refuse(
        (period_h >= 24) & bool(options.hours or per == "hour"),
        "count whole days or more, so they take no --hours and no --per hour.",
    )
    refuse(
        (period_h > 24) & bool(options.days), "count whole weeks or more, so they take no --days."
    )
    if (period_h > 24).any():
        log.warning(
            "The rows of %s are a week or a month apart, so each is taken as the total of that "
            "time.",
            listing(readings.counters["counter"][period_h.index[period_h > 24]], 5),
        )
    by_counter, is_even = clock.groupby("counter"), period_h.nunique() == 1
    is_alike = is_even and by_counter["times"].agg(tuple).nunique() == 1
    if is_alike and per in (None, "total"):
        hours = round(period_h.iloc[0] * by_counter["n"].sum().iloc[0])
        time = count(hours // 24, "day") if period_h.iloc[0] >= 24 else count(hours, "hour")
        return Added(
            by_counter[["total"]].sum().set_axis(["count"], axis=1),
            f"the total of {time}",
            f"people in {time}",
        )

    by_hour = (
        (clock["total"] / clock["n"])
        .set_axis(pd.MultiIndex.from_frame(clock[["counter", "hour"]]))
        .unstack()
    )
    n_hours = by_hour.count(axis=1) * period_h.clip(upper=24)
    if not (period_h == 1).all() and period_h.clip(upper=24).nunique() > 1:
        refuse(
            n_hours < 24,
            "cover only some hours, and others count whole days. Leave out one sort with --where.",
        )
    else:
        is_lone = (n_hours == 1) & (by_counter["n"].max() > 1) & (n_hours.max() == 24)
        refuse(
            is_lone,
            "have one row a day. If it is one hour's, name that with --hours. If a whole day's, "
            "write its time as 00:00.",
        )
        by_hour = by_hour.dropna(axis=1)
        n_hours = by_hour.count(axis=1) * period_h.clip(upper=24)
    if per == "total" or by_hour.empty:
        other = (
            "leave out those that share no hour of the day" if by_hour.empty else "give --per day"
        )
        raise InputError(
            f"{name}: the counters cover different periods, so their totals cannot be compared. "
            f"Choose what they share with --hours, --days or --dates, or {other}."
        )
    hours = round(n_hours.iloc[0])
    of_day = f" of {count(hours, 'hour')}" * (hours < 24)
    if not is_alike:
        log.warning(
            "The counters cover different periods, so each gets its average day%s, in the hours of "
            "the day that all of them cover. Weekends, seasons and weather may still differ "
            "between them: --days and --dates choose a common period.",
            of_day,
        )
    a_day = (by_hour.sum(axis=1) / np.maximum(period_h / 24, 1)).to_frame("count")
    if per == "hour":
        return Added(a_day / hours, "an average hour", "people an hour")
    return Added(a_day, f"an average day{of_day}", f"people a day{of_day}")
