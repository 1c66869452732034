"""Give types to the attributes of formats that hold only text."""

import re

import pandas as pd

from pednav_loaders.columns import to_numbers
from pednav_loaders.networks.columns import KIND, SOURCE, TARGET

_NAMES_AND_IDS = re.compile(r"(?i:^(name|ref|osmid)$|(^|[\W_])id$)|[a-z]I[Dd]$")
# Where OSMnx merged ways that differ, it wrote a Python list.
_FIRST_LISTED = r"""^\[(?:'([^']*)'|"([^"]*)"|([^,'"\]]+))(?:, .*)?\]$"""
_MISSING = r"|nan|NaN|NA|[nN]/[aA]|NULL|None|#N/A|#[A-Z/0]+[!?]"
_TRUTHS = {"true": True, "false": False}


def _typed(name: str, text: pd.Series) -> pd.Series:
    if text.str.startswith("[").any():
        text = text.str.replace(_FIRST_LISTED, r"\1\2\3", regex=True)
    text = text.mask(text.str.fullmatch(_MISSING))
    filled = text.dropna()
    if filled.empty or _NAMES_AND_IDS.search(name) or filled.str.match(r"0\d").any():
        return text
    if filled.str.lower().isin(_TRUTHS).all():
        return text.str.lower().map(_TRUTHS).astype("boolean")
    numbers = to_numbers(text)
    return numbers if numbers.count() == len(filled) else text


def with_types(lines: pd.DataFrame) -> pd.DataFrame:
    """Columns of numbers and truth values become so. Ids and names stay text."""
    unnamed = lines.filter(regex=r"^#\d+$").columns  # an index, or a delimiter at the line's end
    lines = lines.drop(columns=unnamed)
    texts = lines.select_dtypes("str").columns.difference([SOURCE, TARGET, KIND])
    return lines.assign(**{name: _typed(name, lines[name]) for name in texts})
