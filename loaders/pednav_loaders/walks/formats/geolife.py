"""GeoLife: `<user>/Trajectory/*.plt`, with the modes of travel in `<user>/labels.txt`."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pednav_loaders.cells import Rows
from pednav_loaders.delimited import Layout, split_block
from pednav_loaders.errors import LoadError
from pednav_loaders.files import join_whole, suffix_of
from pednav_loaders.labels import plain
from pednav_loaders.tables import read_table
from pednav_loaders.text import read_text
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.raw_table import RawTable, Roles
from pednav_loaders.walks.timing.zones import Instants

TRACES = "Trajectory"
LABELS = "labels.txt"

_HEADER_LINES = 6
_LAYOUT = Layout(",", ["lat", "lon", "zero", "feet", "days", "date", "clock"])
_TYPES = {"lat": pa.float64(), "lon": pa.float64(), "date": pa.date32(), "clock": pa.time32("s")}
_NUMBERS = pa.schema(_TYPES | {"date": pa.int32(), "clock": pa.int32()})
_TYPED = (
    csv.ReadOptions(column_names=_LAYOUT.names, use_threads=False),
    csv.ParseOptions(ignore_empty_lines=False),
    csv.ConvertOptions(column_types=_TYPES, include_columns=list(_TYPES), null_values=[]),
)
_DAYS_TO_2100 = 47_482


def user_folder(path: Path) -> Path | None:
    """The folder of the person whose trace this is, if it is a trace in GeoLife's layout."""
    if suffix_of(path) == ".plt" and (folder := path.absolute().parent).name == TRACES:
        return folder.parent
    return None


@lru_cache(maxsize=1)
def _labels(path: Path, _changed_ns: int) -> tuple[Instants, Instants, pa.Array]:
    """Starts, ends and modes, sorted by start. Cached, as a user's many traces share the file."""
    table = read_table(path)
    if table.shape[1] != 3:
        raise LoadError(f"{path}: needs three columns: start, end and mode.")
    start, end = (
        pd.to_datetime(
            table[name].str.replace("/", "-"), format="ISO8601", errors="coerce", utc=True
        )
        for name in table.columns[:2]
    )
    for line in table.index[start.isna() | end.isna()]:
        raise LoadError(f"{path}, line {line}: times are written as 2008/04/02 11:24:21.")
    order = np.argsort(start.to_numpy(), kind="stable")
    modes = pa.array(table.iloc[order, 2].tolist(), pa.string(), from_pandas=True)
    return start.to_numpy("M8[s]")[order], end.to_numpy("M8[s]")[order], modes


def _modes(instants: Instants, labels: Path) -> pa.Array:
    """The labelled mode at each time, or null. Where labels overlap, the later start wins."""
    starts, ends, modes = _labels(labels, labels.stat().st_mtime_ns)
    known = instants[~np.isnat(instants)]
    index = np.full(len(instants), -1)
    if len(known):
        for label in np.flatnonzero((starts <= known.max()) & (ends >= known.min())):
            index[(instants >= starts[label]) & (instants <= ends[label])] = label
    return modes.take(pa.array(index, mask=index < 0))


def _read(path: Path, user: Path | None, encoding: str | None) -> Rows:
    *header, body = join_whole(path, read_text(path, encoding)).split(b"\n", _HEADER_LINES)
    if len(header) < _HEADER_LINES - 1:
        raise LoadError(f"{path}: not a GeoLife trace, which starts with six lines of header.")
    body = body.rstrip() if len(header) == _HEADER_LINES else b""
    rows = _read_sound(body) or _read_any(body)
    modes = pa.nulls(len(rows.table))
    if user and (labels := user / LABELS).is_file() and labels.stat().st_size:
        if (times := rows.column("time")).type == pa.string():
            times = pc.strptime(times, "%Y-%m-%dT%H:%M:%SZ", "s", error_is_null=True)
        modes = _modes(times.to_numpy(zero_copy_only=False), labels)
    return replace(rows, table=rows.table.append_column("mode", modes))


def _read_any(body: bytes) -> Rows:
    """As text, so that a row that is of no use can be quoted."""
    rows = split_block(body + b"\n", _HEADER_LINES + 1, _LAYOUT)
    # The format's times are UTC, whatever --timezone says of other files.
    times = pc.binary_join_element_wise(rows.column("date"), "T", rows.column("clock"), "Z", "")
    columns = {"lat": rows.column("lat"), "lon": rows.column("lon"), "time": times}
    return Rows(pa.table(columns), rows.lines, rows.broken if body else [(1, "no track", "")])


def _read_sound(body: bytes) -> Rows | None:
    """Straight to numbers, in under half of the time. None unless every line is a usable fix."""
    if any(mark in body for mark in b'" \t'):  # which the general reader takes otherwise
        return None
    try:
        table = csv.read_csv(pa.py_buffer(body), *_TYPED).cast(_NUMBERS)
    except pa.ArrowInvalid:
        return None
    lat, lon, date, clock = (plain(column).to_numpy() for column in table.columns)
    is_placed = (np.abs(lat) <= 90) & (np.abs(lon) <= 180) & (lat != 0)
    if not (is_placed & (date > 0) & (date < _DAYS_TO_2100)).all():
        return None
    times = pa.array(date * np.int64(86_400) + clock, pa.timestamp("s", "UTC"))
    lines = np.arange(len(lat), dtype=np.int64) + _HEADER_LINES + 1
    return Rows(pa.table({"lat": lat, "lon": lon, "time": times}), lines)


def open_plt(path: Path, options: WalkOptions) -> RawTable:
    user = user_folder(path)
    return RawTable(
        blocks=lambda: iter([_read(path, user, options.encoding)]),
        roles=Roles(time="time", lat="lat", lon="lon", mode="mode"),
        walker=user.name if user else None,
    )
