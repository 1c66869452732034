"""Split written times into their clocks and their dates."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pednav_loaders.columns import parse_numbers
from pednav_loaders.walks.dates import WrittenDate, read_date

_PARTS = (
    r"(?is)^(?P<before>|.*?[^\d:])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"[\s\pZ]*(?:(?P<half>[ap])\.? ?m\b\.?)?(?P<after>.*)$"
)
# Clocks without colons: 20240305T081500, 5.3.2024 8.15.00, 5/3/2024 08h15, and a date alone.
_RESPELLINGS = (
    (r"^(\d{8}|\S+[T ])[T _-]?(\d\d)(\d\d)(\d\d)(\D|$)", r"\1 \2:\3:\4\5"),
    (r"^([^:]+[T _]\d\d?)[.-](\d\d)[.-](\d\d)", r"\1:\2:\3"),
    (r"^([^:]+ \d\d?)[.h](\d\d)$", r"\1:\2"),
    (r"^([^:]+)$", r"\1 00:00"),
)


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
