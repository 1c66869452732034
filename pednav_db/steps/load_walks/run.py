"""`pednav load walks` and `pednav load routes`: read fixes into a study."""

import json
import logging
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pednav_db._util.notebooks import Readable
from pednav_db._util.options import each, listed
from pednav_db._util.words import count
from pednav_db.errors import InputError
from pednav_db.progress import Advance, Progress
from pednav_db.steps.load_walks.constants import Constants
from pednav_db.steps.load_walks.continued import are_several_people, join_continued, refuse_tangled
from pednav_db.steps.load_walks.reading import Reader
from pednav_db.steps.load_walks.traces import Traces
from pednav_db.store.clock import offer_timezone
from pednav_db.store.erasures import Erasures, warn_left_out
from pednav_db.store.extent import require_overlap
from pednav_db.store.removal import (
    POINT_TABLES,
    delete_sources,
    mark_unmatched,
    recount,
    recount_sources,
    set_repeats_aside,
)
from pednav_db.store.tables import keep_rows, table_source
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.opening import table_among
from pednav_db.warehouse.source import Source as TableSource
from pednav_db.warehouse.source import SourceRequest
from pednav_loaders.walks import Batch, Source, WalkOptions, find_sources

log = logging.getLogger(__name__)

_ROWS_A_WRITE = 200_000  # small files are gathered, since each write has a fixed cost


@dataclass(frozen=True)
class LoadedWalks(Readable):
    """What `Study.load_walks` or `Study.load_routes` added."""

    n_sources: int
    n_known: int  # sources that the study held already
    n_fixes: int
    n_unusable: int
    first_source: int
    noun: str = "file"

    def __str__(self) -> str:
        text = f"Loaded {count(self.n_fixes, 'fix')} from {count(self.n_sources, self.noun)}."
        if self.n_known:
            text += f" {count(self.n_known, self.noun)} had been loaded before and added nothing."
        if self.n_unusable:
            text += f" Could not use {count(self.n_unusable, 'row')}: see the table unusable_rows."
        return text


class _Writer:
    """Gathers rows for the study's tables, and writes them in bulk."""

    def __init__(self, db: Connection) -> None:
        self._db = db
        self._waiting: defaultdict[str, list[pa.Table]] = defaultdict(list)
        self._n_rows = 0

    def add(self, table: str, rows: pa.Table, **constants: object) -> None:
        for name, value in constants.items():
            rows = rows.append_column(name, pa.repeat(value, len(rows)))
        self._waiting[table].append(rows)
        self._n_rows += len(rows)
        if self._n_rows >= _ROWS_A_WRITE:
            self.flush()

    def flush(self) -> None:
        for table, parts in self._waiting.items():
            rows = pa.concat_tables(parts).combine_chunks()
            self._db.append(table, rows.to_pandas(types_mapper=pd.ArrowDtype))
        self._waiting.clear()
        self._n_rows = 0


def run(
    db: Connection,
    role: str,
    inputs: Any,
    table: SourceRequest,
    options: WalkOptions,
    progress: Progress,
) -> LoadedWalks:
    named = table_among(db, files := each(inputs), table)
    loaded = load_walks(db, files, options, progress, role=role, table=named)
    require_overlap(db, POINT_TABLES[role], loaded.first_source)
    if role == "walk" and db.value("select 1 from sources where synthetic is not null"):
        log.warning("The study also holds the demo's synthetic walkers.")
    return loaded


