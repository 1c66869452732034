"""Which walks are paths, and what is counted along them."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import linregress, t

from tests.models.answers import assert_table, jackknife
from tests.models.planted import PATHS, RULES, TIED, WALKS
from tests.models.streets import GRAPH, edges_of, line_of


def test_each_walk_is_kept_or_has_its_reason(tables):
    reasons = {"off_network", "broken", "poor_match", "too_short", "detour", "straight"}
    assert set(WALKS.reject_reason.dropna()) == reasons
    assert_table(
        tables["walks"], WALKS[["walk_id", "walker_id", "reject_reason", "is_whole"]], "walk_id"
    )


def test_outcomes(tables):
    expected = WALKS.groupby(WALKS.reject_reason.fillna("kept").rename("outcome")).agg(
        n_walks=("walk_id", "size"),
        n_fixes=("n_fixes", "sum"),
        median_quality=("quality", "median"),
    )
    assert_table(tables["walk_outcomes"], expected.reset_index(), "outcome")


def test_paths_are_measured(tables):
    of_matcher = ("geom", "started_at", "n_turns", "mean_angle", "has_loop")
    columns = [name for name in tables["paths"] if name not in of_matcher]
    # All began at 00:55 UTC on a Sunday, which in New York is Saturday evening.
    local = {"hour": 20, "weekday": 6}
    local = {name: np.where(PATHS.seconds.notna(), n, np.nan) for name, n in local.items()}
    expected = PATHS.assign(n_nodes=PATHS.nodes.map(len), **local)[columns]
    assert_table(tables["paths"], expected, "walk_id", tolerance=1e-4)
    lines = tables["paths"].sort_values("walk_id").geom
    assert shapely.equals_exact(np.array(lines), np.array(PATHS.geom)).all()


def test_a_route_that_ties_with_the_shortest_is_shortest(tables):
    tied = PATHS.walk_id[[nodes in TIED for nodes in PATHS.nodes]]
    assert list(tables["paths"].set_index("walk_id").is_shortest[tied]) == [True, True]


def test_a_path_within_the_tolerance_is_shortest(tables):
    paths = tables["paths"]
    excess_m = (paths.length_m - paths.shortest_m)[paths.is_shortest]
    assert excess_m.max() > RULES.shortest_within_m and not paths.is_shortest.all()


def test_gaps_in_one_place_are_one_missing_link(tables):
    links = tables["missing_links"].sort_values("link_id")
    assert links[["n_walks", "n_walkers"]].to_numpy().tolist() == [[5, 3], [3, 1]]
    places = [[(1000, 1000), (1000, 1200)], [(1000, 1000), (1315, 1000)]]
    assert (shapely.hausdorff_distance(list(links.geom), shapely.linestrings(places)) < 30).all()
    assert list(links.length_m) == pytest.approx([line.length for line in links.geom])


def test_steps(tables):
    expected = [
        {"walk_id": path.walk_id, "seq": seq, "node_id": node, "edge_id": edge}
        for path in PATHS.itertuples()
        for seq, (node, edge) in enumerate(
            zip(path.nodes, [*edges_of(path.nodes), np.nan], strict=True), 1
        )
    ]
    assert_table(tables["path_steps"], expected, ["walk_id", "seq"])


def test_trips(tables):
    expected = PATHS.groupby(["origin", "destination"], as_index=False).agg(
        separation_m=("separation_m", "first"),
        n_paths=("walk_id", "size"),
        n_walkers=("walker_id", "nunique"),
        n_routes=("nodes", lambda routes: len(set(map(tuple, routes)))),
        mean_length_m=("length_m", "mean"),
        shortest_m=("shortest_m", "mean"),
        share_shortest=("is_shortest", "mean"),
    )
    assert_table(tables["od_trips"], expected, ["origin", "destination"], tolerance=1e-4)


def test_flows_count_each_direction_of_each_edge(tables):
    walkers = defaultdict(list)
    for path in PATHS.itertuples():
        for step in zip(path.nodes, path.nodes[1:], edges_of(path.nodes), strict=False):
            walkers[step].append(path.walker_id)
    expected = [
        {"flow_id": 2 * edge + int(tail != GRAPH.source[edge]), "edge_id": edge, "from_node": tail}
        | {"to_node": head, "n_passages": len(ids), "n_walkers": len(set(ids))}
        for (tail, head, edge), ids in walkers.items()
    ]
    assert_table(tables["street_flows"], expected, "flow_id")
    for flow in tables["street_flows"].itertuples():
        assert flow.geom == line_of([flow.from_node, flow.to_node])


def test_detour_by_distance(tables):
    paths = PATHS.assign(detour=PATHS.length_m / PATHS.shortest_m - 1)
    expected = paths.groupby("bin_m", as_index=False).agg(
        n_paths=("walk_id", "size"),
        mean_length_m=("length_m", "mean"),
        mean_shortest_m=("shortest_m", "mean"),
        mean_detour=("detour", "mean"),
        detour_se=("detour", "sem"),
        share_shortest=("is_shortest", "mean"),
    )
    assert_table(tables["detour_by_distance"], expected, "bin_m", tolerance=1e-5)


def test_the_overall_detour_has_an_interval_over_walkers(tables):
    detour = PATHS.length_m / PATHS.shortest_m - 1
    low, high = jackknife(detour, PATHS.walker_id)
    expected = {"n_paths": len(PATHS), "n_walkers": PATHS.walker_id.nunique()}
    expected |= {"mean_detour": detour.mean(), "ci_low": low, "ci_high": high}
    expected |= {"share_shortest": PATHS.is_shortest.mean()}
    assert_table(tables["detour_overall"], [expected], "n_paths")


def test_the_trend_of_detours_is_least_squares_with_each_walker_left_out(tables):
    x, y = np.log2(PATHS.separation_m), PATHS.length_m / PATHS.shortest_m - 1
    slope, walkers = linregress(x, y).slope, PATHS.walker_id
    others = np.array(
        [linregress(x[walkers != w], y[walkers != w]).slope for w in walkers.unique()]
    )
    spread = ((x - x.mean()) ** 2).groupby(walkers).sum()
    error = np.sqrt(((others - slope) ** 2).sum() * (1 - 1 / len(others)))
    margin = t.ppf(0.975, spread.sum() ** 2 / (spread**2).sum() - 1) * error
    expected = {"n_paths": len(x), "slope": slope, "ci_low": slope - margin}
    assert_table(tables["detour_trend"], [expected | {"ci_high": slope + margin}], "n_paths")


def test_speeds_are_of_the_paths_with_times(tables):
    counts = Counter(
        (PATHS.speed_mps.dropna() // RULES.speed_bin_mps * RULES.speed_bin_mps).round(6)
    )
    assert counts.total() < len(PATHS)
    expected = [
        {"bin_mps": b, "n_paths": n, "share": n / counts.total()} for b, n in counts.items()
    ]
    assert_table(tables["speed_distribution"], expected, "bin_mps")


def test_a_walkers_control_is_that_of_resampling(tables):
    rng, rounds = np.random.default_rng(0), 20_000
    paths = PATHS.assign(length_bin=PATHS.length_m // RULES.bin_m)
    pools = dict(list(paths.groupby("length_bin").is_shortest))
    found = tables["walker_performance"].set_index("walker_id")
    sizes = paths.walker_id.value_counts()
    assert set(found.index) == set(sizes.index[sizes >= RULES.walker_paths]) != set(sizes.index)
    for walker, row in found.iterrows():
        own = paths[paths.walker_id == walker]
        draws = [rng.choice(pools[b], (n, rounds)) for b, n in Counter(own.length_bin).items()]
        control = pd.Series(np.vstack(draws).mean(axis=0))
        assert (row.n_paths, row.share_shortest) == pytest.approx(
            (len(own), own.is_shortest.mean())
        )
        assert row.control_mean == pytest.approx(control.mean(), abs=4 * control.sem())
        assert row.control_sd == pytest.approx(control.std(), rel=0.02)
        z_score = (own.is_shortest.mean() - control.mean()) / control.std()
        assert row.z_score == pytest.approx(z_score, rel=0.02, abs=0.03)
