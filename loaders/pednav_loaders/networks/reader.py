"""Choose the reader for a network, and normalise its result to a frame of walkable lines."""

import os
import re
from pathlib import Path

import geopandas as gpd
import shapely

from pednav_loaders.columns import listing
from pednav_loaders.crs import settle_crs
from pednav_loaders.errors import LoadError
from pednav_loaders.files import (
    data_files,
    known_as,
    read_start,
    require_content,
    stem_of,
    suffix_of,
    unzipped,
)
from pednav_loaders.layers import LAYER_SUFFIXES, read_layer
from pednav_loaders.markup import root_tag
from pednav_loaders.networks.dialects import from_streets_table, in_osm_terms, is_streets_table
from pednav_loaders.networks.edge_tables import EDGE_WORDS, NODE_WORDS, is_table, read_edge_table
from pednav_loaders.networks.graphml import read_graphml
from pednav_loaders.networks.lines import lines_within, single_lines, walkable_lines
from pednav_loaders.networks.options import NetworkOptions, area_of
from pednav_loaders.networks.osm import read_osm
from pednav_loaders.networks.osm_ways import OSM_SUFFIXES
from pednav_loaders.networks.overture import from_overture, is_overture
from pednav_loaders.networks.pickled_graphs import read_igraph
from pednav_loaders.pickles import PICKLE_SUFFIXES
from pednav_loaders.tables import TABLE_SUFFIXES

_DEFAULTS = NetworkOptions()
_SUFFIXES = (*OSM_SUFFIXES, ".graphml", *PICKLE_SUFFIXES, *TABLE_SUFFIXES, *LAYER_SUFFIXES)


def _finish(frame: gpd.GeoDataFrame, name: object, options: NetworkOptions) -> gpd.GeoDataFrame:
    lines = single_lines(from_overture(frame, name) if is_overture(frame) else frame, name)
    if (area := area_of(options)) is not None:
        inside = lines_within(lines, area)
        if inside.empty:
            span = ", ".join(f"{side:.4f}" for side in lines.geometry.to_crs(4326).total_bounds)
            place = "near the walks" if options.bbox is None else "within --bbox"
            raise LoadError(
                f"{name}: no street lies {place}. Its streets span {span} "
                "(west, south, east, north)."
            )
        lines = inside
    if is_streets_table(lines):
        return from_streets_table(lines).reset_index(drop=True)
    return walkable_lines(in_osm_terms(lines, name), name).reset_index(drop=True)


def read_network_frame(
    frame: gpd.GeoDataFrame, name: str, options: NetworkOptions
) -> gpd.GeoDataFrame:
    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name not in frame.columns:
        raise LoadError(
            f"A network is a path or a GeoDataFrame of lines, not {type(frame).__name__}."
        )
    # OSMnx keeps u and v in the index.
    frame = frame.reset_index([n for n in frame.index.names if n and n not in frame.columns])
    crs = settle_crs(name, frame.crs, options.crs, shapely.bounds(frame.geometry.to_numpy())[:, :2])
    return _finish(frame.set_crs(crs, allow_override=True), name, options)


def _read_folder(folder: Path, options: NetworkOptions) -> gpd.GeoDataFrame:
    files = [file for file in data_files(folder) if suffix_of(file) in _SUFFIXES]
    if named := [file for file in files if options.layer in (stem_of(file), file.name)]:
        return _read_file(named[0], NetworkOptions(**vars(options) | {"layer": None}))
    files = [file for file in files if not NODE_WORDS.search(stem_of(file))] or files
    files = [file for file in files if EDGE_WORDS.search(stem_of(file))] or files
    if not files:
        raise LoadError(f"{folder}: holds no network, such as a shapefile or a table of edges.")
    if len(files) > 1:
        names = listing(file.name for file in files)
        raise LoadError(f"{folder}: holds {names}. Choose one with --layer.")
    return _read_file(files[0], options)


def _read_file(path: Path, options: NetworkOptions) -> gpd.GeoDataFrame:
    suffix = suffix_of(path)
    if suffix == ".zip":
        with unzipped(path) as folder, known_as(folder, str(path)):
            return _read_folder(folder, options)
    if suffix not in (*_SUFFIXES, ".kmz"):
        suffix = f".{root_tag(read_start(path))}"
    if suffix in OSM_SUFFIXES:
        return read_osm(path, area_of(options))
    if suffix == ".graphml":
        frame = read_graphml(path, options.crs)
    elif suffix in PICKLE_SUFFIXES:
        frame = read_igraph(path)
    elif is_table(path):
        frame = read_edge_table(path, options)
    elif suffix in (*LAYER_SUFFIXES, ".kmz"):
        frame = read_layer(path, layer=options.layer, crs=options.crs, encoding=options.encoding)
    else:
        raise LoadError(
            f"{path}: not a known kind of network. Give an OpenStreetMap file, GraphML, a layer "
            "of lines such as a GeoPackage, or a table of edges."
        )
    return _finish(frame, path, options)


def read_network(
    source: str | os.PathLike[str] | gpd.GeoDataFrame, options: NetworkOptions = _DEFAULTS
) -> gpd.GeoDataFrame:
    """The walkable streets as 2D LineStrings with a CRS. See `networks.columns` for the columns."""
    try:
        if not isinstance(source, str | os.PathLike):
            return read_network_frame(source, "The network's frame", options)
        path = Path(source).expanduser()
        require_content(path)
        is_folder = path.is_dir() and suffix_of(path) != ".gdb"
        return _read_folder(path, options) if is_folder else _read_file(path, options)
    except OSError as error:
        raise LoadError(f"{error.filename or source}: {error.strerror or error}.") from error
    except LoadError as error:
        # The shared readers name the flags for walks, so rewrite --crs as --network-crs, and so on.
        raise LoadError(re.sub(r"--(crs|layer|encoding)\b", r"--network-\1", str(error))) from error
