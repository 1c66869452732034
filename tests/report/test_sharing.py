"""`min_walkers`, checked against counts of walkers made here from the paths."""

import hashlib
import pickle
import re
import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import shapely

from pednav_db.errors import InputError
from pednav_db.report import figure, write_report
from pednav_db.report.text.summary import QUESTIONS, warnings
from pednav_db.warehouse.models import tables_tagged

LEAST = 30


@pytest.fixture(scope="module")
def shared(marked, findings_of):
    return findings_of(marked, min_walkers=LEAST)


@pytest.fixture(scope="module")
def folder(shared, tmp_path_factory):
    return write_report([shared], tmp_path_factory.mktemp("shared")).parent


@pytest.fixture(scope="module")
def steps(marked):
    return marked.query(
        "select walk_id, walker_id, node_id, edge_id from path_steps "
        "inner join paths using (walk_id) order by walk_id, seq"
    )


def everything(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return "".join(file.name + file.read_text("utf-8", errors="replace") for file in files)


def enough(frame, by):
    walkers = frame.groupby(by).walker_id.nunique()
    assert walkers.min() < LEAST <= walkers.max()
    return set(walkers.index[walkers >= LEAST])


def lot(*parts):
    return hashlib.md5(":".join(parts).encode()).hexdigest()


def joined(nodes):
    return ",".join(map(str, nodes))


@pytest.fixture(scope="module")
def sample(marked, steps):
    """One path of each walker in each bin of distance."""
    paths = marked.query("select * exclude (geom) from paths").set_index("walk_id")
    lots = [*map(lot, paths.walker_id, steps.groupby("walk_id").node_id.agg(joined)[paths.index])]
    ordered = paths.assign(lot=lots).sort_values(["lot", "walk_id"])
    return ordered.drop_duplicates(["walker_id", "bin_m"])


def test_no_walker_trip_or_file_is_named(full_page, shared, folder):
    assert "SECRET" in everything(full_page.parent)
    assert "SECRET" not in everything(folder)
    assert b"SECRET" not in pickle.dumps(shared)


def test_exactly_the_streets_of_enough_walkers_are_named_and_drawn(marked, shared, folder, steps):
    busy = enough(steps, "edge_id")
    assert set(map(int, re.findall(r"STREET(\d+)\.", everything(folder)))) == busy

    edges = marked.table("edges").set_index("edge_id").geom
    allowed = shapely.union_all(edges[list(busy)]).buffer(7)  # the lanes lie beside the streets
    maps = [rows for file in folder.glob("figures/*.csv") if "geom" in (rows := pd.read_csv(file))]
    assert len(maps) >= 2
    drawn = [*shapely.from_wkt(pd.concat(maps).geom), *shared.streets]
    drawn += [mark.geom for scene in shared.pairs for mark in scene.marks]
    assert shapely.covers(allowed, drawn).all()
    assert not shared.examples


def test_a_route_needs_enough_walkers_in_that_direction(marked, findings_of, steps):
    least, pairs = 5, findings_of(marked, min_walkers=5).pairs
    paths = steps.groupby(["walk_id", "walker_id"]).node_id.agg(list)
    assert pairs
    for scene in pairs:
        a, b = map(int, re.search(r"nodes (\d+) and (\d+)", scene.note).groups())
        for kind, start, end in (("forward", a, b), ("backward", b, a)):
            routes = {}
            for (_, walker), nodes in paths.items():
                if start in nodes and end in nodes and nodes.index(start) < nodes.index(end):
                    between = sorted(nodes[nodes.index(start) : nodes.index(end) + 1])
                    routes.setdefault(walker, []).append(lot(joined(between)))
            taken = Counter(min((lot(who, key), key) for key in routes[who])[1] for who in routes)
            expected = sorted(n for n in taken.values() if n >= least)
            labels = [mark.label for mark in scene.marks if mark.kind == kind]
            assert all(label.endswith(f" of {len(routes)} walkers") for label in labels)
            shown = [int(label.split()[3]) for label in labels]
            assert sorted(shown) == expected


def test_exactly_the_bins_of_enough_walkers_are_written(sample, folder):
    written = {file.stem: pd.read_csv(file) for file in folder.glob("figures/*.csv")}
    for name in ("detour", "dpf", "separations", "sigma", "floor_dpf", "decision_points"):
        assert set(written[name].bin_m) == enough(sample, "bin_m"), name
    walked = written["cumulative_length"].query("route == 'walked'")
    assert set(walked.bin_m) == enough(sample, sample.length_m // 50 * 50)
    assert set((written["speed"].bin_mps * 10).round()) == enough(sample, sample.speed_mps // 0.1)
    assert not [name for name, rows in written.items() if {"walker_id", "walk_id"} & set(rows)]


def test_bins_and_quartiles_are_those_of_the_sample(shared, sample):
    bins = shared.tables["detour"].set_index("bin_m")
    expected = (sample.length_m / sample.shortest_m - 1).groupby(sample.bin_m).agg(["size", "mean"])
    np.testing.assert_allclose(bins[["n_paths", "mean_detour"]], expected.loc[bins.index])
    walked = shared.tables["length_summary"].set_index("route").loc["walked"]
    quartiles = walked[["q25_m", "median_m", "q75_m"]].astype(float)
    np.testing.assert_allclose(quartiles, sample.length_m.quantile([0.25, 0.5, 0.75]))


def test_the_fit_of_a_bin_is_that_of_the_sample(marked, shared, sample):
    hits = marked.query("select * from route_hits").join(sample.bin_m, "walk_id", how="inner")
    floor = marked.settings().set_index("name").value["probability_floor"]
    scores = np.log((hits.hits / hits.draws).clip(lower=floor))
    totals = scores.groupby([hits.model, hits.bin_m, hits.sigma]).sum().unstack()
    fits = shared.tables["fits"].query("estimate == 'hits'").dropna(subset="bin_m")
    assert len(fits) > 10
    for fit in fits.itertuples():
        assert fit.sigma == totals.loc[fit.model, fit.bin_m].idxmax()
        assert fit.log_likelihood == pytest.approx(totals.loc[fit.model, fit.bin_m].max())


def test_the_answers_are_those_of_the_whole_study(full, marked, findings_of):
    shared = findings_of(marked, min_walkers=2)
    for question in QUESTIONS:
        assert question.answer(shared.tables) == question.answer(full.tables)


def test_a_street_has_its_walkers_and_no_passages(shared, folder, steps, full_page):
    walkers = steps.groupby("edge_id").walker_id.nunique()
    assert shared.footfall.n_passages.tolist() == walkers[walkers >= LEAST].tolist()
    page = (folder / "index.html").read_text("utf-8")
    assert "passages by" in full_page.read_text("utf-8") and "passages by" not in page
    assert "Around the street with the most walkers." in page


def test_the_extremes_are_left_out(shared):
    assert shared.tables["length_summary"][["min_m", "max_m"]].isna().all(axis=None)


def test_too_few_walkers_in_all_leave_only_counts(marked, findings_of, tmp_path):
    page = write_report([findings_of(marked, min_walkers=10**6)], tmp_path)
    assert page.read_text("utf-8").count(">Withheld</p>") == 4
    assert not list(tmp_path.glob("figures/*.csv"))


def test_a_study_not_yet_simulated_or_tested_can_be_shared(altered, findings_of):
    fits = tables_tagged("fits")
    tests = ("asymmetry_tests", "asymmetry_overall", "route_weights", "logit_fit")
    study = altered(*(f"delete from {table}" for table in (*fits, *tests, "there_and_back")))
    findings = findings_of(study, min_walkers=LEAST)
    headlines = [question.answer(findings.tables).headline for question in QUESTIONS]
    assert headlines[1:3] == ["Not tested yet", "Not simulated yet"]
    assert not findings.pairs
    assert not list(warnings(findings.tables))
    assert "needs" in figure(findings, "sigma").texts[0].get_text()


def test_a_shared_report_over_a_full_one_leaves_nothing_of_it(full_page, shared, tmp_path):
    shutil.copytree(full_page.parent, tmp_path, dirs_exist_ok=True)
    write_report([shared], tmp_path)
    assert "SECRET" not in everything(tmp_path)
    assert not (tmp_path / "figures" / "example_walk.svg").exists()
    assert [file.name for file in tmp_path.glob("maps/*.png")] == ["1-footfall.png"]


def test_trips_that_stand_in_for_walkers_are_warned_of(altered, findings_of, caplog):
    findings_of(altered("update traces set walker_id = trace_id::text"), min_walkers=10**6)
    assert "min_walkers counts trips" in caplog.text


@pytest.mark.parametrize("least", [1, 0, -3])
def test_one_walker_is_no_crowd(marked, findings_of, least):
    with pytest.raises(InputError, match="at least 2"):
        findings_of(marked, min_walkers=least)
