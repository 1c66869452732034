"""A network with lines added and streets closed, in which all else keeps its ids and its noise.

Simplifying the changed streets afresh would renumber the city. So the change is made on the
simplified network: an edge is cut where a new line meets it, and new nodes and edges come last.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from shapely.ops import substring

from pednav_db._util.arrays import Bools, Floats, Ints, Objects
from pednav_db.network.graph import Graph
from pednav_db.network.model import Network
from pednav_db.network.snapping import nearest_edges
from pednav_db.routing.arcs import Arcs
from pednav_loaders.columns import to_numbers
from pednav_loaders.numbers import read_numbers

DEAD_END = "meets the streets at one place only"
_TOUCH_M = 3.0  # new lines this near each other meet
_SAME_NODE_M = 10.0  # along an edge
_NO = ("", "no", "false", "0", "0.0", "nan", "none", "f")


@dataclass(frozen=True, eq=False)
class Changed:
    """The edges of `graph` are those of the study in order, some in parts, and then the new."""

    graph: Graph
    edge_id: Ints  # the study's; new edges are numbered on from its last
    part: Ints  # of that edge, from 0 at its source
    feature: Ints  # the row of the layer that added the edge, or -1

    def without(self, is_closed: Bools) -> Graph:
        graph, kept = self.graph, np.flatnonzero(~is_closed)
        flows = both_ways(kept)
        assert graph.noise_id is not None
        return Graph(
            graph.xy,
            graph.source[kept],
            graph.target[kept],
            graph.length_m[kept],
            graph.geometry[kept],
            {name: values[kept] for name, values in graph.attributes.items()},
            {name: values[flows] for name, values in graph.directed.items()},
            graph.noise_id[flows],
            graph.counted,
        )


class Change(NamedTuple):
    """A network with its new lines, and which of its edges are closed."""

    changed: Changed
    is_closed: Bools  # by edge of that
    idle: pd.DataFrame  # the rows of `changes` for the features that change nothing
    labels: list[str]  # of the lines that were given
    layers: tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]  # to add and to close, in the study's CRS
    places: Mapping[str, gpd.GeoDataFrame]  # to add, by kind, each with its `weight`

    @property
    def after(self) -> Graph:
        return self.changed.without(self.is_closed)


class _Edge(NamedTuple):
    source: int
    target: int
    line: Any
    origin: int  # the edge that it is part of, or the feature that added it
    share: float = 1.0  # of that edge's length


def both_ways(edges: Ints) -> Ints:
    """The flow ids of these edges."""
    return np.asarray((2 * edges[:, None] + [0, 1]).ravel())


def groups_of(size: int, pairs: Ints) -> Ints:
    """A number for each of `size` things, shared by those that the pairs link."""
    joined = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(size, size))
    return np.asarray(connected_components(joined, directed=False)[1])


def is_off_ground(attributes: Any, size: int) -> Bools:
    """A `layer` counts only as a number: QGIS writes a file's name there when it merges layers."""
    columns = {str(name).lower(): pd.Series(attributes[name]) for name in attributes}
    flags = [
        ~columns[name].astype("str").fillna("").str.lower().isin(_NO).to_numpy()
        for name in columns.keys() & {"bridge", "tunnel"}
    ]
    if "layer" in columns:
        flags.append(np.nan_to_num(to_numbers(columns["layer"])) != 0)
    return np.asarray(np.any([np.zeros(size, bool), *flags], axis=0))


def _crossings(lines: Objects, others: Objects, is_level: Bools) -> tuple[Floats, Ints]:
    """Where lines cross those of `others` that are on the ground, and which of them."""
    line, other = shapely.STRtree(others).query(lines, predicate="intersects")
    line, other = line[is_level[other]], other[is_level[other]]
    parts, pair = shapely.get_parts(
        shapely.intersection(lines[line], others[other]), return_index=True
    )
    is_point = shapely.get_dimensions(parts) == 0
    return shapely.get_coordinates(parts[is_point]), other[pair[is_point]]


class _Junctions(NamedTuple):
    xy: Floats
    edge: Ints  # that each joins, or -1
    of_line: list[list[tuple[float, int]]]  # each line's junctions, by their distance along it


