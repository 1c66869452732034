"""Lines from a table of edges and a table of nodes. Every graph format ends up here."""

import logging
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from pednav_loaders import coordinates
from pednav_loaders.columns import find_column, listing, to_numbers
from pednav_loaders.crs import parse_crs, settle_crs
from pednav_loaders.errors import LoadError
from pednav_loaders.geometry import parse_geometry
from pednav_loaders.labels import to_arrow
from pednav_loaders.networks.columns import LENGTH, SOURCE, TARGET
from pednav_loaders.networks.ends import find_ends, labels_of, line_ends

log = logging.getLogger(__name__)

_NODE_IDS = ("node_id", "id", "osmid", "node", "node_label", "label", "index", "name", "#1")
_LENGTHS = (LENGTH, "length_m", "length", "distance_m", "distance", "len", "dist")
# Lengths in metres are about those of the lines. Kilometres, feet and miles fall outside.
_LENGTH_RATIOS = (0.5, 3.0)


@dataclass(frozen=True)
class Nodes:
    name: object  # of their file
    labels: pd.Index
    xy: NDArray[np.float64]
    crs: CRS


def _positions(table: pd.DataFrame, *, prefer_xy: bool) -> NDArray[np.float64] | None:
    pairs = [(coordinates.LON, coordinates.LAT), (coordinates.X, coordinates.Y)]
    if not isinstance(table, gpd.GeoDataFrame):
        for pair in pairs[::-1] if prefer_xy else pairs:
            found = [find_column(table.columns, names) for names in pair]
            if None not in found:
                axes = [coordinates.parse_coordinates(to_arrow(table[c]), str(c)) for c in found]
                return np.column_stack(axes)
    shapes = geometry_of(table)
    if shapes is None:
        return None
    is_point = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    return np.where(is_point[:, None], shapely.bounds(shapes)[:, :2], np.nan)


def geometry_of(table: pd.DataFrame) -> NDArray[np.object_] | None:
    """A layer's geometry, or that of a table's column of WKT or WKB."""
    if isinstance(table, gpd.GeoDataFrame):
        return np.array(table.geometry.to_numpy())
    column = find_column(table.columns, coordinates.GEOMETRY)
    return None if column is None else parse_geometry(to_arrow(table[column]))


def read_nodes(
    table: pd.DataFrame, name: object, declared: CRS | None, chosen: str | None
) -> Nodes:
    """Read node ids and positions. The table's index holds line numbers, for error messages."""
    stated = parse_crs(chosen) if chosen else declared
    xy = _positions(table, prefer_xy=bool(stated and stated.is_projected))
    column = find_column(table.columns, _NODE_IDS)
    if xy is None or column is None:
        raise LoadError(
            f"{name}: nodes need an id and a position, as in the columns id, lon, lat or id, x, "
            f"y. The columns are {listing(table.columns)}."
        )
    nodes = pd.DataFrame({"label": labels_of(table[column]), "x": xy[:, 0], "y": xy[:, 1]})
    nodes = nodes.dropna().drop_duplicates()
    for line, label in nodes["label"][nodes["label"].duplicated()].items():
        raise LoadError(f"{name}, line {line}: node {label!r} has a second position. Keep one.")
    crs = settle_crs(name, declared, chosen, xy)
    return Nodes(name, pd.Index(nodes["label"]), nodes[["x", "y"]].to_numpy(), crs)


def _given_lengths(lines: gpd.GeoDataFrame, name: object) -> pd.Series | None:
    """The values of a length column, if the geometry shows that they are in metres."""
    column = find_column(lines.columns, _LENGTHS)
    if column is None or column == LENGTH:
        return None
    given = to_numbers(lines[column])
    start, end = line_ends(lines.geometry.to_numpy())
    if lines.crs.is_geographic:
        direct_m = lines.crs.get_geod().inv(*start.T, *end.T)[2]
    else:
        direct_m = np.hypot(*(end - start).T) * lines.crs.axis_info[0].unit_conversion_factor
    ratio = (given / np.where(direct_m > 0, direct_m, np.nan)).median()
    if _LENGTH_RATIOS[0] < ratio < _LENGTH_RATIOS[1]:
        return given
    log.warning("%s: %r is not in metres, so lengths are taken from the lines.", name, column)
    return None


def join_graph(edges: pd.DataFrame, nodes: Nodes, name: object) -> gpd.GeoDataFrame:
    """A line per edge: its own geometry, else straight between its nodes. Indexed by file line."""
    pair = next(find_ends(edges), None)
    if pair is None:
        raise LoadError(
            f"{name}: edges need the ids of their two nodes, as in the columns source, target or "
            f"u, v. The columns are {listing(edges.columns)}."
        )
    labels = [labels_of(edges[column]) for column in pair]
    places = []
    for ids in labels:
        index = nodes.labels.get_indexer(ids)
        for line, label in ids[index < 0].fillna("").items():
            raise LoadError(
                f"{name}, line {line}: node {label!r} has no position in {nodes.name}. "
                "Add the node, or remove the edge."
            )
        places.append(nodes.xy[index])
    shapes = shapely.linestrings(np.stack(places, axis=1))
    if (drawn := geometry_of(edges)) is not None:
        drawn = shapely.line_merge(drawn, directed=True)
        own = shapely.get_type_id(drawn) == shapely.GeometryType.LINESTRING
        first, last = line_ends(drawn[own])
        source, target = places[0][own], places[1][own]
        forward = np.hypot(*(first - source).T) + np.hypot(*(last - target).T)
        backward = np.hypot(*(first - target).T) + np.hypot(*(last - source).T)
        if (np.minimum(forward, backward) > shapely.length(drawn[own])).sum() > own.sum() / 2:
            raise LoadError(f"{name}: its lines do not end at the nodes. Give both one CRS.")
        shapes[own] = np.where(backward < forward, shapely.reverse(drawn[own]), drawn[own])
    frame = pd.DataFrame(edges).drop(columns=list(pair))
    frame = frame.drop(columns=find_column(frame.columns, coordinates.GEOMETRY) or [])
    lines = gpd.GeoDataFrame(frame, geometry=shapes, crs=nodes.crs)
    lines[SOURCE], lines[TARGET] = labels
    if (lengths_m := _given_lengths(lines, name)) is not None:
        lines[LENGTH] = lengths_m
    return lines
