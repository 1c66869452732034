"""`pednav load walkers`: a table that describes the people who walked."""

import logging
import os
import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count, listed
from pednav_db.errors import InputError
from pednav_db.store.erasures import Erasures, warn_left_out
from pednav_db.store.people import attribute_name, attribute_rows
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.source import Source
from pednav_db.warehouse.state import fingerprint, write_state
from pednav_loaders import LoadError
from pednav_loaders.columns import find_column, listing
from pednav_loaders.networks.ends import labels_of
from pednav_loaders.tables import read_table
from pednav_loaders.walks.columns import names

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class WalkersRequest:
    """The options of `pednav load walkers`."""

    walker_column: str | None = None
    encoding: str | None = None
    layer: str | None = None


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
    file, table = _read(source, request)
    try:
        key = find_column(table.columns, [*names.WALKER, *names.VAGUE[:3]], request.walker_column)
    except LoadError as error:
        raise InputError(f"{file}: {error} Check --walker-column.") from None
    if key is None:
        raise InputError(f"{file}: name the walker with --walker-column: {listing(table.columns)}.")
    # The readers call a column that has no name by its number, as #3.
    table = table[[c for c in table if c == key or not re.fullmatch(r"#\d+|[\W_]*", str(c))]]
    table = table.apply(labels_of).dropna(how="all").drop_duplicates()
    ids = table.pop(key)
    for line in ids.index[ids.isna() | ids.duplicated()][:1]:
        raise InputError(
            f"{file}, row {line}: has no walker, or one that an earlier row describes otherwise. "
            "Give each walker one row."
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

    rows = pa.concat_tables(
        attribute_rows("walker_id", _texts(ids[known.index]), name, _texts(known))
        for name, known in ((name, table[name].dropna()) for name in table)
    )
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
    return pa.array(column.tolist(), pa.string())


def _read(
    source: str | os.PathLike[str] | pd.DataFrame | Source, request: WalkersRequest
) -> tuple[str, pd.DataFrame]:
    if isinstance(source, str | os.PathLike):
        return str(source), read_table(Path(source), encoding=request.encoding, layer=request.layer)
    if isinstance(source, Source):
        rows = source.whole().drop_columns(list(source.columns()[1]))
        name, frame = source.name, rows.to_pandas(types_mapper=pd.ArrowDtype)
    elif isinstance(source, pd.DataFrame):
        name, frame = "DataFrame", source.reset_index(drop=source.index.name is None)
    else:
        raise InputError("Give a table of walkers: a file, a DataFrame, --table or --sql.")
    return name, frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
