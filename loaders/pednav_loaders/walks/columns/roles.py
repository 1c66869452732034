"""Decide which column of a table is which, from the user's flags, the names and the first rows."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import pyarrow as pa

from pednav_loaders.columns import find_column, listing, words_of
from pednav_loaders.coordinates import GEOMETRY, LAT, LON, X, Y
from pednav_loaders.crs import parse_crs
from pednav_loaders.errors import LoadError, NoPositionsError
from pednav_loaders.labels import plain
from pednav_loaders.modes import UNKNOWN, mode_of
from pednav_loaders.walks.columns import names
from pednav_loaders.walks.columns.table_columns import Columns, column_number
from pednav_loaders.walks.columns.time_roles import find_times
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.places import receivers
from pednav_loaders.walks.places.shapes import POLYLINE, holds_lines, holds_nodes
from pednav_loaders.walks.raw_table import Roles

_PLACES = (*LAT, *LON, *X, *Y, *GEOMETRY, *names.NODE, *names.NODES)
_AXIS_WORDS = {"lat": {"lat", "latitude"}, "lon": {"lon", "lng", "long", "longitude"}}
_DECIMAL = re.compile(r"\s*-?\d+[.,]\d+\s*")


def _with_word(columns: Iterable[str], words: set[str]) -> list[str]:
    """The columns named with one of `words`: `double_latitude`, but not `start_latitude`."""
    spelled = ((name, set(words_of(name))) for name in columns)
    return [name for name, own in spelled if own & words and not own & names.NOT_OF_A_FIX]


def _chosen_places(options: WalkOptions) -> list[str]:
    chosen = (options.lat_column, options.lon_column, options.node_column)
    return [str(name) for name in chosen if name not in (None, "")]


@lru_cache(maxsize=4096)
def _names_places(row: tuple[str, ...], chosen: tuple[str, ...]) -> bool:
    if find_column(row, [*chosen, *_PLACES]) is not None or _with_word(row, {"polyline"}):
        return True
    return all(_with_word(row, words) for words in _AXIS_WORDS.values())


def is_header(row: Sequence[str], options: WalkOptions) -> bool:
    """Whether a row is a header: it names a column of coordinates, geometry or nodes."""
    if len(row) < 2 or any(_DECIMAL.fullmatch(cell) for cell in row):
        return False
    chosen = [name for name in _chosen_places(options) if column_number(name) is None]
    return _names_places(tuple(row), tuple(chosen))


def is_data(row: Sequence[str], options: WalkOptions) -> bool:
    """Whether a table's first row is no header: it has numbers where positions should be."""
    places = [column_number(name) for name in _chosen_places(options)]
    if not places or None in places:
        return sum(bool(_DECIMAL.fullmatch(cell)) for cell in row) >= 2
    # pandas numbers the columns that have no names.
    is_numbering = [cell.strip() for cell in row if cell] == list(map(str, range(len(row))))
    cells = [row[place] if place < len(row) else "" for place in places if place is not None]
    return not is_numbering and all(re.match(r"\s*[-+]?\d", cell) for cell in cells)


def _by_word(columns: Columns) -> dict[str, str | None]:
    found = {
        role: [columns.chosen[role]] if role in columns.chosen else _with_word(columns.free, words)
        for role, words in _AXIS_WORDS.items()
    }
    found = {role: [n for n in fit if columns.mostly(n, r"\d")] for role, fit in found.items()}
    if not all(found.values()):
        return {}
    if len(every := [*found["lat"], *found["lon"]]) > 2:
        raise LoadError(
            f"{listing(every)} all hold coordinates. Choose with --lat-column and --lon-column."
        )
    return {role: columns.use(fit[0]) for role, fit in found.items()}


def _by_name(columns: Columns, lats: Sequence[str], lons: Sequence[str]) -> dict[str, str | None]:
    pair = {"lat": lats, "lon": lons}
    if all(role in columns.chosen or find_column(columns.free, pair[role]) for role in pair):
        return {role: columns.take(role, usual) for role, usual in pair.items()}
    return {}


def _position(columns: Columns, declared: str | None) -> dict[str, str | None]:
    chosen, crs = columns.chosen, columns.options.crs
    if declared and not {"lat", "lon"} & chosen.keys():
        return {"geometry": declared}
    found = _by_name(columns, Y, X) if crs and parse_crs(crs).is_projected else {}
    found = found or _by_name(columns, LAT, LON) or _by_word(columns) or _by_name(columns, Y, X)
    if found:
        return found | receivers.find_hemispheres(columns, str(found["lat"]), str(found["lon"]))
    named = (find_column(columns.free, [name]) for name in (*GEOMETRY, *names.POLYLINE))
    for column in filter(None, [*_with_word(columns.free, {"polyline", "geometry"}), *named]):
        # A plain word can also match the polyline pattern, so rule out columns of words.
        if columns.mostly(column, POLYLINE) and not columns.mostly(column, r"^[A-Za-z_|]+$"):
            return {"polyline": columns.use(column)}
    return {"geometry": columns.take("geometry", GEOMETRY)}


