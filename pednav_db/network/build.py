"""From a frame of lines to a study's network."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db.errors import InputError
from pednav_db.network.attributes import edge_attributes
from pednav_db.network.chains import Chains, find_stops, in_chain_order
from pednav_db.network.clusters import centres, cluster_stops
from pednav_db.network.crs import to_study_crs
from pednav_db.network.edges import Drawn, draw_chains, shortest_chains, waypoints
from pednav_db.network.folding import Folding, fold, plan_folding
from pednav_db.network.graph import Graph
from pednav_db.network.links import Links, densify
from pednav_db.network.model import Network
from pednav_db.network.slivers import find_slivers
from pednav_db.network.street_steps import build_steps, nearest_nodes
from pednav_db.network.streets import Streets, join_streets, usable_lines
from pednav_db.network.tags import text_of
from pednav_db.settings.network import NetworkSettings

_DEFAULTS = NetworkSettings()
_STRAIGHT_M = 1e-6  # points this near a straight line were only put there by `densify`


def build_network(
    lines: gpd.GeoDataFrame,
    settings: NetworkSettings = _DEFAULTS,
    *,
    crs: str | None = None,
    crossings: str | None = None,
    unlinks: gpd.GeoSeries | None = None,
) -> Network:
    """Join the lines, fold sidewalks into their roads, and merge near intersections.

    `crs` is the study's, by default the UTM zone of the centre. `crossings` says whether lines of
    a plain layer that cross without a shared vertex "join" or "bridge"; by default the layer tells.
    `unlinks` are points at crossings that do not join.
    """
    lines = to_study_crs(usable_lines(lines), crs)
    by_shape = settings.sidewalk_within_m > 0
    bridges = (
        None if unlinks is None else unlinks.to_crs(lines.crs).centroid.get_coordinates().to_numpy()
    )
    streets = join_streets(
        lines, snap_m=settings.snap_m, crossings=crossings, by_shape=by_shape, unlinks=bridges
    )
    xy, links = densify(streets.graph)
    folding = plan_folding(xy, links, streets.roles, settings)
    chains, cluster, centre = _merge(xy, fold(xy, links, folding), streets, settings.merge_within_m)

    drawn = draw_chains(xy, chains, cluster, centre)
    kept = followed = shortest_chains(drawn)
    if not len(kept):
        raise InputError(
            f"Merging intersections within {settings.merge_within_m:g} m leaves no street. "
            "Check the network's units and --network-crs, or lower --merge-within."
        )
    if settings.merge_within_m > 0:
        main_m = np.bincount(chains.of_link, chains.links.length_m * _is_main(chains, streets))
        is_main = (main_m > chains.length_m / 2)[kept]
        slivers = find_slivers(centre, drawn.take(kept), is_main, settings.merge_within_m)
        followed, kept = kept[~slivers.is_sliver], kept[~slivers.is_sliver | slivers.is_straighter]
    graph = _graph(lines, streets, chains, drawn, kept, centre)
    nearest = nearest_nodes(xy, chains, cluster, centre)
    return Network(
        srid=lines.crs.to_epsg(),
        streets=replace(streets.graph, attributes=_tags(lines, streets, links, folding)),
        street_kind=streets.roles.kind,
        junction_label=streets.label,
        cluster=cluster[folding.point[: len(streets.graph.xy)]].astype(np.int32),
        graph=graph,
        steps=build_steps(xy, links, folding, nearest, Graph(centre, *drawn.take(followed))),
        merged_within_m=settings.merge_within_m,
    )


def _merge(
    xy: Floats, core: Links, streets: Streets, within_m: float
) -> tuple[Chains, Ints, Floats]:
    """Return the chains between nodes, the node of each point or -1, and where each node lies."""
    is_stop = find_stops(len(xy), core, np.flatnonzero(streets.is_pinned))
    chains = Chains(in_chain_order(core, is_stop), is_stop)
    cluster = cluster_stops(xy, chains, is_stop, within_m)
    centre = centres(xy, chains, cluster, _is_main(chains, streets))
    extra = waypoints(chains, draw_chains(xy, chains, cluster, centre), within_m)
    cluster[extra] = len(centre) + np.arange(len(extra))
    return Chains(chains.links, cluster >= 0), cluster, np.concatenate([centre, xy[extra]])


def _tags(
    lines: gpd.GeoDataFrame, streets: Streets, links: Links, folding: Folding
) -> dict[str, NDArray[Any]]:
    """All that folding read of each street, so that an export of them gives the same network."""
    texts = {
        key: text_of(lines, key).to_numpy(object, na_value=None)[streets.row]
        for key in ("name", "highway")
    }
    folded_m = np.bincount(links.street, links.drawn_m * np.where(folding.is_folded, 1, -1))
    numbers = {"oneway": streets.roles.oneway, "layer": streets.roles.level}
    numbers["is_outline"] = (text_of(lines, "area").str.lower() == "yes").to_numpy(int)[streets.row]
    numbers["is_folded"] = (folded_m > 0).astype(int)
    for key in ("width", "lanes"):  # for the matcher
        size = pd.to_numeric(text_of(lines, key), errors="coerce").to_numpy(float)[streets.row]
        numbers[key] = np.where(np.isfinite(size), size, np.nan)
    return texts | {key: values.astype(float) for key, values in numbers.items()}


def _is_main(chains: Chains, streets: Streets) -> Bools:
    return streets.roles.is_main[chains.links.street] & (chains.links.street >= 0)


def _graph(
    lines: gpd.GeoDataFrame,
    streets: Streets,
    chains: Chains,
    drawn: Drawn,
    kept: Ints,
    centre: Floats,
) -> Graph:
    source, target = drawn.source[kept].astype(np.int32), drawn.target[kept].astype(np.int32)
    geometry = shapely.simplify(drawn.geometry[kept], _STRAIGHT_M, preserve_topology=False)
    geometry[source > target] = shapely.reverse(geometry[source > target])

    edge_of_chain = np.full(len(drawn.source), -1)
    edge_of_chain[kept] = np.arange(len(kept))
    edge, links = edge_of_chain[chains.of_link], chains.links
    real = (edge >= 0) & (links.street >= 0)
    row = streets.row[links.street[real]]
    attributes = edge_attributes(lines, len(kept), edge[real], row, links.length_m[real])
    low, high = np.minimum(source, target), np.maximum(source, target)
    return Graph(centre, low, high, drawn.length_m[kept], geometry, attributes)
