"""`pednav load elevation`: the climb of every edge, from a raster or a table of heights."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pednav_db._util.arrays import Floats
from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count
from pednav_db.errors import InputError
from pednav_db.network.heights import cliffs, heights
from pednav_db.network.stations import stations
from pednav_db.progress import Progress
from pednav_db.store.attributes import record_attribute, write_directed_edges
from pednav_db.store.network import read_network
from pednav_db.store.requests import CLIMB
from pednav_db.store.tables import user_table
from pednav_db.warehouse.connection import Connection
from pednav_loaders.rasters import read_heights
from pednav_loaders.spot_heights import read_spot_heights
from pednav_loaders.user_table import TableOptions, is_table, read_user_table

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ElevationRequest(TableOptions):
    """The options of `pednav load elevation`."""

    column: str | None = None
    band: int | None = None
    height_unit: str | None = None


@dataclass(frozen=True)
class LoadedElevation(Readable):
    """What `Study.load_elevation` found. Missing cells lie under the edges, and have no height."""

    n_edges: int
    n_missing_edges: int
    n_missing_cells: int
    lowest_m: float
    highest_m: float

    def __str__(self) -> str:
        text = (
            f"Gave {count(self.n_edges - self.n_missing_edges, 'edge')} their climb, with nodes "
            f"{self.lowest_m:,.0f} to {self.highest_m:,.0f} m high: see the table directed_edges."
        )
        if self.n_missing_edges:
            text += f" No climb is known for {count(self.n_missing_edges, 'edge')}."
        if self.n_missing_cells:
            text += (
                f" The raster is missing {count(self.n_missing_cells, 'cell')} under the streets."
            )
        return text


def load_elevation(
    db: Connection, sources: list[Any], request: ElevationRequest, progress: Progress
) -> LoadedElevation:
    """Replace the study's heights. Where tiles overlap, the first that has a height counts."""
    if not sources:
        raise InputError("Give a GeoTIFF of heights.")
    network = read_network(db)
    with progress("Reading the heights", None):
        along = stations(network.graph.geometry, with_ends=True)
        names, ground_m, n_cells = _ground(sources, along.xy, network.srid, request)
        measured = heights(network, along, ground_m)
    if np.isnan(measured.climb_m).all():
        raise InputError(
            f"{names}: has no heights under the streets. Check that it covers the study's area, "
            "and that --crs is right."
        )
    if len(steep := cliffs(network, along, ground_m)):
        log.warning(
            "%s: the ground is steeper than 45 degrees on %s, as on edge %d, where it goes from "
            '%.0f to %.0f m. If some cells hold a code for "no data", such as 0, name it with '
            "--nodata. Else check --height-unit, and that these are heights of the bare ground.",
            *(names, count(len(np.unique(along.line[steep])), "edge"), along.line[steep[0]]),
            *ground_m[steep[0] : steep[0] + 2],
        )
    n_missing = int(np.isnan(measured.climb_m[::2]).sum()), n_cells
    with db.transaction():
        write_directed_edges(db, network.graph, measured)
        record_attribute(db, CLIMB, names, "climb", measured.climb_m, n_missing)
    lowest_m, highest_m = (float(end(measured.source_height_m)) for end in (np.nanmin, np.nanmax))
    return LoadedElevation(len(network.graph.source), *n_missing, lowest_m, highest_m)


def _ground(
    sources: list[Any], xy: Floats, srid: int, request: ElevationRequest
) -> tuple[str, Floats, int]:
    """What the sources are called, the height at each point, and how many cells are missing."""
    files = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
    names = ", ".join(file.name for file in files)
    if len(files) == len(sources) and not any(map(is_table, files)):
        found = read_heights(
            files,
            xy,
            srid,
            crs=request.crs,
            band=request.band,
            unit=request.height_unit,
            nodata=request.nodata,
        )
        return names, found.values, len(np.unique(found.cells[np.isnan(found.values)]))
    if len(sources) > 1:
        raise InputError("Give several GeoTIFFs, or one table or layer of heights.")
    table = read_user_table(user_table(sources[0]), request, "GeoDataFrame")
    ground_m = read_spot_heights(table, xy, srid, column=request.column, unit=request.height_unit)
    return names or table.name, ground_m, 0
