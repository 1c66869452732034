"""A planted town, and walks through it. Coordinates are metres from its south-west corner."""

from functools import cache
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from pednav_db.matching import FAILURES, Matcher
from pednav_db.network.build import build_network
from pednav_db.settings.matching import MatchSettings
from pednav_loaders.networks.columns import SOURCE, TARGET

SRID = 32631
CORNER = np.array([500_000.0, 5_000_000.0])
PACE_MS = 1.4
ROUTE = [(50, 0), (300, 0), (300, 300), (600, 300), (600, 450)]

to_degrees = Transformer.from_crs(SRID, 4326, always_xy=True).transform


def blocks(columns, rows):
    across = [[(a, y), (b, y)] for y in rows for a, b in pairwise(columns)]
    return across + [[(x, a), (x, b)] for x in columns for a, b in pairwise(rows)]


def network_of(lines):
    """Lines meet only at their ends, and each end is labelled "x,y"."""
    source, target = (["{},{}".format(*line[end]) for line in lines] for end in (0, -1))
    geometry = [shapely.LineString(CORNER + line) for line in lines]
    return build_network(
        gpd.GeoDataFrame({SOURCE: source, TARGET: target}, geometry=geometry, crs=SRID)
    )


@cache
def grid():
    """Twenty blocks of 100 m each way."""
    return network_of(blocks(range(0, 2001, 100), range(0, 2001, 100)))


def along(route, step_m):
    line = shapely.LineString(route)
    at_m = np.linspace(0, line.length, round(line.length / step_m) + 1)
    return shapely.get_coordinates(shapely.line_interpolate_point(line, at_m))


def walked(route=ROUTE, interval_s=5, noise_m=3, seed=0):
    xy = along(route, PACE_MS * interval_s)
    return xy + np.random.default_rng(seed).normal(0, noise_m, xy.shape)


def trace(xy, interval_s=5, *, time_s=None, **columns):
    """One trace as the matcher takes it; an interval of NaN gives no times."""
    lon, lat = to_degrees(*(CORNER + xy).T)
    time_s = np.arange(len(xy)) * interval_s if time_s is None else time_s
    at = pd.Timestamp("2024-05-01", tz="UTC") + pd.to_timedelta(time_s, unit="s")
    frame = pd.DataFrame({"trace_id": 0, "recorded_at": at, "lon": lon, "lat": lat})
    return frame.assign(**{"accuracy_m": np.nan, "mode": None, "node": None, **columns})


def sequence(labels):
    return trace(np.zeros((len(labels), 2)), np.nan, node=labels, lon=np.nan, lat=np.nan)


def batch(traces):
    return pd.concat([one.assign(trace_id=i) for i, one in enumerate(traces)], ignore_index=True)


def match(fixes, network=None, **settings):
    rows = Matcher(network or grid(), MatchSettings(**settings)).match(fixes)
    assert rows["n_fixes"].sum() == len(fixes)
    assert set(rows["failure"].dropna()) <= set(FAILURES)
    assert (rows["failure"].isna() == rows["geom"].notna()).all()
    return rows


def follows(geom, route, within_m=15):
    """Whether a line keeps to a route, in order and direction, with no spur."""
    true = shapely.LineString(CORNER + route)
    apart_m = shapely.frechet_distance(*shapely.segmentize([geom, true], within_m / 2))
    return apart_m <= within_m and abs(geom.length - true.length) <= 1.5 * within_m


def assert_one_walk(rows, route=ROUTE, within_m=15):
    assert rows["failure"].tolist() == [None]
    assert follows(rows["geom"][0], route, within_m)
    assert rows["quality"][0] > 0.5
