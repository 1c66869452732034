"""What the manual offers to programs, as plain data.

To record a release: `python -m tests.promises.surface STUDY_FILE > tests/promises/VERSION.json`,
with a study on which the release has run every step. The files of 0.1.0 and 0.2.0 also list
internal modules, whose old paths therefore stay as aliases.
"""

import dataclasses
import inspect
import json
import re
import sys
from importlib import import_module
from pathlib import Path

import typer.main

PACKAGES = ("pednav_db", "pednav_loaders")
MANUAL = Path(__file__).parents[2] / "docs" / "python.md"


def public():
    """The names in each module, from the manual's table. `pednav_db` offers all that it exports."""
    section = MANUAL.read_text().partition("## What is public")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| `([\w.]+)` \|(.*)", section, re.MULTILINE)
    listed = {module: re.findall(r"`(\w+)`", names) for module, names in rows}
    return listed | {"pednav_db": import_module("pednav_db").__all__}


def resolve(name):
    """`module:thing.member`; a field without a default gives None."""
    module, _, path = name.partition(":")
    owner, _, member = path.partition(".")
    value = getattr(import_module(module), owner)
    if member in getattr(value, "__dataclass_fields__", ()):
        return None
    return getattr(value, member) if member else value


def parameters(value):
    """As in a `def`, with `=` after a name that may be left out. None for a plain value."""
    is_ours = getattr(value, "__module__", "").startswith(PACKAGES)
    if not is_ours or not (inspect.isfunction(value) or inspect.isclass(value)):
        return None
    if inspect.isclass(value) and issubclass(value, BaseException | str):
        return None
    names = []
    for name, p in inspect.signature(value).parameters.items():
        if p.kind == p.KEYWORD_ONLY and not any(n.startswith("*") for n in names):
            names.append("*")
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        names.append(stars + name + ("" if p.default is p.empty else "="))
    return names


def names():
    for module, listed in public().items():
        for name in listed:
            yield from _with_members(f"{module}:{name}")


def _with_members(name):
    yield name
    if inspect.isclass(kind := resolve(name)) and kind.__module__.startswith(PACKAGES):
        members = {*vars(kind), *getattr(kind, "__dataclass_fields__", ())}
        yield from (f"{name}.{member}" for member in sorted(members) if member[0] != "_")


def commands():
    """Each command's arguments and flags; `!` marks what is required, `...` what may repeat."""
    from pednav_db.cli.app import app

    def walk(name, command):
        yield name, sorted(spelling for p in command.params for spelling in _spellings(command, p))
        for word, child in getattr(command, "commands", {}).items():
            yield from walk(f"{name} {word}", child)

    return dict(walk("pednav", typer.main.get_command(app)))


def _spellings(command, p):
    arguments = [other for other in command.params if other.param_type_name == "argument"]
    words = [f"argument {arguments.index(p) + 1}"] if p in arguments else p.opts
    value = "" if getattr(p, "is_flag", False) else " VALUE"
    marks = ("..." if p.multiple or p.nargs == -1 else "") + ("!" if p.required else "")
    return [word + value + marks for word in words]


def settings():
    from pednav_db.settings import GROUPS

    fields = [item for group in GROUPS.values() for item in dataclasses.fields(group)]
    return {item.name: item.metadata["unit"] for item in fields}


def tables(study):
    """Those named `int_*` are working tables, and no promise."""
    columns = study.query(
        "select table_name, column_name from information_schema.columns "
        "where table_schema = $1 and table_name !~ '^int_.*' order by table_name, ordinal_position",
        study.location.study,
    )
    return columns.groupby("table_name")["column_name"].agg(list).to_dict()


def values():
    from pednav_db.matching import FAILURES
    from pednav_db.report import FIGURES

    return {"figures": list(FIGURES), "failures": list(FAILURES)}


if __name__ == "__main__":
    from pednav_db import Study

    parts = {
        "modules": dict.fromkeys(public()),
        "names": {name: parameters(resolve(name)) for name in names()},
        "commands": commands(),
        "settings": settings(),
        "tables": tables(Study(sys.argv[1])),
        "values": values(),
    }
    blocks = [
        f'"{part}": {{\n' + ",\n".join(f"  {json.dumps({k: v})[1:-1]}" for k, v in entries.items())
        for part, entries in parts.items()
    ]
    print("{\n" + "\n},\n".join(blocks) + "\n}\n}")
