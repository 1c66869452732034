"""Walkable ways of an OpenStreetMap file, cut where they share a node."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import osmium
import pandas as pd
import shapely

from pednav_loaders.networks.columns import SOURCE, TARGET, WAY
from pednav_loaders.networks.walkable import is_walkable

TAGS = ("name", "highway", "footway", "oneway", "layer", "bridge", "tunnel", "area")


def read_osm(path: Path, area: shapely.Geometry | None = None) -> gpd.GeoDataFrame:
    rows, points = [], []
    ways = osmium.FileProcessor(path).with_locations()
    for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
        if isinstance(way, osmium.osm.Way) and is_walkable(tags := dict(way.tags)):
            points += [(len(rows), node.ref, node.x, node.y) for node in way.nodes]
            rows.append({WAY: way.id, **{key: tags.get(key) for key in TAGS}})
    row, ref, x, y = np.array(points).T
    known = np.abs(y) <= 900_000_000
    link = np.flatnonzero((row[1:] == row[:-1]) & known[1:] & known[:-1] & (ref[1:] != ref[:-1]))
    _, node, uses = np.unique(ref, return_inverse=True, return_counts=True)
    starts = (np.diff(link, prepend=-2) > 1) | (uses[node[link]] > 1)
    first, last = link[starts], link[np.roll(starts, -1)] + 1
    line = np.repeat(np.arange(len(first)), last - first + 1)
    vertex = first[line] + np.arange(len(line)) - np.searchsorted(line, line)
    frame = pd.DataFrame(rows).iloc[row[first]].reset_index(drop=True)
    frame[SOURCE], frame[TARGET] = ref[first].astype(str), ref[last].astype(str)
    geometry = shapely.linestrings(x[vertex] / 1e7, y[vertex] / 1e7, indices=line)
    return gpd.GeoDataFrame(frame, geometry=geometry, crs=4326)
