"""The user's options for reading a network, and the area that they restrict it to."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import shapely

from pednav_loaders.errors import LoadError


@dataclass(frozen=True, kw_only=True)
class NetworkOptions:
    crs: str | None = None  # overrides the CRS that the input declares, if any
    layer: str | None = None
    encoding: str | None = None
    nodes: Path | str | None = None  # the node table that goes with an edge table
    bbox: tuple[float, float, float, float] | None = None  # west, south, east, north in degrees
    near: shapely.Geometry | None = None  # the walks' surroundings, in WGS84


def box_of(bbox: Sequence[float]) -> shapely.Polygon:
    if len(bbox) == 4:
        west, south, east, north = bbox
        if -180 <= west < east <= 180 and -90 <= south < north <= 90:
            return shapely.box(*bbox)
    raise LoadError(f"--bbox is west, south, east, north in degrees, which {tuple(bbox)} is not.")


def area_of(options: NetworkOptions) -> shapely.Geometry | None:
    """The area to load, in WGS84: `bbox`, `near` or their intersection. None for everywhere."""
    if options.bbox is None:
        return options.near
    box = box_of(options.bbox)
    area = box if options.near is None else shapely.intersection(box, options.near)
    if area.is_empty:
        raise LoadError("No walk lies within --bbox, which is west, south, east, north in degrees.")
    return area
