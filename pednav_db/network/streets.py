"""From a frame of lines to the real streets, joined at junctions."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pednav_db._util.arrays import Bools, Floats, Ints, Objects
from pednav_db.errors import InputError
from pednav_db.network.bare_lines import kinds_by_shape
from pednav_db.network.graph import Graph
from pednav_db.network.indexing import pair_key
from pednav_db.network.noding import SAME_M, Pieces, node_lines
from pednav_db.network.tags import Roles, read_roles
from pednav_loaders.networks.columns import HEIGHTS, KIND, LENGTH, SOURCE, TARGET, WAY

CROSSINGS = ("join", "bridge")


class Streets(NamedTuple):
    graph: Graph
    row: Ints  # the line of the input that each street is part of
    roles: Roles
    label: Objects
    is_pinned: Bools  # junctions of only two streets that the user meant as nodes


def usable_lines(lines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Drop what is no line. A line between two ids counts even if it has no length."""
    geometry = lines.geometry.to_numpy()
    is_line = (shapely.get_dimensions(geometry) == 1) & ~shapely.is_empty(geometry)
    if SOURCE not in lines:
        is_line &= shapely.length(geometry) > 0
    if not is_line.any():
        raise InputError("The network has no lines. Give a file or layer of streets.")
    return lines[is_line]


def join_streets(
    lines: gpd.GeoDataFrame,
    *,
    snap_m: float,
    crossings: str | None,
    by_shape: bool = False,
    unlinks: Floats | None = None,
) -> Streets:
    """With `by_shape`, a layer that gives no line a class is searched for sidewalks."""
    if crossings not in (None, *CROSSINGS):
        raise InputError(f"--crossings must be {' or '.join(CROSSINGS)}, not {crossings!r}.")
    roles, geometry = read_roles(lines), lines.geometry.to_numpy()
    if SOURCE in lines:
        if unlinks is not None:
            raise InputError("These lines meet by the ids of their ends, so leave out --unlinks.")
        pieces, labels = _labelled(lines)
    else:
        parts, row = shapely.get_parts(geometry, return_index=True)
        long = shapely.length(parts) > 2 * SAME_M
        if not long.any():
            raise InputError("The network's lines have no length. Is --network-crs right?")
        if HEIGHTS in lines:
            xyz = np.column_stack(
                [shapely.get_coordinates(parts), np.concatenate(lines[HEIGHTS].tolist())]
            )
            parts = shapely.set_coordinates(shapely.force_3d(parts), xyz)
        parts, row = shapely.remove_repeated_points(parts[long]), row[long]
        pieces = node_lines(
            parts, roles.level[row], snap_m=snap_m, crossings=crossings, unlinks=unlinks
        )
        pieces, labels = pieces._replace(row=row[pieces.row]), None

    # In order of appearance, which an export of the streets keeps.
    end, ends = pd.factorize(np.column_stack([pieces.source, pieces.target]).ravel())
    source, target = end.reshape(-1, 2).astype(np.int32).T
    xy, shapes = _meet(pieces.geometry, source, target)
    length_m = shapely.length(shapes)
    if LENGTH in lines:
        given_m = lines[LENGTH].to_numpy(float, na_value=np.nan)[pieces.row]
        if labels is None:
            given_m = given_m * length_m / shapely.length(geometry)[pieces.row]
        length_m = np.where(np.isfinite(given_m) & (given_m >= 0), given_m, length_m)

    kept = _distinct(source, target, shapes, length_m)
    graph = Graph(xy, source[kept], target[kept], length_m[kept], shapes[kept])
    roles = roles.take(pieces.row[kept])
    if by_shape and not roles.has_class.any() and KIND not in lines:
        is_road = (kind := kinds_by_shape(graph)) == "street"
        roles = roles._replace(kind=kind, is_road=is_road, is_main=is_road)
    is_detailed = WAY in lines or roles.has_class.any() or (roles.kind == "sidewalk").any()
    return Streets(
        graph=graph,
        row=pieces.row[kept],
        roles=roles,
        label=np.full(len(xy), None) if labels is None else labels[ends],
        # A map with classes of ways, or sidewalks, ends a line wherever a tag changes.
        is_pinned=(np.diff(graph.adjacency.first) == 2) & (not is_detailed),
    )


def _labelled(lines: gpd.GeoDataFrame) -> tuple[Pieces, Objects]:
    ends, labels = pd.factorize(lines[[SOURCE, TARGET]].astype("str").to_numpy(object).ravel())
    if (ends < 0).any():
        line = np.argmax(ends < 0) // 2 + 1
        raise InputError(
            f"Line {line} of the network lacks the id of an end. Give every line both."
        )
    pieces = Pieces(np.arange(len(lines)), ends[::2], ends[1::2], lines.geometry.to_numpy())
    return pieces, labels


def _meet(geometry: Objects, source: Ints, target: Ints) -> tuple[Floats, Objects]:
    """Place each junction, and make every line end exactly on its two."""
    points, line = shapely.get_coordinates(geometry, return_index=True)
    first = np.flatnonzero(np.diff(line, prepend=-1))
    ends = np.append(first, np.append(first[1:], len(line)) - 1)
    junction = np.append(source, target)
    xy = points[ends[np.unique(junction, return_index=True)[1]]]
    points[ends] = xy[junction]
    return xy, shapely.linestrings(points, indices=line)


def _distinct(source: Ints, target: Ints, geometry: Objects, length_m: Floats) -> Ints:
    """The streets to keep: of those drawn twice, either way round, the shorter."""
    key = pair_key(source, target)
    shared = np.flatnonzero(pd.Series(key).duplicated(keep=False))
    shared = shared[np.argsort(length_m[shared], kind="stable")]
    shape = shapely.normalize(shapely.set_precision(geometry[shared], SAME_M, mode="pointwise"))
    repeated = pd.DataFrame({"key": key[shared], "shape": shapely.to_wkb(shape)}).duplicated()
    return np.delete(np.arange(len(key)), shared[repeated])
