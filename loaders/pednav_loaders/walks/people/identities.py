"""Find each row's walker, trip and mode, with fallbacks where the input has no such column."""

import pyarrow as pa
import pyarrow.compute as pc

from pednav_loaders.cells import Rows
from pednav_loaders.columns import listing
from pednav_loaders.labels import as_labels
from pednav_loaders.modes import RIDING, RUNNING, mode_of
from pednav_loaders.walks.inputs.sources import Source
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.people.plausibility import grouping_columns
from pednav_loaders.walks.raw_table import Roles

_ADVICE = "Name a column with --walker-column, or one person with --walker."


def _same(label: str, rows: Rows) -> pa.Array:
    return pa.repeat(label.replace("\x00", ""), len(rows.table))


def modes_of(rows: Rows, roles: Roles) -> pa.Array:
    """Each row's mode, else its activity if that is riding or running.

    An activity of "walk" is ignored, because a recorded walk can include a bus ride.
    """
    modes = pa.nulls(len(rows.table), pa.string())
    if roles.activity:
        coded = as_labels(rows.column(roles.activity)).dictionary_encode()
        ruled_out = [
            label if mode_of(label) in (RIDING, RUNNING) else None
            for label in coded.dictionary.to_pylist()
        ]
        modes = pa.array(ruled_out, pa.string()).take(coded.indices)
    return pc.coalesce(as_labels(rows.column(roles.mode)), modes) if roles.mode else modes


def trips_of(rows: Rows, source: Source, roles: Roles, *, is_listed: bool) -> pa.Array:
    """Each row's trip: its label, else a whole-walk row's number, else a one-person file's name."""
    numbers = pa.array(rows.lines).cast(pa.string()) if is_listed else None
    if roles.trip:
        labels = as_labels(rows.column(roles.trip))
        if is_listed:
            return pc.coalesce(labels, numbers)
        return labels.fill_null(source.stem) if roles.piece else labels
    if is_listed:
        return numbers
    return pa.nulls(len(rows.table), pa.string()) if roles.walker else _same(source.stem, rows)


def walkers_of(
    rows: Rows,
    source: Source,
    roles: Roles,
    options: WalkOptions,
    own_trips: pa.Array | None,
) -> pa.Array:
    """Each row's walker, from a column, --walker, the folder, the trip or the file's name.

    Null where the walker's cell is empty and --walker is not given. Pass `own_trips` if each trip
    may be a different person's.
    """
    named = (options.walker or "").strip()
    if roles.walker and not (named and not options.walker_column):
        labels = as_labels(rows.column(roles.walker))
        return labels.fill_null(named) if named else labels
    if named:
        if roles.walker:
            source.warn("overruled", f"--walker takes the place of the column {roles.walker!r}.")
        return _same(named, rows)
    if source.person:
        source.warn(
            "folders", f"has no walker column, so each subfolder is taken as one person. {_ADVICE}"
        )
        return _same(source.person, rows)
    if own_trips is not None:
        if "trips" not in source.warned:
            could = listing(grouping_columns(rows, roles), 5)
            hint = f" These columns may identify people: {could}." if could else ""
            source.warn(
                "trips",
                f"has no walker column, so each trip is taken as one person.{hint} {_ADVICE}",
            )
        # Trip 1 of another file is someone else.
        return pc.binary_join_element_wise(source.stem, own_trips, "/").fill_null(source.stem)
    if source.owner:
        source.warn(
            "owners",
            f"has no walker column. From its name, it is taken as a trip of {source.owner!r}. "
            f"{_ADVICE}",
        )
        return _same(source.owner, rows)
    source.warn("files", f"has no walker column, so each file is taken as one person. {_ADVICE}")
    return _same(source.stem, rows)
