"""A user's table or layer as the steps take it, and which rows of a table were loaded."""

import hashlib
import logging
from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from pednav_db.errors import InputError
from pednav_db.warehouse.connection import Connection, among
from pednav_db.warehouse.source import Source
from pednav_loaders import walks
from pednav_loaders.cells import Rows
from pednav_loaders.columns import find_column, listing
from pednav_loaders.coordinates import GEOMETRY
from pednav_loaders.geometry import embedded_crs, parse_geometry
from pednav_loaders.labels import plain
from pednav_loaders.networks.attributes import with_types
from pednav_loaders.table_places import read_places
from pednav_loaders.user_table import Table, TableOptions, read_user_table
from pednav_loaders.walks.inputs.known_rows import KnownRows
from pednav_loaders.walks.raw_table import RawTable

log = logging.getLogger(__name__)


def _geometry(source: Source) -> tuple[str | None, CRS | None]:
    """The one column of geometry, or the one with a usual name."""
    columns = source.columns()[1]
    name = next(iter(columns), None) if len(columns) < 2 else find_column(columns, GEOMETRY)
    if columns and name is None:
        raise InputError(
            f"{source.name}: has the geometries {listing(columns)}. Select one with --sql."
        )
    return name, CRS.from_user_input(columns[name]) if name and columns[name] else None


def user_table(source: Any) -> Any:
    """A database's table in the form that `read_user_table` takes. Anything else stays as it is."""
    if not isinstance(source, Source):
        return source
    (name, crs), rows = _geometry(source), source.whole()
    cells = rows.drop_columns(list(source.columns()[1])).to_pandas(integer_object_nulls=True)
    shapes = parse_geometry(plain(rows[name])) if name else None
    crs = crs or (embedded_crs(plain(rows[name]), source.name) if name else None)
    return Table(source.name, "row", cells.set_axis(range(1, len(cells) + 1)), shapes, crs)


def as_layer(
    source: Any,
    crs: str | None,
    layer: str | None,
    srid: int,
    *,
    of_lines: bool = False,
    **flags: Any,
) -> tuple[str, gpd.GeoDataFrame]:
    """Any table with positions in the study's CRS, and its name. `flags` are `TableOptions`."""
    options = TableOptions(crs=crs, layer=layer, **flags)
    table = read_user_table(source, options, "GeoDataFrame", of_lines=of_lines)
    shapes = read_places(table, remedy="Give it a column of WKT, or lon and lat.").by_row()
    cells = table.cells.drop(columns="geometry", errors="ignore").reset_index(drop=True)
    return table.name, gpd.GeoDataFrame(cells, geometry=shapes).to_crs(srid)


def layer_of(source: Source, chosen_crs: str | None) -> gpd.GeoDataFrame:
    """In an order that no database sets, so that the same rows give the same network."""
    (name, crs), table = _geometry(source), source.whole()
    if (name := name or find_column(table.column_names, GEOMETRY)) is None:
        raise InputError(f"{source.name}: has no geometry among {listing(table.column_names)}.")
    table = table.sort_by(name)
    crs = crs or (None if chosen_crs else embedded_crs(plain(table[name]), source.name))
    others = table.drop_columns(list({name, *source.columns()[1]})).to_pandas()
    return gpd.GeoDataFrame(
        with_types(others), geometry=parse_geometry(plain(table[name])), crs=crs
    )


def table_source(
    db: Connection, source: Source, role: str, options: str
) -> tuple[walks.Source, list[int]]:
    """With the earlier loads of it that were read with other options, and are to be replaced."""
    earlier = db.rows(
        "select source_id, case when needs_reload is null then options end from sources "
        "where name = $1 and role = $2 and source_id in (select source_id from source_rows)",
        source.name,
        role,
    )
    ids = [source_id for source_id, _ in earlier]
    replaced = ids if any(theirs != options for _, theirs in earlier) else []
    if replaced:
        why = "was loaded with other options" if all(o for _, o in earlier) else "may lack fixes"
        log.warning("%s %s, and is read afresh.", source.name, why)
    chosen = among("source_id", [] if replaced else ids)
    parts = db.rows(f"select row_hashes from source_rows where {chosen}")
    known = KnownRows(np.frombuffer(b"".join(part for (part,) in parts), "<u8"))

    def blocks() -> Iterator[Rows]:
        return (Rows(block, 1 + np.arange(len(block))) for block in source.blocks())

    geometry, crs = _geometry(source)
    content = RawTable(blocks=blocks, geometry=geometry, crs=crs)
    found = walks.Source(
        name=source.name, digest="", content=content, stem=source.stem, known=known
    )
    return found, replaced


def keep_rows(db: Connection, source_id: int, known: KnownRows) -> str:
    """Remember the rows that this load added, and give a digest of them."""
    parts, digest = [hashes.astype("<u8").tobytes() for hashes in known.added], hashlib.sha256()
    for number, part in enumerate(parts):
        digest.update(part)
        db.append(
            "source_rows",
            pd.DataFrame([{"source_id": source_id, "part": number, "row_hashes": part}]),
        )
    return digest.hexdigest()
