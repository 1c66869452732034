"""From a frame of lines to a study's network."""

import geopandas as gpd
import numpy as np
import shapely

from pednav_db.network.graph import Graph
from pednav_db.network.model import Network, Steps
from pednav_db.settings.network import NetworkSettings

_DEFAULTS = NetworkSettings()


def build_network(
    lines: gpd.GeoDataFrame, settings: NetworkSettings = _DEFAULTS, *, crs: str | None = None
) -> Network:
    lines = lines.explode().to_crs(crs or lines.estimate_utm_crs())
    geometry = shapely.force_2d(lines.geometry.to_numpy())
    ends = [shapely.get_coordinates(shapely.get_point(geometry, end)) for end in (0, -1)]
    xy, junction = np.unique(np.concatenate(ends), axis=0, return_inverse=True)
    source, target = junction.astype(np.int32).reshape(2, -1)
    length_m = shapely.length(geometry)
    streets = Graph(xy, source, target, length_m, geometry)
    low, high = np.minimum(source, target), np.maximum(source, target)
    order = np.flatnonzero(low != high)
    order = order[np.argsort(length_m[order], kind="stable")]
    kept = order[np.unique(np.column_stack([low, high])[order], axis=0, return_index=True)[1]]
    upward = np.where(source < target, geometry, shapely.reverse(geometry))
    names = {"name": np.full(len(kept), None)}
    graph = Graph(xy, low[kept], high[kept], length_m[kept], upward[kept], names)
    used = np.column_stack([source >= 0, source != target])
    steps = Steps(
        np.cumsum([0, *used.sum(axis=1)]),
        np.column_stack([source, target])[used],
        np.outer(length_m, [0, 0.5])[used],
        np.zeros(used.sum()),
    )
    kind = np.full(len(source), "street", dtype=object)
    cluster = np.arange(len(xy), dtype=np.int32)
    labels = np.full(len(xy), None)
    return Network(lines.crs.to_epsg(), streets, kind, labels, cluster, graph, steps)
