"""Fetch an area from OpenStreetMap's servers. Nothing else in the package uses the internet."""

import logging
import re
from collections.abc import Sequence
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import osmium
import shapely

from pednav_loaders.drafts import draft_of, scratch_in
from pednav_loaders.errors import LoadError
from pednav_loaders.networks.options import box_of
from pednav_loaders.networks.osm_files import osm_file
from pednav_loaders.networks.tags import LANDMARK_AREAS, LANDMARKS, OTHER_WAYS, PLACE_KEYS

log = logging.getLogger(__name__)

_FORMATS = ("pbf", "osm", "osm.gz", "osm.bz2", "graphml")
_STREETS = ['way["highway"]']
# All that `load network` and `load places` read. They decide what is walkable, as for an extract.
_EVERYTHING = [
    *(f'nwr["{key}"]' for key in sorted({"highway", *PLACE_KEYS})),
    *(f'way["{key}"="{value}"]' for key, value in OTHER_WAYS),
    *(f'way["{key}"="{value}"]' for (key, value), kind in LANDMARKS.items() if kind == "water"),
    *(f'nwr["{key}"="{value}"]' for key, value in LANDMARK_AREAS if key not in PLACE_KEYS),
]
# OSMnx drops these tags by default. They mark sidewalks, levels and where walking is allowed.
_TAGS = ["foot", "footway", "motorroad", "layer"]
_PART_M2 = 100e6  # with its buildings, more of a city may exceed what Overpass allows a request
_MOST_PARTS = 50  # the public servers are not meant for whole regions
_MARGIN_DEGREES = 0.0005
_DEGREE_M = 111_320.0


def download_streets(place_or_bbox: str | Sequence[float], target: Path | str) -> None:
    """Save a named place, or a box: west, south, east, north.

    An OpenStreetMap file, such as `town.osm.pbf`, gets the streets and the places. A `.graphml`
    file gets only the streets, as a graph of OSMnx.
    """
    target = Path(target)
    form = next((form for form in _FORMATS if target.name.lower().endswith(f".{form}")), None)
    if form is None:
        raise LoadError(
            f"{target}: end the name in .osm.pbf or .osm, or in .graphml for the streets alone."
        )
    try:
        import osmnx
    except ImportError:
        raise LoadError("Downloading needs OSMnx: pip install '.[download]'.") from None
    from pednav_loaders.networks.servers import fetch_map, find_place

    selectors, part_m2 = (_STREETS, np.inf) if form == "graphml" else (_EVERYTHING, _PART_M2)
    try:
        with draft_of(target) as draft, scratch_in(target.parent) as scratch:
            outline = area = _box(place_or_bbox)
            if outline is None:
                outline = shapely.make_valid(find_place(str(place_or_bbox), scratch / "place"))
                # A boundary with thousands of corners would slow the server. This one covers it.
                area = outline.buffer(_MARGIN_DEGREES).simplify(_MARGIN_DEGREES / 2)
            parts = _parts(area, min(part_m2, osmnx.settings.max_query_area_size))
            merged, n_streets = osmium.MergeInputReader(), 0
            for number, part in enumerate(parts, 1):
                log.info("Downloading part %d of %d.", number, len(parts))
                n_streets += fetch_map(selectors, part, scratch / str(number), merged)
            if not n_streets:
                raise _no_streets(place_or_bbox)
            if form == "graphml":
                _write(merged, scratch / "streets.osm", "osm")
                _as_graph(scratch / "streets.osm", outline, draft, place_or_bbox)
            else:
                _write(merged, draft, form)
    except (OSError, RuntimeError) as error:  # libosmium raises the second
        reason = getattr(error, "strerror", None) or error
        raise LoadError(f"{target}: cannot be written ({reason}). Choose another place.") from error


def _box(place_or_bbox: str | Sequence[float]) -> shapely.Polygon | None:
    if isinstance(place_or_bbox, str):
        words = re.split(r"[,\s]+", place_or_bbox.strip())
        if len(words) != 4 or not all(re.fullmatch(r"[-+]?\d*\.?\d+", word) for word in words):
            return None
        place_or_bbox = [float(word) for word in words]
    return box_of(place_or_bbox)


def _parts(area: shapely.Geometry, most_m2: float) -> list[list[shapely.Polygon]]:
    """Cut the area along a grid. Each cell that it reaches gives the outlines for one request."""
    west, south, east, north = area.bounds
    high = np.sqrt(most_m2) / _DEGREE_M
    wide = high / np.cos(np.radians((south + north) / 2))
    xs = np.linspace(west, east, int((east - west) / wide) + 2)
    ys = np.linspace(south, north, int((north - south) / high) + 2)
    shapely.prepare(area)
    parts = []
    for (left, right), (bottom, top) in product(pairwise(xs), pairwise(ys)):
        if area.intersects(cell := shapely.box(left, bottom, right, top)):
            parts.append([piece for piece in shapely.get_parts(area & cell) if piece.area > 0])
        if len(parts) > _MOST_PARTS:
            raise LoadError(
                f"The area needs over {_MOST_PARTS} requests of up to {most_m2 / 1e6:,g} km², "
                "which is the limit. Choose a smaller one, or load an .osm.pbf extract instead."
            )
    return list(filter(None, parts))


def _no_streets(place_or_bbox: object) -> LoadError:
    return LoadError(
        f"No streets were found for {place_or_bbox!r}. Name a town or district, or give a box in "
        "this order: west, south, east, north."
    )


def _write(merged: osmium.MergeInputReader, path: Path, form: str) -> None:
    """In order of id like an extract, and with what lies in several parts only once."""
    with osm_file(path, f"{form},add_metadata=false") as file, osmium.SimpleWriter(file) as writer:
        merged.apply(writer, simplify=True)


def _as_graph(streets: Path, outline: shapely.Geometry, path: Path, asked: object) -> None:
    import osmnx

    before = osmnx.settings.useful_tags_way
    osmnx.settings.useful_tags_way = [*before, *_TAGS]
    try:
        graph = osmnx.graph_from_xml(streets, simplify=False, retain_all=True)
        for node, count in osmnx.stats.count_streets_per_node(graph).items():
            graph.nodes[node]["street_count"] = count
        graph = osmnx.truncate.truncate_graph_polygon(graph, outline)
    except ValueError as error:  # the streets only pass through, with no node inside
        raise _no_streets(asked) from error
    finally:
        osmnx.settings.useful_tags_way = before
    graph = osmnx.simplify_graph(graph, edge_attrs_differ=["highway", "access", "area", *_TAGS])
    osmnx.save_graphml(graph, path)
