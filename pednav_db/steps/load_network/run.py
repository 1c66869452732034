"""`pednav load network`: read a street network into a study."""

import hashlib
import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from pednav_db._util.files import refuse_urls
from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count
from pednav_db.network.build import build_network
from pednav_db.network.tables import NETWORK_TABLES, to_tables
from pednav_db.progress import Progress
from pednav_db.settings.network import NetworkSettings
from pednav_db.steps.load_network import STEP
from pednav_db.store.attributes import write_directed_edges
from pednav_db.store.clock import find_timezone
from pednav_db.store.declarations import steps_after
from pednav_db.store.extent import bounds_of, is_same_place, surroundings
from pednav_db.store.freshness import record
from pednav_db.store.place import place_in
from pednav_db.store.removal import discard_synthetic
from pednav_db.store.shapes import write_landmarks
from pednav_db.store.tables import layer_of
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.format_1 import has_old_network
from pednav_db.warehouse.opening import file_or_table
from pednav_db.warehouse.schema import clear, set_crs
from pednav_db.warehouse.source import Source, SourceRequest
from pednav_db.warehouse.state import read_settings, read_state, write_settings, write_state
from pednav_loaders.crs import with_crs_if_needed
from pednav_loaders.networks import NetworkOptions, read_network
from pednav_loaders.networks.landmarks import read_landmarks
from pednav_loaders.networks.reader import read_network_frame
from pednav_loaders.osm_places import is_osm
from pednav_loaders.table_places import read_places
from pednav_loaders.user_table import TableOptions, read_user_table

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class NetworkRequest:
    """The options of `pednav load network`."""

    merge_within: float | None = None
    study_crs: str | None = None
    crossings: str | None = None
    unlinks: Any = None
    crs: str | None = None
    layer: str | None = None
    encoding: str | None = None
    nodes: os.PathLike[str] | str | None = None
    bbox: tuple[float, float, float, float] | None = None
    near_walks: bool = False


@dataclass(frozen=True)
class LoadedNetwork(Readable):
    """What `Study.load_network` read. `is_new` is false if the study had this very network."""

    n_streets: int
    n_nodes: int
    n_edges: int
    srid: int
    is_new: bool

    def __str__(self) -> str:
        return (
            f"{'Loaded' if self.is_new else 'The study already has these'} "
            f"{count(self.n_streets, 'street')}, simplified to {count(self.n_nodes, 'node')} and "
            f"{count(self.n_edges, 'edge')} in EPSG:{self.srid}."
        )


def run(
    db: Connection, file: Any, table: SourceRequest, request: NetworkRequest, progress: Progress
) -> LoadedNetwork:
    # Streets that are only loaded again, to upgrade a study, keep its synthetic walkers.
    upgraded = read_state(db).get("bounds") if has_old_network(db) else None
    loaded = load_network(db, file_or_table(db, file, table, "the streets"), request, progress)
    if loaded.is_new and not is_same_place(db, upgraded) and discard_synthetic(db):
        log.warning("Removed the demo's synthetic walkers from the study.")
    return loaded


def load_network(
    db: Connection,
    source: str | os.PathLike[str] | gpd.GeoDataFrame | Source,
    request: NetworkRequest,
    progress: Progress,
) -> LoadedNetwork:
    """Replace the study's network, in the caller's transaction. The same one changes nothing."""
    refuse_urls(source, request.nodes, request.unlinks)
    write_settings(db, {"merge_within_m": request.merge_within})
    options = NetworkOptions(
        crs=request.crs,
        layer=request.layer,
        encoding=request.encoding,
        nodes=Path(request.nodes) if isinstance(request.nodes, os.PathLike) else request.nodes,
        bbox=request.bbox,
        near=surroundings(db) if request.near_walks else None,
    )
    with progress("Loading the network", None):
        if isinstance(source, Source):
            lines = read_network_frame(layer_of(source, request.crs), source.name, options)
        else:
            lines = read_network(
                Path(source) if isinstance(source, os.PathLike) else source, options
            )
        settings = read_settings(db, NetworkSettings)
        network = build_network(
            lines,
            settings,
            crs=request.study_crs,
            crossings=request.crossings,
            unlinks=None if request.unlinks is None else _unlinks(request.unlinks, lines),
        )
        tables = to_tables(network)
        digest = _digest(network.srid, tables)
        is_new = digest != read_state(db).get(STEP.name)
        if is_new:
            set_crs(db, network.srid)  # first: DuckDB cannot alter a table after a delete
            clear(db, *STEP.tables)
            with db.filling(*NETWORK_TABLES):
                for name, frame in tables.items():
                    db.append(name, frame)
            write_directed_edges(db, network.graph)
            write_state(db, place=place_in(source))
        write_landmarks(db, _landmarks(source, lines))
    if pd.isna(network.graph.attributes["name"]).all():
        log.warning(
            "The streets have no names, so pages give each one's edge_id and position. If the "
            "file has names, call their column name."
        )
    write_state(db, **{STEP.name: digest}, bounds=bounds_of(network))
    record(db, STEP.name)
    # The later steps come first, so that none is set against results that are about to go.
    for step in reversed(steps_after(STEP.name)) if is_new else ():
        if step.on_new_network:
            step.on_new_network(db)
        elif not step.done_if:
            clear(db, *step.tables)
    find_timezone(db)
    sizes = len(network.streets.source), len(network.graph.xy), len(network.graph.source)
    return LoadedNetwork(*sizes, network.srid, is_new)


def _landmarks(source: Any, lines: gpd.GeoDataFrame) -> gpd.GeoDataFrame | None:
    """Those around the streets, if these come from OpenStreetMap."""
    if not is_osm(source):
        return None
    found = read_landmarks(Path(source).expanduser(), lines.geometry)
    rows = pd.DataFrame(found, columns=["kind", "geometry"])
    return gpd.GeoDataFrame(rows, geometry="geometry", crs=4326)


def _unlinks(source: Any, lines: gpd.GeoDataFrame) -> gpd.GeoSeries:
    """If they name no CRS and are not degrees, they are in that of the lines."""
    table = read_user_table(source, TableOptions(), "the unlinks")
    remedy = "Give --unlinks points, or columns x and y."
    return with_crs_if_needed(
        lambda crs: read_places(
            replace(table, options=TableOptions(crs=crs)), remedy=remedy
        ).by_row(),
        lines.crs.to_wkt() if lines.crs.is_projected else None,
    ).dropna()


def _digest(srid: int, tables: Mapping[str, pd.DataFrame]) -> str:
    digest = hashlib.sha256(str(srid).encode())
    for frame in tables.values():
        plain = frame.drop(columns="geom", errors="ignore")
        digest.update(pd.util.hash_pandas_object(plain, index=False).to_numpy().tobytes())
        if "geom" in frame:
            digest.update(shapely.get_coordinates(frame["geom"].to_numpy()).tobytes())
    return digest.hexdigest()[:24]
