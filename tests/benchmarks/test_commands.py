"""The benchmarks as a stranger meets them: in a clone, with none of the larger sets."""

import shutil
import sys

import numpy as np
import pytest
import shapely

from benchmarks import (
    BenchmarkError,
    command_line,
    engines,
    estimation,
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
    assert cells(output, "Pairs asymmetric: keeping right")[0].endswith("of 1")


def test_shape_and_rides_run_from_a_clone(run):
    assert float(cells(run(shape, "--small"), "Helsinki")[0].rstrip("%")) < 2
    assert cells(run(rides, "--small"), "walker") == ["100.0%"] * 4


@pytest.mark.thorough
def test_wide_roads_and_worth_run_from_a_clone(run):
    assert cells(run(wide_roads, "--small"), "300 m") == ["0.0%"] * 2
    whole_m, *_ = cells(run(worth, "--small"), "A generated town", "Length and turns")
    assert float(whole_m) == pytest.approx(50, abs=20)


@pytest.mark.thorough
def test_footfall_runs_from_a_clone(run):
    assert float(cells(run(footfall, "--small"), "predict footfall --add")[0]) > 0


def test_estimation_runs_from_a_clone(run):
    ours, gain = cells(run(estimation, "--small"), "Value, gradient and Hessian")
    assert ours.endswith(" ms") and gain.endswith(" times")


def test_engines_goes_on_when_the_authors_package_cannot_be_installed(run, monkeypatch, tmp_path):
    (tmp_path / "a file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "a file"))
    assert peers.cache_folder().is_relative_to(tmp_path)
    output = run(engines, "native", "--paths", 2)
    assert "long trips do not fit" in output
    assert "could not be installed" in cells(output, "Authors' package")[1]
    assert cells(output, "Native hit test, both models")[1] == ""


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
