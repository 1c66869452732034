"""Do the statistics keep their promises? All on synthetic data whose truth is known."""

import argparse
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.statistics_coverage import coverage
from benchmarks.statistics_recovery import recovery
from benchmarks.statistics_tables import LEVEL, SYMMETRIC, rejected, table_of
from pednav_db import synthetic
from pednav_db.network.build import build_network
from pednav_db.routing import NativeEngine, get_model
from pednav_db.settings.paths import PathSettings
from pednav_db.stats.likelihood_ratio import route_labels
from pednav_db.synthetic.demand import node_pairs

Row = dict[str, str]
_TESTS = ("chi-square", "flipped walkers", "permuted passages")
_TABLES = 4000
_PAIRS = 500


def _shares(shares: dict[str, float]) -> Row:
    return {test: f"{shares[test]:.1%}" if test in shares else "" for test in _TESTS}


def size() -> Iterator[Row]:
    for name, (world, independent) in SYMMETRIC.items():
        rng = np.random.default_rng(0)
        tables = [world(rng) for _ in range(_TABLES)]
        yield {"Symmetric truth": name} | _shares(rejected(tables, independent=independent))


def power() -> Iterator[Row]:
    """Random pairs of the town, many of which have one route or are nearly symmetric."""
    graph, rules = build_network(synthetic.town()).graph, PathSettings()
    engine, rng = NativeEngine(graph), np.random.default_rng(0)
    pairs = node_pairs(graph, _PAIRS, (rules.pair_min_m, rules.pair_max_m), rng)
    for model, sigma in (("vector", 0.4), ("distance", 0.3)):
        for each_way, repeats in ((25, 1), (100, 1), (6, 5), (25, 5)):
            starts, ends = (np.repeat(way.ravel(), each_way) for way in (pairs, pairs[:, ::-1]))
            routes = engine.sample_routes(starts, ends, get_model(model), sigma, seed=0)
            labels = route_labels(routes)
            directions = np.repeat([0, 1], each_way)
            tables = [table_of(directions, row, repeats) for row in labels.reshape(_PAIRS, -1)]
            yield {
                "Model": f"{model}, {sigma}",
                "Walkers each way": str(each_way),
                "Passages a walker": str(repeats),
            } | _shares(rejected(tables, independent=repeats == 1))


_PARTS: dict[str, tuple[str, Callable[[], Iterator[Row]]]] = {
    "size": (f"Share of {_TABLES:,} tables rejected at {LEVEL}", size),
    "power": (f"Share of {_PAIRS} random pairs of the town rejected at {LEVEL}", power),
    "coverage": ("Share of samples whose 95% interval holds the truth", coverage),
    "recovery": ("Fits to walkers in the town, through GPS noise and matching", recovery),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=_PARTS, action="append", help="default: every part")
    for part in parser.parse_args().only or _PARTS:
        title, measure = _PARTS[part]
        print(f"{title}:\n")
        for number, row in enumerate(measure()):
            if number == 0:
                print("|", " | ".join(row), "|\n|" + " --- |" * len(row))
            print("|", " | ".join(row.values()), "|", flush=True)
        print()


if __name__ == "__main__":
    main()
