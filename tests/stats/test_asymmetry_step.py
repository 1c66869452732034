"""The step on counts planted where dbt would leave them. tests/models has it after dbt."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import kstest

from pednav_db.network.graph import Graph
from pednav_db.progress import silent
from pednav_db.steps.asymmetry.run import run_asymmetry
from pednav_db.warehouse.location import locate
from pednav_db.warehouse.opening import creating
from pednav_db.warehouse.state import write_settings

KEY = ["level", "walker_id", "node_a", "node_b"]
# From node 0 to node 1 by way of 2, or a little farther by way of 3.
XY = np.array([[0, 0], [220, 0], [110, 70], [110, -80.0]])
ENDS = np.array([[0, 2], [1, 2], [0, 3], [1, 3]], np.int32)
LINES = shapely.linestrings(XY[ENDS])
DIAMOND = Graph(XY, *ENDS.T.copy(), shapely.length(LINES), LINES)


def counts_of(n_walkers):
    rng = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product(
        [[f"w{n}" for n in range(n_walkers)], list("abcdef")], names=["walker_id", "route_key"]
    ).to_frame(index=False)
    n_forward, n_backward = rng.poisson(40, (2, len(rows)))
    return rows.assign(node_a=0, node_b=1, n_forward=n_forward, n_backward=n_backward)


@pytest.fixture
def db(tmp_path):
    with creating(locate(tmp_path / "study.duckdb", "study")) as db:
        db.execute("""
            create table int_walker_counts (
                node_a integer, node_b integer, walker_id text, route_key text,
                n_forward integer, n_backward integer
            );
            create table paths (walk_id bigint, walker_id text);
            create view od_pairs as
            select if(walker_id is null, 'aggregate', 'individual') as level,
                walker_id, node_a, node_b
            from int_walker_counts
            group by node_a, node_b, rollup (walker_id)
        """)
        yield db


def results(db, counts, **settings):
    write_settings(db, settings)
    db.execute("delete from int_walker_counts")
    db.append("int_walker_counts", counts)
    run_asymmetry(db, DIAMOND, silent)
    return db.frame("select * from asymmetry_tests").sort_values(KEY, ignore_index=True)


def test_results_depend_on_the_seed_and_not_on_the_order_of_rows(db):
    counts = counts_of(20)
    first = results(db, counts)
    assert len(first) == 21
    assert first.equals(results(db, counts.sample(frac=1, random_state=0)))
    other = results(db, counts, seed=2**53)
    assert other.g.equals(first.g)
    assert (other.p_permutation != first.p_permutation).mean() > 0.8
    assert (other.p_reference != first.p_reference).mean() > 0.8


def test_a_pairs_p_values_do_not_depend_on_the_other_pairs(db):
    counts = counts_of(6)
    among, alone = results(db, counts), results(db, counts[counts.walker_id == "w5"])
    columns = ["walker_id", "p_permutation", "p_reference"]
    assert among[columns].iloc[-1].equals(alone[columns].iloc[-1])


def test_the_reference_is_symmetric_at_its_own_sigma(db):
    counts = counts_of(200).query("route_key < 'd'")
    assert kstest(results(db, counts).p_reference, "uniform").pvalue > 0.01
    assert (results(db, counts, reference_sigma=0).p_reference == 1).all()


def test_no_pairs_leave_no_tests(db):
    assert len(results(db, counts_of(2))) == 3
    assert results(db, counts_of(0)).empty
