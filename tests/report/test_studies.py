"""Studies unlike the demo: thin ones, built for real, and one on PostGIS."""

import pandas as pd
import pytest

from pednav_db import Study, synthetic
from pednav_db._util.resources import DBT_PROJECT
from pednav_db.report import FIGURES, figure, write_report
from pednav_db.report.text.tables import TABLES
from pednav_db.store.network import read_network
from pednav_db.warehouse.opening import reading


@pytest.fixture(scope="module")
def three_walks(demo_study, tmp_path_factory):
    """One walker, no times."""
    with reading(demo_study.location) as db:
        fixes = synthetic.walkers(read_network(db), trips=3, commuters=0, noise_m=1)
    study = Study(tmp_path_factory.mktemp("thin") / "thin.duckdb")
    study.run(synthetic.town(), fixes.drop(columns="recorded_at").assign(walker_id="me"), workers=1)
    return study


def test_three_walks_claim_nothing_and_say_what_would_be_enough(three_walks, findings_of, tmp_path):
    page = write_report([findings_of(three_walks)], tmp_path).read_text("utf-8")
    for words in (
        *("one walker gives no interval", "Too little data", "No clear winner", "Not yet"),
        *("needs more walkers", "passed at least 50 times", "needs paths with times"),
        "<code>pednav asymmetry</code>",
    ):
        assert words in page
    assert "bins of fewer than 10" not in page  # wider bins cannot help three walks
    assert "Synthetic data" not in page
    assert (tmp_path / "figures" / "example_walk.svg").exists()


def test_a_study_without_paths_says_why(altered, findings_of, tmp_path):
    kept = ("walks", "walk_outcomes")
    marts = [file.stem for file in DBT_PROJECT.glob("models/marts/*/*.sql")]
    emptied = [*set(marts) - set(kept), "asymmetry_tests", "asymmetry_overall", "route_weights"]
    emptied += ["route_model_fit", "there_and_back"]
    findings = findings_of(
        altered(
            *(f"delete from {table}" for table in emptied),
            "update walk_outcomes set outcome = 'too_short'",
            "update walks set reject_reason = 'too_short'",
        )
    )
    page = write_report([findings], tmp_path).read_text("utf-8")
    assert page.count(">Cannot tell</p>") == 4
    assert "because the shortest route between its ends is under 200 m." in page
    said = [text.get_text() for name in FIGURES for text in figure(findings, name).texts]
    assert sum("needs" in text for text in said) == len(FIGURES) - 2  # streets and match quality


def copied(table, column, old, new, changes=""):
    return (
        f"insert into {table} select * replace ('{new}' as {column}{changes}) from {table} "
        f"where {column} = '{old}'"
    )


def test_a_router_and_a_custom_model_take_their_places(altered, findings_of):
    findings = findings_of(
        altered(
            copied("path_comparisons", "against", "shortest", "router"),
            copied("comparison_summary", "against", "shortest", "router"),
            copied("length_summary", "route", "shortest", "router"),
            copied("length_distribution", "route", "shortest", "router"),
            copied("model_fits", "model", "distance", "shade", ", 2 as beta"),
            copied("model_ranking", "model", "distance", "shade", ", 3 as rank"),
        )
    )
    for name, label in (("cumulative_length", "Router"), ("sigma", "Model shade")):
        assert label in figure(findings, name).axes[0].get_legend_handles_labels()[1]
    assert figure(findings, "ranking").axes[0].get_yticklabels()[2].get_text() == "shade"
    tables = [{row[0] for row in table.rows(findings.tables)} for table in TABLES]
    assert sum("Router" in names for names in tables) == 2
    assert sum("shade" in names for names in tables) == 1


@pytest.mark.parametrize("least", [None, 8])
def test_both_databases_give_the_same_findings(demo_study, demo_on_server, findings_of, least):
    ours, theirs = (findings_of(study, min_walkers=least) for study in (demo_study, demo_on_server))
    for name, table in ours.tables.items():
        if name != "settings":  # servers sort names by their locale
            pd.testing.assert_frame_equal(table, theirs.tables[name], check_dtype=False, obj=name)
    pd.testing.assert_frame_equal(ours.footfall, theirs.footfall, check_dtype=False)
    assert [scene[:2] for scene in ours.pairs] == [scene[:2] for scene in theirs.pairs]
    assert [scene[:2] for scene in ours.examples] == [scene[:2] for scene in theirs.examples]