def _junctions(network: Network, lines: Objects, is_level: Bools, snap_m: float) -> _Junctions:
    graph = network.graph
    ends = shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1]))
    on_ground = ~is_off_ground(graph.attributes, len(graph.source))
    on_streets, crossed = _crossings(lines[is_level], graph.geometry, on_ground)
    on_lines, _ = _crossings(lines[is_level], lines, is_level)
    points = shapely.points(np.concatenate([ends, on_streets, on_lines]))
    tree = shapely.STRtree(points)
    junction = groups_of(len(points), tree.query(points, "dwithin", _TOUCH_M).T)
    xy = shapely.get_coordinates(points[np.unique(junction, return_index=True)[1]])

    of_line: list[list[tuple[float, int]]] = []
    for number, line in enumerate(lines):
        first, last = junction[2 * number : 2 * number + 2].tolist()
        near = tree.query(line, "dwithin", _TOUCH_M)
        near = near if is_level[number] else near[near < len(ends)]  # a branch may end on a bridge
        inner = set(junction[near].tolist()) - {first, last}
        along = sorted((line.project(shapely.Point(xy[one])), one) for one in inner)
        of_line.append([(0.0, first), *along, (line.length, last)])

    # A loose end reaches for a street. Where two new lines meet, the street must be right there.
    n_lines = np.bincount([one for cuts in of_line for _, one in cuts], minlength=len(xy))
    edge, away_m = nearest_edges(network, xy)
    is_end = np.isin(np.arange(len(xy)), junction[: len(ends)])
    edge[~is_end | (away_m > np.where(n_lines > 1, _TOUCH_M, snap_m))] = -1
    edge[junction[len(ends) :][: len(crossed)]] = crossed
    return _Junctions(xy, edge, of_line)


def _cut(
    graph: Graph, junctions: _Junctions, xy: list[Any]
) -> tuple[list[int], dict[int, list[_Edge]]]:
    """The node of each junction, and the parts of the edges that are cut. New nodes join `xy`."""
    stops: dict[int, dict[float, int]] = {}
    nodes = []
    for place, edge in zip(junctions.xy, junctions.edge.tolist(), strict=True):
        if edge >= 0:
            line = graph.geometry[edge]
            known = stops.setdefault(
                edge, {0.0: int(graph.source[edge]), line.length: int(graph.target[edge])}
            )
            along_m = line.project(shapely.Point(place))
            nearest = min(known, key=lambda stop: abs(stop - along_m))
            if abs(nearest - along_m) <= _SAME_NODE_M:
                nodes.append(known[nearest])
                continue
            known[along_m], place = len(xy), np.array(line.interpolate(along_m).coords[0])
        nodes.append(len(xy))
        xy.append(place)
    return nodes, {
        edge: [
            _Edge(a, b, substring(line, start, end), edge, (end - start) / line.length)
            for (start, a), (end, b) in pairwise(sorted(known.items()))
        ]
        for edge, known in stops.items()
        for line in [graph.geometry[edge]]
    }


def _new_edges(
    lines: Objects,
    junctions: _Junctions,
    nodes: list[int],
    xy: list[Any],
    taken: set[frozenset[int]],
    snap_m: float,
) -> list[_Edge]:
    """Two nodes have one edge at most, so a second gets a node in its middle."""
    edges = []
    for number, (line, cuts) in enumerate(zip(lines, junctions.of_line, strict=True)):
        for (start, first), (end, last) in pairwise(cuts):
            source, target = nodes[first], nodes[last]
            if source == target:
                continue
            course = shapely.get_coordinates(substring(line, start, end))
            # An end moves onto its node, or is drawn out to one that is farther.
            is_moved = np.hypot(*(course[[0, -1]] - [xy[source], xy[target]]).T) <= snap_m
            course = course[int(is_moved[0]) : len(course) - int(is_moved[1])]
            drawn = shapely.LineString([xy[source], *course, xy[target]])
            if frozenset((source, target)) in taken:
                halves = [substring(drawn, *span, normalized=True) for span in ((0, 0.5), (0.5, 1))]
                edges += [
                    _Edge(source, len(xy), halves[0], number),
                    _Edge(len(xy), target, halves[1], number),
                ]
                xy.append(np.array(halves[0].coords[-1]))
            else:
                edges.append(_Edge(source, target, drawn, number))
                taken.add(frozenset((source, target)))
    return edges


