"""Tell the new rows of a growing table from those that were read before."""

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from pednav_loaders.cells import Rows
from pednav_loaders.geometry import is_binary, wkb_points
from pednav_loaders.labels import as_text
from pednav_loaders.walks.raw_table import Roles

Hashes = NDArray[np.uint64]

_MIX = np.uint64(0x9E3779B97F4A7C15)
_IDENTITY = (
    *("walker", "trip", "time", "date", "lat", "lon", "geometry", "polyline"),
    *("node", "nodes", "seq"),
)


class KnownRows:
    """Recognises rows by a hash of who, when and where, ignoring row order and other columns."""

    def __init__(self, hashes: Hashes) -> None:
        self._known = np.sort(hashes)
        self.added: list[Hashes] = []
        self.n_passed_over = 0

    def new_of(self, rows: Rows, roles: Roles) -> Rows:
        """The new rows, numbered after the known ones: a walk with no id is named by its number."""
        hashes = np.zeros(len(rows.table), np.uint64)
        for column in filter(None, (getattr(roles, role) for role in _IDENTITY)):
            hashes = _scrambled(hashes ^ _hashes(rows.column(column)))
        table = rows.table
        if len(self._known):
            order = np.argsort(hashes)  # sorted searches stay in the cache
            at = np.searchsorted(self._known, hashes[order])
            is_new = np.empty(len(hashes), bool)
            is_new[order] = self._known.take(at, mode="clip") != hashes[order]
            table, hashes = table.filter(is_new), hashes[is_new]
        first = 1 + len(self._known) + sum(map(len, self.added))
        self.n_passed_over += len(rows.table) - len(table)
        self.added += [hashes] if len(hashes) else []
        return Rows(table, first + np.arange(len(table)))


def _scrambled(numbers: Hashes) -> Hashes:
    numbers = (numbers ^ numbers >> np.uint64(32)) * _MIX + _MIX
    return (numbers ^ numbers >> np.uint64(29)) * _MIX


def _hashes(values: pa.Array) -> Hashes:
    if pa.types.is_timestamp(values.type):
        values = values.cast(pa.timestamp("us", values.type.tz), safe=False).cast(pa.int64())
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        kind = np.float64 if pa.types.is_floating(values.type) else np.int64
        return np.asarray(values.fill_null(0).to_numpy().astype(kind).view(np.uint64))
    if is_binary(values):
        xy = wkb_points(values)  # far quicker than hashing each cell
        hashes = _scrambled(xy[:, 0].view(np.uint64)) ^ xy[:, 1].view(np.uint64)
        if (is_other := np.isnan(xy[:, 0])).any():
            cells = values.filter(is_other).fill_null(b"").to_numpy(zero_copy_only=False)
            hashes[is_other] = pd.util.hash_array(cells, categorize=False)
        return hashes
    coded = as_text(values).fill_null("").dictionary_encode()
    distinct = pd.util.hash_array(coded.dictionary.to_numpy(zero_copy_only=False), categorize=False)
    return np.asarray(distinct[coded.indices.to_numpy()])
