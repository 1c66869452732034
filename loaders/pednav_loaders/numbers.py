"""Read a column of numbers: decide its decimal mark, and which cells are missing."""

import logging
from collections.abc import Callable, Iterable
from numbers import Number

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pednav_loaders.columns import to_numbers
from pednav_loaders.errors import LoadError

log = logging.getLogger(__name__)

Floats = NDArray[np.float64]

MARKS = {"point": ".", "comma": ","}
# Some versions of pandas parse a pattern with `re` before Arrow runs it, so it must suit both.
_MISSING = r"(?i)|n\.?/?a\.?|#n/a|" + "[-\N{EN DASH}\N{EM DASH}]{1,3}"
# These are missing among numbers, but may be real answers in a column of text.
_NO_NUMBER = rf"{_MISSING}|nan|null|none|[.?]|#[a-z/0]+[!?]"
_EITHER = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"  # 1,234 or 1.234: thousands, or three decimals
_CODES = (
    *(-99999, -32768, -32767, -9999, -9998, -999, -99, -9, -1),
    *(255, 999, 9999, 32767, 65535, 99999),
)


class DoubtfulNumberError(LoadError):
    """A separator could mark thousands or decimals. `position` is that of such a cell."""

    def __init__(self, cell: str, position: int) -> None:
        super().__init__(
            f"{cell!r} could be thousands or a fraction. Give --decimal-mark point or comma."
        )
        self.position = position


def as_texts(cells: pd.Series) -> pd.Series:
    return cells.astype("str").str.strip()


def is_missing(cells: pd.Series, *, among_numbers: bool = False) -> NDArray[np.bool_]:
    """Blanks, NA, n/a and dashes."""
    pattern = _NO_NUMBER if among_numbers else _MISSING
    return np.asarray(as_texts(cells).fillna("").str.fullmatch(pattern), bool)


def decimal_mark_in(cells: pd.Series) -> str | None:
    """The decimal mark that cells such as `1,5` prove. None if they prove neither mark, or both."""
    texts = as_texts(cells)

    def shows(mark: str, other: str) -> bool:
        odd_decimals = rf"\d*{mark}(\d\d?|\d{{4,}})|(0|\d{{4,}})?{mark}\d{{3}}"
        grouped = rf"\d{{1,3}}(({other}|[ '\xa0])\d{{3}})+{mark}\d*|\d{{1,3}}({other}\d{{3}}){{2,}}"
        return bool(texts.str.fullmatch(rf"[-+]?({odd_decimals}|{grouped})").any())

    is_point, is_comma = shows(r"\.", ","), shows(",", r"\.")
    return None if is_point == is_comma else "." if is_point else ","


def _decimal_mark(
    texts: pd.Series, either: pd.Series, nearby: Callable[[], str | None]
) -> str | None:
    """The decimal mark, from the column, else the rest of the table (`nearby`), else a guess.

    `either` holds the ambiguous cells, such as `1,234`. Returns None if no guess is safe.
    """
    if mark := decimal_mark_in(texts):
        return mark
    separator, *others = either.str[-4].unique()
    if others:
        return nearby()
    as_thousands = "," if separator == "." else "."
    whole = texts[texts.str.fullmatch(r"[-+]?[1-9]\d*", na=False)].astype(float).abs()
    fits_thousands = len(whole) > 0 and whole.max() < 1000
    # Beside 800, 12.500 means 12500: a program that padded decimals would have written 800.000.
    if fits_thousands and either.str.endswith("0").any():
        return as_thousands
    if mark := nearby():
        return mark
    if fits_thousands and whole.max() >= 100:
        return as_thousands
    return "." if separator == "." and not (whole >= 100).any() else None


def read_numbers(
    cells: pd.Series, mark: str | None = None, nearby: Callable[[], str | None] = lambda: None
) -> Floats:
    """Parse a column, with NaN for non-numbers. `mark` is the decimal mark, if the user gave it."""
    if pd.api.types.is_numeric_dtype(cells):
        return np.array(to_numbers(cells), float)
    if cells.dtype == object:  # as in JSON, where real numbers may stand among texts
        is_real = cells.map(lambda cell: isinstance(cell, Number)).to_numpy(bool)
        written = read_numbers(as_texts(cells).mask(is_real), mark, nearby)
        return np.where(is_real, to_numbers(cells), written)
    codes, distinct = pd.factorize(cells)
    texts = as_texts(pd.Series(distinct))
    either = texts[texts.str.fullmatch(_EITHER, na=False)]
    if len(either):
        if not (mark := mark or _decimal_mark(texts, either, nearby)):
            raise DoubtfulNumberError(either.iloc[0], int(np.argmax(codes == either.index[0])))
        texts[either.index] = either.str.replace("," if mark == "." else ".", "", regex=False)
    return np.asarray(np.append(to_numbers(texts), np.nan)[codes], float)


def warn_of_code(name: str, values: NDArray[np.floating], also: Iterable[float] = ()) -> None:
    """Warn of a common "no data" code, such as -9999, that lies far from all the other values."""
    known = values[np.isfinite(values)]
    for code in (*_CODES, *also):
        rest = known[known != code]
        if not 0 < len(rest) < len(known):
            continue
        gap, spread = max(rest.min() - code, code - rest.max()), np.ptp(rest)
        is_yes_or_no = not spread and {code, rest[0]} in ({0, 1}, {0, 100}, {0, 255})
        if (gap > spread or code < 0 <= rest.min()) and not is_yes_or_no:
            log.warning(
                "%s: holds %g in %s of its values, and the others run from %.6g to %.6g. If "
                '%g stands for "no data", load it again with --nodata=%g.',
                *(name, code, f"{len(known) - len(rest):,}", rest.min(), rest.max(), code, code),
            )
            known = rest
