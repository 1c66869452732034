"""What is known of walkers and trips, and the walks that a user's SQL on it picks out."""

import re
import unicodedata
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from pednav_db._util.arrays import Floats
from pednav_db.errors import DatabaseError, InputError
from pednav_db.warehouse.connection import Connection, quoted
from pednav_loaders.numbers import DoubtfulNumberError, is_missing, read_numbers

_MEASURES = {
    "measured": ("origin", "destination", "separation_m", "length_m", "shortest_m"),
    "paths": ("is_shortest", "bin_m", "speed_mps"),
}


def attribute_name(column: str) -> str:
    """A name that SQL takes without quotes: `age_group` for `Age Group`."""
    name = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", column).lower()).strip("_")
    return name.encode()[:50].decode(errors="ignore")


def attribute_rows(
    key: str, ids: pa.Array, name: str, values: pa.Array, numbers: Floats | None = None
) -> pa.Table:
    """The rows that have a value. Without `numbers`, they are read here; `007` is no number."""
    texts = values.to_pandas()
    if numbers is None:
        numbers = np.full(len(texts), np.nan)
        with suppress(DoubtfulNumberError):  # a column that may never be used must not stop a load
            numbers = np.where(texts.str.match(r"0\d"), np.nan, read_numbers(texts))
    is_numeric = (np.isfinite(numbers) | is_missing(texts, among_numbers=True)).all()
    is_kept = (
        np.isfinite(numbers) if is_numeric and np.isfinite(numbers).any() else ~is_missing(texts)
    )
    columns = {key: ids, "name": pa.repeat(name, len(ids)), "value": values}
    return pa.table(columns | {"number": pa.array(numbers, from_pandas=True)}).filter(is_kept)


def _kinds(db: Connection) -> dict[str, str]:
    """The SQL for the value of each attribute, whose type all of its values decide."""
    rows = db.rows(
        """select name, count(number) = count(*), bool_and(lower(value) in ('true', 'false'))
        from (
            select name, value, number from walker_attributes
            union all select name, value, number from trace_attributes
        ) as every group by name order by name"""
    )
    return {
        name: "min(number)"
        if is_number
        else "min(lower(value)) = 'true'"
        if is_truth
        else "min(value)"
        for name, is_number, is_truth in rows
    }


def evaluate(db: Connection, expression: str, flag: str) -> pd.DataFrame:
    """The `walk_id` and `value` of a user's SQL for every walk, kept or not."""
    own = [*db.frame("select * from walks limit 0").columns, *sum(_MEASURES.values(), ())]
    columns = [f"{table}.{name}" for table, names in _MEASURES.items() for name in names]
    known, joins, words = list(own), [], set(re.findall(r"\w+", expression.lower()))
    for number, (name, value) in enumerate(_kinds(db).items()):
        known.append(shown := f"input_{name}" if name in own else name)
        if shown not in words:
            continue
        # A name is letters, digits and underscores alone. Files that disagree give no value.
        for key, table in (("walker_id", "walker_attributes"), ("trace_id", "trace_attributes")):
            joins.append(
                f"left join (select {key}, {value} as value from {table} where name = '{name}' "
                f"group by {key} having min(value) = max(value)) as {key}{number} "
                f"on walks.{key} = {key}{number}.{key}"
            )
        columns.append(
            f"coalesce(walker_id{number}.value, trace_id{number}.value) as {quoted(shown)}"
        )
    described = f"""select walks.*, {", ".join(columns)} from walks
        left join int_measured_routes as measured on walks.walk_id = measured.walk_id
        left join paths on walks.walk_id = paths.walk_id {" ".join(joins)}"""
    try:
        rows = db.only_query(
            f"select walk_id, ({expression}\n) as value from ({described}) as paths"
        )
    except DatabaseError as error:
        reason = str(error).removeprefix("The server refused a statement: ").partition("\n")[0]
        raise InputError(
            f"{flag} cannot be evaluated: {reason}. Text needs single quotes, and the columns are: "
            f"{', '.join(known)}."
        ) from error
    # Such SQL as `unnest` gives a walk several rows or none, and `columns` several values.
    is_one_each = rows.shape == (db.value("select count(*) from walks"), 2)
    if not (is_one_each and rows["walk_id"].is_unique and _are_plain(rows["value"])):
        raise InputError(
            f"{flag} must give each walk one number, text or truth value, and no list or shape. "
            'Give a column or a condition, such as "age >= 65".'
        )
    return rows


def _are_plain(values: pd.Series) -> bool:
    if values.dtype.name == "geometry":
        return False
    return values.dtype != object or all(map(pd.api.types.is_scalar, values))
