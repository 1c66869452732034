"""The water, parks, railways and motorways of an OpenStreetMap file."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import osmium
import shapely

from pednav_loaders.networks.osm_files import opened_osm
from pednav_loaders.networks.tags import LANDMARK_AREAS, LANDMARKS, LEVEL_TAGS, level_of


def read_landmarks(path: Path) -> Iterator[tuple[str, shapely.Geometry]]:
    """The kind of each that is not under the ground, and its line or area in degrees.

    A lake gives its shore too, since libosmium makes no area of one that an extract cuts.
    """
    with opened_osm(path) as file:
        found = osmium.FileProcessor(file).with_areas(osmium.filter.TagFilter(*LANDMARK_AREAS))
        found.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY | osmium.osm.AREA))
        factory = osmium.geom.WKBFactory()
        feature: Any
        for feature in found.with_filter(osmium.filter.TagFilter(*LANDMARKS, *LANDMARK_AREAS)):
            tags, kinds = feature.tags, LANDMARK_AREAS if feature.is_area() else LANDMARKS
            kind = next(
                (kind for (key, value), kind in kinds.items() if tags.get(key) == value), ""
            )
            if not kind or (
                tags.get("tunnel") and level_of(*(tags.get(k, "") for k in LEVEL_TAGS)) < 0
            ):
                continue
            if not feature.is_area():
                # An extract lacks the nodes beyond its edge.
                for is_there, nodes in groupby(feature.nodes, lambda node: node.location.valid()):
                    if is_there and len(points := [(n.lon, n.lat) for n in nodes]) > 1:
                        yield kind, shapely.LineString(points)
            elif feature.num_rings()[0]:  # an outline that does not close has none
                yield kind, shapely.from_wkb(factory.create_multipolygon(feature))
