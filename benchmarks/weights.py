"""Do the route weights, and the test of all paths at once, find what was planted and no more?

All walkers are synthetic. Those of the logit are drawn with SciPy, by `logit_walkers.py`.
"""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from benchmarks.command_line import new_parser, place_name, plain_errors, positive, usual_streets
from benchmarks.logit_walkers import Moves, within_bound
from pednav_db import Study, synthetic
from pednav_db._util.arrays import Ints
from pednav_db.analysis.weighing import read_walks
from pednav_db.choice.weighing import Weighed, weigh
from pednav_db.models.logit import RecursiveLogit
from pednav_db.models.terms import Terms
from pednav_db.network.build import build_network
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences, pack, unpack
from pednav_db.routing import NativeEngine, RouteLines, get_model
from pednav_db.routing.arcs import take
from pednav_db.routing.logit.windows import Bound
from pednav_db.settings.estimation import EstimateSettings
from pednav_db.settings.paths import PathSettings
from pednav_db.synthetic.demand import node_pairs
from pednav_db.warehouse.opening import reading
from pednav_loaders.networks import read_network

TRUTH = {"length": -0.03, "link": -0.2, "turn": -1.5, "direction": -0.005, "turn_back": -30.0}
TRIPS_M = (300.0, 900.0)
N_PATHS, N_WALKERS = 200, 40
Rng = np.random.Generator
Router = Callable[[Ints, Rng], list[list[int]]]


def weigher(graph: Graph, step_m: float | None = None) -> Callable[[Sequences, Ints], Weighed]:
    """`estimate` without the database."""
    terms, rules = Terms.of(graph), EstimateSettings()
    logit = RecursiveLogit(
        terms, Bound(PathSettings().max_length_ratio, step_m or rules.detour_step_m)
    )
    return lambda paths, walker: weigh(terms, paths, pd.factorize(walker)[0], logit.expected, rules)


def logit_studies(graph: Graph, n_studies: int, habits: bool, rng: Rng) -> pd.DataFrame:
    """A row for each walk. With habits, a walker repeats each of two routes up to eight times."""
    moves, n_routes = Moves(graph), 2 * N_WALKERS if habits else N_PATHS
    walker = np.arange(n_studies * n_routes) * N_WALKERS // n_routes
    # Studies share a stock of trips, as a factorisation costs far more than a draw.
    stock = node_pairs(graph, 10 * N_PATHS, TRIPS_M, rng)
    trip, routes = rng.integers(len(stock), size=len(walker)), np.empty(len(walker), object)
    for number in np.unique(trip):
        rows = np.flatnonzero(trip == number)
        origin, goal = stock[number]
        for row, route in zip(
            rows, moves.logit_routes(TRUTH, origin, goal, len(rows), rng), strict=True
        ):
            routes[row] = route
    walks = pd.DataFrame({"walker": walker, "nodes": routes})
    return walks.loc[walks.index.repeat(rng.integers(1, 9, len(walks)) if habits else 1)]


def through_gps(streets: gpd.GeoDataFrame, walks: pd.DataFrame) -> tuple[Sequences, Ints]:
    """The paths that a study makes of these walks, and their walkers."""
    network = build_network(streets)
    lines = RouteLines(network.graph).lines(pack(walks["nodes"]))
    with tempfile.TemporaryDirectory() as folder:
        study = Study(Path(folder) / "study.duckdb", "study")
        study.load_network(streets)
        study.load_walks(synthetic.fixes_along(lines, network.srid, walks["walker"]))
        study.match()
        study.build(test=False)
        with reading(study.location) as db:
            kept, paths = read_walks(db.scan)
    return paths, kept["walker_id"].to_numpy(int)


