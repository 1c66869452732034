"""`pednav load elevation`: the climb of every edge, from a raster of heights."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count
from pednav_db.errors import InputError
from pednav_db.network.heights import heights
from pednav_db.network.stations import stations
from pednav_db.progress import Progress
from pednav_db.store.attributes import record_attribute, write_directed_edges
from pednav_db.store.network import read_network
from pednav_db.store.requests import CLIMB
from pednav_db.warehouse.connection import Connection
from pednav_loaders.rasters import read_heights


@dataclass(frozen=True, kw_only=True)
class ElevationRequest:
    """The options of `pednav load elevation`."""

    crs: str | None = None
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
        if self.n_missing_cells or self.n_missing_edges:
            text += (
                f" The raster is missing {count(self.n_missing_cells, 'cell')} under the streets, "
                f"and no climb is known for {count(self.n_missing_edges, 'edge')}."
            )
        return text


def load_elevation(
    db: Connection, files: list[Path], request: ElevationRequest, progress: Progress
) -> LoadedElevation:
    """Replace the study's heights. Where tiles overlap, the first that has a height counts."""
    if not files:
        raise InputError("Give a GeoTIFF of heights.")
    network, names = read_network(db), ", ".join(file.name for file in files)
    with progress("Reading the heights", len(files)) as advance:
        along = stations(network.graph.geometry, with_ends=True)
        ground_m, missing = np.full(len(along.line), np.nan), np.arange(len(along.line))
        for file in files:
            found = read_heights(
                file,
                along.xy[missing],
                network.srid,
                crs=request.crs,
                band=request.band,
                unit=request.height_unit,
            )
            ground_m[missing], missing = found.values, missing[is_empty := np.isnan(found.values)]
            advance(1)
        measured = heights(network, along, ground_m)
    if np.isnan(measured.climb_m).all():
        raise InputError(
            f"{names}: has no heights under the streets. Check that it covers the study's area, "
            "and that --crs is right."
        )
    n_missing = int(np.isnan(measured.climb_m[::2]).sum()), len(np.unique(found.cells[is_empty]))
    with db.transaction():
        write_directed_edges(db, network.graph, measured)
        record_attribute(db, CLIMB, names, "climb", measured.climb_m, n_missing)
    lowest_m, highest_m = (float(end(measured.source_height_m)) for end in (np.nanmin, np.nanmax))
    return LoadedElevation(len(network.graph.source), *n_missing, lowest_m, highest_m)
