"""JSON Lines whose records all have the same plain fields, which Arrow reads many times faster."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from pednav_loaders import limits
from pednav_loaders.errors import LoadError
from pednav_loaders.text import read_whole_lines

Field = tuple[str, ...]  # the keys that lead to a value

_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}
_PIECE_BYTES = 8 * limits.MIB


class UnevenError(Exception):
    """The records need the general reader."""


def shape_of(values: list[Any], depth: int = 0) -> pa.DataType:
    """The one type of some JSON values, which hold no lists."""
    present = [value for value in values if value is not None]
    kinds = set(map(type, present))
    if kinds == {dict} and depth < limits.MAX_DEPTH:
        keys = dict.fromkeys(key for value in present for key in value)
        if len(keys) <= limits.MAX_JSON_KEYS and all(key.isascii() for key in keys):
            return pa.struct({k: shape_of([v.get(k) for v in present], depth + 1) for k in keys})
    kinds -= {int} if float in kinds else set()
    if len(kinds) > 1 or not kinds <= _TYPES.keys():
        raise UnevenError
    return _TYPES[kinds.pop()] if kinds else pa.null()


def fields_of(shape: pa.DataType) -> Iterator[Field]:
    if pa.types.is_struct(shape):
        yield from ((each.name, *rest) for each in shape for rest in fields_of(each.type))
    elif not pa.types.is_null(shape):
        yield ()


def read_fields(path: Path, encoding: str | None, shape: pa.DataType) -> Iterator[list[pa.Array]]:
    """Runs of records, with an array for each of `fields_of`."""
    options = pyarrow.json.ParseOptions(pa.schema(shape), unexpected_field_behavior="error")
    try:
        for _, lines in read_whole_lines(path, encoding, _PIECE_BYTES):
            if lines.strip():
                table = pyarrow.json.read_json(io.BytesIO(lines), parse_options=options)
                table.validate(full=True)
                records = table.to_struct_array().combine_chunks()
                yield [_exact(pc.struct_field(records, list(field))) for field in fields_of(shape)]
    except (pa.ArrowException, LoadError) as error:
        raise UnevenError from error


def _exact(values: pa.Array) -> pa.Array:
    """A long id among fractions would lose its last digits."""
    if pa.types.is_floating(values.type) and not (pc.max(pc.abs(values)).as_py() or 0) < 2**53:
        raise UnevenError
    return values


def as_text(values: pa.Array) -> pa.Array:
    """As JSON writes them, and null if empty."""
    texts = values.cast(pa.string())
    if pa.types.is_floating(values.type):
        is_bare = pc.utf8_is_decimal(pc.utf8_ltrim(texts, "-"))
        return pc.if_else(is_bare, pc.binary_join_element_wise(texts, ".0", ""), texts)
    return pc.if_else(pc.equal(texts, ""), None, texts)