def coverage(streets: gpd.GeoDataFrame, n_studies: int, seed: int) -> Iterator[str]:
    graph, rng = build_network(streets).graph, np.random.default_rng(seed)
    fit, names = weigher(graph), [name for name in TRUTH if name != "turn_back"]
    truth, turn_m = np.array([TRUTH[name] for name in names]), TRUTH["turn"] / TRUTH["length"]
    for habits in (False, True):
        paths, walker = through_gps(streets, logit_studies(graph, n_studies, habits, rng))
        covered = []
        for study in range(n_studies):
            rows = np.flatnonzero(walker // N_WALKERS == study)
            found = fit(take(paths, rows), walker[rows]).weights.set_index("term")
            ends = found.loc[names, ["ci_low", "ci_high"]].to_numpy()
            low_m, high_m = found.loc["turn", ["equivalent_low_m", "equivalent_high_m"]]
            holds_turn = not (low_m > turn_m or high_m < turn_m)  # no interval excludes nothing
            covered.append([*(ends[:, 0] <= truth) & (truth <= ends[:, 1]), holds_turn])
        pooled = fit(paths, walker).weights.set_index("term")
        values = [*pooled.loc[names, "weight"], pooled.loc["turn", "equivalent_m"]]
        cells = (f"{v:.3g}; {c:.1%}" for v, c in zip(values, np.mean(covered, axis=0), strict=True))
        yield f"{'With habits' if habits else 'No habits'} | {' | '.join(cells)}"


def routers(graph: Graph) -> dict[str, Router]:
    moves, engine = Moves(graph), NativeEngine(graph)

    def noisy(model: str, sigma: float) -> Router:
        def route(ends: Ints, rng: Rng) -> list[list[int]]:
            seed = int(rng.integers(2**53))
            drawn = engine.sample_routes(ends[:, 0], ends[:, 1], get_model(model), sigma, seed=seed)
            return [nodes.tolist() for nodes in unpack(drawn)]

        return route

    return {
        "Distance, sigma 0.3": noisy("distance", 0.3),
        "Distance, sigma 1": noisy("distance", 1.0),
        "50 m a turn": lambda ends, rng: [
            moves.turn_averse_route(50, 0.3, origin, goal, rng) for origin, goal in ends
        ],
        "Vector, sigma 0.4": noisy("vector", 0.4),
    }


def trips_to(graph: Graph, n_goals: int, rng: Rng) -> Ints:
    """Trips between any nodes, or if `n_goals` is not 0, to so many stations."""
    ends = node_pairs(graph, N_PATHS, TRIPS_M, rng)
    if n_goals:
        ends[:, 1], nodes = ends[np.arange(N_PATHS) % n_goals, 1], np.flatnonzero(~graph.is_island)
        for trip in ends:
            away_m = np.hypot(*(graph.xy[nodes] - graph.xy[trip[1]]).T)
            trip[0] = rng.choice(nodes[(away_m >= TRIPS_M[0]) & (away_m <= TRIPS_M[1])])
    return ends


def verdicts(
    graph: Graph, router: Router, n_goals: int, repeats: int, n_studies: int, rng: Rng
) -> tuple[float, float]:
    """The shares of studies that are found asymmetric, and that are not tested."""
    fit, found = weigher(graph), []
    for _ in range(n_studies):
        routes = router(trips_to(graph, n_goals, rng)[: N_PATHS // repeats], rng)
        rows = np.repeat(within_bound(graph, routes), repeats)
        study = fit(take(pack(routes), rows), rows * repeats * N_WALKERS // N_PATHS)
        p_value = study.asymmetry.get("p_value", np.nan)
        found.append((p_value < 0.05, np.isnan(p_value)))
    rejected, declined = np.mean(found, axis=0)
    return rejected, declined


def asymmetry(streets: gpd.GeoDataFrame, n_studies: int, seed: int) -> Iterator[str]:
    graph, rng = build_network(streets).graph, np.random.default_rng(seed)
    for name, router in routers(graph).items():
        cells = []
        for n_goals, repeats in ((0, 1), (0, 5), (5, 1), (1, 1)):
            count = -(-n_studies // 5) if n_goals == 1 else n_studies  # those are all declined
            rejected, declined = verdicts(graph, router, n_goals, repeats, count, rng)
            cells.append(f"{rejected:.1%}" + (f" ({declined:.0%} declined)" if declined else ""))
        yield f"{name} | {' | '.join(cells)}"


@plain_errors()
def main() -> None:
    parser = new_parser(__doc__, "San Francisco if PEDNAV_TEST_DATA holds it, else Helsinki")
    parser.add_argument("--only", choices=["coverage", "asymmetry"], help="one of the two tables")
    parser.add_argument("--studies", type=positive, default=200)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    path = args.streets or usual_streets("san-francisco")
    places = {place_name(path): read_network(path)}
    for table, heading, streets in (
        (
            coverage,
            "length | link | turn | direction | Metres a turn",
            {"A generated town": synthetic.town()} | places,
        ),
        (asymmetry, "Any trips | Habits | Five stations | One station", places),
    ):
        if args.only in (None, table.__name__):
            print(
                f"\n| Streets | Walkers | {heading} |\n" + "|---" * (3 + heading.count("|")) + "|"
            )
            for name, lines in streets.items():
                for row in table(lines, 2 if args.small else args.studies, args.seed):
                    print(f"| {name} | {row} |", flush=True)


if __name__ == "__main__":
    main()
