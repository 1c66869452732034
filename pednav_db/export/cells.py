"""Cells as text, for formats that have no type for them and for spreadsheets."""

import json
from typing import Any

import numpy as np
import pandas as pd
import shapely

# What a spreadsheet would evaluate. Some trim the cell first, and some read full-width signs.
_FORMULA = "[\t\r]|\\s*[-=+@\uff1d\uff0b\uff0d\uff20]"
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def is_geometry(column: pd.Series) -> bool:
    return bool(column.dtype.name == "geometry")


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame as CSV should hold it: geometry as WKT, lists as JSON, and no formulas.

    Text that a spreadsheet would evaluate, in a cell or a column's name, gets an apostrophe in
    front. Numbers stay as they are, also when they are text.
    """
    columns = {position: _inert(flat(column)) for position, (_, column) in enumerate(frame.items())}
    names = _inert(pd.Series(frame.columns.map(str), dtype="str"))
    return pd.DataFrame(columns, index=frame.index).set_axis(names.tolist(), axis=1)


def flat(column: pd.Series) -> pd.Series:
    """A column of numbers, truth values or times as it is, and any other as text."""
    if is_geometry(column):
        cells = shapely.to_wkt(column.to_numpy(), rounding_precision=-1)
    elif isinstance(column.dtype, pd.StringDtype) or column.dtype.kind in "biufM":
        return column
    elif pd.api.types.infer_dtype(column) in ("boolean", "integer", "floating"):
        return column.astype(object).convert_dtypes()
    else:
        cells = column.astype(object).map(_text, na_action="ignore")
    return pd.Series(cells, index=column.index, name=column.name, dtype="str")


def _text(cell: Any) -> str:
    if isinstance(cell, np.ndarray | list | tuple | dict):
        return json.dumps(cell, ensure_ascii=False, default=_listed)
    return cell.hex() if isinstance(cell, bytes) else str(cell)


def _listed(cell: Any) -> Any:
    return cell.tolist() if isinstance(cell, np.ndarray | np.generic) else _text(cell)


def _inert(column: pd.Series) -> pd.Series:
    if not isinstance(column.dtype, pd.StringDtype):
        return column
    live = column.str.match(f"(?:{_FORMULA})", na=False)
    if not live.any():
        return column
    return column.mask(live & ~column.str.fullmatch(_NUMBER, na=False), "'" + column)
