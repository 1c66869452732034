"""What a user can say about a network file."""

from dataclasses import dataclass
from pathlib import Path

import shapely


@dataclass(frozen=True, kw_only=True)
class NetworkOptions:
    crs: str | None = None  # of an input that has none
    layer: str | None = None
    nodes: Path | str | None = None  # the node table that goes with an edge table
    bbox: tuple[float, float, float, float] | None = None  # west, south, east, north in degrees
    near: shapely.Geometry | None = None  # the walks' surroundings, in WGS84
