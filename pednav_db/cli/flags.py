"""A command's flags, from the signature and docstring of the `Study` method that it calls.

The docstring's entry `name : unit, default text` gives the flag's placeholder and default, and the
lines below it the help. An entry that reads "As for `other`." takes that method's.
"""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from pednav_db.cli.app import assignments, numbers
from pednav_db.study import Study

Keywords = dict[str, Any]

# By the first alternative of a keyword's annotation.
_TYPES: dict[str, Any] = {
    "bool": bool,
    "int": int,
    "float": float,
    "str": str,
    "File": Path,
    "Box": str,
    "Point": str,
    "Inputs": list[Path],
    "Iterable[str": list[str],
    "Iterable[float": list[float],
    "Mapping[str, object": list[str],
}
_PARSERS: dict[str, Callable[[Any], object]] = {
    "add_places": lambda texts: assignments(texts, "places as KIND=LAYER"),
    "bbox": lambda text: numbers(text, "--bbox", "WEST,SOUTH,EAST,NORTH"),
    "settings": assignments,
    "weights": lambda texts: assignments(texts, "a weight as TERM=METRES"),
}
# Besides the keyword's own name. A flag that is repeated reads better in the singular.
_SPELLINGS = {
    "betas": "--beta",
    "destination": "--to",
    "files": "--file",
    "from_db": "--from",
    "models": "--model",
    "outcomes": "--outcome",
    "origin": "--from",
    "output": "-o",
    "settings": "--set",
    "sigmas": "--sigma",
    "terms": "--term",
    "walkers": "--walker",
    "weights": "--weight",
}
_ENTRY = re.compile(r"^(\*{0,2}\w+(?:, \w+)*)(?: : (.*))?\n((?: {4}.*\n?)+)", re.MULTILINE)


def flags_of(method: Callable[..., Any], **defaults: object) -> Callable[..., Keywords]:
    """A group for `sharing`: the method's keyword-only parameters, and any others in `defaults`.

    A default of `...` makes a flag required.
    """
    flags = [
        _flag(method, parameter, defaults.get(name, parameter.default))
        for name, parameter in inspect.signature(method).parameters.items()
        if parameter.kind == parameter.KEYWORD_ONLY or name in defaults
    ]

    def group(**values: Any) -> Keywords:
        parsed = {name: parse(values[name]) for name, parse in _PARSERS.items() if values.get(name)}
        return values | parsed

    vars(group)["__signature__"] = inspect.Signature(flags)
    return group


def described(method: Callable[..., Any], name: str) -> tuple[str, str]:
    """The unit and default of a parameter, and its meaning. Both are empty under `python -OO`."""
    section = (inspect.getdoc(method) or "").partition("Parameters\n----------\n")[2]
    for names, unit, text in _ENTRY.findall(section.partition("\n\n")[0]):
        if name in names.lstrip("*").split(", "):
            other = re.fullmatch(r"As for `(\w+)`\.", text.strip())
            return described(getattr(Study, other[1]), name) if other else (unit, text.strip())
    return "", ""


def _flag(
    method: Callable[..., Any], parameter: inspect.Parameter, default: object
) -> inspect.Parameter:
    name = parameter.name
    kind = _TYPES[parameter.annotation.split(" | ")[0].rstrip("]")]
    heading, text = described(method, name)
    unit, _, usual = heading.partition(", default ")
    is_repeated = getattr(kind, "__origin__", None) is list
    is_choice = re.fullmatch(r"\w+(\|\w+)+", unit)
    notes = [text, "Repeatable." if is_repeated else "", f"[{usual}]" if usual else ""]

    flag = f"--{name.replace('_', '-')}"
    if default is True:
        flag += f"/--no-{flag[2:]}"
    option = Option(
        *([_SPELLINGS[name], flag] if name in _SPELLINGS else [flag]),
        metavar=unit if is_choice else unit.upper(),
        help=" ".join(filter(None, notes)).replace("`", ""),
        show_default=not usual,
    )
    return parameter.replace(
        kind=parameter.KEYWORD_ONLY,
        annotation=Annotated[kind if kind is bool or default is ... else kind | None, option],
        default=parameter.empty if default is ... else None if default == () else default,
    )