def load_walks(
    db: Connection,
    inputs: Iterable[Any],
    options: WalkOptions,
    progress: Progress,
    *,
    role: str = "walk",
    synthetic: str | None = None,
    table: TableSource | None = None,
    guess_owners: bool = True,
) -> LoadedWalks:
    """Add every source, in the caller's transaction.

    A source that the study holds adds nothing; given with other options, it is read afresh.
    A `table` takes the place of the inputs, and adds the rows that it has gained. Files that are
    named as trips are one walker's, unless they prove to be in two places at once.
    """
    # Which files are left out has no bearing on how the others are read.
    given = vars(replace(options, exclude=()))
    chosen = json.dumps({name: value for name, value in given.items() if value})
    rows = db.rows(
        "select digest, source_id, case when needs_reload is null then options end "
        "from sources where role = $1",
        role,
    )
    held = {digest: (source_id, stored) for digest, source_id, stored in rows}
    first = 1 + (db.value("select max(source_id) from sources") or 0)
    traces, writer = Traces(db, role), _Writer(db)
    reader = Reader(options, chosen, held, role, Erasures(db))
    n_left_out = 0
    sources: list[dict[str, object]] = []
    replaced: list[int] = []
    guessed: set[int] = set()
    inputs, n_known, noun = list(inputs), 0, "table" if table else "file"
    with progress(f"Loading {role}s", None) as advance:
        if table:
            found, replaced = table_source(db, table, role, chosen)
        given_sources = (
            source if guess_owners else replace(source, owner=None)
            for source in ([found] if table else find_sources(inputs, listed(options.exclude)))
        )
        # A table may be read through this very connection, which is for one thread.
        for reading, batches in reader.read(given_sources, is_ahead=not table):
            source, source_id = reading.source, first + len(sources)
            row = _read(source, batches, source_id, role, traces, writer, advance)
            n_left_out += reading.n_left_out
            if row["n_unusable"] and (reading.is_dropped or reading.n_left_out):
                writer.flush()
                its = f"where source_id = {source_id:d}"
                db.execute(
                    f"delete from unusable_rows {its}"
                    if reading.is_dropped
                    else f"update unusable_rows set content = null {its}"  # as erasing does
                )
            if reading.is_dropped:
                continue
            if reading.replaces is not None:
                replaced.append(reading.replaces)
            if source.owner and not options.walker:
                guessed |= traces.loose.get(source_id, set())
            if source.known and not source.known.added:
                n_known += 1
                continue
            if source.known:
                row["digest"] = keep_rows(db, source_id, source.known)
            sources.append(row | {"role": role, "options": chosen, "synthetic": synthetic})
        writer.flush()
        n_known += reader.n_known
        if len(guessed) > 1 and role == "walk" and are_several_people(db, guessed):
            log.warning("Some of those files are in two places at once, so each is one walker.")
            delete_sources(db, range(first, first + len(sources)))
            return load_walks(
                db, inputs, options, progress, synthetic=synthetic, guess_owners=False
            )
        warn_left_out(n_left_out, "fix" if role == "walk" else "route point")
        if not sources:
            return LoadedWalks(0, n_known, 0, 0, first, noun)
        added = pd.DataFrame(sources).assign(n_repeated=0)
        if not (added["n_rows"].any() or n_known or table):
            _refuse(db, first, str(sources[0]["name"]))
        db.append("traces", new := traces.new_rows())
        if len(new):
            mark_unmatched(db)
        db.append("sources", added)
        if role == "walk" and options.timezone:
            offer_timezone(db, options.timezone)
        emptied = delete_sources(db, replaced)
        db.analyze(POINT_TABLES[role], "traces")
        joined = (
            join_continued(db, set().union(*traces.loose.values())) if role == "walk" else set()
        )
        if traces.shared and role == "walk":
            refuse_tangled(db, traces.shared, first)
        if traces.shared or joined:
            set_repeats_aside(db, traces.shared | joined, first)
            recount_sources(db, added["source_id"])
        recount(db, emptied, changed=True)
        recount(db, traces.shared | joined, changed=False)
    totals = f"select sum(n_rows), sum(n_unusable) from sources where source_id >= {first:d}"
    n_fixes, n_unusable = map(int, db.rows(totals)[0])
    return LoadedWalks(len(added), n_known, n_fixes, n_unusable, first, noun)


def _read(
    source: Source,
    batches: Iterable[Batch],
    source_id: int,
    role: str,
    traces: Traces,
    writer: _Writer,
    advance: Advance,
) -> dict[str, object]:
    n_rows = n_unusable = 0
    constants = Constants()
    # A file's name may hold bytes that are no text.
    name = source.name.encode(errors="backslashreplace").decode()
    for batch in batches:
        fixes = batch.fixes
        if role == "route":  # a router's times are estimates, and would make rides and holes
            column = fixes.schema.field("recorded_at")
            place = fixes.schema.get_field_index(column.name)
            fixes = fixes.set_column(place, column, pa.nulls(len(fixes), column.type))
        if len(fixes):
            fixes = fixes.append_column(
                "trace_id", pa.array(ids := traces.assign(fixes, source_id))
            )
            if batch.may_continue:
                traces.loose[source_id].update(np.unique(ids).tolist())
            if role == "walk":
                constants.add(fixes["trace_id"], batch)
            writer.add(POINT_TABLES[role], fixes.drop_columns("piece"), source_id=source_id)
        if len(batch.unusable):
            writer.add("unusable_rows", batch.unusable, source_id=source_id, file=name)
        n_rows, n_unusable = n_rows + len(fixes), n_unusable + len(batch.unusable)
        advance(len(fixes))
    for rows in constants.rows():
        writer.add("trace_attributes", rows, source_id=source_id)
    sizes = {"n_rows": n_rows, "n_unusable": n_unusable}
    return {"source_id": source_id, "name": name, "digest": source.digest, **sizes}


def _refuse(db: Connection, first: int, name: str) -> None:
    reason = db.value("select reason from unusable_rows where source_id = $1 limit 1", first)
    raise InputError(
        f"{name}: holds no usable fix ({reason or 'it is empty'}). Give a file with positions."
    )
