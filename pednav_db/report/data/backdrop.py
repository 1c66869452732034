"""What lies under every map of a study: its streets, its landmarks, and any tiles."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from pednav_db._util.arrays import Bools, Floats, Objects
from pednav_db.errors import InputError
from pednav_db.network.graph import Graph
from pednav_db.report import palette
from pednav_db.report.data.layers import Shade, shapes_only
from pednav_db.store.network import read_network
from pednav_db.store.place import place_of
from pednav_db.store.shapes import read_shapes
from pednav_db.warehouse.connection import Connection

_TILES = re.compile(r"https?://(?P<host>[^\s/?#@]+)/\S*", re.IGNORECASE)
_MARGIN_M = 1000.0  # around the streets; nothing beyond it is drawn
# By kind and dimension, from the bottom up: the label, colour and width.
_LANDMARKS = {
    ("park", 2): ("Park", palette.PARK, 0.0),
    ("water", 1): ("Water", palette.SHORE, 2.5),
    ("water", 2): ("Water", palette.WATER, 0.0),
    ("motorway", 1): ("Motorway", palette.MOTORWAY, 3.0),
    ("railway", 1): ("Railway", palette.RAILWAY, 1.2),
}


class Backdrop(NamedTuple):
    place: str
    srid: int
    streets: Objects
    named: pd.DataFrame  # name and geom
    landmarks: Sequence[Shade] = ()
    tiles: str | None = None
    notices: Sequence[str] = ()

    def covers(self, points: Any) -> Bools:
        """A point that is far away would shrink the map, and may have no place in its CRS."""
        box = _surroundings(self.streets)
        return np.asarray(shapely.intersects(shapely.box(*box), np.asarray(points, object)))

    @property
    def credit(self) -> str:
        """A layer of streets may be OpenStreetMap's too, and nothing in it need say so."""
        whose = "Map data" if self.landmarks else "The study's own streets. Any from OpenStreetMap:"
        return f"Made with pednav-db. {whose} © OpenStreetMap contributors, ODbL."


def _surroundings(streets: Objects) -> Floats:
    return np.asarray(shapely.total_bounds(streets) + _MARGIN_M * np.array([-1, -1, 1, 1]))


def named_edges(graph: Graph) -> pd.DataFrame:
    return pd.DataFrame({"name": graph.attributes["name"], "geom": graph.geometry})


def read_landmarks(db: Connection, srid: int, streets: Objects) -> list[Shade]:
    """A study that could not be migrated has none."""
    if "landmarks" not in db.tables() or not len(streets):
        return []
    rows = read_shapes(db, "landmarks", srid)
    shapes = shapely.clip_by_rect(rows.geometry.to_numpy(), *_surroundings(streets))
    size, shades = shapely.get_dimensions(shapes), []
    for (kind, dimension), style in _LANDMARKS.items():
        own = shapes[(rows["kind"] == kind) & (size == dimension) & ~shapely.is_empty(shapes)]
        # Holes then run against their outlines, which is how a painter tells them apart.
        rest = shapes_only(shapely.orient_polygons(own))
        shades += [Shade(*style, rest, kind == "railway", opacity=0.65)] * bool(len(own))
    return shades


def read_backdrop(db: Connection, tiles: str | None = None) -> Backdrop:
    network = read_network(db)
    streets = network.streets.geometry
    is_synthetic = db.value("select 1 from sources where synthetic is not null")
    notices = ["The study's walks are synthetic, as is any model that was fitted to them."]
    return Backdrop(
        place_of(db),
        network.srid,
        streets,
        named_edges(network.graph),
        read_landmarks(db, network.srid, streets),
        tiles,
        notices if is_synthetic else (),
    )


def check_tiles(tiles: str | None, out: object) -> None:
    """The message never repeats the address, which may hold a secret."""
    if tiles is None:
        return
    if out is None:
        raise InputError("--tiles is for a page, and none is written. Give --out too.")
    slots = set(re.findall(r"\{([^{}]*)\}", str(tiles).replace("{-y}", "{y}")))
    if not _TILES.fullmatch(str(tiles)) or slots - {"s", "r"} != {"z", "x", "y"}:
        raise InputError(
            "--tiles must be an address with {z}, {x} and {y} and no other braces, as in "
            "'https://tiles.example.org/{z}/{x}/{y}.png'. It may hold no user name or password, "
            "since it is written into the page."
        )


def tile_server(tiles: str | None) -> str:
    return found["host"].removeprefix("{s}.") if (found := _TILES.fullmatch(tiles or "")) else ""


def tiles_warning(tiles: str | None) -> str:
    """For a page with people's traces."""
    return (
        f"The page fetches its background map from {tile_server(tiles)}. That server learns the "
        "reader's internet address and each area that they look at, which can give away where a "
        "walker lives or works. Without --tiles, the page fetches nothing."
    ) * bool(tiles)
