"""Find columns by their usual names, and read numbers as people write them."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pednav_loaders.errors import LoadError
from pednav_loaders.labels import as_text

_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
# Numbers with an unambiguous thousands separator, such as 1,234.5 or 1.234.567 or 1 234.
_GROUPED_BY_COMMAS = r"^[-+]?\d{1,3}((,\d{3})+\.\d*|(,\d{3}){2,})$"
_GROUPED_BY_POINTS = r"^[-+]?\d{1,3}((\.\d{3})+,\d*|(\.\d{3}){2,})$"
_GROUPED_BY_SPACES = r"^[-+]?\d{1,3}([\pZ'\x{2019}]\d{3})+([.,]\d*)?$"
_NAMES_AND_IDS = re.compile(r"(?i:^(name|ref|osmid)$|(^|[\W_])id$)|[a-z]I[Dd]$")
_WRITERS_OWN = re.compile(
    r"(o?gc?|f|o|object|feature|row|osm|uu)?id\d?|ogcfid|cat|index|unnamed0|\d*|shape(le|ar).*"
)


@lru_cache(maxsize=4096, typed=True)
def column_key(name: Hashable) -> str:
    """A name without case, accents or punctuation: `userid` for `User ID`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(name)).casefold())


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """The lower-case words of a name or label: `utc`, `time` for `utcTime` or `UTC_TIME`."""
    return tuple(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def find_column(
    columns: Iterable[Any], usual_names: Iterable[str], chosen: str | None = None
) -> Any:
    """The column the user chose, else the first of `usual_names` present, else None.

    Case, spaces, punctuation and a unit in brackets are ignored. A chosen column that is absent
    raises a LoadError, to which the caller should add the file's name.
    """
    columns = list(columns)
    if chosen in columns and chosen is not None:
        return chosen
    keys = {column_key(re.sub(r"[(\[].*", "", str(name))): name for name in reversed(columns)}
    keys |= {column_key(name): name for name in reversed(columns)}
    for name in usual_names if chosen is None else [chosen]:
        if column_key(name) in keys:
            return keys[column_key(name)]
    if chosen is not None:
        raise LoadError(f"there is no column {chosen!r}; the columns are {listing(columns)}.")
    return None


def is_label(name: str, texts: pd.Series) -> bool:
    """Whether a column holds ids or names, which stay text even as digits: `007` is not 7."""
    return bool(_NAMES_AND_IDS.search(name) or texts.str.match(r"0\d").any())


def is_row_id(name: str, cells: pd.Series) -> bool:
    """Whether a column only numbers the rows, or was added by the program that wrote the file."""
    is_numbering = len(cells) > 5 and any(
        np.array_equal(to_numbers(cells), np.arange(len(cells)) + first) for first in (0, 1)
    )
    is_key = {"id", "fid", "nr", "no"} & set(words_of(name)[-1:]) and cells.astype("str").is_unique
    return bool(is_numbering or is_key or _WRITERS_OWN.fullmatch(column_key(name)))


def listing(names: Iterable[object], most: int = 20) -> str:
    """Names for a message, cut short if there are many."""
    shown = [repr(str(name)[:60]) for name in names]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")


def _ungroup(text: pa.Array) -> pa.Array:
    for spelling, separator in (
        (_GROUPED_BY_COMMAS, ","),
        (_GROUPED_BY_POINTS, r"\."),
        (_GROUPED_BY_SPACES, r"[^-+\d.,]"),
    ):
        grouped = pc.match_substring_regex(text, spelling)
        if pc.any(grouped).as_py():
            text = pc.if_else(grouped, pc.replace_substring_regex(text, separator, ""), text)
    return text


def _cast_numbers(text: pa.Array) -> pa.Array:
    """Floats from text with a decimal point or comma, and null from anything else."""
    text = pc.replace_substring(text, ",", ".")
    try:
        return text.cast(pa.float64())
    except pa.ArrowInvalid:
        return pc.if_else(pc.match_substring_regex(text, _NUMBER), text, None).cast(pa.float64())


def parse_numbers(values: pa.Array) -> NDArray[np.float64]:
    """Floats from numbers or text; NaN where there is no finite number.

    A single comma is a decimal comma, so `1,234` is a little over one. A unit `m` is dropped.
    """
    if pa.types.is_nested(values.type) or pa.types.is_boolean(values.type):
        return np.full(len(values), np.nan)
    try:
        # A cast is slow to fail, so try a few values first.
        values[:100].cast(pa.float64(), safe=False)
        floats = values.cast(pa.float64(), safe=False)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        text = as_text(values)
        floats = _cast_numbers(text)
        if floats.null_count > text.null_count:
            unread = pc.and_(floats.is_null(), text.is_valid())
            rest = pc.utf8_trim_whitespace(pc.utf8_normalize(text.filter(unread), "NFKC"))
            rest = pc.replace_substring_regex(rest, r"(\d) ?m$", r"\1")
            rest = pc.replace_substring(rest, "\N{MINUS SIGN}", "-")
            floats = pc.replace_with_mask(floats, unread, _cast_numbers(_ungroup(rest)))
    numbers = floats.to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def to_numbers(series: pd.Series) -> pd.Series:
    """`parse_numbers` for a pandas column."""
    if pd.api.types.is_numeric_dtype(series):
        values = pa.array(series.to_numpy(dtype=float, na_value=np.nan))
    else:
        values = pa.array(series.astype("string").to_numpy(na_value=None), pa.string())
    return pd.Series(parse_numbers(values), index=series.index, name=series.name)
