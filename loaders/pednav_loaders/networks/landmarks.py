"""The water, railways and motorways of an OpenStreetMap file, which a new link may cross."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import osmium
import shapely

from pednav_loaders.networks.osm_files import opened_osm
from pednav_loaders.networks.tags import LANDMARKS, LEVEL_TAGS, level_of


def read_landmarks(path: Path) -> Iterator[tuple[str, shapely.LineString]]:
    """The kind of each such way that is not under the ground, and its line in degrees."""
    with opened_osm(path) as file:
        ways = osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY).with_locations()
        ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        way: Any
        for way in ways.with_filter(osmium.filter.TagFilter(*LANDMARKS)):
            kind = next(
                kind for (key, value), kind in LANDMARKS.items() if way.tags.get(key) == value
            )
            if (
                not way.tags.get("tunnel")
                or level_of(*(way.tags.get(k, "") for k in LEVEL_TAGS)) >= 0
            ):
                # An extract lacks the nodes beyond its edge.
                for is_there, nodes in groupby(way.nodes, lambda node: node.location.valid()):
                    if is_there and len(points := [(n.lon, n.lat) for n in nodes]) > 1:
                        yield kind, shapely.LineString(points)
