"""The layout's promises: no import circles, and every declared dependency in use."""

import ast
import re
import tomllib
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.metadata import packages_distributions

from tests.support import ROOT

MODULES = {
    ".".join(path.relative_to(base).with_suffix("").parts).removesuffix(".__init__"): path
    for base, package in ((ROOT, "pednav_db"), (ROOT / "loaders", "pednav_loaders"))
    for path in (base / package).rglob("*.py")
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                full = f"{node.module}.{alias.name}"
                yield full if full in MODULES else node.module


def test_modules_import_in_no_circle():
    graph = {name: set(imported(path)) & set(MODULES) for name, path in MODULES.items()}
    order = list(TopologicalSorter(graph).static_order())  # raises on a circle
    assert order.index("pednav_db.errors") < order.index("pednav_db.study")


def test_every_name_that_a_package_offers_can_be_imported():
    packages = [import_module(name) for name, path in MODULES.items() if path.stem == "__init__"]
    offered = [(package, name) for package in packages for name in getattr(package, "__all__", ())]
    assert len(offered) > 10
    assert [name for package, name in offered if not hasattr(package, name)] == []


def test_the_readers_know_no_database():
    readers = [path for name, path in MODULES.items() if name.startswith("pednav_loaders")]
    assert not {"pednav_db", "duckdb", "psycopg"} & {
        n.split(".")[0] for p in readers for n in imported(p)
    }


def test_every_dependency_is_used():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"] if ";" not in line}
    source = " ".join(path.read_text() for path in MODULES.values())
    used = {
        name.lower().replace("_", "-")
        for module, names in packages_distributions().items()
        if re.search(rf"(import |from |files\(\"){re.escape(module)}\b", source)
        for name in names
    }
    assert declared - used == set()
