"""`pednav asymmetry`: do the routes between two nodes depend on the direction?"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Ints
from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count, sentences
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import pack
from pednav_db.progress import Advance, Progress
from pednav_db.report.text.returns import own_returns
from pednav_db.routing import NativeEngine, get_model
from pednav_db.settings.paths import PathSettings
from pednav_db.settings.simulation import AsymmetrySettings, SimulationSettings
from pednav_db.stats.likelihood_ratio import g_test, g_test_of_labels, route_labels
from pednav_db.stats.permutation import benjamini_hochberg, family_p
from pednav_db.stats.shuffles import FlippedWalkers, PermutedPassages, Shuffle
from pednav_db.steps.asymmetry.returns import there_and_back
from pednav_db.store.declarations import Job
from pednav_db.store.freshness import State, record_done, require, states
from pednav_db.store.network import read_graph
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import fingerprint, read_settings, write_settings

_KEY = ["level", "walker_id", "node_a", "node_b"]
_COUNTS = """
    select
        pairs.level, pairs.walker_id, pairs.node_a, pairs.node_b,
        counts.walker_id as walker, counts.route_key, counts.n_forward, counts.n_backward
    from od_pairs as pairs
    inner join int_walker_counts as counts
        on pairs.node_a = counts.node_a and pairs.node_b = counts.node_b
        and coalesce(pairs.walker_id, counts.walker_id) = counts.walker_id
"""
_PATHS = """
    select paths.walk_id, paths.walker_id, matches.started_at, matches.nodes
    from paths inner join matches on paths.walk_id = matches.walk_id"""
_ROUTES_AT_ONCE = 100_000


@dataclass(frozen=True)
class TestedPairs(Readable):
    """The pairs that `Study.asymmetry` tested: over all walkers, and of single walkers."""

    n_aggregate: int
    n_individual: int
    rules: PathSettings
    returns: str = ""  # the test of people's own returns, in words

    def __str__(self) -> str:
        return sentences(self._pairs(), self.returns)

    def _pairs(self) -> str:
        if self.n_aggregate or self.n_individual:
            return (
                f"Tested {count(self.n_aggregate, 'pair')} over all walkers, and "
                f"{self.n_individual:,} of single walkers: see the table asymmetry_tests."
            )
        return (
            "Too little data to test for asymmetry. It takes two places "
            f"{self.rules.pair_min_m:g} to {self.rules.pair_max_m:g} m apart with at least "
            f"{self.rules.pair_passages} passages, {self.rules.pair_each_way} each way, and no "
            "straight route."
        )


def asymmetry(db: Connection, seed: int | None, progress: Progress) -> TestedPairs:
    require(db, "paths")
    with db.transaction():
        write_settings(db, {"seed": seed})
        run_asymmetry(db, read_graph(db), progress)
        record_done(db, "asymmetry")
    return _tested(db)


def update(db: Connection, job: Job) -> TestedPairs:
    is_done = states(db)["asymmetry"] == State.DONE and db.value("select 1 from there_and_back")
    return _tested(db) if is_done else asymmetry(db, None, job.progress)


def _tested(db: Connection) -> TestedPairs:
    n_pairs = dict(db.rows("select level, count(*) from asymmetry_tests group by level"))
    rules = read_settings(db, PathSettings)
    returns = own_returns(db.frame("select * from there_and_back"))[1].detail
    return TestedPairs(n_pairs.get("aggregate", 0), n_pairs.get("individual", 0), rules, returns)


def run_asymmetry(db: Connection, graph: Graph, progress: Progress) -> None:
    """Test every row of `od_pairs`, and people's own returns, and replace their tables."""
    settings = read_settings(db, AsymmetrySettings)
    seed = read_settings(db, SimulationSettings).seed
    each_way = read_settings(db, PathSettings).pair_each_way
    counts = db.scan(_COUNTS)
    tests = pd.DataFrame()
    if len(counts):
        with progress("Testing asymmetry", len(counts.drop_duplicates(_KEY))) as advance:
            tests = pd.concat(
                _test_level(rows, settings.permutations, each_way, seed, advance)
                for _, rows in counts.groupby("level")
            )
        with progress("Drawing the reference curve", len(tests)) as advance:
            tests["p_reference"] = list(_reference(tests, graph, settings, seed, advance))
    walks = db.scan(_PATHS).sort_values(["started_at", "walk_id"])
    walker = pd.factorize(walks["walker_id"])[0]
    returns = there_and_back(graph, pack(walks["nodes"]), walker, settings.return_within_m)
    with db.transaction():
        clear(db, "asymmetry_tests", "there_and_back")
        db.append("there_and_back", pd.DataFrame([returns]).astype({"note": "str"}))
        if len(tests):
            db.append("asymmetry_tests", tests.drop(columns=["key", "n_forward", "n_backward"]))


