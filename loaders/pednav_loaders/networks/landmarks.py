"""The water, railways and motorways of an OpenStreetMap file, which a new link may cross."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import osmium

from pednav_loaders.networks.osm_files import opened_osm
from pednav_loaders.networks.tags import LANDMARKS, LEVEL_TAGS, level_of


def read_landmarks(path: Path) -> Iterator[tuple[str, str]]:
    """The kind of each such way that is not under the ground, and its line as WKB in degrees."""
    with opened_osm(path) as file:
        ways = osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY).with_locations()
        ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        factory = osmium.geom.WKBFactory()
        way: Any
        for way in ways.with_filter(osmium.filter.TagFilter(*LANDMARKS)):
            kind = next(
                kind for (key, value), kind in LANDMARKS.items() if way.tags.get(key) == value
            )
            if (
                not way.tags.get("tunnel")
                or level_of(*(way.tags.get(k, "") for k in LEVEL_TAGS)) >= 0
            ):
                with suppress(RuntimeError, osmium.InvalidLocationError):  # it leaves the extract
                    yield kind, factory.create_linestring(way)
