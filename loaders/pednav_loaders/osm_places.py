"""The points and areas of an OpenStreetMap file that may be places, with their tags."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import osmium

from pednav_loaders.files import suffix_of
from pednav_loaders.networks.osm_files import opened_osm
from pednav_loaders.networks.osm_ways import OSM_SUFFIXES
from pednav_loaders.networks.tags import PLACE_KEYS


def is_osm(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and suffix_of(Path(source)) in OSM_SUFFIXES


def read_osm_places(
    path: Path, uses_of: Callable[[Mapping[str, str]], Iterable[tuple[Any, ...]]]
) -> Iterator[tuple[Any, ...]]:
    """Each use that a feature's tags give it, followed by its shape as WKB in degrees.

    Libosmium makes no area of an outline that lacks nodes, as at the edge of an extract.
    """
    with opened_osm(path) as file:
        processor = osmium.FileProcessor(file).with_areas(osmium.filter.KeyFilter(*PLACE_KEYS))
        processor.with_filter(osmium.filter.EntityFilter(osmium.osm.NODE | osmium.osm.AREA))
        processor.with_filter(osmium.filter.KeyFilter(*PLACE_KEYS))
        factory = osmium.geom.WKBFactory()
        feature: Any
        for feature in processor:
            if not (uses := list(uses_of(dict(islice(feature.tags, len(feature.tags)))))):
                continue
            draw = factory.create_point if feature.is_node() else factory.create_multipolygon
            try:
                shape = draw(feature)
            except (RuntimeError, osmium.InvalidLocationError):  # its outline does not close
                continue
            yield from ((*use, shape) for use in uses)
