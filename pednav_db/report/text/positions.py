"""Where a street or a counter is, for a reader who has no name to go by."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from pednav_db._util.arrays import Floats

SPOT_URL = "https://www.openstreetmap.org/?mlat={lat}&mlon={lon}#map=18/{lat}/{lon}"


def middles(shapes: Any) -> Any:
    """A point on each shape: halfway along a line, since its centroid may lie beside it."""
    points = shapely.centroid(shapes := np.asarray(shapes, object))
    is_line = shapely.get_dimensions(shapes) == 1
    points[is_line] = shapely.line_interpolate_point(shapes[is_line], 0.5, normalized=True)
    return points


def degrees_of(shapes: Any, crs: Any) -> Floats:
    """The longitude and latitude of the middle of each, to a metre."""
    points = gpd.GeoSeries(middles(shapes), crs=crs).to_crs(4326)
    return np.asarray(points.get_coordinates().to_numpy().round(5))


class Position(str):
    """`longitude, latitude`, which a page links to that spot on OpenStreetMap."""

    __slots__ = ()

    @classmethod
    def of(cls, lon: float, lat: float) -> "Position":
        return cls(f"{lon:.5f}, {lat:.5f}")

    @property
    def url(self) -> str:
        return SPOT_URL.format(**dict(zip(("lon", "lat"), self.split(", "), strict=True)))


def positions(shapes: Any, crs: Any) -> list[Position]:
    return [Position.of(lon, lat) for lon, lat in degrees_of(shapes, crs)]
