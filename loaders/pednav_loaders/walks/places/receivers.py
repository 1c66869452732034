"""What GPS receivers write beside a position: its hemispheres, and whether they had a fix."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pednav_loaders.columns import column_key, find_column, parse_numbers, words_of
from pednav_loaders.labels import as_labels
from pednav_loaders.walks.columns import names
from pednav_loaders.walks.columns.table_columns import Columns

NO_FIX = "no fix"
_SAYS_NO_FIX = r"(?i)^(no|not)[\pZ_-]?(gps[\pZ_-]?)?(fix(ed)?|signal|lock|valid)$|^(invalid|void)$"
_DENIALS = rf"{_SAYS_NO_FIX}|^(v|n|no|none|false|0|-1)$"
_MOST_STATES = 9  # NMEA's fix qualities; a `fix` column with more values is a row counter


def find_hemispheres(columns: Columns, lat: str, lon: str) -> dict[str, str | None]:
    """Find the N/S and E/W columns by their letters.

    A heading uses the same letters. So a lone column needs a fitting name, and in a pair
    each needs a fitting name or must directly follow its coordinate.
    """
    every, found = columns.table.column_names, {}
    for role, axis, letters, hint in (
        ("north_south", lat, "n|s|north|south", "^ns|lat|hemi|northsouth"),
        ("east_west", lon, "e|w|east|west", "^ew|^we$|lon|lng|hemi|eastwest"),
    ):
        for name in columns.free:
            is_named = bool(re.search(hint, column_key(name)))
            is_next = every.index(name) == every.index(axis) + 1
            if (is_named or is_next) and columns.mostly(name, f"(?i)^({letters})$"):
                found[role] = columns.use(name), is_named
                break
    return {role: name for role, (name, is_named) in found.items() if is_named or len(found) == 2}


def with_hemisphere(degrees: NDArray[np.float64], letters: pa.Array) -> NDArray[np.float64]:
    """Make S and W coordinates negative. Those that already have a minus sign stay negative."""
    is_negative = pc.match_substring_regex(as_labels(letters), "^[SWsw]").fill_null(False)
    return np.where(is_negative, -np.abs(degrees), degrees)


def from_minutes(xy: NDArray[np.float64]) -> NDArray[np.float64]:
    """Convert NMEA's ddmm.mm (4222.46 for 42° 22.46') to degrees. Other values are unchanged."""
    size = np.abs(xy[np.isfinite(xy).all(axis=1) & xy.any(axis=1)])
    if not len(size) or np.median(size.max(axis=1)) <= 180 or (size % 100 >= 60).any():
        return xy
    return np.asarray(np.sign(xy) * (np.abs(xy) // 100 + np.abs(xy) % 100 / 60))


def find_status(columns: Columns) -> str | None:
    """The fix status column, found by its name or by values such as "no fix" or NMEA's A and V."""
    named = find_column(columns.free, names.STATUS)
    if named and len(columns.sample(named).unique()) <= _MOST_STATES:
        is_count = len(columns.sample(named).unique()) == len(columns.table) > 2
        return None if is_count else str(named)
    for name in columns.free:
        if {"status", "mode", "quality", "fix", "gps", "state"} & set(words_of(name)):
            states = columns.sample(name).unique()
            is_nmea = set(states.to_pylist()) == {"A", "V"}
            if is_nmea or pc.match_substring_regex(states, _SAYS_NO_FIX).true_count:
                return name
    return None


def has_no_fix(status: pa.Array) -> NDArray[np.bool_]:
    denied = pc.match_substring_regex(as_labels(status), _DENIALS).fill_null(False)
    # In a column where 3 means a 3D fix, 1 means no fix. Otherwise 1 is a valid fix.
    numbers = parse_numbers(status)
    return np.asarray(np.asarray(denied) | ((numbers == 1) & (numbers == 3).any()))
