"""Frames to and from PostgreSQL. Bulk goes through COPY: in as binary, and out as CSV."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import psycopg
import pyarrow as pa
import shapely
from psycopg import sql
from pyarrow import csv

from pednav_db.warehouse import postgres_binary
from pednav_db.warehouse.frames import converting, geometry_columns, to_frame

SCALARS = {
    psycopg.postgres.types[name].oid: arrow
    for name, arrow in {
        "bool": pa.bool_(),
        "int2": pa.int16(),
        "int4": pa.int32(),
        "int8": pa.int64(),
        "float8": pa.float64(),
        "text": pa.string(),
        "timestamptz": pa.timestamp("us", "UTC"),
    }.items()
}
_STORED = SCALARS | {psycopg.postgres.types["int4"].array_oid: pa.list_(pa.int32())}
_NUMERIC = psycopg.postgres.types["numeric"].oid


def fetch(cursor: psycopg.RawCursor[Any], geometry_oid: int | None) -> pd.DataFrame:
    """The result of a statement that has run, of any column types."""
    if not cursor.description:
        return pd.DataFrame()
    columns = list(zip(*cursor.fetchall(), strict=True)) or [()] * len(cursor.description)
    arrays, crs_of_geometry = [], {}
    for position, (column, values) in enumerate(zip(cursor.description, columns, strict=True)):
        if column.type_code == geometry_oid:
            binary = [value and bytes.fromhex(value) for value in values]
            with converting(column.name):
                srid = shapely.get_srid(shapely.from_wkb(next(filter(None, binary), None)))
            crs_of_geometry[position] = int(srid) if srid > 0 else None
            arrays.append(pa.array(binary, pa.binary()))
        else:
            arrays.append(_array(values, column.type_code))
    names = [column.name for column in cursor.description]
    return to_frame(pa.Table.from_arrays(arrays, names), crs_of_geometry)


def _array(values: Sequence[Any], oid: int) -> pa.Array:
    if oid == _NUMERIC and any(v is not None and v.as_tuple().exponent != 0 for v in values):
        return pa.array([None if value is None else float(value) for value in values])
    try:
        return pa.array(values, _STORED.get(oid))
    except (pa.ArrowException, OverflowError):  # a type that Arrow does not know
        return pa.array([None if value is None else str(value) for value in values])


def copy_out(session: psycopg.Connection[Any], query: str) -> pd.DataFrame | None:
    """A query's rows, or None if it has columns other than plain scalars."""
    columns = session.execute(f"select * from ({query}) as q limit 0".encode()).description or []
    if any(column.type_code not in SCALARS for column in columns):
        return None
    text = io.BytesIO()
    with session.cursor().copy(f"copy ({query}) to stdout (format csv)".encode()) as copy:
        text.writelines(copy)
    types = {str(number): SCALARS[column.type_code] for number, column in enumerate(columns)}
    table = parse_csv(pa.py_buffer(text.getbuffer()), types)
    return to_frame(table.rename_columns([column.name for column in columns]), {})


def parse_csv(text: pa.Buffer, types: Mapping[str, pa.DataType]) -> pa.Table:
    """What COPY writes, with no header."""
    if not text.size:
        return pa.schema(types).empty_table()
    return csv.read_csv(
        text,
        # One block, as a row may be longer than any other size.
        read_options=csv.ReadOptions(
            column_names=list(types), block_size=min(text.size + 1, 2**30)
        ),
        parse_options=csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        convert_options=csv.ConvertOptions(
            column_types=types,
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
            true_values=["t"],
            false_values=["f"],
        ),
    )


def copy_in(session: psycopg.Connection[Any], table: str, frame: pd.DataFrame) -> None:
    """Insert rows. Geometry takes the SRID of its column."""
    plain = pd.DataFrame(frame).assign(
        **{name: shapely.to_wkb(frame[name].to_numpy()) for name in geometry_columns(frame)}
    )
    rows = pa.Table.from_pandas(plain, preserve_index=False)
    names = sql.SQL(", ").join(map(sql.Identifier, rows.column_names))
    target = sql.Identifier(table)
    columns = session.execute(sql.SQL("select {} from {} limit 0").format(names, target))
    types = [_STORED.get(column.type_code, pa.binary()) for column in columns.description or ()]
    statement = sql.SQL("copy {} ({}) from stdin (format binary)").format(target, names)
    with session.cursor().copy(statement) as copy:
        for block in postgres_binary.blocks(rows, types):
            copy.write(block)
