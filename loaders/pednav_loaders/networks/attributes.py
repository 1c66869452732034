"""Give types to the attributes of formats that hold only text."""

import pandas as pd

from pednav_loaders.columns import is_label
from pednav_loaders.networks.columns import KIND, SOURCE, TARGET
from pednav_loaders.numbers import DoubtfulNumberError, is_missing, read_numbers

# Where OSMnx merged ways that differ, it wrote a Python list.
_FIRST_LISTED = r"""^\[(?:'([^']*)'|"([^"]*)"|([^,'"\]]+))(?:, .*)?\]$"""
_TRUTHS = {"true": True, "false": False}


def _typed(name: str, text: pd.Series) -> pd.Series:
    if text.str.startswith("[").any():
        text = text.str.replace(_FIRST_LISTED, r"\1\2\3", regex=True)
    # pandas and R write a missing text in these ways too.
    text = text.mask(is_missing(text) | text.isin(["nan", "NaN", "NULL", "None"]))
    filled = text[~is_missing(text, among_numbers=True)]
    if filled.empty or is_label(name, filled):
        return text
    if filled.str.lower().isin(_TRUTHS).all():
        return text.str.lower().map(_TRUTHS).astype("boolean")
    try:
        numbers = pd.Series(read_numbers(text), text.index)
    except DoubtfulNumberError:  # a column that may never be used must not stop the load
        return text
    return numbers if numbers.count() == len(filled) else text


def with_types(lines: pd.DataFrame) -> pd.DataFrame:
    """Convert text columns of numbers or true/false to those types. Ids and names stay text."""
    unnamed = lines.filter(regex=r"^#\d+$").columns  # an index, or a delimiter at the line's end
    lines = lines.drop(columns=unnamed)
    texts = lines.select_dtypes("str").columns.difference([SOURCE, TARGET, KIND])
    return lines.assign(**{name: _typed(name, lines[name]) for name in texts})
