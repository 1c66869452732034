"""Walkable ways of an OpenStreetMap file, cut where they share a node."""

import logging
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from pednav_loaders.errors import LoadError
from pednav_loaders.networks.columns import KIND, SOURCE, TARGET, WAY
from pednav_loaders.networks.osm_ways import UNITS_PER_DEGREE, is_placed, read_ways
from pednav_loaders.networks.squares import Floats, Ids, Segments, cross_squares
from pednav_loaders.networks.tags import LEVEL_TAGS, level_of

log = logging.getLogger(__name__)

_TEXT_TAGS = (
    *("name", "highway", "footway", "cycleway", "path", "service", "area", "oneway", *LEVEL_TAGS),
    *("surface", "smoothness", "incline", "lit", "covered", "indoor", "sidewalk", "crossing"),
    *("wheelchair", "foot", "access"),
)
# Each is read as a number in the unit that the tag has by default: metres, a count, or km/h.
_NUMBER_TAGS = ("width", "lanes", "step_count", "maxspeed")
_UNITS = {"": 1, "m": 1, "km/h": 1, "cm": 0.01, "ft": 0.3048, "'": 0.3048, "mph": 1.609344}


def read_osm(path: Path, area: shapely.Geometry | None = None) -> gpd.GeoDataFrame:
    """Read PBF or XML, plain or compressed. Only what touches `area`, in WGS84, is kept."""
    shapely.prepare(area)
    ways = read_ways(path, area)
    table = ways.table()
    placed = is_placed(table)
    refs, first, node = np.unique(table[:, 1], return_index=True, return_inverse=True)
    lonlat, row = table[first, 2:] / UNITS_PER_DEGREE, table[:, 0]

    link = np.flatnonzero(
        (row[1:] == row[:-1]) & placed[1:] & placed[:-1] & (node[1:] != node[:-1])
    )
    if area is not None:
        ends = np.column_stack([node[link], node[link + 1]])
        link = link[shapely.intersects(area, shapely.linestrings(lonlat[ends]))]
    if not len(link):
        raise LoadError(f"{path}: {_why_empty(area, len(table) > 0 and not placed.any())}")
    if area is None and not placed.all():
        cut = len(np.unique(row[~placed]))
        log.warning(
            "%s: some ways end early, because their nodes are missing from the file, as is usual "
            "at the edge of an extract. Ways affected: %d.",
            *(path, cut),
        )

    segments = Segments(node[link], node[link + 1], row[link])
    is_outline = np.array([tags.get("area") == "yes" for tags in ways.tags])
    n_mapped = len(link)
    if ways.squares:
        level = np.array([level_of(*(t.get(key, "") for key in LEVEL_TAGS)) for t in ways.tags])
        across = cross_squares(lonlat, segments, ways.squares, level, is_outline)
        segments = Segments._make(map(np.append, segments, across))
    is_across = np.arange(len(segments.row)) >= n_mapped

    # Keep a segment shared by several ways once, preferring a street to a square's outline.
    order = np.argsort(is_outline[segments.row], kind="stable")
    key = np.sort(np.column_stack([segments.tail, segments.head])) @ [len(refs), 1]
    kept = np.sort(order[np.unique(key[order], return_index=True)[1]])
    segments, is_across = Segments._make(column[kept] for column in segments), is_across[kept]

    segments, copied = _part_at(segments, np.isin(refs, ways.closed_gates))
    lonlat = np.concatenate([lonlat, lonlat[copied]])
    labels = np.append(refs.astype(str), np.char.add(refs[copied].astype(str), "'"))

    begin, end, geometry = _lines(lonlat, segments, np.flatnonzero(is_across))
    frame = _attributes(ways.tags).assign(**{WAY: ways.ids}).iloc[segments.row[begin]]
    frame[SOURCE] = labels[segments.tail[begin]]
    frame[TARGET] = labels[segments.head[end]]
    frame[KIND] = np.array([None, "area"])[is_across[begin].astype(int)]
    return gpd.GeoDataFrame(frame.reset_index(drop=True), geometry=geometry, crs=4326)


def _why_empty(area: shapely.Geometry | None, lacks_nodes: bool) -> str:
    if lacks_nodes:
        return "its ways come without their nodes. Export both; in Overpass, add `(._;>;);`."
    if area is not None:
        return (
            "no walkable way lies in the area asked for. Check --bbox, or that the walks are here."
        )
    return "holds no walkable way. Give an extract with streets or paths (the `highway` tag)."


def _part_at(segments: Segments, is_closed: NDArray[np.bool_]) -> tuple[Segments, Ids]:
    """Cut ways at closed gates by giving one side a new node. Returns the segments and cut gates.

    New nodes are numbered after the existing ones. A gate mapped on a junction is left open, since
    nothing says which way it closes.
    """
    ends = np.append(segments.tail, segments.head)
    at = np.flatnonzero(is_closed[ends] & (np.bincount(ends)[ends] == 2))
    gates, first = np.unique(ends[at], return_index=True)
    ends[at[first]] = len(is_closed) + np.arange(len(gates))
    tail, head = np.split(ends, 2)
    return Segments(tail, head, segments.row), gates


def _lines(lonlat: Floats, segments: Segments, alone: Ids) -> tuple[Ids, Ids, shapely.Geometry]:
    """Join segments into lines between junctions. Returns first segments, last segments, shapes."""
    tail, head, row = segments
    starts = np.bincount(np.append(tail, head))[tail] != 2
    starts[1:] |= (row[1:] != row[:-1]) | (tail[1:] != head[:-1])
    starts[0] = starts[alone] = True
    begin, end = np.flatnonzero(starts), np.flatnonzero(np.roll(starts, -1))
    line = np.cumsum(starts) - 1
    points, owner = np.insert(head, begin, tail[begin]), np.insert(line, begin, line[begin])
    return begin, end, shapely.linestrings(lonlat[points], indices=owner)


def _attributes(tags: list[dict[str, str]]) -> pd.DataFrame:
    """A column for each useful tag that any way has."""
    present = set().union(*tags)
    keys = [key for key in (*_TEXT_TAGS, *_NUMBER_TAGS) if key in present]
    frame = pd.DataFrame(tags, columns=keys, dtype="str")
    for key in present.intersection(_NUMBER_TAGS):
        parts = frame[key].dropna().str.extract(r"^([0-9]+(?:\.[0-9]+)?) ?(.*)$")
        frame[key] = parts[0].astype(float) * parts[1].map(_UNITS).astype(float)
    return frame
