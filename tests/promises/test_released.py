"""A program written against a release runs on every later one. Never edit a release's file."""

import inspect
import json
import pkgutil
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from pednav_db import Study
from tests.promises import surface
from tests.support import ROOT

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
# What 0.1.0 took as `**options`, which its signatures do not show.
STREETS = "merge_within study_crs crossings nodes bbox near_walks"
READING = (
    "walker_column trip_column time_column lat_column lon_column accuracy_column mode_column "
    "node_column walker crs swap_lat_lon encoding date_order timezone layer"
)
SIMULATION = "engine models sigmas betas draws seed limit importance workers scheduler"
CHOICE = "model sigma beta draws seed crs snap_m"
OPTIONS = {
    "load_network": f"{STREETS} crs layer",
    "load_walks": READING,
    "load_routes": READING,
    "simulate": SIMULATION,
    "run": f"{STREETS} network_crs network_layer {READING} {SIMULATION} trim min_walkers",
    "demo": f"{STREETS} network_crs network_layer {SIMULATION}",
    "route": CHOICE,
    "predict": f"{CHOICE} count_column",
}
FUNCTIONS = {
    "nearest_node": "lon lat within_m",
    "node_point": "node",
    "route_angle": "step_x step_y goal_x goal_y",
    "route_costs": "destination model sigma seed area id source target cost reverse_cost",
    "route_line": "origin destination model sigma seed margin_m",
    "route_noise": "seed item",
    "route_steps": "origin destination model sigma seed margin_m "
    "seq edge_id from_node to_node length_m cost geom",
}


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def breaks(old, function):
    """Whether a call that the old parameters allowed is now refused, or means something else."""
    new = inspect.signature(function)
    named = [name for name in old if not name.startswith("*")]
    end = next((place for place, name in enumerate(old) if name.startswith("*")), len(old))
    positional = [name.rstrip("=") for name in old[:end]]
    by_name = {name.rstrip("="): None for name in named}
    rest = {name: None for name in by_name if name not in positional}
    more = ["more"] if any(name[0] == "*" and name[1:2].isalpha() for name in old) else []
    try:
        new.bind(**by_name)
        new.bind(**{name: None for name in named if not name.endswith("=")})
        bound = new.bind(*positional, *more, **rest).arguments
    except TypeError:
        return True
    return any(bound.get(name) != name for name in positional)


@pytest.mark.parametrize(
    ("function", "is_broken"),
    [
        (lambda a, b=1, new=0, *, c=2, newer=3: None, False),
        (lambda a, new=0, b=1, *, c=2: None, True),
        (lambda a, b, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, b=1, *, renamed=2: None, True),
        (lambda a, b=1, *, c=2, needed: None, True),
    ],
)
def test_the_check_tells_an_addition_from_a_break(function, is_broken):
    assert breaks(["a", "b=", "*", "c="], function) == is_broken


def test_whatever_the_manual_imports_is_listed_as_public():
    files = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.py")]
    text = "\n".join(file.read_text() for file in files)
    lines = re.findall(r"^from (pednav[\w.]+) import (.*)", text, re.MULTILINE)
    imported = {f"{module}:{name}" for module, names in lines for name in names.split(", ")}
    submodules = {":".join(module.rsplit(".", 1)) for module in surface.public()}
    assert len(imported) > 5 and imported <= {*surface.names(), *submodules}


def test_modules_import(released):
    assert all(import_module(name) for name in released["modules"])


@pytest.mark.parametrize("package", ["pednav_db", "pednav_loaders"])
def test_an_old_path_leads_to_the_same_object(package):
    def find(path):
        return pkgutil.resolve_name(f"{package}.{path}")

    moved = import_module(package).MOVED
    whole = {old: new for old, new in moved.items() if not old.endswith("*")}
    assert [old for old, new in whole.items() if find(old) is not find(new)] == []
    for old in moved.keys() - whole.keys():
        names = [name for name in vars(find(moved[old])) if name[0] != "_" and name != "run"]
        assert all(find(old.replace("*", name)) is find(f"{moved[old]}:{name}") for name in names)
    # A new module under an old path would be hidden by the alias.
    modules = pkgutil.walk_packages(import_module(package).__path__, f"{package}.")
    assert not {f"{package}.{old}" for old in moved} & {module.name for module in modules}


def test_an_old_path_works_as_the_first_import_and_in_a_pickle():
    script = (
        "import pickle; from pednav_loaders.walks.feed import Feed\n"
        "from pednav_db.steps import freshness; from pednav_db.prediction.flows import Walker\n"
        "print(Feed.__name__, Walker.__name__, freshness.State.DONE,"
        " pickle.loads(b'cpednav_db.steps.tested_pairs\\nTestedPairs\\n.').__module__)"
    )
    printed = subprocess.check_output([sys.executable, "-W", "error", "-c", script], text=True)
    assert printed.split() == ["RawTable", "by_function", "done", "pednav_db.steps.asymmetry.run"]


def test_names_take_the_same_calls(released):
    found = {name: surface.resolve(name) for name in released["names"]}
    assert [n for n, old in released["names"].items() if old and breaks(old, found[n])] == []


@pytest.mark.parametrize("method", OPTIONS)
def test_options_are_taken(method):
    options = dict.fromkeys(OPTIONS[method].split())
    assert inspect.signature(getattr(Study, method)).bind_partial(**options).kwargs == options


def test_commands_take_the_same_flags(released):
    now = surface.commands()
    for command, flags in released["commands"].items():
        needed = {flag for flag in now[command] if flag.endswith("!")}
        taken = {flag.rstrip("!") for flag in now[command]}
        taken |= {flag.removesuffix("...") for flag in taken}  # one may become repeatable
        assert {flag.rstrip("!") for flag in flags} <= taken
        assert needed <= set(flags), command


def test_settings_keep_their_names_and_units(released):
    assert released["settings"].items() <= surface.settings().items()


def test_figures_and_reasons_keep_their_names(released):
    for kind, now in surface.values().items():
        assert set(released["values"][kind]) <= set(now)


@pytest.mark.parametrize("built", ["demo_study", "demo_on_server"])
def test_tables_keep_their_columns_in_order(released, built, request):
    now = surface.tables(request.getfixturevalue(built))
    for table, columns in released["tables"].items():
        assert now[table][: len(columns)] == columns, table


def test_sql_functions_keep_their_parameters(demo_on_server):
    now = demo_on_server.query(
        "select proname, array_to_string(proargnames, ' ') from pg_proc "
        "where pronamespace = current_schema()::regnamespace"
    )
    assert set(FUNCTIONS.items()) <= set(now.itertuples(index=False, name=None))
