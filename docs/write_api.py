"""Write docs/api.md and docs/commands.md from the docstrings: `make api`."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

import pednav_db
from pednav_db.cli.app import app

PAGE = Path(__file__).with_name("api.md")
COMMANDS_PAGE = Path(__file__).with_name("commands.md")
_COMMANDS_HEAD = """# Command reference

This page is made by `make api` from the help that `pednav COMMAND --help` prints.
"""
_HEAD = """# API reference

This page is made from the docstrings by `make api`. [Python](python.md) shows how the parts fit
together. Every name is imported from `pednav_db`.
"""
_SECTION = re.compile(r"^(\w+)\n-+\n", re.MULTILINE)
_ENTRY = re.compile(r"^(\S.*)\n?((?: {4}.*\n?)*)", re.MULTILINE)


def _entry(head: str, text: str) -> str:
    name, _, unit = head.partition(" : ")
    unit = unit.replace("|", " or ")
    return f"- `{name}`{f' ({unit})' if unit else ''}{': ' if text else ''}{' '.join(text.split())}"


def _described(thing: object) -> str:
    lead, *sections = _SECTION.split(inspect.cleandoc(thing.__doc__ or ""))
    parts = [lead.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        parts += [f"**{title}**", "\n".join(_entry(*entry) for entry in _ENTRY.findall(body))]
    return "\n\n".join(parts)


def _call(name: str, function: object) -> str:
    """With the arguments that go by position. The keywords are listed below it."""
    parameters = inspect.signature(function).parameters.values()  # type: ignore[arg-type]
    shown = [
        {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "") + p.name
        for p in parameters
        if p.name != "self" and p.kind != p.KEYWORD_ONLY
    ]
    has_keywords = any(p.kind == p.KEYWORD_ONLY for p in parameters)
    return f"`{name}({', '.join([*shown, '...'] if has_keywords else shown)})`"


def page() -> str:
    study = pednav_db.Study
    parts = [_HEAD.strip(), f"## {_call('Study', study)}", _described(study)]
    for name, method in vars(study).items():
        if not name.startswith("_"):
            parts += [f"### {_call(name, method)}", _described(method)]
    parts += [f"## {_call('register_model', pednav_db.register_model)}"]
    parts += [_described(pednav_db.register_model), "## Results and errors"]
    for name in sorted(set(pednav_db.__all__) - {"Study", "register_model"}):
        kind = getattr(pednav_db, name)
        members = [*inspect.get_annotations(kind)]
        members += [key for key, value in vars(kind).items() if isinstance(value, property)]
        parts += [f"### `{name}`", _described(kind)]
        parts += [f"It has {', '.join(f'`{member}`' for member in members)}."] if members else []
    return "\n\n".join(parts) + "\n"


def _commands(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "commands"):
        yield name, command
    for word, child in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", child)


def _flag(parameter: Any) -> str:
    """An option or an argument, as an item of a list."""
    if parameter.param_type_name == "argument":
        usage = parameter.metavar or parameter.name.upper()
    else:
        usage = ", ".join([*parameter.opts, *parameter.secondary_opts])
        usage += "" if parameter.is_flag else f" {parameter.metavar or parameter.name.upper()}"
    text = re.sub(r"\[(.+)\]$", r"Default: \1.", " ".join((parameter.help or "").split()))
    return f"- `{usage}`{': ' if text else ''}{text}"


def commands_page() -> str:
    commands = dict(_commands("pednav", typer.main.get_command(app)))
    shared = [_flag(p) for p in commands["pednav status"].params]
    parts = [_COMMANDS_HEAD.strip(), "Every command on a study also takes:", "\n".join(shared)]
    for name, command in commands.items():
        own = [line for line in map(_flag, command.params) if line not in shared]
        parts += [f"## `{name}`", " ".join(command.help.split()), *["\n".join(own)] * bool(own)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
    COMMANDS_PAGE.write_text(commands_page(), encoding="utf-8")
