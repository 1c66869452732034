"""Convert blocks of rows, whose columns' roles are known, to fixes."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pednav_loaders.cells import Rows
from pednav_loaders.columns import column_key, parse_numbers
from pednav_loaders.coordinates import parse_coordinates
from pednav_loaders.errors import LoadError
from pednav_loaders.geometry import embedded_crs
from pednav_loaders.labels import as_labels, as_text
from pednav_loaders.modes import UNKNOWN, mode_of
from pednav_loaders.walks.batch import FIXES, Batch, unusable_rows
from pednav_loaders.walks.columns.time_roles import COMPACT_CLOCK
from pednav_loaders.walks.inputs.sources import Source
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.people.identities import modes_of, trips_of, walkers_of
from pednav_loaders.walks.places import receivers, shapes
from pednav_loaders.walks.places.positions import Positions
from pednav_loaders.walks.raw_table import RawTable, Roles
from pednav_loaders.walks.timing import line_times
from pednav_loaders.walks.timing.times import Times

Faults = list[tuple[str, NDArray[np.bool_]]]
Columns = dict[str, object]

_METRES_PER_FOOT = 0.3048
# Outside these lie the placeholders of devices and databases, such as year 1 and year 9999.
_EARLIEST, _LATEST = np.datetime64("1969-12-30"), np.datetime64("2200-01-01")
_FIRST_DATE = np.datetime64("1971-01-01")  # earlier vertex times may be offsets, not dates
# Columns in these roles also describe a trip, so they are kept among the extra columns.
_DESCRIPTIVE = ("activity", "started", "ended")


def _table(columns: Columns, count: int) -> pa.Table:
    arrays = [columns[f.name] if f.name in columns else pa.nulls(count, f.type) for f in FIXES]
    return pa.table(
        [
            array if isinstance(array, pa.Array) else pa.array(array, field.type, from_pandas=True)
            for array, field in zip(arrays, FIXES, strict=True)
        ],
        schema=FIXES,
    )


def _is_null(values: pa.Array) -> NDArray[np.bool_]:
    return np.asarray(values.is_null())


def _padded(values: pa.Array) -> pa.Array:
    """Restore the leading zeros of a six-digit time or date: `081500` for 81500."""
    text = pc.replace_substring_regex(as_labels(values), r"^(\d+)\.0$", r"\1")
    text = pc.replace_substring_regex(text, r"^(\d{1,6}([.,]\d+)?)$", r"00000\1")
    return pc.replace_substring_regex(text, r"^0+(\d{6}([.,]\d+)?)$", r"\1")


class Converter:
    """Converts one source's blocks to fixes, keeping state such as the CRS between blocks."""

    def __init__(
        self, source: Source, feed: RawTable, roles: Roles, options: WalkOptions, first: Rows
    ) -> None:
        self._source, self._raw, self._roles, self._options = source, feed, roles, options
        geometry = first.column(roles.geometry) if roles.geometry else None
        crs = feed.crs if roles.geometry == feed.geometry else None
        if geometry is not None and crs is None and not options.crs:
            crs = embedded_crs(geometry, source.name)
        self._positions = Positions(source.name, crs, options)
        self._is_listed = bool(roles.nodes or roles.polyline) or (
            geometry is not None and shapes.holds_lines(geometry)
        )
        self._is_compact = (
            bool(roles.date and roles.time)
            and (
                pc.match_substring_regex(as_labels(first.column(str(roles.time))), COMPACT_CLOCK)
            ).true_count
            > len(first.table) / 2
        )
        named = " ".join(filter(None, (roles.date, roles.time, roles.vertex_times, roles.started)))
        self._times = Times(source, options, named, lambda: map(self._written_times, feed.blocks()))
        self._precision = options.polyline_precision
        if self._precision is not None and self._precision not in (5, 6, 7):
            raise LoadError(f"--polyline-precision is 5, 6 or 7, not {self._precision!r}.")
        self._pieces = self._rows = 0
        if not (roles.time or roles.node or self._is_listed):
            source.warn(
                "untimed",
                "no times of day were found, so each trip is taken as one line, in the order "
                f"of {repr(roles.seq) if roles.seq else 'its rows'}. If there is a column of "
                "times, name it with --time-column.",
            )

    def convert(self, rows: Rows) -> Batch:
        roles = self._roles
        trips = trips_of(rows, self._source, roles, is_listed=self._is_listed)
        is_personal = self._raw.roles or self._raw.is_personal
        of_anyone = not is_personal and (roles.trip or self._is_listed)
        walkers = walkers_of(rows, self._source, roles, self._options, trips if of_anyone else None)
        columns: Columns = {"walker_id": walkers, "trip": trips, "line": pa.array(rows.lines)}
        columns["mode"] = modes_of(rows, roles)
        convert = self._convert_listed if self._is_listed else self._convert_points
        return convert(rows, columns, [("no walker", _is_null(walkers))])

    def seconds(self, rows: Rows) -> NDArray[np.float64]:
        """The rows' times in seconds from an arbitrary origin, or NaN. Only differences matter."""
        if not self._roles.time:
            return np.full(len(rows.table), np.nan)
        instants = self._times.as_written(self._written_times(rows))[0]
        return np.asarray((instants - _EARLIEST) / np.timedelta64(1, "s"))

    def _line_vertices(self, rows: Rows) -> tuple[shapes.Vertices, NDArray[np.float64]]:
        if not (column := self._roles.polyline):
            vertices = shapes.line_vertices(rows.column(str(self._roles.geometry)))
            return vertices, vertices.xy
        vertices = shapes.polyline_vertices(rows.column(column))
        if self._precision is None and len(vertices.xy):
            # Decoded at precision 5, a precision-6 polyline is out of range, except near 0,0.
            is_off = np.mean((np.abs(vertices.xy) > [180e5, 90e5]).any(axis=1)) > 0.5
            self._precision = 6 if is_off or column.endswith("6") else 5
        return vertices, vertices.xy / 10.0 ** (self._precision or 5)

    def _add_pace(
        self, rows: Rows, columns: Columns, row: NDArray[np.int64], places: Columns
    ) -> None:
        """Mark a line as a ride or run if it was too fast for a walk and has no known mode."""
        with suppress(LoadError):  # the line needs no times, so doubtful ones must not stop it
            ends = [rows.column(str(name)) for name in (self._roles.started, self._roles.ended)]
            times = Times(self._source, self._options, "start", lambda: iter(ends))
            span = times.as_written(ends[0])[0], times.as_written(ends[1])[0]
            pace = line_times.paces(row, np.asarray(places["lon"]), np.asarray(places["lat"]), span)
            modes: pa.Array = columns["mode"]
            is_said = np.array([mode_of(mode or "") != UNKNOWN for mode in modes.to_pylist()], bool)
            columns["mode"] = pc.if_else(is_said, modes, pc.coalesce(pace, modes))

    def _add_vertex_times(self, rows: Rows, columns: Columns, vertices: shapes.Vertices) -> None:
        """Make timed fixes of the lines that have a readable time for every vertex."""
        cells = rows.column(self._roles.vertex_times) if self._roles.vertex_times else None
        written = line_times.vertex_times(vertices, cells, len(rows.table))
        if written is not None:
            instants = self._times.read(written, columns["walker_id"])
            is_dated = (instants > _FIRST_DATE) & (instants < _LATEST)
            is_timed = (np.bincount(vertices.row, ~is_dated) == 0)[vertices.row]
            columns["recorded_at"] = np.where(is_timed, instants, np.datetime64("NaT"))
            columns["piece"] = np.where(is_timed, 0, np.asarray(columns["piece"]))

    def _convert_listed(self, rows: Rows, columns: Columns, faults: Faults) -> Batch:
        """Convert rows that each hold a whole walk, as a line or a list of nodes."""
        if self._roles.nodes:
            vertices = shapes.listed_nodes(rows.column(self._roles.nodes))
            places, placed = {"node": vertices.node}, np.ones(len(vertices.row), bool)
        else:
            vertices, xy = self._line_vertices(rows)
            lon, lat, _ = self._positions.convert(xy)
            places, placed = {"lon": lon, "lat": lat}, np.isfinite(lon)
            if self._roles.started:
                self._add_pace(rows, columns, vertices.row, places)
        count = len(rows.table)
        sizes = np.bincount(vertices.row, minlength=count)
        faulty, unusable = unusable_rows(
            rows,
            [
                ("no nodes" if self._roles.nodes else "not a line", sizes == 0),
                ("position out of range", np.bincount(vertices.row, placed, count) == 0),
                *faults,
            ],
        )
        piece = np.cumsum(vertices.starts_piece)
        columns = {name: pc.take(values, vertices.row) for name, values in columns.items()}
        columns["seq"] = np.arange(len(piece)) - np.flatnonzero(vertices.starts_piece)[piece - 1]
        columns["piece"] = piece + self._pieces
        self._pieces += int(vertices.starts_piece.sum())
        self._add_vertex_times(rows, columns, vertices)
        fixes = _table(columns | places, len(piece))
        is_kept = placed & ~faulty[vertices.row]
        return Batch(fixes.filter(is_kept), unusable, self._others(rows), vertices.row[is_kept])

    def _convert_points(self, rows: Rows, columns: Columns, faults: Faults) -> Batch:
        """Convert rows that each hold one fix."""
        faults = [*self._add_places(rows, columns), *self._add_times(rows, columns), *faults]
        if self._roles.status:
            faults.insert(
                0, (receivers.NO_FIX, receivers.has_no_fix(rows.column(self._roles.status)))
            )
        if self._roles.accuracy:
            accuracy_m = parse_numbers(rows.column(self._roles.accuracy))
            if column_key(self._roles.accuracy).endswith(("ft", "feet")):
                accuracy_m *= _METRES_PER_FOOT
            columns["accuracy_m"] = np.where(accuracy_m > 0, accuracy_m, np.nan)  # 0, -1: unknown
        faulty, unusable = unusable_rows(rows, faults)
        fixes = _table(columns, len(faulty))
        fixes = fixes.filter(~faulty) if faulty.any() else fixes
        may_continue = bool(self._raw.roles) or not (self._roles.trip or self._roles.walker)
        return Batch(fixes, unusable, self._others(rows), np.flatnonzero(~faulty), may_continue)

    def _others(self, rows: Rows) -> pa.Table:
        used = {name for role, name in vars(self._roles).items() if role not in _DESCRIPTIVE}
        return rows.table.drop_columns(list(used & set(rows.table.schema.names)))

    def _add_places(self, rows: Rows, columns: Columns) -> Faults:
        roles = self._roles
        if roles.geometry:
            xy = shapes.point_positions(rows.column(roles.geometry))
        elif roles.lon and roles.lat:
            xy = np.array([parse_coordinates(rows.column(c), c) for c in (roles.lon, roles.lat)]).T
            for axis, letters in enumerate((roles.east_west, roles.north_south)):
                if letters:
                    xy[:, axis] = receivers.with_hemisphere(xy[:, axis], rows.column(letters))
            if roles.east_west and roles.north_south and not self._options.crs:
                xy = receivers.from_minutes(xy)
        else:
            xy = np.full((len(rows.table), 2), np.nan)
        columns["lon"], columns["lat"], faults = self._positions.convert(xy)
        if not roles.node:
            return faults
        columns["node"] = as_labels(rows.column(roles.node))
        return [("no node", _is_null(columns["node"]))]

    def _written_times(self, rows: Rows) -> pa.Array:
        names = filter(None, (self._roles.date, self._roles.time))
        parts = [rows.column(name) for name in names]
        if len(parts) < 2:
            return parts[0] if parts else pa.nulls(0, pa.string())
        if self._is_compact:  # as numbers, they lose their leading zeros
            parts = [_padded(part) for part in parts]
        # Sheets and frames store a date as its midnight.
        date = pc.replace_substring_regex(as_text(parts[0]), r"[T ]0?0:00.*", "")
        return pc.binary_join_element_wise(date, as_text(parts[1]), " ")

    def _add_times(self, rows: Rows, columns: Columns) -> Faults:
        """Add the times, or for untimed rows their piece and their order in it."""
        roles, count = self._roles, len(rows.table)
        # A device may write all its fixes on one line, so count its rows instead of using lines.
        columns["seq"] = np.arange(count) + self._rows if roles.piece else rows.lines
        self._rows += count
        faults: Faults = []
        if roles.seq and (roles.node or not roles.time):
            seq = parse_numbers(rows.column(roles.seq))
            unordered = ~(np.abs(seq) < 2**62) | (seq % 1 != 0)
            columns["seq"] = np.where(unordered, 0, seq).astype(np.int64)
            faults.append(("no order", unordered))
        piece = parse_numbers(rows.column(roles.piece)) if roles.piece else np.zeros(count)
        if roles.time or roles.date:
            written = self._written_times(rows)
            instants = self._times.read(written, columns["walker_id"])
            readable = (instants > _EARLIEST) & (instants < _LATEST)
            faults.append(("no time", _is_null(written) & (piece == 0)))
            faults.append(("unreadable time", ~readable & (piece == 0)))
            if roles.time:
                columns["recorded_at"] = instants
            else:
                # Dates alone cannot order fixes, but they tell one day's line from the next.
                piece = np.where(
                    readable, (instants - _EARLIEST).astype("m8[D]").astype(int) + 1, 1
                )
        else:
            piece += 1
        columns["piece"] = piece.astype(np.int32)
        return faults
