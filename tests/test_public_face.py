"""What `help()`, an editor and `--help` show, and that they agree."""

import ast
import inspect
import subprocess
import sys
import textwrap

import pytest

import pednav_db
from pednav_db import InputError, State, Status, Study, Summary
from pednav_db.cli.flags import described
from tests.promises import surface
from tests.support import ROOT

METHODS = [name for name in vars(Study) if not name.startswith("_")]
COMMANDS = {
    name: f"pednav {name.removesuffix('_to').replace('_', ' ')}"
    for name in METHODS
    if name not in ("configure", "engine", "figure", "neighbour", "summary", "table")
}
# `from` is a word of Python's, and `set` and `o` are short.
OTHER_SPELLINGS = {"--from": "origin", "--to": "destination", "--set": "settings", "-o": "output"}


def parameters(method):
    return dict(list(inspect.signature(getattr(Study, method)).parameters.items())[1:])


def keywords(method):
    return {n: p for n, p in parameters(method).items() if p.kind == p.KEYWORD_ONLY}


@pytest.mark.parametrize("method", METHODS)
def test_every_parameter_is_typed_and_described(method):
    function = getattr(Study, method)
    for name, parameter in parameters(method).items():
        assert parameter.annotation not in (parameter.empty, "Any"), name
        assert parameter.kind != parameter.VAR_KEYWORD or method == "configure"
        assert described(function, name)[1], name
    returned = inspect.signature(function).return_annotation
    assert ("Returns\n" in function.__doc__) == (returned != "None")
    assert "Raises\n" in function.__doc__ or method == "settings"
    assert (
        returned in (*pednav_db.__all__, "None", "Figure", "Engine")
        or "Path" in returned
        or "." in returned
    )


@pytest.mark.parametrize("method", METHODS)
def test_every_parameter_is_passed_on_by_its_own_name(method):
    """A keyword that a method forgot would be taken, and silently have no effect."""
    body = ast.parse(textwrap.dedent(inspect.getsource(getattr(Study, method))))
    names = {node.id for node in ast.walk(body) if isinstance(node, ast.Name)}
    assert set(parameters(method)) <= names and "locals" not in names
    passed = [node for node in ast.walk(body) if isinstance(node, ast.keyword)]
    plain = [(node.arg, node.value.id) for node in passed if isinstance(node.value, ast.Name)]
    assert [pair for pair in plain if pair[0] != pair[1].removeprefix("network_")] == []


@pytest.mark.parametrize("method", COMMANDS)
def test_keywords_are_the_flags(method):
    words = {word.split()[0].rstrip(".!") for word in surface.commands()[COMMANDS[method]]}
    flags = {word for word in words if word.startswith("-")} - {"--db", "--study"}
    spellings = OTHER_SPELLINGS | ({"--from": "from_db"} if method != "route" else {})
    names = {spellings.get(flag, flag[2:].replace("-", "_")) for flag in flags}
    assert set(keywords(method)) <= names
    assert [n for n in names if not {n, f"{n}s"} & parameters(method).keys()] == []


def test_run_and_demo_take_the_options_of_their_steps():
    tables = ("table", "sql", "from_db")  # `run` has two inputs, and takes files for both
    walks = {n: p for n, p in keywords("load_walks").items() if n not in tables}
    streets = {
        n: p
        for n, p in keywords("load_network").items()
        if n not in ("crs", "layer", "encoding", *tables)
    }
    simulation = streets | keywords("simulate") | keywords("asymmetry") | keywords("estimate")
    assert simulation.items() <= keywords("demo").items()
    assert (simulation | walks | keywords("match")).items() <= keywords("run").items()
    assert keywords("load_routes") == keywords("load_walks")


def test_a_typo_is_answered_with_the_methods_own_options(tmp_path):
    study = Study(tmp_path / "study.duckdb")
    with pytest.raises(InputError, match=r"Did you mean merge_within\?.*lat_column.*sigmas"):
        study.run("streets.gpkg", "walks.csv", merge_witin=10)
    with pytest.raises(TypeError, match="route has no option 'snapp'"):
        study.route((0, 0), (1, 1), snapp=5)
    with pytest.raises(InputError, match="at least 2"):  # not after hours of simulation
        study.run("streets.gpkg", "walks.csv", min_walkers=1)
    assert list(tmp_path.iterdir()) == []


def test_names_and_version_show_before_they_are_imported():
    script = "import pednav_db as p; print(p.__version__, *dir(p))"
    version, *names = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert set(pednav_db.__all__) <= set(names)
    command = [sys.executable, "-OO", "-m", "pednav_db", "--version"]  # with no docstrings
    assert subprocess.check_output(command, text=True, cwd=ROOT).split() == ["pednav-db", version]


def test_text_stays_text_in_a_notebook():
    status = Status("study in <b>.duckdb", {"walks": State.DONE}, {"walks": "1 < 2"}, "load <FILE>")
    shown = status._repr_html_() + Summary("the <i> model\n\nnext")._repr_html_()
    assert shown.count("&lt;") == 4
