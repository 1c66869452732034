"""Small networks whose answers are known, stored as studies. Every junction is a node."""

import uuid
from contextlib import contextmanager

import numpy as np
import shapely
from pyproj import Transformer
from scipy.stats import norm

from pednav_db.network.graph import Graph
from pednav_db.network.model import Network, Steps
from pednav_db.network.tables import to_tables
from pednav_db.warehouse.location import locate
from pednav_db.warehouse.opening import creating, writing
from pednav_db.warehouse.schema import set_crs
from pednav_db.warehouse.state import write_state

SRID = 32619
CORNER = np.array([330_000.0, 4_690_000.0])  # in Boston
_TO_DEGREES = Transformer.from_crs(SRID, 4326, always_xy=True)


def degrees(x, y):
    """The longitude and latitude of a point given in metres from the corner."""
    return _TO_DEGREES.transform(CORNER[0] + x, CORNER[1] + y)


def town(xy, ends, length_m=None):
    xy = CORNER + np.array(xy, float)
    source, target = np.sort(np.array(ends, np.int32)).T.copy()
    lines = shapely.linestrings(np.stack([xy[source], xy[target]], axis=1))
    length_m = shapely.length(lines) if length_m is None else np.array(length_m, float)
    names = np.array([f"{a}-{b}" for a, b in zip(source, target, strict=True)], object)
    graph = Graph(xy, source, target, length_m, lines, {"name": names})
    steps = Steps(
        np.arange(len(source) + 1) * 2,
        np.column_stack([source, target]).ravel(),
        np.outer(length_m, [0, 0.5]).ravel(),
        np.zeros(2 * len(source)),
    )
    kinds, labels = np.full(len(source), "street", object), np.full(len(xy), None)
    return Network(SRID, graph, kinds, labels, np.arange(len(xy), dtype=np.int32), graph, steps)


def diamond():
    """Two routes from node 0 to node 3, by 1 and by 2, and a path from 4 to 5 that joins nothing.

    The last edge of each route is all but free, so each costs what its first edge costs.
    """
    xy = [(0, 0), (300, 100), (200, -200), (600, 0), (3000, 0), (3050, 0)]
    return town(xy, [(0, 1), (0, 2), (1, 3), (2, 3), (4, 5)], [500, 400, 1e-3, 1e-3, 50])


def chance_of_node_1(model, sigma):
    """The closed form for the diamond: Phi(ln(cost 2 / cost 1) / (sigma sqrt 2))."""
    ratio = 400 / 500 * (1 if model == "distance" else (np.pi / 4) / np.arctan(1 / 3))
    return norm.cdf(np.log(ratio) / (sigma * np.sqrt(2)))


def grid(side=8):
    """Blocks of about 100 m; node `side * i + j` is near (100 i, 100 j)."""
    ids = np.arange(side * side).reshape(side, side)
    xy = 100.0 * np.argwhere(ids >= 0) + np.random.default_rng(5).uniform(-20, 20, (ids.size, 2))
    ends = [*zip(ids[:-1].flat, ids[1:].flat, strict=True)]
    return town(xy, [*ends, *zip(ids[:, :-1].flat, ids[:, 1:].flat, strict=True)])


@contextmanager
def stored(network, database):
    """A new study that holds the network, open for writing, and dropped afterwards."""
    location = locate(database, f"town_{uuid.uuid4().hex[:12]}")
    with creating(location) as db:
        set_crs(db, SRID)
        for name, table in to_tables(network).items():
            db.append(name, table)
        write_state(db, network="test")
    with writing(location) as db:
        try:
            yield db
        finally:
            db.execute(f"drop schema {location.study} cascade")