def _test_level(
    counts: pd.DataFrame, permutations: int, each_way: int, seed: int, advance: Advance
) -> pd.DataFrame:
    rows: list[dict[str, object]] = []
    shuffles: list[Shuffle] = []
    seeds = []
    for (level, walker_id, node_a, node_b), (forward, backward) in _tables(counts):
        by_route = forward.sum(axis=0), backward.sum(axis=0)
        if level == "aggregate":
            walker_id = None
            shuffles.append(FlippedWalkers(forward, backward, each_way))
        else:
            shuffles.append(PermutedPassages(*by_route))
        # From what the pair is, not from where its row stands.
        key = int(fingerprint(walker_id, node_a, node_b)[:15], 16)
        seeds.append(seed << 64 | key)
        g, dof, p_chi2 = g_test(*by_route)
        rows.append(
            dict(zip(_KEY, (level, walker_id, node_a, node_b), strict=True))
            | {"n_walkers": len(forward), "g": g, "dof": dof, "p_chi2": p_chi2, "key": key}
            | {"n_forward": forward.sum(), "n_backward": backward.sum()}
        )
    p = family_p(shuffles, permutations, seeds, advance)
    tests = pd.DataFrame(rows).astype({"walker_id": "str"})
    return tests.assign(p_permutation=p, q_value=benjamini_hochberg(p))


def _tables(counts: pd.DataFrame) -> Iterator[tuple[tuple[str, str | None, int, int], Ints]]:
    """Each pair's passages by direction, walker and route, in an order that no database sets."""
    walkers = pd.factorize(counts["walker"])[0]
    routes = pd.factorize(counts["route_key"], sort=True)[0]
    passages = counts[["n_forward", "n_backward"]].to_numpy(np.int64).T
    groups = counts.fillna({"walker_id": ""}).groupby(["level", "node_a", "node_b", "walker_id"])
    for (level, node_a, node_b, walker_id), rows in sorted(groups.indices.items()):
        walker = np.unique(walkers[rows], return_inverse=True)[1]
        route = np.unique(routes[rows], return_inverse=True)[1]
        table = np.zeros((2, walker.max() + 1, route.max() + 1), np.int64)
        table[:, walker, route] = passages[:, rows]
        yield (level, walker_id, int(node_a), int(node_b)), table


def _reference(
    tests: pd.DataFrame, graph: Graph, settings: AsymmetrySettings, seed: int, advance: Advance
) -> Iterator[float]:
    """Each pair's p_chi2, had as many passages each way been drawn from the distance model."""
    engine, model = NativeEngine(graph), get_model("distance")
    batch = (tests["n_forward"] + tests["n_backward"]).cumsum().to_numpy() // _ROUTES_AT_ONCE
    for _, pairs in tests.groupby(batch):
        passages = pairs[["n_forward", "n_backward"]].to_numpy()
        ends = pairs[["node_a", "node_b"]].to_numpy()
        keys = [key + np.arange(n) for key, n in zip(pairs["key"], passages.sum(1), strict=True)]
        routes = engine.sample_routes(
            np.repeat(ends.ravel(), passages.ravel()),
            np.repeat(ends[:, ::-1].ravel(), passages.ravel()),
            model,
            settings.reference_sigma,
            seed=seed,
            keys=np.concatenate(keys),
        )
        labels = np.split(route_labels(routes), passages.cumsum()[:-1])
        for forward, backward in zip(labels[::2], labels[1::2], strict=True):
            yield g_test_of_labels(forward, backward).p
        advance(len(pairs))
