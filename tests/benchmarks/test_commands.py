"""The benchmarks as a stranger meets them: in a clone, with none of the larger sets."""

import re
import shutil
import sys

import numpy as np
import pytest
import shapely

from benchmarks import (
    BenchmarkError,
    command_line,
    district,
    engines,
    estimation,
    fitted,
    footfall,
    full_size,
    matching,
    peers,
    rides,
    shape,
    sidewalks,
    statistics,
    wide_roads,
    worth,
)
from benchmarks.command_line import helsinki, osm_file, usual_streets
from benchmarks.workload import DETOUR, describe
from pednav_db.network.graph import Graph
from pednav_db.settings.simulation import MODELS
from pednav_db.warehouse.dbt import run_and_test


@pytest.fixture
def run(monkeypatch, tmp_path, capfd):
    monkeypatch.setattr(command_line, "DATA", tmp_path / "data")

    def run(benchmark, *arguments):
        monkeypatch.setattr(sys, "argv", [benchmark.__name__, *map(str, arguments)])
        benchmark.main()
        return capfd.readouterr().out

    return run


def cells(output, *start):
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in output.splitlines()]
    (row,) = [row for row in rows if tuple(row[: len(start)]) == start]
    return row[len(start) :]


def number(cell):
    return float(cell.split()[0].replace(",", "").rstrip("%"))


def street(length_m):
    xy = np.array([(length_m / 2, 0), (0, 0), (length_m, 0)])
    lines = shapely.linestrings([xy[[0, 1]], xy[[0, 2]]])
    return Graph(xy, np.array([0, 0]), np.array([1, 2]), shapely.length(lines), lines)


