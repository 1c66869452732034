"""Do the statistics keep their promises? All on synthetic data whose truth is known."""

from collections.abc import Iterator

import geopandas as gpd
import numpy as np

from benchmarks.command_line import new_parser, place_name, plain_errors
from benchmarks.statistics_coverage import SAMPLES, coverage
from benchmarks.statistics_recovery import recovery
from benchmarks.statistics_refits import refits
from benchmarks.statistics_tables import LEVEL, SYMMETRIC, rejected, table_of
from pednav_db import synthetic
from pednav_db.network.build import build_network
from pednav_db.routing import NativeEngine, get_model
from pednav_db.settings.paths import PathSettings
from pednav_db.stats.likelihood_ratio import route_labels
from pednav_db.synthetic.demand import node_pairs
from pednav_loaders.networks import read_network

Row = dict[str, str]
_TESTS = ("chi-square", "flipped walkers", "permuted passages")
_TABLES = 4000
_PAIRS = 500
_PARTS = ("size", "power", "coverage", "refits", "recovery")
_SMALL_SHARE = 0.04


def _shares(shares: dict[str, float]) -> Row:
    return {test: f"{shares[test]:.1%}" if test in shares else "" for test in _TESTS}


def size(n_tables: int = _TABLES) -> Iterator[Row]:
    for name, (world, independent) in SYMMETRIC.items():
        rng = np.random.default_rng(0)
        tables = [world(rng) for _ in range(n_tables)]
        yield {"Symmetric truth": name} | _shares(rejected(tables, independent=independent))


def power(streets: gpd.GeoDataFrame | None = None, n_pairs: int = _PAIRS) -> Iterator[Row]:
    """Random pairs, by default of the town. Many have one route or are nearly symmetric."""
    graph = build_network(synthetic.town() if streets is None else streets).graph
    rules = PathSettings()
    engine, rng = NativeEngine(graph), np.random.default_rng(0)
    pairs = node_pairs(graph, n_pairs, (rules.pair_min_m, rules.pair_max_m), rng)
    for model, sigma in (("vector", 0.4), ("distance", 0.3)):
        for each_way, repeats in ((25, 1), (100, 1), (6, 5), (25, 5)):
            starts, ends = (np.repeat(way.ravel(), each_way) for way in (pairs, pairs[:, ::-1]))
            routes = engine.sample_routes(starts, ends, get_model(model), sigma, seed=0)
            labels = route_labels(routes)
            directions = np.repeat([0, 1], each_way)
            tables = [table_of(directions, row, repeats) for row in labels.reshape(n_pairs, -1)]
            yield {
                "Model": f"{model}, {sigma}",
                "Walkers each way": str(each_way),
                "Passages a walker": str(repeats),
            } | _shares(rejected(tables, independent=repeats == 1))


@plain_errors()
def main() -> None:
    parser = new_parser(__doc__, usual="a generated town, as in the published figures")
    parser.add_argument("--only", choices=_PARTS, action="append", help="default: every part")
    args = parser.parse_args()
    streets = read_network(args.streets) if args.streets else None
    place = place_name(args.streets) if args.streets else "the town"
    share = _SMALL_SHARE if args.small else 1
    n_tables, n_pairs, n_samples = (round(share * n) for n in (_TABLES, _PAIRS, SAMPLES))
    parts = {
        "size": (f"Share of {n_tables:,} tables rejected at {LEVEL}", size(n_tables)),
        "power": (
            f"Share of {n_pairs} random pairs of {place} rejected at {LEVEL}",
            power(streets, n_pairs),
        ),
        "coverage": (
            f"Share of {n_samples:,} samples whose 95% interval holds the truth",
            coverage(n_samples),
        ),
        "refits": (
            f"Share of {n_pairs} studies in {place} whose interval of DPF holds the truth",
            refits(streets, n_pairs, 12 * n_pairs),
        ),
        "recovery": (
            f"Fits to walkers in {place}, through GPS noise and matching",
            recovery(streets, small=args.small),
        ),
    }
    for part in args.only or _PARTS:
        title, rows = parts[part]
        print(f"{title}:\n")
        for number, row in enumerate(rows):
            if number == 0:
                print("|", " | ".join(row), "|\n|" + " --- |" * len(row))
            print("|", " | ".join(row.values()), "|", flush=True)
        print()


if __name__ == "__main__":
    main()
