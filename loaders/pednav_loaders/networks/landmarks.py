"""The water, parks, railways and motorways of an OpenStreetMap file."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import osmium
import shapely

from pednav_loaders.networks.osm_files import opened_osm
from pednav_loaders.networks.tags import LANDMARK_AREAS, LANDMARKS, LEVEL_TAGS, level_of

_ASIDE = 1e-7  # degrees, about a centimetre
_MOST_AT_SEA = 0.25  # of the streets, on bridges and piers

Landmark = tuple[str, shapely.Geometry]


def read_landmarks(path: Path, streets: gpd.GeoSeries) -> list[Landmark]:
    """The kind of each that is within the streets' bounds, and its line or area, in degrees."""
    box = shapely.box(*streets.total_bounds)
    found = [(kind, shape) for kind, shape in _mapped(path) if shape.intersects(box)]
    coast = [shape for kind, shape in found if kind == "coast"]
    found = [("water" if kind == "coast" else kind, shape) for kind, shape in found]
    # A coast that is drawn the wrong way round would flood the town.
    return found + [
        ("water", area)
        for area in _sea(box, shapely.MultiLineString(coast))
        if len(streets.sindex.query(area, "contains")) < _MOST_AT_SEA * len(streets)
    ]


def _sea(box: shapely.Polygon, coast: shapely.MultiLineString) -> list[shapely.Geometry]:
    """OpenStreetMap has no area for the sea, but draws each coast with the sea on its right.

    Where an extract's coast stops short, it is taken on to the nearest side of the box.
    """
    onward = shapely.shortest_line(shapely.get_parts(coast.boundary), box.exterior)
    cuts = shapely.union_all([coast, box.exterior, *onward])
    pieces = shapely.get_parts(shapely.polygonize(shapely.get_parts(cuts)))
    pieces = pieces[shapely.within(shapely.point_on_surface(pieces), box)]
    xy, line = shapely.get_coordinates(shapely.get_parts(coast), return_index=True)
    steps = np.diff(xy, axis=0)
    is_stretch = (np.diff(line) == 0) & steps.any(axis=1)
    middles, steps = (xy[:-1] + steps / 2)[is_stretch], steps[is_stretch]
    to_right = _ASIDE * steps[:, ::-1] * [1, -1] / np.hypot(*steps.T)[:, None]
    n_right, n_left = (
        np.bincount(
            shapely.STRtree(shapely.points(middles + aside)).query(pieces, "contains")[0],
            minlength=len(pieces),
        )
        for aside in (to_right, -to_right)
    )
    return list(pieces[n_right > n_left])


def _mapped(path: Path) -> Iterator[Landmark]:
    """Those above the ground.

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
                kind = "coast" if tags.get("natural") == "coastline" else kind
                # An extract lacks the nodes beyond its edge.
                for is_there, nodes in groupby(feature.nodes, lambda node: node.location.valid()):
                    if is_there and len(points := [(n.lon, n.lat) for n in nodes]) > 1:
                        yield kind, shapely.LineString(points)
            elif feature.num_rings()[0]:  # an outline that does not close has none
                yield kind, shapely.from_wkb(factory.create_multipolygon(feature))
