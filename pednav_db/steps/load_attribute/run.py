"""`pednav load attribute`: a value for every edge, from a raster or a layer."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from pednav_db._util.arrays import Objects
from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count
from pednav_db.choice.terms import BASIC
from pednav_db.errors import InputError
from pednav_db.network import overlay
from pednav_db.network.attributes import as_numbers
from pednav_db.network.stations import stations
from pednav_db.network.tables import attribute_rows
from pednav_db.progress import Progress
from pednav_db.store.attributes import measures, record_attribute
from pednav_db.store.network import read_graph
from pednav_db.store.tables import as_layer
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_state
from pednav_loaders.columns import listing
from pednav_loaders.networks.attributes import with_types
from pednav_loaders.rasters import RASTER_SUFFIXES, read_values

# The terms and the arguments of cost functions that are always there.
_RESERVED = {*BASIC, "climb", "climb_m", "descent_m", "length_m", "angle", "beta", "attributes"}
_MEASURES = {
    "mean": "the mean along each",
    "share": "the share of each that lies inside",
    "nearest": "the value nearest to most of each",
    "count": "the sum over the points near each",
}
WITHIN_M = 25.0
POINTS, LINES, POLYGONS = range(3)


@dataclass(frozen=True, kw_only=True)
class AttributeRequest:
    """The options of `pednav load attribute`."""

    column: str | None = None
    within: float = WITHIN_M
    crs: str | None = None
    layer: str | None = None
    band: int | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.within, int | float) and 0 < self.within < math.inf):
            raise InputError(f"--within must be a number of metres above 0, not {self.within!r}.")


@dataclass(frozen=True)
class LoadedAttribute(Readable):
    """What `Study.load_attribute` gave the edges. Only a raster has missing cells."""

    name: str
    measure: str
    n_edges: int
    n_missing_edges: int
    n_missing_cells: int | None

    def __str__(self) -> str:
        cells = (
            f", as {count(n, 'cell')} of the raster lack one" if (n := self.n_missing_cells) else ""
        )
        missing = f" No value is known for {count(self.n_missing_edges, 'edge')}{cells}."
        return (
            f"Gave {count(self.n_edges - self.n_missing_edges, 'edge')} the attribute {self.name}: "
            f"{_MEASURES[self.measure]}.{missing if self.n_missing_edges else ''}"
        )


def load_attribute(
    db: Connection,
    name: str,
    source: str | os.PathLike[str] | gpd.GeoDataFrame,
    request: AttributeRequest,
    progress: Progress,
) -> LoadedAttribute:
    """Add an attribute, or replace one that was added under this name."""
    if not (isinstance(name, str) and name.isprintable() and name.strip() and "=" not in name):
        raise InputError(f"{name!r} cannot name an attribute. Use a word such as shade, with no =.")
    graph, srid = read_graph(db), int(read_state(db)["srid"])
    if name in _RESERVED or (name in graph.attributes and name not in measures(db)):
        raise InputError(f"The edges have a {name} of their own. Choose another name.")
    file = "GeoDataFrame" if isinstance(source, pd.DataFrame) else Path(source).name
    n_cells = None
    with progress("Measuring the edges", None):
        if file.lower().endswith(RASTER_SUFFIXES):
            along = stations(graph.geometry, with_ends=False)
            found = read_values(source, along.xy, srid, crs=request.crs, band=request.band)
            measure, values = "mean", overlay.mean_along(along, found.values)
            n_cells = len(np.unique(found.cells[np.isnan(found.values)]))
        else:
            measure, values = _from_layer(
                graph.geometry, as_layer(source, request.crs, request.layer, srid)[1], file, request
            )
    is_known = pd.notna(values)
    if not is_known.any() or (measure in ("share", "count") and not values.any()):
        raise InputError(
            f"{file}: gives no edge a value. Check that it covers the study's area, and that "
            "--crs and --within are right."
        )
    n_missing = int((~is_known).sum()), n_cells
    with db.transaction():
        db.execute("delete from edge_attributes where name = $1", name)
        db.append("edge_attributes", attribute_rows({name: values}))
        record_attribute(db, name, file, measure, values, n_missing)
    return LoadedAttribute(name, measure, len(values), *n_missing)


def _from_layer(
    edges: Objects, layer: gpd.GeoDataFrame, file: str, request: AttributeRequest
) -> tuple[str, NDArray[Any]]:
    shapes, row = shapely.get_parts(shapely.force_2d(layer.geometry.to_numpy()), return_index=True)
    is_usable = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    shapes, row = shapes[is_usable], row[is_usable]
    kinds = set(shapely.get_dimensions(shapes).tolist())
    if len(kinds) != 1:
        raise InputError(f"{file}: must hold only polygons, only lines or only points. Split it.")
    columns = with_types(pd.DataFrame(layer.drop(columns=layer.geometry.name)).rename(columns=str))
    column = request.column
    if column is None and kinds == {LINES} and len(columns.columns) == 1:
        column = columns.columns[0]
    if column is None and kinds == {POINTS}:
        return "count", overlay.count_near(edges, shapes, np.ones(len(row)), request.within)
    if column is None and kinds == {POLYGONS}:
        return "share", overlay.share_inside(edges, shapes)
    if columns.columns.empty and column is None:  # such as cycle lanes: is one there or not?
        found = overlay.nearest_value(edges, shapes, np.ones(len(row)), request.within)
        return "nearest", found if np.isnan(found).all() else np.nan_to_num(found)
    if column not in columns:
        raise InputError(f"{file}: give --column one of {listing(columns.columns)}.")

    numbers = as_numbers(columns[column])
    if numbers is None and kinds == {POINTS}:
        raise InputError(f"{file}: {column} must hold numbers to add up. Leave it out to count.")
    if numbers is None:
        texts = columns[column].astype("str").to_numpy(object, na_value=None)[row]
        within_m = request.within if kinds == {LINES} else 0.0
        return "nearest", overlay.nearest_value(edges, shapes, texts, within_m)
    numbers = np.where(np.isfinite(numbers), numbers, np.nan)[row]
    if kinds == {POINTS}:
        return "count", overlay.count_near(edges, shapes, numbers, request.within)
    if kinds == {POLYGONS}:
        return "mean", overlay.mean_inside(edges, shapes, numbers)
    return "nearest", overlay.nearest_value(edges, shapes, numbers, request.within)
