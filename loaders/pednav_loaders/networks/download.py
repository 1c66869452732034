"""Fetch an area's streets through OSMnx. Nothing else in the package uses the internet."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pednav_loaders.errors import LoadError
from pednav_loaders.networks.options import box_of

# OSMnx drops these tags by default. They mark sidewalks, levels and where walking is allowed.
_TAGS = ["foot", "footway", "motorroad", "layer"]


def _bbox(place_or_bbox: str | Sequence[float]) -> tuple[float, ...] | None:
    if isinstance(place_or_bbox, str):
        words = re.split(r"[,\s]+", place_or_bbox.strip())
        if len(words) != 4 or not all(re.fullmatch(r"[-+]?\d*\.?\d+", word) for word in words):
            return None
        place_or_bbox = [float(word) for word in words]
    return tuple(box_of(place_or_bbox).bounds)


def _fetch(osmnx: Any, place_or_bbox: str | Sequence[float]) -> Any:
    bbox = _bbox(place_or_bbox)
    fetch = osmnx.graph_from_bbox if bbox else osmnx.graph_from_place
    settings = osmnx.settings
    before = settings.use_cache, settings.useful_tags_way
    settings.use_cache, settings.useful_tags_way = False, [*before[1], *_TAGS]
    try:
        # OSMnx's own "walk" leaves out cycleways; loading decides what is walkable.
        graph = fetch(bbox or place_or_bbox, network_type="all", simplify=False, retain_all=True)
    finally:
        settings.use_cache, settings.useful_tags_way = before
    return osmnx.simplify_graph(graph, edge_attrs_differ=["highway", "access", *_TAGS])


def download_streets(place_or_bbox: str | Sequence[float], target: Path | str) -> None:
    """Save as GraphML the streets of a named place, or of a box: west, south, east, north."""
    target = Path(target)
    if target.suffix.lower() != ".graphml":
        raise LoadError(f"{target}: the streets are saved as GraphML. End the name in .graphml.")
    try:
        import osmnx
    except ImportError:
        raise LoadError("Downloading needs OSMnx: pip install '.[download]'.") from None
    try:
        graph = _fetch(osmnx, place_or_bbox)
    except OSError as error:  # which includes those of the requests package
        raise LoadError(
            f"OpenStreetMap's servers could not be reached ({type(error).__name__}). "
            "Check the connection, or load an .osm.pbf extract instead."
        ) from error
    except (TypeError, ValueError) as error:
        raise LoadError(
            f"No streets were found for {place_or_bbox!r} ({error}). "
            "Name a town or district, or give a box: west, south, east, north."
        ) from error
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            osmnx.save_graphml(graph, Path(folder, target.name))
            Path(folder, target.name).replace(target)
    except OSError as error:
        raise LoadError(f"{target}: cannot be written ({error.strerror}).") from error
