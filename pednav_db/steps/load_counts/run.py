"""`pednav load counts`: pedestrian counters, which replace those that the study had."""

import os

import pandas as pd

from pednav_db.errors import InputError
from pednav_db.prediction.counters import Counted
from pednav_db.steps.load_counts.placing import write_counters
from pednav_db.store.network import read_network
from pednav_db.warehouse.connection import Connection
from pednav_loaders.counts import read_counts


def load_counts(
    db: Connection, source: str | os.PathLike[str] | pd.DataFrame, **options: str | None
) -> Counted:
    network, points = read_network(db), read_counts(source, **options).to_crs(4326)
    with db.transaction():
        counted = write_counters(
            db, network, points.assign(lon=points.geometry.x, lat=points.geometry.y)
        )
        if counted.counters["edge_id"].isna().all():
            name = "The counts" if isinstance(source, pd.DataFrame) else source
            raise InputError(
                f"{name}: no counter is near a street of the study. Check that longitude and "
                "latitude are not swapped, and that --crs is right."
            )
    return counted
