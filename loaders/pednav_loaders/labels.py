"""Ids and names as text: `007` stays `007`, and a 7 that was stored as 7.0 is `7`."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


def as_text(values: pa.Array) -> pa.Array:
    """Any column as strings."""
    if pa.types.is_floating(values.type):
        values = pc.if_else(pc.is_finite(values), values, None)
        with suppress(pa.ArrowInvalid):
            values = values.cast(pa.int64())
    with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        if not isinstance(values.type, pa.BaseExtensionType):
            return values.cast(pa.string())
    return pa.array([_cell_text(value) for value in values.to_pylist()], pa.string())


def _cell_text(value: object) -> str | None:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return None if value is None else str(value).encode(errors="replace").decode()


def without_nul(text: pa.Array) -> pa.Array:
    """Text that PostgreSQL can store."""
    return pc.replace_substring(text, "\x00", "")


def as_labels(values: pa.Array) -> pa.Array:
    """Trimmed text, null where empty."""
    if values.null_count == len(values):
        return pa.nulls(len(values), pa.string())
    # Labels repeat, so only the distinct ones are cleaned.
    coded = as_text(values).dictionary_encode()
    text = pc.utf8_trim_whitespace(without_nul(coded.dictionary))
    # Unwrap ="007", the formula that keeps a spreadsheet from dropping leading zeros.
    text = pc.replace_substring_regex(text, r'^="(.*)"$', r"\1")
    return pc.if_else(pc.equal(text, ""), None, text).take(coded.indices)


def group_codes(*columns: pa.Array, size: int) -> NDArray[np.int64]:
    """A number for each distinct row, in the order in which they first appear."""
    code = np.zeros(size, np.int64)
    for column in columns:
        is_nested = pa.types.is_nested(column.type) or pa.types.is_null(column.type)
        values = as_labels(column) if is_nested else column
        encoded = values.dictionary_encode(null_encoding="encode")
        if len(encoded.dictionary) > 1:
            code = pd.factorize(code * len(encoded.dictionary) + encoded.indices.to_numpy())[0]
    return code


def to_arrow(series: pd.Series) -> pa.Array:
    """A pandas column in Arrow, as text if its values are of mixed kinds."""
    # Arrow would convert every time to the zone of the first, with or without a zone of its own.
    if series.dtype != object or pd.api.types.infer_dtype(series) != "datetime":
        with suppress(pa.ArrowException, OverflowError, TypeError, UnicodeError):
            return plain(pa.array(series, from_pandas=True))
    cells = series.astype(object).where(series.notna(), None)
    return pa.array([_cell_text(cell) for cell in cells], pa.string())


def plain(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One contiguous array, with any dictionary encoding decoded."""
    if isinstance(values, pa.ChunkedArray):
        values = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
    return values.dictionary_decode() if pa.types.is_dictionary(values.type) else values
