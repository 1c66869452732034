"""Read a table of edges, whose geometry comes from a WKT column or from a table of nodes."""

import re
from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from pednav_loaders import coordinates
from pednav_loaders.columns import find_column, listing
from pednav_loaders.crs import settle_crs
from pednav_loaders.errors import LoadError
from pednav_loaders.files import stem_of, suffix_of
from pednav_loaders.geometry import embedded_crs
from pednav_loaders.labels import to_arrow
from pednav_loaders.layers import LAYER_SUFFIXES, read_layer
from pednav_loaders.networks.attributes import with_types
from pednav_loaders.networks.ends import end_columns, find_ends, labels_of
from pednav_loaders.networks.graphs import geometry_of, join_graph, read_nodes
from pednav_loaders.networks.options import NetworkOptions
from pednav_loaders.sheets import SHEET_SUFFIXES, sheet_names
from pednav_loaders.table_places import line_columns, read_places
from pednav_loaders.tables import TABLE_SUFFIXES, is_geoparquet, read_table
from pednav_loaders.user_table import Table, TableOptions

NODE_WORDS = re.compile(r"nodes?|vertices|junctions|intersections", re.IGNORECASE)
EDGE_WORDS = re.compile(r"edges?|links?|streets|segments|arcs", re.IGNORECASE)


def is_table(path: Path) -> bool:
    return suffix_of(path) in TABLE_SUFFIXES and not is_geoparquet(path)


def _names_edges(header: Sequence[str]) -> bool:
    return bool(
        any(end_columns(header))
        or find_column(header, coordinates.GEOMETRY)
        or line_columns(header)
    )


def _names_positions(header: Sequence[str]) -> bool:
    return bool(find_column(header, (*coordinates.LAT, *coordinates.Y, *coordinates.GEOMETRY)))


def _nodes_beside(edges: Path) -> Path | None:
    """`town_nodes.csv` for `town_edges.csv`: the file whose name differs in that word alone."""
    wanted = EDGE_WORDS.sub("*", stem_of(edges)).lower()
    found = [
        file
        for file in sorted(edges.parent.iterdir())
        if suffix_of(file) in (*TABLE_SUFFIXES, *LAYER_SUFFIXES)
        and NODE_WORDS.search(stem_of(file))
        and NODE_WORDS.sub("*", stem_of(file)).lower() == wanted
    ]
    return min(found, key=lambda file: file.suffix != edges.suffix, default=None)


def _own_lines(edges: pd.DataFrame, path: Path, crs: str | None) -> gpd.GeoDataFrame | None:
    shapes = geometry_of(edges)
    if shapes is None or shapely.is_missing(shapes).all():
        if not (ends := line_columns(list(edges))):
            return None
        table = Table(str(path), "line", edges, options=TableOptions(crs=crs))
        drawn = read_places(table, ends).by_row()
        return gpd.GeoDataFrame(edges.drop(columns=ends), geometry=drawn.array)
    column = find_column(edges.columns, coordinates.GEOMETRY)
    for line in edges.index[shapely.is_missing(shapes)]:
        raise LoadError(
            f"{path}, line {line}: {column!r} holds no WKT line. Mend it, or give the table of "
            "nodes with --nodes to draw such edges straight."
        )
    declared = None if crs else embedded_crs(to_arrow(edges[column]), path)
    settled = settle_crs(path, declared, crs, shapely.bounds(shapes)[:, :2])
    return gpd.GeoDataFrame(edges.drop(columns=column), geometry=shapes, crs=settled)


def _with_shared_geometry(edges: pd.DataFrame, path: Path, encoding: str | None) -> pd.DataFrame:
    """Fill in the links' lines from GMNS's separate geometry table, joined on `geometry_id`."""
    file = path.with_name(EDGE_WORDS.sub("geometry", path.name))
    pointer = find_column(edges.columns, ["geometry_id"])
    if pointer is None or file == path or not file.is_file():
        return edges
    shapes = read_table(file, encoding=encoding, has_columns=_names_positions)
    key, column = (find_column(shapes.columns, c) for c in (["geometry_id"], coordinates.GEOMETRY))
    if key is None or column is None:
        raise LoadError(f"{file}: needs the columns geometry_id and geometry, a WKT line.")
    ids = labels_of(edges[pointer])
    shapes = shapes[~shapely.is_missing(geometry_of(shapes))]
    found = ids.map(dict(zip(labels_of(shapes[key]), shapes[column], strict=True)))
    for line, label in ids[found.isna() & ids.notna()].items():
        raise LoadError(
            f"{path}, line {line}: geometry_id {label!r} has no line in {file.name} that is valid "
            "WKT. Add one, or empty the cell to draw the link straight."
        )
    own = find_column(edges.columns, coordinates.GEOMETRY)
    return edges.assign(**{own: edges[own].fillna(found)} if own else {"geometry": found})


def read_edge_table(path: Path, options: NetworkOptions) -> gpd.GeoDataFrame:
    sheets = sheet_names(path) if suffix_of(path) in SHEET_SUFFIXES else []
    edge_sheet = options.layer or next(filter(EDGE_WORDS.search, sheets), None)
    edges = read_table(path, layer=edge_sheet, encoding=options.encoding, has_columns=_names_edges)
    if edges.empty:
        raise LoadError(f"{path}: has no rows.")
    edges = _with_shared_geometry(edges, path, options.encoding)
    node_sheet = None if options.nodes else next(filter(NODE_WORDS.search, sheets), None)
    given = options.nodes or (path if node_sheet else _nodes_beside(path))
    if given is None or not any(find_ends(edges)):
        lines = _own_lines(edges, path, options.crs)
        if lines is not None:
            return with_types(lines)
    if given is None:
        raise LoadError(
            f"{path}: has no column of WKT lines, nor x1, y1, x2 and y2, among "
            f"{listing(edges.columns)}. If it is a table "
            "of edges, give the table of their nodes with --nodes."
        )
    file = Path(given)
    table = (
        read_table(file, layer=node_sheet, encoding=options.encoding, has_columns=_names_positions)
        if is_table(file)
        else read_layer(file, crs=options.crs, encoding=options.encoding)
    )
    declared = table.crs if isinstance(table, gpd.GeoDataFrame) else None
    return with_types(join_graph(edges, read_nodes(table, file, declared, options.crs), path))
