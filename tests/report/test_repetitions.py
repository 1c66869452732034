"""The demo, and the same demo in which one walker makes a round trip 100 times more."""

import pandas as pd
import pytest

from pednav_db.report.figures.catalogue import CHARTS
from pednav_db.report.pages.map_data import map_data
from pednav_db.report.text.captions import CAPTIONS

LEAST, AGAIN = 10, 100
# A walker's two walks through the pair that most walkers pass, one each way.
ROUND_TRIP = """
    select list_value(min(walk_id) filter (is_forward), min(walk_id) filter (not is_forward))
    from int_passages inner join paths using (walk_id)
    where (node_a, node_b) = (
        select (node_a, node_b) from od_pairs order by n_walkers desc, node_a, node_b limit 1
    )
    group by walker_id having count(distinct is_forward) = 2 order by walker_id limit 1"""
WHOLE_STUDY = {
    *("counts", "outcomes", "detour_overall", "asymmetry", "p_values"),
    *("dpf_overall", "ranking", "by_floor", "undrawn", "walker_scores"),
    *("logit_fit", "weights", "asymmetry_overall", "held_out"),
    *("detour_trend", "there_and_back", "model_fit", "model_checks", "robustness"),
}


@pytest.fixture(scope="module")
def commuted(altered):
    study = altered()
    fixes = study.query(
        "select walker_id, trace_id, recorded_at, lon, lat from fixes where trace_id in ("
        f"select trace_id from walks where list_contains(({ROUND_TRIP}), walk_id))"
    )
    copies = (
        fixes.assign(
            trip=fixes.trace_id.astype(str) + f" again {day}",
            recorded_at=fixes.recorded_at + pd.Timedelta(days=1000 + day),
        )
        for day in range(AGAIN)
    )
    study.load_walks(pd.concat(copies).drop(columns="trace_id"))
    study.match(workers=1)
    study.build(test=False)
    study.simulate(importance=True, workers=1)
    study.asymmetry()
    study.summary()  # which brings the fits up to date
    return study


@pytest.fixture(scope="module")
def both(demo_study, commuted, findings_of):
    return [findings_of(study, min_walkers=LEAST) for study in (demo_study, commuted)]


def test_the_repetitions_are_in_the_study_and_its_totals(demo_study, commuted, both):
    before, after = (findings.tables["counts"].n_paths[0] for findings in both)
    assert after == before + 2 * AGAIN
    busiest = "select n_forward + n_backward from od_pairs order by n_walkers desc, node_a, node_b"
    assert commuted.query(busiest).iloc[0, 0] == demo_study.query(busiest).iloc[0, 0] + 2 * AGAIN


def test_nothing_tied_to_a_place_changes(both):
    before, after = both
    assert len(before.pairs) > 1
    assert before.pairs == after.pairs
    assert map_data(before) == map_data(after)
    pd.testing.assert_frame_equal(before.footfall, after.footfall)


def test_no_bin_quantile_or_fit_by_distance_changes(both):
    for name in both[0].tables.keys() - WHOLE_STUDY:
        tables = [findings.tables[name] for findings in both]
        if name == "fits":
            tables = [table.dropna(subset="bin_m") for table in tables]
        pd.testing.assert_frame_equal(*tables, obj=name, rtol=1e-9)


def test_every_figure_marked_as_without_repeated_trips_has_the_same_data(both):
    for name, caption in CAPTIONS.items():
        if not caption.is_study_wide:
            before, after = (CHARTS[name].rows(findings) for findings in both)
            assert before.empty == caption.is_personal, name
            pd.testing.assert_frame_equal(before, after, obj=name, rtol=1e-9)
