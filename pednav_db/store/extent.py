"""Where the network lies and where the walks lie, in degrees."""

import json

import numpy as np
import shapely
from pyproj import Transformer

from pednav_db.errors import InputError, NotReadyError
from pednav_db.network.model import Network
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_state

_MARGIN_M = 200.0
_CELL_DEG = 0.005
_SURROUNDINGS_DEG = 0.01  # about a kilometre, which leaves room for the routes not taken


def bounds_of(network: Network) -> str:
    """West, south, east and north, as `study_state` keeps them."""
    box = shapely.total_bounds(network.streets.geometry) + _MARGIN_M * np.array([-1, -1, 1, 1])
    to_degrees = Transformer.from_crs(network.srid, 4326, always_xy=True)
    return json.dumps([round(side, 6) for side in to_degrees.transform_bounds(*box)])


def is_same_place(db: Connection, bounds: str | None) -> bool:
    """Whether the study's network has about these bounds."""
    now = json.loads(read_state(db)["bounds"])
    return bounds is not None and np.allclose(json.loads(bounds), now, rtol=0, atol=_CELL_DEG)


def require_overlap(db: Connection, table: str = "fixes", first_source: int = 0) -> None:
    """Raise if there are fixes from `first_source` on, and none is anywhere near the network."""
    stored = read_state(db).get("bounds")
    chosen = f"from {table} where source_id >= {first_source:d}"
    if stored is None or not db.value(f"select 1 {chosen} limit 1"):
        return
    west, south, east, north = json.loads(stored)

    def any_inside(lon: str, lat: str) -> bool:
        joint = "and" if west < east else "or"  # a network may straddle the 180th meridian
        inside = f"({lon} >= $1 {joint} {lon} <= $3) and {lat} between $2 and $4"
        sql = f"select 1 {chosen} and (node is not null or {inside}) limit 1"
        return bool(db.value(sql, west, south, east, north))

    if any_inside("lon", "lat"):
        return
    source, lon, lat = db.rows(f"select source_id, lon, lat {chosen} limit 1")[0]
    name = db.value("select name from sources where source_id = $1", source)
    remedy = (
        "Latitude and longitude look swapped: give --swap-lat-lon, or name them with "
        "--lat-column and --lon-column."
        if any_inside("lat", "lon")
        else "They look like radians: convert them to degrees."
        if any_inside("degrees(lon)", "degrees(lat)")
        else "Check that both cover the same place, and that --crs, or for encoded polylines "
        "--polyline-precision, is right."
    )
    raise InputError(
        f"{name}: every fix lies outside the network. One is at latitude {lat:.3f}, longitude "
        f"{lon:.3f}; the network spans latitude {south:.3f} to {north:.3f}, longitude {west:.3f} "
        f"to {east:.3f}. {remedy}"
    )


def surroundings(db: Connection) -> shapely.Geometry:
    """The area around the loaded fixes, in WGS84."""
    cells = db.rows(
        f"select distinct floor(lon / {_CELL_DEG}), floor(lat / {_CELL_DEG}) from fixes "
        "where lon is not null"
    )
    if not cells:
        raise NotReadyError("--near-walks needs walks. Run `pednav load walks PATH` first.")
    lon, lat = (np.array(cells, dtype=float).T + 0.5) * _CELL_DEG
    up = _SURROUNDINGS_DEG + _CELL_DEG / 2
    across = up / np.maximum(np.cos(np.radians(lat)), 0.01)
    return shapely.union_all(shapely.box(lon - across, lat - up, lon + across, lat + up))
