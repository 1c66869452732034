"""`pednav load walkers`: a table that describes the people who walked."""

import logging
import os
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from pednav_db._util.arrays import Floats
from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count, listed
from pednav_db.errors import InputError
from pednav_db.store.erasures import Erasures, warn_left_out
from pednav_db.store.people import attribute_name, attribute_rows
from pednav_db.store.tables import user_table
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.source import Source
from pednav_db.warehouse.state import fingerprint, write_state
from pednav_loaders.columns import listing
from pednav_loaders.networks.ends import labels_of
from pednav_loaders.user_table import TableOptions, read_user_table
from pednav_loaders.walks.columns import names

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class WalkersRequest(TableOptions):
    """The options of `pednav load walkers`."""

    walker_column: str | None = None


@dataclass(frozen=True)
class LoadedWalkers(Readable):
    """What `Study.load_walkers` read. `columns` are the names that `subset` and `compare` take."""

    n_walkers: int
    n_without_walks: int
    n_undescribed: int  # walkers of the study that the table lacks
    columns: tuple[str, ...]

    def __str__(self) -> str:
        text = f"Described {count(self.n_walkers, 'walker')} by {listed(self.columns)}."
        if self.n_without_walks:
            text += f" The study has no walks by {self.n_without_walks:,} of them."
        if self.n_undescribed:
            text += f" The table lacks {count(self.n_undescribed, 'walker')} of the study."
        return text


def load_walkers(
    db: Connection, source: str | os.PathLike[str] | pd.DataFrame | Source, request: WalkersRequest
) -> LoadedWalkers:
    """Replace these columns for these walkers, in the caller's transaction."""
    described = read_user_table(user_table(source), request, "DataFrame")
    file, table = described.name, described.cells.reset_index(drop=True)
    key = described.column(
        [*names.WALKER, *names.VAGUE[:3], "identifier"], request.walker_column, "--walker-column"
    )
    if key is None:
        raise InputError(f"{file}: name the walker with --walker-column: {listing(table.columns)}.")
    # The readers call a column that has no name by its number, as #3.
    table = table[[c for c in table if c == key or not re.fullmatch(r"#\d+|[\W_]*", str(c))]]
    numbers = {
        attribute_name(name): described.numbers_unless_text(name)
        for name in table
        if name != key and pd.api.types.infer_dtype(table[name]) != "boolean"
    }
    table = table.apply(labels_of).dropna(how="all").drop_duplicates()
    ids = table.pop(key)
    for line in ids.index[ids.isna() | ids.duplicated()][:1]:
        raise InputError(
            f"{described.where(line)}: has no walker, or one that an earlier row describes "
            "otherwise. Give each walker one row."
        )
    table.columns = [attribute_name(str(column)) for column in table]
    if table.empty or table.columns.has_duplicates:
        raise InputError(f"{file}: needs rows, and columns besides {key} whose names differ.")
    is_erased = Erasures(db).covers(pa.table({"walker_id": _texts(ids)}), "walk")
    warn_left_out(int(is_erased.sum()), "row")
    ids, table = ids[~is_erased], table[~is_erased]
    walkers = {
        id_ for (id_,) in db.rows("select distinct walker_id from traces where role = 'walk'")
    }
    if walkers and len(ids) and walkers.isdisjoint(ids):
        raise InputError(
            f"{file}: its walkers, such as {ids.iloc[0]!r}, are none of the study's, such as "
            f"{min(walkers)!r}. Choose another column with --walker-column."
        )

    rows = pa.concat_tables(_rows(ids, name, table[name], numbers.get(name)) for name in table)
    db.execute(
        "delete from walker_attributes where walker_id = any($1) and name = any($2)",
        ids.tolist(),
        list(table.columns),
    )
    db.append("walker_attributes", rows.to_pandas().assign(file=file))
    note_walkers(db)
    return LoadedWalkers(len(ids), len({*ids} - walkers), len(walkers - {*ids}), tuple(table))


def note_walkers(db: Connection) -> None:
    """Other descriptions make a comparison stale."""
    rows = db.rows("select walker_id, name, value from walker_attributes")
    write_state(db, walkers=fingerprint(sorted(rows)) if rows else None)


def _texts(column: pd.Series) -> pa.Array:
    return pa.array(column.to_numpy(object, na_value=None), pa.string())


def _rows(ids: pd.Series, name: str, texts: pd.Series, numbers: Floats | None) -> pa.Table:
    """`numbers` are for every row of the input, and the others are indexed by those rows."""
    if numbers is None:
        numbers = np.full(len(ids), np.nan)
    else:
        numbers = numbers[ids.index]
        texts = texts.mask(np.isnan(numbers))
    return attribute_rows("walker_id", _texts(ids), name, _texts(texts), numbers)
