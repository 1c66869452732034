"""The tables of shapes that are no streets: `buildings` and `landmarks`. They are in degrees."""

import geopandas as gpd
import pandas as pd

from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import fingerprint, write_state
from pednav_loaders.networks.tags import LANDMARK_AREAS, LANDMARKS


def read_shapes(db: Connection, table: str, srid: int) -> gpd.GeoDataFrame:
    rows = db.scan(f"select kind, shape from {table}")
    return gpd.GeoDataFrame(
        rows[["kind"]], geometry=gpd.GeoSeries.from_wkt(rows["shape"], crs=4326).to_crs(srid)
    )


def write_shapes(
    db: Connection, table: str, kinds: list[str], shapes: gpd.GeoDataFrame | None
) -> None:
    """Replace the rows of these kinds. The table's entry in `study_state` changes with them."""
    db.execute(f"delete from {table} where kind = any($1)", kinds)
    if shapes is not None and len(shapes):
        texts = shapes.geometry.to_crs(4326).to_wkt(rounding_precision=7)
        db.append(table, pd.DataFrame({"kind": shapes["kind"], "shape": texts}))
    hashes = db.scan(f"select md5(kind || shape) as hash from {table}")["hash"]
    write_state(db, **{table: fingerprint(sorted(hashes)) if len(hashes) else None})


def write_landmarks(db: Connection, shapes: gpd.GeoDataFrame | None) -> None:
    write_shapes(db, "landmarks", sorted({*LANDMARKS.values(), *LANDMARK_AREAS.values()}), shapes)
