"""Does the fitted model find what was planted, and do people's returns raise false alarms?

All walkers are synthetic. Those of the paper's models are drawn by the search of `simulate`, which
the fit does not use. Those who mind turns are drawn by the fit's own search, with other noise.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from benchmarks.command_line import cities_of, new_parser, place_name, plain_errors, positive
from pednav_db import Study, synthetic
from pednav_db._util.arrays import Ints
from pednav_db.analysis.moments import ModelFitter
from pednav_db.analysis.weighing import read_walks
from pednav_db.choice.selection import Selector
from pednav_db.models.prices import prices_of
from pednav_db.models.route_model import fitted_model
from pednav_db.network.build import build_network
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences, pack, unpack
from pednav_db.routing import NativeEngine, RouteLines, get_model
from pednav_db.routing.arcs import Arcs, take
from pednav_db.routing.native.trees import cheapest_routes
from pednav_db.steps.asymmetry.returns import there_and_back
from pednav_db.synthetic.demand import node_pairs
from pednav_db.warehouse.opening import reading
from pednav_loaders.networks import read_network

Rng = np.random.Generator
TRUTHS = {
    "distance": {"sigma": 1.06, "turn": 0.0, "steering": 0.0},
    "vector": {"sigma": 0.44, "turn": 0.0, "steering": 1.0},
    "50 m a turn": {"sigma": 0.3, "turn": 50.0, "steering": 0.0},
}
TRIPS_M = (300.0, 1200.0)
# Trips of a study, those of a walker, and the most repeats of each.
SIZES = {"1,000 trips": (1000, 5, 1), "100 trips": (100, 5, 1), "habits": (80, 2, 8)}
_IN_PIECES = 3  # of the large studies of each kind of walker
COMMUTERS, COMMUTES, LATE_M = 28, 10, 70.0


def routes_of(graph: Graph, walkers: str, ends: Ints, rng: Rng) -> Sequences:
    truth, seed = TRUTHS[walkers], int(rng.integers(2**53))
    if truth["turn"]:
        prices = prices_of(graph, fitted_model(truth), seed)
        return cheapest_routes(graph, prices, ends, np.arange(len(ends)))
    origins, goals = ends.T
    engine = NativeEngine(graph)
    return engine.sample_routes(origins, goals, get_model(walkers), truth["sigma"], seed=seed)


@contextmanager
def built(streets: gpd.GeoDataFrame, fixes: pd.DataFrame) -> Iterator[Study]:
    with tempfile.TemporaryDirectory() as folder:
        study = Study(Path(folder) / "study.duckdb", "study")
        study.load_network(streets)
        study.load_walks(fixes)
        study.match()
        study.build(test=False)
        yield study


def fits(streets: gpd.GeoDataFrame, n_studies: dict[str, int], rng: Rng) -> pd.DataFrame:
    """The rows of `route_model_fit` for each study. All go through GPS noise and matching."""
    network, plan, routes, ids = build_network(streets), list[dict[str, str]](), [], []
    for walkers in TRUTHS:
        for size, (n_trips, each, most) in SIZES.items():
            for _ in range(n_studies[size]):
                ends = node_pairs(network.graph, n_trips, TRIPS_M, rng)
                trip = np.repeat(np.arange(n_trips), rng.integers(1, most + 1, n_trips))
                routes += unpack(take(routes_of(network.graph, walkers, ends, rng), trip))
                ids += [f"{len(plan)} {number}" for number in trip // each]
                plan.append({"walkers": walkers, "size": size})
    lines = RouteLines(network.graph).lines(pack(routes))
    fixes = synthetic.fixes_along(lines, network.srid, ids, seed=1)
    with built(streets, fixes) as study, reading(study.location) as db:
        (walks, paths), fitter = read_walks(db.scan), ModelFitter(db, network.graph, [])

    found, selector = [], Selector(Arcs(network.graph), fitter.rules)
    for number, rows in walks.groupby(walks["walker_id"].str.split().str[0].astype(int)):
        own = take(paths, rows.index.to_numpy())
        found.append(fitter(rows, own)[0].rows.assign(**plan[number]))
        if plan[number]["size"] == "1,000 trips" and number % sum(n_studies.values()) < _IN_PIECES:
            pieces, row = selector.pieces(own, rows["walk_id"].to_numpy())
            fit = fitter(rows.take(row), pieces, pieces=True)[0]
            found.append(fit.rows.assign(**plan[number] | {"size": "pieces"}))
    return pd.concat(found)


def recovery(streets: gpd.GeoDataFrame, n_studies: int) -> Iterator[str]:
    counts = dict(zip(SIZES, (n_studies, 2 * n_studies, 2 * n_studies), strict=True))
    found = fits(streets, counts, np.random.default_rng(1))
    for walkers, rows in found.groupby("walkers", sort=False):
        truth = rows["parameter"].map(TRUTHS[walkers])
        holds = ((rows["ci_low"] <= truth) & (truth <= rows["ci_high"])).groupby(rows["size"])
        cells = []
        for size, name, spec in (
            ("1,000 trips", "turn", ".0f"),
            ("1,000 trips", "steering", ".2f"),
            ("pieces", "turn", ".0f"),
        ):
            values = rows["estimate"][(rows["size"] == size) & (rows["parameter"] == name)]
            ends = f"{values.min():{spec}} to {values.max():{spec}}"
            cells.append(f"{values.mean():{spec}} ({ends})")
        cells += [f"{holds.mean()[size]:.0%}" for size in SIZES]
        yield f"{walkers} | {' | '.join(cells)}"


def off_the_network(streets: gpd.GeoDataFrame, n_studies: int) -> Iterator[str]:
    """Walkers who use every mapped street and sidewalk, so that the fitted model is not theirs."""
    network = build_network(streets)
    for model in ("distance", "vector"):
        fixes = synthetic.walkers(
            network,
            model=model,
            sigma=TRUTHS[model]["sigma"],
            trips=100 * n_studies,
            commuters=0,
            popular_share=0,
            real_streets=True,
        )
        with built(streets, fixes) as study:
            rows = study.estimate().fit.set_index("parameter")[["estimate", "ci_low", "ci_high"]]
        turn = "{:.0f} ({:.0f} to {:.0f})".format(*rows.loc["turn"])
        yield f"{model} | {turn} | " + "{:.2f} ({:.2f} to {:.2f})".format(*rows.loc["steering"])


def commutes(graph: Graph, habits: str, rng: Rng) -> Sequences:
    """Each walker goes there and back in turn. Habits are three routes, one a favourite."""
    trips = node_pairs(graph, COMMUTERS, TRIPS_M, rng)
    both_ways = np.hstack([trips, trips[:, ::-1]])
    if habits == "vector":
        return routes_of(graph, "vector", np.tile(both_ways, COMMUTES // 2).reshape(-1, 2), rng)
    known = unpack(routes_of(graph, "distance", np.tile(both_ways, 3).reshape(-1, 2), rng))
    paths = []
    for number in range(COMMUTERS * COMMUTES):
        first, is_back = 6 * (number // COMMUTES) + 2 * rng.choice(3, p=[0.7, 0.2, 0.1]), number % 2
        nodes = known[first + is_back] if habits == "each way" else known[first][:: 1 - 2 * is_back]
        if habits == "late":
            nodes = nodes[
                np.argmax(np.hypot(*(graph.xy[nodes] - graph.xy[nodes[0]]).T) > LATE_M) - 1 :
            ]
        paths.append(nodes)
    return pack(paths)


def share_found(graph: Graph, habits: str, n_studies: int, rng: Rng) -> float:
    """The share of studies in which returns are said to differ more than repeats."""
    walker = np.repeat(np.arange(COMMUTERS), COMMUTES)
    tests = [
        there_and_back(graph, commutes(graph, habits, rng), walker, 80) for _ in range(n_studies)
    ]
    return float(np.mean([test["ci_low"] > 0 for test in tests]))


def returns(streets: gpd.GeoDataFrame, n_studies: int) -> Iterator[str]:
    graph, rng = build_network(streets).graph, np.random.default_rng(1)
    kinds = ("both ways", "late", "each way", "vector")
    yield " | ".join(f"{share_found(graph, kind, 20 * n_studies, rng):.1%}" for kind in kinds)


@plain_errors()
def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--only", choices=["recovery", "off_the_network", "returns"])
    parser.add_argument("--studies", type=positive, default=10, help="of 1,000 trips, for each row")
    args = parser.parse_args()
    for table, heading, cities in (
        (
            recovery,
            f"Walkers | Turn | Steering | Turn, from pieces | {' | '.join(SIZES)}",
            ["porto", "san-francisco", "monaco"],
        ),
        (off_the_network, "Walkers | Turn | Steering", ["san-francisco", "monaco"]),
        (returns, "Habits | And late phones | A habit each way | Vector", ["san-francisco"]),
    ):
        if args.only in (None, table.__name__):
            print(f"\n| Streets | {heading} |\n" + "|---" * (2 + heading.count("|")) + "|")
            for path in cities_of(args, cities):
                for row in table(read_network(path), 1 if args.small else args.studies):
                    print(f"| {place_name(path)} | {row} |", flush=True)


if __name__ == "__main__":
    main()
