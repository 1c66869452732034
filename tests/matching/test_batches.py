"""A trace's rows depend on nothing but the trace."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from pednav_db.matching import FAILURES, Matcher
from pednav_db.matching.failures import Failure
from tests.matching.town import ROUTE, along, batch, grid, sequence, trace, walked


@pytest.fixture(scope="module")
def fixes():
    rng = np.random.default_rng(5)
    traces = [sequence(["0,0", "100,0"]), trace(along(ROUTE, 40))]
    for seed in range(8):
        xy = walked(noise_m=4 * seed, seed=seed)
        coarse_s = np.arange(len(xy)) // 12 * 60
        traces += [trace(xy), trace(xy, np.nan), trace(xy - 150), trace(xy, time_s=coarse_s)]
        traces += [trace(rng.uniform(0, 400, (seed + 1, 2)), 20)]
    return batch(traces)


def assert_same(rows, expected):
    def plain(frame):
        return frame.assign(nodes=frame["nodes"].map(list)).reset_index(drop=True)

    pd.testing.assert_frame_equal(plain(rows), plain(expected), check_exact=True)


def test_alone_or_in_a_batch_on_any_thread(fixes):
    matcher = Matcher(grid())
    with ThreadPoolExecutor(4) as pool:
        alone = list(pool.map(matcher.match, [one for _, one in fixes.groupby("trace_id")]))
    assert_same(pd.concat(alone), matcher.match(fixes))


def test_a_pickled_matcher_gives_the_same_rows(fixes):
    matcher = Matcher(grid())
    expected = matcher.match(fixes)
    assert_same(pickle.loads(pickle.dumps(matcher)).match(fixes), expected)


def test_every_failure_is_explained():
    assert set(FAILURES) == {failure.name.lower() for failure in Failure if failure}
