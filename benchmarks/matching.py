"""Accuracy and speed of map matching, beside fastmm tuned to each set.

Run as `python -m benchmarks.matching [SET ...]`. The streets are real, and so are the phones'
traces; the other walks are synthetic. Each matcher is timed on one core, without its set-up.
"""

import argparse
import os
import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from benchmarks import DATA
from pednav_db.matching import Matcher
from pednav_db.network.build import build_network
from pednav_loaders.networks import read_network

Result = TypeVar("Result")


class Case(NamedTuple):
    title: str
    streets: str
    walks: int = 0  # none are made for the real phones
    seed: int = 0
    interval_s: float = 15
    noise_m: float = 10
    peer_error_m: float = 25
    peer_candidates: int = 32
    peer_keeps_every: int = 1


_SF = "san-francisco/streets.osm.pbf"
CASES = {
    "sparse": Case("San Francisco, sparse", _SF, 300, 1, peer_error_m=35, peer_candidates=64),
    "1hz": Case("San Francisco, 1 Hz", _SF, 100, 2, 1, 5, peer_keeps_every=5),
    "phones": Case("San Francisco, real phones", _SF, peer_error_m=35, peer_candidates=64),
    "porto": Case("Porto, sparse", "porto/streets.osm.pbf", 300, 3),
}


def _tool(data: Path, name: str) -> str:
    return str(data.resolve().parent / "tools" / f"{name}.py")


def make_walks(data: Path, case: Case, scratch: Path) -> Path:
    """Return the folder that holds the case's `walks.csv` and `truth.geojson`."""
    if not case.walks:
        return (data / case.streets).with_name("phones")
    options = [f"--walks={case.walks}", f"--seed={case.seed}"]
    options += [f"--interval={case.interval_s}", f"--noise={case.noise_m}"]
    command = [sys.executable, _tool(data, "make_walks"), str(data / case.streets), str(scratch)]
    subprocess.run([*command, *options], check=True)
    return scratch


def load_walks(folder: Path) -> tuple[pd.DataFrame, gpd.GeoDataFrame]:
    """Return the fixes, and the true routes with the fixes' `trace_id` as their `trip_id`."""
    truth, rows = gpd.read_file(folder / "truth.geojson"), pd.read_csv(folder / "walks.csv")
    fixes = rows.reindex(columns=["lon", "lat", "accuracy_m", "mode", "node"]).assign(
        trace_id=pd.Index(truth["trip_id"]).get_indexer(rows["trip_id"]),
        recorded_at=pd.to_datetime(rows["time"], format="ISO8601"),
    )
    return fixes.sort_values(["trace_id", "recorded_at"]), truth.assign(trip_id=truth.index)


def our_lines(rows: pd.DataFrame, srid: int) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame({"trip_id": rows["trace_id"]}, geometry=rows["geom"].tolist(), crs=srid)


def scores(data: Path, truth: gpd.GeoDataFrame, lines: gpd.GeoDataFrame) -> pd.DataFrame:
    return runpy.run_path(_tool(data, "score_matches"))["score"](truth, lines)


def _timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """The result, and the least CPU time of three runs; the first may compile."""
    seconds = []
    for _ in range(3):
        started = time.process_time()
        result = work()
        seconds.append(time.process_time() - started)
    return result, min(seconds)


@contextmanager
def _silenced() -> Iterator[None]:
    """fastmm logs from C++ to standard output, where the table belongs."""
    kept = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


class Peer:
    """fastmm on the generator's own graph, with an edge each way and a 300 m path table."""

    def __init__(self, data: Path, streets: str, srid: int, scratch: Path) -> None:
        import fastmm

        self._srid, self._trajectory = srid, fastmm.Trajectory.from_xy_tuples
        self._to_metres = Transformer.from_crs(4326, srid, always_xy=True).transform
        lonlat, edges = runpy.run_path(_tool(data, "make_walks"))["read_graph"](data / streets)
        xy = list(zip(*self._to_metres(*lonlat.T), strict=True))
        self._network = fastmm.Network()
        for edge, (tail, head) in enumerate(np.vstack([edges[:, :2], edges[:, 1::-1]]).tolist()):
            self._network.add_edge(edge, source=tail, target=head, geom=[xy[tail], xy[head]])
        self._network.finalize()
        self._matcher = fastmm.FastMapMatch(
            self._network,
            fastmm.TransitionMode.SHORTEST,
            max_distance_between_candidates=300,
            cache_dir=scratch,
        )

    def run(self, fixes: pd.DataFrame, case: Case) -> tuple[gpd.GeoDataFrame, float]:
        """Only the calls to `match` are timed, not making its input or reading its output."""
        traces = {}
        for trip, trace in fixes.groupby("trace_id"):
            xy = list(zip(*self._to_metres(trace["lon"], trace["lat"]), strict=True))
            traces[trip] = self._trajectory([*xy[: -1 : case.peer_keeps_every], xy[-1]])
        options: dict[str, Any] = {
            "max_candidates": case.peer_candidates,
            "candidate_search_radius": 50,
            "gps_error": case.peer_error_m,
            "reverse_tolerance": 20,
        }
        results, seconds = _timed(
            lambda: {trip: self._matcher.match(xy, **options) for trip, xy in traces.items()}
        )
        trips, lines = [], []
        for trip, result in results.items():
            for part in result.subtrajectories:
                edges = [edge for segment in part.segments for edge in segment.edges]
                points = [(point.x, point.y) for edge in edges for point in edge.points]
                if len(points) > 1:
                    trips.append(trip)
                    lines.append(shapely.LineString(points))
        return gpd.GeoDataFrame({"trip_id": trips}, geometry=lines, crs=self._srid), seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help=f"any of {', '.join(CASES)}; all by default")
    parser.add_argument("--reseed", type=int, default=0, help="add this to each set's seed")
    args = parser.parse_args()
    if not set(args.sets) <= set(CASES):
        parser.error(f"the sets are {', '.join(CASES)}")
    if not DATA.is_dir():
        parser.error(f"no real data in {DATA}; set PEDNAV_TEST_DATA")
    if not (has_peer := find_spec("fastmm") is not None):
        print("Skipping the peer: pip install fastmm==0.3.2", file=sys.stderr)

    table = ["| Set | Matcher | Mean mismatch | Length ratio | Fixes/s on a core |"]
    table += ["|---|---|---:|---:|---:|"]
    with tempfile.TemporaryDirectory() as scratch, _silenced():
        ours = cache(lambda streets: Matcher(build_network(read_network(DATA / streets))))
        peers = cache(lambda streets, srid: Peer(DATA, streets, srid, Path(scratch)))
        for name in args.sets or CASES:
            case = CASES[name]._replace(seed=CASES[name].seed + args.reseed)
            fixes, truth = load_walks(make_walks(DATA, case, Path(scratch)))
            matcher = ours(case.streets)
            rows, seconds = _timed(partial(matcher.match, fixes))
            runs = {"pednav-db": (our_lines(rows, matcher.network.srid), seconds)}
            if has_peer:
                runs["fastmm"] = peers(case.streets, matcher.network.srid).run(fixes, case)
            for who, (lines, seconds) in runs.items():
                mismatch, ratio = scores(DATA, truth, lines).mean()
                speed = len(fixes) / seconds
                table += [f"| {case.title} | {who} | {mismatch:.4f} | {ratio:.3f} | {speed:,.0f} |"]
    print("\n".join(table))


if __name__ == "__main__":
    main()