def test_matching_runs_on_helsinki_and_goes_on_without_its_peer(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastmm", None)  # importing it now fails
    output = run(matching, "1hz", "--small")
    assert "without the peer" in output
    mismatch, ratio, _ = cells(output, "Helsinki, 1 s and 5 m, 10 walks, seed 2", "pednav-db")
    assert (float(mismatch), float(ratio)) == pytest.approx((0, 1), abs=0.03)


def test_sidewalks_runs_on_a_given_file(run, tmp_path):
    file = shutil.copy(helsinki(), tmp_path / "my town.osm.pbf")
    output = run(sidewalks, "--streets", file, "--walks", 2)
    assert cells(output, "Measure") == ["my town"]
    assert cells(output, "Pairs asymmetric: keeping right") == ["0 of 1"]
    assert cells(output, "Opposite sides, same path: exact positions") == ["100.0%"]
    (ratios,) = cells(output, "Distance ratio: median (5% to 95%)")
    assert number(ratios) == pytest.approx(1, abs=0.02)


def test_shape_and_rides_run_from_a_clone(run):
    assert float(cells(run(shape, "--small"), "Helsinki")[0].rstrip("%")) < 2
    assert cells(run(rides, "--small"), "walker") == ["100.0%"] * 4


@pytest.mark.thorough
def test_wide_roads_and_worth_run_from_a_clone(run):
    assert cells(run(wide_roads, "--small"), "300 m") == ["0.0%"] * 2
    whole_m, *_ = cells(run(worth, "--small"), "A generated town", "Length and turns")
    assert float(whole_m) == pytest.approx(50, abs=20)


@pytest.mark.thorough
def test_fitted_runs_from_a_clone(run):
    turn_m, *_ = cells(run(fitted, "--small"), "Helsinki", "50 m a turn")
    assert number(turn_m) == pytest.approx(50, abs=12)


@pytest.mark.thorough
def test_footfall_runs_from_a_clone(run):
    assert float(cells(run(footfall, "--small"), "predict footfall --add")[0]) > 0


def test_estimation_runs_from_a_clone(run):
    output = run(estimation, "--small")
    ours, gain = cells(output, "Value, gradient and Hessian")
    assert ours.endswith(" ms") and gain.endswith(" times")
    splu, _ = cells(output, "splu, for the value alone")
    assert number(gain) == pytest.approx(number(splu) / number(ours), rel=0.02, abs=0.6)
    (shift,) = re.findall(r"most \| (\S+) of its error", output)
    assert 0 < float(shift) < 0.5


def test_the_crowded_district_has_the_links_of_a_plain_count(new_study):
    district.fill(study := new_study("duckdb"), 300)
    run_and_test(study.location, ["--select", "+missing_links"], lambda done: None, test=False)
    gaps = study.query("select walk_id, unnest(gaps) as xy from matches where len(gaps) > 0")
    ends = gaps["xy"].to_numpy(float).reshape(-1, 2, 2)
    ends = np.where((ends[:, 0, 0] <= ends[:, 1, 0])[:, None, None], ends, ends[:, ::-1])
    _, spot = np.unique(ends.reshape(-1, 4) // 10, axis=0, return_inverse=True)
    spots = np.array([ends[spot == one].mean(axis=0) for one in range(spot.max() + 1)])
    ways = [np.linalg.norm(spots[:, None] - other, axis=3) for other in (spots, spots[:, ::-1])]
    is_near = np.min(np.max(ways, axis=3), axis=0) <= 50
    rank = np.lexsort([*spots.reshape(-1, 4).T[::-1], -(is_near @ np.bincount(spot))])
    leader = rank[is_near[:, rank].argmax(axis=1)][spot]
    n_walks = gaps["walk_id"][::4].groupby(leader).nunique()
    found = study.query("select n_walks from missing_links order by link_id")["n_walks"].tolist()
    assert len(found) > 10 and found == sorted(n_walks[n_walks >= 2], reverse=True)


def test_engines_goes_on_when_the_authors_package_cannot_be_installed(run, monkeypatch, tmp_path):
    (tmp_path / "a file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "a file"))
    assert peers.cache_folder().is_relative_to(tmp_path)
    output = run(engines, "native", "--paths", 2)
    assert "long trips do not fit" in output
    assert "could not be installed" in cells(output, "Authors' package")[1]
    assert cells(output, "Native hit test, both models")[1] == ""
    names = (*MODELS, "both models")
    *each, both = (number(cells(output, f"Native hit test, {name}")[0]) for name in names)
    assert min(each) > 0 and both == pytest.approx(np.mean(each), rel=0.02, abs=0.01)


@pytest.mark.parametrize("benchmark", [matching, sidewalks, statistics, engines, full_size])
@pytest.mark.parametrize(("text", "message"), [(None, "no such file"), ("x", "not an OpenStreet")])
def test_a_wrong_file_is_named(run, capfd, tmp_path, benchmark, text, message):
    file = tmp_path / "wrong.osm.pbf"
    if text:
        file.write_text(text)
    with pytest.raises(SystemExit, match="2"):
        run(benchmark, "--streets", file)
    assert f"{file}: {message}" in capfd.readouterr().err


def test_the_larger_sets_are_used_where_they_are_present(run, tmp_path):
    assert usual_streets("porto") == helsinki()
    (tmp_path / "data" / "porto").mkdir(parents=True)
    file = shutil.copy(helsinki(), tmp_path / "data" / "porto" / "streets.osm.pbf").resolve()
    assert usual_streets("porto") == osm_file("porto") == file
    assert osm_file("helsinki") == helsinki().resolve()


def test_a_trace_without_a_true_route_is_refused(tmp_path):
    matching.make_walks(tmp_path, matching.Case("", str(helsinki()), walks=2), tmp_path)
    file = tmp_path / "walks.csv"
    file.write_text(file.read_text().replace("walk0001", "stray"))
    with pytest.raises(BenchmarkError, match="exactly one line for stray"):
        matching.load_walks(tmp_path)


def test_the_output_says_how_many_of_the_papers_trips_do_not_fit():
    assert "25% are over 1.0 km" in describe("a", street(1020 / DETOUR))  # its upper quartile
    assert describe("a", street(30_000)) == "a: 3 nodes, 2 edges."
    with pytest.raises(BenchmarkError, match="larger extract"):
        describe("a", street(300))
