"""GPS walks whose true routes are known, on any OpenStreetMap file.

It reads the file and finds routes by itself, so that a fault of pednav-db's cannot enter the truth.
The published figures depend on the order of its random draws.
"""

import csv
import json
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import Proj, Transformer
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from benchmarks import BenchmarkError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

WALKABLE = {"footway", "path", "pedestrian", "steps", "living_street", "residential", "service"}
WALKABLE |= {"unclassified", "tertiary", "secondary", "primary"}
BARRED = {"foot": ("no", "use_sidepath"), "access": ("private", "no"), "area": ("yes",)}
MIN_OD_M, MAX_OD_M = 300, 1500  # in a straight line from origin to destination
MAX_COST_M = 6000  # bounds the search
ORIGINS_TRIED = 100
WAY_SIGMA = 0.5  # of the log-normal factor on each way's cost, drawn anew for each walk
SPEED_MPS, SPEED_SD_MPS = 1.4, 0.1
DRIFT_TAU_S = 30
START = datetime(2024, 1, 1, 12, tzinfo=UTC)


def read_graph(path: Path) -> tuple[Floats, Ints]:
    """Each node's (lon, lat), and the (node, node, way) rows of the largest walkable component."""
    ways, nodes = _read_walkable(path)
    links = {
        (min(a, b), max(a, b)): way
        for way, refs in ways.items()
        for a, b in pairwise(refs)
        if a != b and a in nodes and b in nodes  # an extract cuts ways at its border
    }
    if not links:
        raise BenchmarkError(f"{path}: holds no walkable ways. Give an extract with streets.")
    ids = sorted(nodes)
    u, v = np.searchsorted(ids, list(links)).T
    way = np.unique(list(links.values()), return_inverse=True)[1]
    graph = csr_array((np.ones(len(u)), (u, v)), shape=(len(ids), len(ids)))
    labels = connected_components(graph, directed=False)[1]
    keep = labels[u] == np.bincount(labels).argmax()
    return np.array([nodes[i] for i in ids]), np.column_stack([u, v, way])[keep]


def _read_walkable(path: Path) -> tuple[dict[int, list[int]], dict[int, tuple[float, float]]]:
    """In two passes, since ways may come before their nodes and ids may be negative."""
    try:
        ways = {
            way.id: [node.ref for node in way.nodes]
            for way in osmium.FileProcessor(path, osmium.osm.WAY)
            if isinstance(way, osmium.osm.Way) and _is_walkable(dict(way.tags))
        }
        used = {ref for refs in ways.values() for ref in refs}
        return ways, {
            node.id: (node.lon, node.lat)
            for node in osmium.FileProcessor(path, osmium.osm.NODE)
            if node.id in used and isinstance(node, osmium.osm.Node) and node.location.valid()
        }
    except RuntimeError as error:
        raise BenchmarkError(f"{path}: not a whole OpenStreetMap file. {error}") from error


def _is_walkable(tags: dict[str, str]) -> bool:
    return (
        tags.get("highway", "").removesuffix("_link") in WALKABLE
        and tags.get("indoor", "no") == "no"
        and not any(tags.get(key) in values for key, values in BARRED.items())
    )


def draw_route(xy: Floats, edges: Ints, rng: np.random.Generator) -> list[int]:
    """The nodes of the cheapest route between a random pair, under one draw of the ways' costs."""
    u, v, way = edges.T
    cost = np.hypot(*(xy[u] - xy[v]).T) * rng.lognormal(0, WAY_SIGMA, way.max() + 1)[way]
    graph = csr_array((cost, (u, v)), shape=(len(xy), len(xy)))
    for origin in rng.choice(np.union1d(u, v), ORIGINS_TRIED):
        _, previous = dijkstra(graph, False, origin, return_predecessors=True, limit=MAX_COST_M)
        apart = np.hypot(*(xy - xy[origin]).T)
        ends = np.flatnonzero((previous >= 0) & (apart >= MIN_OD_M) & (apart <= MAX_OD_M))
        if len(ends):
            route = [int(rng.choice(ends))]
            while route[-1] != origin:
                route.append(int(previous[route[-1]]))
            return route[::-1]
    raise BenchmarkError(
        f"The streets join no two nodes {MIN_OD_M} to {MAX_OD_M} m apart. Give a larger extract."
    )


def draw_fixes(
    route: Floats, interval_s: float, noise_m: float, rng: np.random.Generator
) -> Floats:
    """One (x, y) for each interval at a steady pace, from one end of the route to the other.

    `noise_m` is the error's standard deviation on each axis. Half of its variance is white, and
    half drifts, with a correlation of exp(-t / DRIFT_TAU_S) after t seconds.
    """
    line = shapely.LineString(route)
    steps = max(1, round(line.length / (rng.normal(SPEED_MPS, SPEED_SD_MPS) * interval_s)))
    points = shapely.line_interpolate_point(line, np.linspace(0, line.length, steps + 1))
    return np.asarray(
        shapely.get_coordinates(points) + draw_error(steps + 1, interval_s, noise_m, rng)
    )


def draw_error(size: int, interval_s: float, noise_m: float, rng: np.random.Generator) -> Floats:
    white, drift = rng.normal(0, noise_m / np.sqrt(2), (2, size, 2))
    rho = np.exp(-interval_s / DRIFT_TAU_S)
    for i in range(1, size):
        drift[i] = rho * drift[i - 1] + np.sqrt(1 - rho**2) * drift[i]
    return np.asarray(white + drift)


def as_fixes(traces: list[Floats], srid: int, interval_s: float) -> pd.DataFrame:
    """Traces of (x, y) as the frame that a matcher takes."""
    lon, lat = Transformer.from_crs(srid, 4326, always_xy=True).transform(*np.vstack(traces).T)
    trace = np.repeat(np.arange(len(traces)), [len(xy) for xy in traces])
    at = pd.to_datetime(np.arange(len(trace)) * interval_s, unit="s", utc=True)
    fixes = pd.DataFrame({"trace_id": trace, "recorded_at": at, "lon": lon, "lat": lat})
    return fixes.assign(accuracy_m=np.nan, mode=None, node=None)


def write_set(
    streets: Path, folder: Path, *, n_walks: int, seed: int, interval_s: float, noise_m: float
) -> None:
    """Write the fixes to `walks.csv` and the true routes to `truth.geojson`, both by `trip_id`."""
    lonlat, edges = read_graph(streets)
    lon_0, lat_0 = np.median(lonlat, axis=0)
    projection = Proj(proj="aeqd", lon_0=lon_0, lat_0=lat_0, datum="WGS84")
    xy, rng = np.column_stack(projection(*lonlat.T)), np.random.default_rng(seed)
    rows, features = [("user_id", "trip_id", "time", "lat", "lon")], []
    for day in range(n_walks):
        trip, route = f"walk{day:04d}", draw_route(xy, edges, rng)
        x, y = draw_fixes(xy[route], interval_s, noise_m, rng).T
        for i, (lon, lat) in enumerate(zip(*projection(x, y, inverse=True), strict=True)):
            time = START + timedelta(days=day, seconds=i * interval_s)
            stamp = time.isoformat(timespec="milliseconds").replace("+00:00", "Z")
            rows.append((f"user{day:04d}", trip, stamp, f"{lat:.7f}", f"{lon:.7f}"))
        line = {"type": "LineString", "coordinates": lonlat[route].tolist()}
        features.append({"type": "Feature", "properties": {"trip_id": trip}, "geometry": line})

    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "walks.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
    truth = {"type": "FeatureCollection", "features": features}
    (folder / "truth.geojson").write_text(json.dumps(truth))
