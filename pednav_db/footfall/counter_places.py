"""Which edge or junction each counter counts."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from pednav_db._util.arrays import Bools, Floats, Ints, Objects
from pednav_db.network.indexing import apart_m, least
from pednav_db.network.model import Network
from pednav_db.network.snapping import nearest_edges
from pednav_loaders.networks.tags import FOOTWAYS

_LONGEST_GATE_M = 60.0  # a longer line stands for the street that it runs along
_SIDEWALK_M = 1.5  # a counter nearer than this to the middle of a street is on neither side
_ON_FOOT = FOOTWAYS | {"pedestrian"}
_FACING_M = 60.0  # along the street; counters farther apart may each count all of it


def gate_points(network: Network, shapes: Objects) -> Floats:
    """Where each gate crosses a street, nearest to its middle; else that middle, or the point."""
    points, is_line = shapely.centroid(shapes), shapely.get_dimensions(shapes) == 1
    points[is_line] = shapely.line_interpolate_point(shapes[is_line], 0.5, normalized=True)
    gates, streets = (
        np.flatnonzero(is_line & (shapely.length(shapes) <= _LONGEST_GATE_M)),
        network.streets.geometry,
    )
    gate, street = shapely.STRtree(streets).query(shapes[gates], "crosses")
    met, row = shapely.get_parts(
        shapely.intersection(shapes[gates[gate]], streets[street]), return_index=True
    )
    best = least(gate := gates[gate[row]], shapely.distance(met, points[gate]))
    points[gate[best]] = shapely.centroid(met[best])
    return np.asarray(shapely.bounds(points)[:, :2])


def _is_underground(network: Network) -> Bools:
    streets = network.streets
    return np.asarray(streets.attributes.get("layer", np.zeros(len(streets.source))) < 0)


def _above_ground(network: Network, xy: Floats, snap_m: float) -> tuple[Floats, Bools]:
    """The points, moved from over a road tunnel to the street there; and which are over a tunnel.

    People are counted in underpasses, but hardly ever in road tunnels.
    """
    streets, is_under, xy = network.streets, _is_underground(network), xy.copy()
    is_over, rows = np.zeros(len(xy), bool), np.flatnonzero(np.isfinite(xy).all(axis=1))
    if is_under.any():
        lines, points = streets.geometry, shapely.points(xy)
        found, nearest = shapely.STRtree(lines).query_nearest(
            points[rows], snap_m, all_matches=False
        )
        rows, tunnel = rows[found[is_under[nearest]]], nearest[is_under[nearest]]
        tree = shapely.STRtree(lines[~is_under])
        found, above = tree.query_nearest(points[rows], snap_m, all_matches=False)
        is_road = ~pd.Series(streets.attributes["highway"][tunnel[found]]).isin(_ON_FOOT).to_numpy()
        is_over[rows := rows[found]] = True
        onto = shapely.shortest_line(tree.geometries[above], points[rows])[is_road]
        xy[rows[is_road]] = shapely.get_coordinates(onto)[::2]
    return xy, is_over


def on_edges(network: Network, xy: Floats, snap_m: float) -> pd.DataFrame:
    """The `edge_id` of each point, null if it is far from any, and how far it is, as `away_m`.

    `is_in_doubt` marks those that have streets on two levels to choose from.
    """
    given, (xy, is_over_tunnel) = xy, _above_ground(network, xy, snap_m)
    edge, away_m = nearest_edges(network, xy)
    # A short street that joins nothing has no edge, so the way to one is the distance to give.
    lost = np.flatnonzero(np.isinf(away_m) & np.isfinite(xy).all(axis=1))
    (_, edge[lost]), away_m[lost] = shapely.STRtree(network.graph.geometry).query_nearest(
        shapely.points(xy[lost]), return_distance=True, all_matches=False
    )
    away_m[is_over_tunnel] += apart_m(xy[is_over_tunnel], given[is_over_tunnel])
    # A dead end is not among the edges, and its counter must not pass for the next street's.
    to_edge_m = shapely.distance(shapely.points(xy), network.graph.geometry[edge])
    is_near = (away_m <= snap_m) & (to_edge_m <= snap_m + network.merged_within_m)
    away_m = np.where(is_near, away_m, np.fmax(away_m, to_edge_m))
    edges = pd.Series(edge, dtype="Int32").where(is_near)
    return pd.DataFrame(
        {"edge_id": edges, "away_m": away_m, "is_in_doubt": is_over_tunnel & is_near}
    )


def _nearest(points: Floats, xy: Floats) -> tuple[Floats, Ints]:
    """With no points at all, the distance is infinite and the index 0."""
    away_m, found = KDTree(points).query(np.where(np.isfinite(xy), xy, 1e12))
    return away_m, found


def _nearest_nodes(network: Network, is_shown: Bools, xy: Floats) -> tuple[Floats, Ints]:
    """Among the nodes with three legs or more. A node is also at each junction that it merges.

    It is passed over if none of those junctions `is_shown`.
    """
    graph, cluster = network.graph, network.cluster
    is_fork = np.append(np.diff(graph.adjacency.first) > 2, False)  # the last is for no node
    is_fork[np.setdiff1d(cluster, cluster[is_shown])] = False
    members, nodes = np.flatnonzero(is_shown & is_fork[cluster]), np.flatnonzero(is_fork)
    away_m, found = _nearest(np.vstack([network.streets.xy[members], graph.xy[nodes]]), xy)
    return away_m, np.concatenate([cluster[members], nodes, [0]])[found]


def to_forks_m(network: Network, xy: Floats) -> Floats:
    """The distance to the nearest place where three of the real streets or sidewalks meet."""
    streets = network.streets
    is_fork = np.bincount(np.append(streets.source, streets.target), minlength=len(streets.xy)) > 2
    return _nearest(streets.xy[is_fork], xy)[0]


def on_junctions(network: Network, xy: Floats, snap_m: float) -> pd.DataFrame:
    """As `on_edges`, with the `node_id` of the nearest junction of the simplified network.

    Where only a dead end branches off, that network has no node. The two legs that remain are one
    edge, whose footfall is half their sum. Such a counter `is_in_doubt`.
    """
    streets, is_open = network.streets, ~_is_underground(network)
    is_above = np.isin(
        np.arange(len(streets.xy)), [streets.source[is_open], streets.target[is_open]]
    )
    above, anywhere = (_nearest_nodes(network, shown, xy) for shown in (is_above, is_above | True))
    away_m, found = np.where(above[0] <= snap_m, above, anywhere)
    node = pd.Series(found, dtype="Int32").where(away_m <= snap_m)
    on_edge = on_edges(network, xy, snap_m)
    to_edge_m = np.fmax(to_forks_m(network, xy), on_edge["away_m"])
    edge = on_edge["edge_id"].where(node.isna() & (to_edge_m <= snap_m))
    away_m = np.where(node.notna(), away_m, np.fmin(away_m, to_edge_m))
    return pd.DataFrame(
        {"edge_id": edge, "node_id": node, "away_m": away_m, "is_in_doubt": edge.notna()}
    )


def facing_pairs(network: Network, xy: Floats, edge_id: pd.Series) -> list[tuple[int, int]]:
    """The counters that face each other across one edge, as those on its two sidewalks do."""
    rows = np.flatnonzero(edge_id.notna() & edge_id.duplicated(keep=False))
    edge = edge_id.iloc[rows].to_numpy(int)
    lines = network.graph.geometry[edge]
    along_m = shapely.line_locate_point(lines, shapely.points(xy[rows]))
    behind, ahead = (
        shapely.get_coordinates(
            shapely.line_interpolate_point(lines, np.maximum(along_m + step_m, 0))
        )
        @ [1, 1j]
        for step_m in (-1, 1)
    )
    left_m = ((xy[rows] @ [1, 1j] - behind) / np.exp(1j * np.angle(ahead - behind))).imag
    sides = pd.DataFrame({"row": rows, "edge": edge, "along_m": along_m})
    both = sides[left_m > _SIDEWALK_M].merge(sides[left_m < -_SIDEWALK_M], on="edge")
    both = both.assign(apart_m=abs(both["along_m_x"] - both["along_m_y"])).sort_values("apart_m")
    pairs: list[tuple[int, int]] = []
    for pair in both[both["apart_m"] <= _FACING_M].itertuples():
        if not any({pair.row_x, pair.row_y} & set(taken) for taken in pairs):
            pairs.append((min(pair.row_x, pair.row_y), max(pair.row_x, pair.row_y)))
    return pairs
