"""Times written as text: split off the clock, then read the date and the zone around it."""

import datetime
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pednav_loaders.columns import column_key, parse_numbers

ORDERS = ("dmy", "mdy", "ymd")

_EPOCH = datetime.date(1970, 1, 1)
# The beginnings of the months' names in English, German, French, Spanish, Portuguese and Italian.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz", "apr|avr|abr", "may|mai|mag", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|out|ott", "nov", "dec|dez|dic"),
)
_OFFSET = re.compile(
    r"(?:^|\s)(?:UTC|GMT)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?(?::00)?(?=\s|$)", re.I
)
# CST, IST and BST are left out: each stands for several zones.
_ZONE_HOURS = {
    "Z": 0,
    "UT": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "JST": 9,
    "AEST": 10,
    "AEDT": 11,
    "EST": -5,
    "EDT": -4,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
_PARTS = (
    r"(?is)^(?P<before>|.*?[^\d:])(?P<hour>\d\d?):(?P<minute>\d\d?)"
    r"(?::(?P<second>\d\d?(?:[.,]\d+)?))?"
    r"[\s\pZ]*(?:(?P<half>[ap])\.? ?m\b\.?)?(?P<after>.*)$"
)
# Clocks without colons: 20240305T081500, 5.3.2024 8.15.00, 5/3/2024 08h15, and a date alone.
_RESPELLINGS = (
    (r"^(\d{8}|\S+[T ,_]|\d{6})[T _-]?(\d\d)(\d\d)(\d\d)(\D|$)", r"\1 \2:\3:\4\5"),
    (r"^([^:]+[T _]\d\d?)[.-](\d\d)[.-](\d\d)", r"\1:\2:\3"),
    (r"^([^:]+ \d\d?)[.h](\d\d)$", r"\1:\2"),
    (r"^([^:]+)$", r"\1 00:00"),
)


@dataclass(frozen=True)
class WrittenDate:
    text: str
    days: dict[str, int]  # since 1970, under each order that gives a real date
    offset_s: int | None
    unknown_zone: str | None

    @property
    def is_compact(self) -> bool:
        """Whether the date is six digits: YYMMDD from loggers, or DDMMYY from NMEA."""
        return bool(re.fullmatch(r"\d{6}", self.text))


def _zone(after: str) -> tuple[int | None, str | None, str]:
    """The offset in seconds, a zone's name if it does not tell the offset, and the other text."""
    after = re.sub(r"[(\[].*[)\]]", "", after).strip()
    if offset := _OFFSET.search(after):
        seconds = (int(offset[2]) * 3600 + int(offset[3] or 0) * 60) * int(f"{offset[1]}1")
        rest = re.sub(r"\b[A-Z]{3,4}\b", "", after[: offset.start()] + after[offset.end() :])
        return seconds, None, rest
    word, _, rest = after.partition(" ")
    if word.upper() in _ZONE_HOURS:
        return _ZONE_HOURS[word.upper()] * 3600, None, rest
    if re.fullmatch(r"[A-Z]{1,4}T|[A-Za-z]+/[A-Za-z_/]+", word):
        return None, word, rest
    return None, None, after


def _day(year: str, month: str | int, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    try:
        return (datetime.date(century + int(year), int(month), int(day)) - _EPOCH).days
    except ValueError:
        return None


def _readings(text: str) -> dict[str, int | None]:
    numbers = re.findall(r"[0-9]+", re.sub(r"^(\d{4}|\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", text))
    months = [
        number
        for word in re.findall(r"[^\W\d_]+", text)
        for number, beginnings in enumerate(_MONTHS, start=1)
        if re.match(beginnings, column_key(word))
    ]
    if months and len(numbers) == 2:
        # Use the last month name, since a weekday comes first and "mardi" begins like March.
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return dict.fromkeys(ORDERS, _day(year, months[-1], day))
    if len(numbers) != 3:
        return {}
    a, b, c = numbers
    if len(a) == 4:
        return dict.fromkeys(ORDERS, _day(a, b, c))
    return {"dmy": _day(c, b, a), "mdy": _day(c, a, b), "ymd": _day(a, b, c)}


@lru_cache(maxsize=10_000)
def read_date(before: str, after: str) -> WrittenDate:
    """The date and zone in the text on either side of a clock."""
    offset_s, unknown_zone, rest = _zone(after)
    text = f"{before} {rest}".strip(" ,'_")
    days = {order: day for order, day in _readings(text).items() if day is not None}
    return WrittenDate(text, days, offset_s, unknown_zone)


def split_times(text: pa.Array) -> tuple[NDArray[np.float64], list[WrittenDate], NDArray[np.int32]]:
    """Seconds since midnight, the distinct dates, and each row's index among those."""
    text = pc.utf8_trim_whitespace(text.fill_null(""))
    parts = pc.extract_regex(text, _PARTS)
    if parts.null_count:
        rest = text.filter(parts.is_null())
        for spelling in _RESPELLINGS:
            rest = pc.replace_substring_regex(rest, *spelling)
        parts = pc.extract_regex(pc.replace_with_mask(text, parts.is_null(), rest), _PARTS)
    before, hours, minutes, seconds, half, after = parts.flatten()
    hour, minute = parse_numbers(hours), parse_numbers(minutes)
    second = np.nan_to_num(parse_numbers(pc.if_else(pc.equal(seconds, ""), None, seconds)))
    half = pc.ascii_lower(half.fill_null(""))
    hour -= 12 * (np.asarray(pc.equal(half, "a")) & (hour == 12))
    hour += 12 * (np.asarray(pc.equal(half, "p")) & (hour < 12))
    clock_s = hour * 3600 + minute * 60 + second
    clock_s[(minute > 59) | (second >= 61) | (clock_s > 86_400)] = np.nan
    around = pc.binary_join_element_wise(before, after, "\n").fill_null("?\n").dictionary_encode()
    dates = [read_date(*text[:200].partition("\n")[::2]) for text in around.dictionary.to_pylist()]
    return clock_s, dates, around.indices.to_numpy()
