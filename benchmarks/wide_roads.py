"""Are walkers on the far edge of a wide road kept, and walkers who cross a park left alone?

The walkers are synthetic. The map has centre lines only, with and without their tags.
"""

from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import dijkstra

from benchmarks import BenchmarkError, generator
from benchmarks.command_line import new_parser, place_name, plain_errors, usual_streets
from benchmarks.sides import route_line
from pednav_db._util.arrays import Floats
from pednav_db.matching import Matcher
from pednav_db.network.build import build_network
from pednav_db.network.model import Network
from pednav_db.settings.matching import MatchSettings
from pednav_db.settings.paths import PathSettings
from pednav_loaders.networks import read_network
from pednav_loaders.networks.tags import FOOTWAYS

SRID, CORNER = 32631, np.array([500_000.0, 5_000_000.0])
WIDE = ("trunk", "primary", "secondary")
OFFSETS_M, WALKS_M = (10, 35), (500, 1500)
RECORDINGS = ((5, 5), (10, 15))  # metres of noise, and seconds between fixes
_NEAR_M = 25.0  # a matched line farther than this from the true road is on another
Rng = np.random.Generator


def avenues(block_m: int = 300) -> gpd.GeoDataFrame:
    """Wide roads round blocks. Two side streets cross each block each way, but for a park."""
    ticks, rows = np.arange(0, 6 * block_m + 1, block_m / 3), []
    for number, across in enumerate(ticks):
        for step in range(len(ticks) - 1):
            is_wide, is_park = number % 3 == 0, number // 3 == 2 and step // 3 == 2
            ends = np.column_stack([ticks[step : step + 2], [across] * 2])
            rows += [
                ("primary" if is_wide else "residential", shapely.LineString(CORNER + line))
                for line in (ends, ends[:, ::-1])
                if is_wide or not is_park
            ]
    return gpd.GeoDataFrame(rows, columns=["highway", "geometry"], crs=SRID)


def wide_routes(lines: gpd.GeoDataFrame, srid: int, count: int, rng: Rng) -> list[Floats]:
    """Shortest routes on the wide roads alone."""
    wide = lines[lines["highway"].isin(WIDE)].to_crs(srid)
    roads, routes = build_network(wide).streets, list[Floats]()
    for origin in rng.integers(len(roads.xy), size=50 * count):
        away_m = dijkstra(roads.matrix, indices=origin, limit=WALKS_M[1])
        if len(goals := np.flatnonzero(np.isfinite(away_m) & (away_m > WALKS_M[0]))):
            routes.append(route_line(roads, int(origin), int(rng.choice(goals)), WALKS_M[1]))
        if len(routes) == count:
            return routes
    raise BenchmarkError(f"The wide roads hold no walk of {WALKS_M[0]} m. Give a larger extract.")


def beside(route: Floats, rng: Rng) -> Floats:
    offset_m = rng.choice([-1, 1]) * rng.uniform(*OFFSETS_M)
    line = shapely.offset_curve(shapely.LineString(route), offset_m, join_style="mitre")
    return np.asarray(shapely.get_coordinates(max(shapely.get_parts(line), key=shapely.length)))


def recorded(routes: list[Floats], srid: int, recording: tuple[int, int], rng: Rng) -> pd.DataFrame:
    noise_m, interval_s = recording
    traces = [
        generator.draw_fixes(route.astype(float), interval_s, noise_m, rng) for route in routes
    ]
    return generator.as_fixes(traces, srid, interval_s)


def kept(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["is_whole"] & (rows["quality"] >= PathSettings().min_quality)]


def share_astray(rows: pd.DataFrame, routes: list[Floats]) -> float:
    """The share of the matched length that is not along the true road."""
    true = shapely.buffer([shapely.LineString(routes[i]) for i in rows["trace_id"]], _NEAR_M)
    lines = rows["geom"].to_numpy()
    return float(
        shapely.length(shapely.difference(lines, true)).sum() / shapely.length(lines).sum()
    )


def across_the_park(count: int, block_m: int, rng: Rng) -> list[Floats]:
    """Along the edge of a wide road, straight through the park, and on along another."""
    routes = []
    for _ in range(count):
        side = rng.uniform(*OFFSETS_M) / block_m
        corners = [(0.5, 2 + side), (2 + side, 2 + side), (3 - side, 3 - side), (4.5, 3 - side)]
        routes.append(CORNER + block_m * np.array(corners))
    return routes


def _maps(lines: gpd.GeoDataFrame) -> Iterator[tuple[str, Network]]:
    yield "with tags", build_network(lines)
    yield (
        "without",
        build_network(lines.drop(columns=["highway", "width", "lanes"], errors="ignore")),
    )


def _rows(place: str, lines: gpd.GeoDataFrame, count: int) -> Iterator[str]:
    for tags, network in _maps(lines):
        rng, cells = np.random.default_rng(1), []
        routes = wide_routes(lines, network.srid, count, rng)
        matcher, strict = Matcher(network), Matcher(network, MatchSettings(side_m=0))
        for recording in RECORDINGS:
            fixes = recorded([beside(r, rng) for r in routes], network.srid, recording, rng)
            learnt = matcher.with_offset(offset_m := matcher.learn_offset(fixes))
            rows = kept(learnt.match(fixes))
            now, before = (
                r["trace_id"].nunique() / count for r in (rows, kept(strict.match(fixes)))
            )
            astray = share_astray(rows, routes)
            cells += [f"{now:.1%} ({before:.0%})", f"{astray:.1%}", f"{offset_m:g} m"]
        yield f"| {place}, {tags} | {' | '.join(cells)} |"


@plain_errors()
def main() -> None:
    args = new_parser(__doc__).parse_args()
    count, path = 20 if args.small else 400, args.streets or usual_streets("porto")
    columns = [f"{m} m, {s} s: kept (with side_m=0) | Astray | Learnt" for m, s in RECORDINGS]
    print(f"| Streets | {' | '.join(columns)} |\n" + "|---" * 7 + "|")
    city = read_network(path)
    places = {
        "A generated grid": avenues(),
        place_name(path): city[~city["highway"].isin(FOOTWAYS)],
    }
    for place, lines in places.items():
        print(*_rows(place, lines, count), sep="\n", flush=True)

    print("\n| Side of the park | Walks across it that are kept | With side_m=0 |\n|---|---|---|")
    for block_m in (150, 210, 300):
        rng, network = np.random.default_rng(2), build_network(avenues(block_m))
        fixes = recorded(across_the_park(count, block_m, rng), SRID, RECORDINGS[0], rng)
        shares = (
            len(kept(Matcher(network, MatchSettings(side_m=m)).match(fixes))) / count
            for m in (MatchSettings().side_m, 0)
        )
        print(f"| {block_m} m |", " | ".join(f"{share:.1%}" for share in shares), "|")


if __name__ == "__main__":
    main()
