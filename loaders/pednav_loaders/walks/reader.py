"""The one pipeline from a format's rows to fixes."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from pednav_loaders.cells import Rows
from pednav_loaders.errors import CutShortError, LoadError, NoPositionsError
from pednav_loaders.files import known_as
from pednav_loaders.labels import as_labels
from pednav_loaders.walks.batch import Batch
from pednav_loaders.walks.columns.roles import find_roles
from pednav_loaders.walks.fixes import Converter
from pednav_loaders.walks.formats import open_file
from pednav_loaders.walks.inputs.sources import Source
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.people.plausibility import check_one_place, refuse_sensor
from pednav_loaders.walks.places.receivers import NO_FIX
from pednav_loaders.walks.raw_table import RawTable, Roles

_DEFAULTS = WalkOptions()
_BLANKS = {NO_FIX, "no position", "position 0,0"}
_REMEDIES = {
    "unreadable time": "Name the column of times with --time-column, or give --date-order.",
    "no time": "Name the column of times with --time-column.",
    "no walker": "Name another column with --walker-column, or one person with --walker.",
    "no position": "Mend the coordinates, or name others with --lat-column and --lon-column.",
    "position out of range": "Name the coordinates' system with --crs.",
    "more cells than the header": "Quote cells that hold the delimiter, such as decimal commas.",
}


def _with_partitions(source: Source, raw: RawTable) -> RawTable:
    """Folders named `key=value` are columns of the tables in them."""

    def blocks() -> Iterator[Rows]:
        for rows in raw.blocks():
            table = rows.table
            for key, value in source.partitions.items():
                if key not in table.column_names:
                    table = table.append_column(key, pa.repeat(value, len(table)))
            yield replace(rows, table=table)

    return replace(raw, blocks=blocks) if source.partitions else raw


def _converter(
    source: Source, raw: RawTable, options: WalkOptions, first: Rows
) -> tuple[Roles, Converter]:
    with _naming(source, first):
        roles = find_roles(first.table, raw.geometry, options)
    # A file that is then passed over must not use up the load's warnings.
    quiet = replace(source, warned={"untimed", "undated", "compact date"})
    with _naming(source, None):
        refuse_sensor(
            first,
            roles,
            options,
            lambda: Converter(quiet, raw, roles, options, first).seconds(first),
        )
    return roles, Converter(source, raw, roles, options, first)


@contextmanager
def _naming(source: Source, first: Rows | None) -> Iterator[None]:
    try:
        yield
    except LoadError as error:
        if first and source.findings and isinstance(error, NoPositionsError):
            source.findings.note_table(source.name, first.table)
        why = str(error).removeprefix(f"{source.name}: ")
        raise type(error)(f"{source.name}: {why}") from None


def _read_table(source: Source, raw: RawTable, options: WalkOptions) -> Iterator[Batch]:
    blocks = (rows for rows in raw.blocks() if len(rows.table) or rows.broken)
    first: Rows | None = next(blocks, None)
    if first is None:
        raise NoPositionsError(f"{source.name}: has no rows.")
    roles, converter = _converter(source, raw, options, first)
    usable = 0
    examples: dict[str, dict[str, Any]] = {}
    reasons: Counter[str] = Counter()
    for rows in chain([first], blocks):
        if source.known and not len((rows := source.known.new_of(rows, roles)).table):
            continue
        batch = converter.convert(rows)
        # A column of walkers holds for the whole file; without one, a second person may join late.
        if roles.time and len(batch.fixes) and not (usable and roles.walker):
            check_one_place(source, batch, roles, options)
        usable += len(batch.fixes)
        for count in batch.unusable["reason"].value_counts().to_pylist():
            reason = count["values"]
            reasons[reason] += count["counts"]
            row = batch.unusable["reason"].index(reason).as_py()
            examples.setdefault(reason, batch.unusable.slice(row, 1).to_pylist()[0])
        yield batch
    usable += source.known.n_passed_over if source.known else 0
    # A logger that spends its day indoors is read rightly.
    if reasons.total() - reasons[NO_FIX] > usable or (reasons and not usable):
        example = examples[reasons.most_common(1)[0][0]]
        is_blank = not usable and reasons.keys() <= _BLANKS and not _has_numbers(first, roles)
        raise (NoPositionsError if is_blank else LoadError)(
            f"{source.name}: {reasons.total():,} of {reasons.total() + usable:,} rows are "
            f"unusable, as at line {example['line']} ({example['reason']}): "
            f"{example['content'][:120]!r}. {_REMEDIES.get(example['reason'], 'Mend the file.')}"
        )
    if not usable:
        raise NoPositionsError(f"{source.name}: has no rows.")


def _has_numbers(rows: Rows, roles: Roles) -> bool:
    """Whether the columns of positions hold something, which then was not understood."""
    if roles.status or not roles.lat:
        return False
    return bool(pc.match_substring_regex(as_labels(rows.column(roles.lat)), "[1-9]").true_count)


def _read_recording(source: Source, raw: RawTable, options: WalkOptions) -> Iterator[Batch]:
    """A device's file may be of no use, as indoors, without failing the folder it is in."""
    assert raw.roles
    # These formats fix their axes and CRS: such flags are meant for other files of the load.
    options = replace(options, crs=None, swap_lat_lon=False, walker=options.walker or raw.walker)
    converter = None
    for rows in raw.blocks():
        converter = converter or Converter(source, raw, raw.roles, options, rows)
        yield converter.convert(rows)


def read_walks(source: Source, options: WalkOptions = _DEFAULTS) -> Iterator[Batch]:
    """The source's fixes and unusable rows, in the order of the file.

    A LoadError can follow the last batch, so keep nothing until the iterator has ended. A file
    in a folder or zip that holds no positions, or is cut short, gives no batch.
    """
    findings, n_fixes, waiting = source.findings, 0, []
    try:
        for batch in _read(source, options):
            if findings and len(batch.fixes) and not n_fixes:
                findings.note_fixes(source.name, batch.fixes)
            n_fixes += len(batch.fixes)
            waiting.append(batch)
            # A file that proves to be cut short, or to hold nothing, should leave nothing behind.
            if len(waiting) > 1:
                yield waiting.pop(0)
    except (NoPositionsError, CutShortError) as error:
        if not findings:
            raise
        if n_kept := n_fixes - sum(len(batch.fixes) for batch in waiting):
            source.warn(source.name, f"is cut short. Its first {n_kept:,} fixes are kept.")
        else:
            findings.passed_over[source.name] = error
        return
    except LoadError as error:
        if findings:
            raise LoadError(f"{error} Or leave it out with --exclude.") from error
        raise
    yield from waiting


def _read(source: Source, options: WalkOptions) -> Iterator[Batch]:
    content = source.content
    with known_as(content, source.name) if isinstance(content, Path) else nullcontext():
        raw = open_file(content, options) if isinstance(content, Path) else content
        if raw.roles:
            yield from _read_recording(source, raw, options)
        else:
            yield from _read_table(source, _with_partitions(source, raw), options)