def _attribute(values: Any, own: Any, name: str, layer: gpd.GeoDataFrame, rows: Ints) -> Any:
    """A new line has the values of its own columns, and is no busy road unless it says so."""
    given = layer[name].iloc[rows] if name in layer else pd.Series([None] * len(rows), dtype=object)
    if values.dtype == object:
        return np.append(own, [None if pd.isna(cell) else str(cell) for cell in given]).astype(
            object
        )
    numbers = read_numbers(given)
    return np.append(own, np.nan_to_num(numbers) if name == "busy_road" else numbers)


def with_lines(
    network: Network, layer: gpd.GeoDataFrame, snap_m: float, *, joins: bool
) -> tuple[Changed, dict[int, str]]:
    """The network with a layer's lines, and why no trip can use each row that none can.

    With `joins`, a line meets what it crosses, unless either is a bridge or a tunnel. An
    attribute that is a count is shared among the parts of an edge.
    """
    graph, n_edges = network.graph, len(network.graph.source)
    lines, row = shapely.get_parts(shapely.force_2d(layer.geometry.to_numpy()), return_index=True)
    is_line = (
        (shapely.get_type_id(lines) == 1)
        & np.isfinite(shapely.length(lines))
        & (shapely.length(lines) > 0)
    )
    lines, row = lines[is_line], row[is_line]
    is_level = ~is_off_ground(layer, len(layer))[row] & joins
    junctions, xy = _junctions(network, lines, is_level, snap_m), list(graph.xy)
    nodes, parts = _cut(graph, junctions, xy)
    whole = zip(graph.source.tolist(), graph.target.tolist(), graph.geometry, strict=True)
    old = [part for edge, own in enumerate(whole) for part in parts.get(edge, [_Edge(*own, edge)])]
    new = _new_edges(lines, junctions, nodes, xy, {frozenset(edge[:2]) for edge in old}, snap_m)

    source, target, origin = (np.array([e[i] for e in old + new], np.int32) for i in (0, 1, 3))
    geometry, share = (
        np.array([edge.line for edge in old + new], object),
        np.array([e.share for e in old]),
    )
    parent, feature = origin[: len(old)], row[origin[len(old) :]]
    edge_id: Ints = np.append(parent, n_edges + np.arange(len(new)))
    arc_of_flow = np.append(np.argsort(Arcs(graph).flow_id), 2 * n_edges + np.arange(2 * len(new)))
    changed = Graph(
        np.array(xy),
        source,
        target,
        np.append(graph.length_m[parent] * share, shapely.length(geometry[len(old) :])),
        geometry,
        {
            name: _attribute(
                values,
                values[parent] * share if name in graph.counted else values[parent],
                name,
                layer,
                feature,
            )
            for name, values in graph.attributes.items()
        },
        {
            name: np.append(
                values[both_ways(parent)] * np.repeat(share, 2), np.full(2 * len(new), np.nan)
            )
            for name, values in graph.directed.items()
        },
        np.column_stack([np.repeat(edge_id, 2), arc_of_flow[both_ways(edge_id)]]),
        graph.counted,
    )
    part = np.arange(len(edge_id)) - np.searchsorted(edge_id, edge_id)
    result = Changed(changed, edge_id, part, np.append(np.full(len(old), -1), feature))
    return result, _idle_rows(len(layer), row, junctions, nodes, snap_m)


def _idle_rows(
    size: int, row: Ints, junctions: _Junctions, nodes: list[int], snap_m: float
) -> dict[int, str]:
    """Lines that, with those that they touch, meet the streets at fewer than two places."""
    pairs = [(cuts[0][1], one) for cuts in junctions.of_line for _, one in cuts]
    group = groups_of(len(nodes), np.array(pairs, int).reshape(-1, 2))
    met = np.unique(np.column_stack([group, nodes])[junctions.edge >= 0], axis=0)
    n_places = np.bincount(met[:, 0].astype(int), minlength=len(nodes))
    best = np.full(size, -1)
    np.maximum.at(best, row, n_places[group[[cuts[0][1] for cuts in junctions.of_line]]])
    reasons = {
        -1: "is not a line",
        0: f"meets no street within {snap_m:g} m of its ends",
        1: DEAD_END,
    }
    return {number: reasons[count] for number, count in enumerate(best.tolist()) if count < 2}
