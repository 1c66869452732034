"""The part of the world that a network is cut to."""

from collections.abc import Sequence

import shapely

from pednav_loaders.errors import LoadError
from pednav_loaders.networks.options import NetworkOptions


def box_of(bbox: Sequence[float]) -> shapely.Polygon:
    if len(bbox) == 4:
        west, south, east, north = bbox
        if -180 <= west < east <= 180 and -90 <= south < north <= 90:
            return shapely.box(*bbox)
    raise LoadError(f"--bbox is west, south, east, north in degrees, which {tuple(bbox)} is not.")


def area_of(options: NetworkOptions) -> shapely.Geometry | None:
    """In WGS84; None for everywhere."""
    if options.bbox is None:
        return options.near
    box = box_of(options.bbox)
    area = box if options.near is None else shapely.intersection(box, options.near)
    if area.is_empty:
        raise LoadError("No walk lies within --bbox, which is west, south, east, north in degrees.")
    return area