def _places(columns: Columns, declared: str | None) -> dict[str, str | None]:
    places = _position(columns, declared)
    if "node" in columns.chosen or not any(places.values()):
        node = columns.take("node", names.NODE)
        for column in filter(None, [node, find_column(columns.free, names.NODES)]):
            if holds_nodes(columns.sample(column)):
                return {"nodes": columns.use(column)}
        places["node"] = node
    if any(places.values()):
        return places
    if all(column_number(name) is not None for name in columns.table.column_names):
        raise NoPositionsError(
            "has no header row. Give its columns by number, counting from 1, with --lat-column, "
            "--lon-column, --time-column and --walker-column."
        )
    raise NoPositionsError(
        f"no latitude and longitude among the columns {listing(columns.table.column_names)}. "
        "Name them with --lat-column and --lon-column, or a column of nodes with --node-column."
    )


def _is_setting(columns: Columns, column: str) -> bool:
    labels = set(columns.sample(column).unique().to_pylist())
    return bool(labels - {"other"}) and labels <= names.APP_SETTINGS


def _activity(columns: Columns) -> str | None:
    """A column whose first rows name travel modes, else one named like `activity`, else None."""
    worded = _with_word(columns.free, names.ACTIVITY_WORDS)
    settings = [name for name in worded if _is_setting(columns, name)]
    named = find_column([name for name in columns.free if name not in settings], names.ACTIVITY)
    for column in filter(None, [named, *(name for name in worded if name not in settings)]):
        labels = columns.sample(column).unique()[:50].to_pylist()
        n_modes = sum(mode_of(label) != UNKNOWN for label in labels)
        is_vague = not set(words_of(column)) & (names.ACTIVITY_WORDS - {"type", "category"})
        if n_modes > (len(labels) - 1) / 2 * is_vague and labels:
            return str(column)
    return str(named) if named else None


def _of_lines(columns: Columns) -> dict[str, str | None]:
    listed = [name for name in columns.free if columns.mostly(name, r"^[\[{]")]
    started, ended = (find_column(columns.free, usual) for usual in (names.STARTED, names.ENDED))
    span = {"started": started, "ended": ended} if started and ended else {}
    return {"vertex_times": find_column(listed, names.VERTEX_TIMES), **span}


def _chosen_columns(table: pa.Table, declared: str | None, options: WalkOptions) -> Columns:
    try:
        return Columns(table, options)
    except LoadError as error:
        chosen = [name for name in _chosen_places(options) if column_number(name) is None]
        if declared or _names_places(tuple(table.column_names), tuple(chosen)):
            raise
        raise NoPositionsError(*error.args) from None  # the flags are meant for other files


def find_roles(table: pa.Table, declared_geometry: str | None, options: WalkOptions) -> Roles:
    """The roles of a table's columns. Errors leave it to the caller to name the file."""
    columns = _chosen_columns(table, declared_geometry, options)
    columns.use(declared_geometry or "")
    found = _places(columns, declared_geometry)
    found["walker"] = columns.take("walker", names.WALKER)
    found["trip"] = columns.take("trip", names.TRIP)
    if found["trip"] and not (found["walker"] or options.walker):  # else each trip is one walker
        owners = filter(None, (find_column(columns.free, [name]) for name in names.OWNER))
        found["walker"] = next((columns.use(c) for c in owners if columns.has_one_value(c)), None)
    geometry = found.get("geometry")
    is_drawn = found.get("polyline") or (geometry and holds_lines(plain(table[geometry])))
    is_listed = bool(is_drawn or found.get("nodes"))
    found["status"] = None if is_listed or found.get("node") else receivers.find_status(columns)
    columns.use(found["status"] or "")
    found["mode"] = columns.take("mode", names.MODE)
    found["activity"] = None if "mode" in columns.chosen else _activity(columns)
    if is_listed:
        found["trip"] = found["trip"] or columns.take("trip", names.VAGUE)
        return Roles(**found, **_of_lines(columns))
    found |= find_times(columns)
    found["seq"] = columns.take("seq", names.SEQ)
    found["accuracy"] = columns.take("accuracy", names.ACCURACY)
    if role := next((role for role in ("walker", "trip") if not found[role]), None):
        # A vague id such as `id` may fill the missing role. If the other role is known, its values
        # must come in runs: 1, 2, 3, 1, 2, 3 only numbers the fixes of each walker or trip.
        in_runs = bool(found["walker"] or found["trip"])
        vague = filter(None, (find_column(columns.free, [name]) for name in names.VAGUE))
        found[role] = next((c for c in vague if columns.groups_rows(c, in_runs=in_runs)), None)
    return Roles(**found)
