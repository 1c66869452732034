"""The dbt models that pair nearby lines, when all walks crowd into one square kilometre.

python -m benchmarks.district [--small] [--db URL]

The town and the walks are synthetic. Half of them start at one station, and each has a router's
route and one planted gap between two random points of the streets. That is the worst case, since
real gaps recur at the same places.
"""

import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from benchmarks import BenchmarkError
from benchmarks.command_line import new_parser, plain_errors
from pednav_db import Study, synthetic
from pednav_db.network.build import build_network
from pednav_db.network.graph import Graph
from pednav_db.routing import NativeEngine, RouteLines
from pednav_db.warehouse.dbt import run_as_typed
from pednav_db.warehouse.opening import writing

SIZES, SMALL_SIZES = (4_750, 19_000), (300,)
MODELS = ("missing_links", "int_router_pairs")
_GAP_M = 100.0  # the standard deviation on each axis


def gaps_on(graph: Graph, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """As `matches.gaps` holds them: x and y of both ends, in whole metres."""
    streets = rng.choice(graph.geometry, 10 * count)
    points = shapely.line_interpolate_point(streets, rng.random(len(streets)), normalized=True)
    xy = shapely.get_coordinates(points)
    other = KDTree(xy).query(xy[:count] + rng.normal(0, _GAP_M, (count, 2)))[1]
    return list(np.hstack([xy[:count], xy[other]]).astype(np.int32))


def fill(study: Study, count: int) -> None:
    streets, rng = synthetic.town(blocks=12), np.random.default_rng(0)
    network = build_network(streets)
    graph = network.graph
    origins, steps = rng.integers([[0], [1]], len(graph.xy), (2, count))
    origins[::2] = len(graph.xy) // 2
    paths = NativeEngine(graph).shortest_paths(origins, (origins + steps) % len(graph.xy))
    lines, walkers = RouteLines(graph).lines(paths), np.arange(count) // 20
    fixes = synthetic.fixes_along(lines, network.srid, walkers, interval_s=20)
    study.load_network(streets)
    study.load_routes(fixes[["trip", "lon", "lat"]], walker="router")
    study.load_walks(fixes)
    study.match()
    with writing(study.location) as db:
        walks = db.frame(
            "select min(walk_id) as walk_id from matches inner join traces using (trace_id) "
            "where role = 'walk' group by trace_id order by 1"
        )
        db.update("matches", "walk_id", walks.assign(gaps=gaps_on(graph, len(walks), rng)))
        db.analyze("matches")


def seconds(study: Study, folder: Path) -> pd.Series:
    """Of each model, as dbt times it."""
    command = ["run", "--quiet", "--threads", "1", "--target-path", str(folder), "--select"]
    if run_as_typed(study.location, [*command, *(f"+{name}" for name in MODELS)]):
        raise BenchmarkError("dbt failed, and has said why.")
    results = pd.DataFrame(json.loads((folder / "run_results.json").read_text())["results"])
    return results.set_index("unique_id")["execution_time"][[f"model.pednav.{m}" for m in MODELS]]


@plain_errors()
def main() -> None:
    parser = new_parser(__doc__, usual="a generated town, which is all that this one uses")
    parser.add_argument("--db", action="append", help="a server, or duckdb; repeatable")
    args = parser.parse_args()
    print("| Database | Walks | Missing links |", " | ".join(f"`{m}`, s" for m in MODELS), "|")
    print("|---|--:|--:|--:|--:|")
    for db in args.db or ["duckdb"]:
        for count in SMALL_SIZES if args.small else SIZES:
            with tempfile.TemporaryDirectory() as folder:
                place = Path(folder, "a.duckdb") if db == "duckdb" else db
                fill(study := Study(place, f"district_{os.getpid()}_{count}"), count)
                times = " | ".join(f"{time:.2f}" for time in seconds(study, Path(folder)))
                n_links = len(study.table("missing_links"))
                study.query(f"drop schema {study.location.study} cascade")
            print(f"| {db.partition(':')[0]} | {count:,} | {n_links:,} | {times} |", flush=True)


if __name__ == "__main__":
    main()
