"""The command tree, and how commands share groups of options."""

import inspect
from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperOption

from pednav_db import __version__
from pednav_db._util.files import refuse_urls
from pednav_db.errors import InputError

Command = Callable[..., None]


class _Command(TyperCommand):
    """It refuses a flag that is given twice, of which the parser would keep the last in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flags = [
            p for p in self.params if isinstance(p, TyperOption) and not (p.multiple or p.is_flag)
        ]
        collecting = copy(self)
        collecting.params = [copy(each) for each in self.params]
        for each, original in zip(collecting.params, self.params, strict=True):
            each.multiple |= original in flags
        given = collecting.make_parser(ctx).parse_args(list(args))[0]
        for flag in flags:
            if isinstance(values := given.get(str(flag.name)), list) and len(set(values)) > 1:
                raise InputError(
                    f"{flag.opts[0]} is given twice, and takes one value. Give it once."
                )
        return super().parse_args(ctx, args)


class _Group(typer.Typer):
    def command(self, *arguments: Any, **keywords: Any) -> Any:
        return super().command(*arguments, cls=_Command, **keywords)


def _group(text: str) -> typer.Typer:
    # Plain help is ten times quicker, and a pretty traceback would print local variables.
    return _Group(
        help=text,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


app = _group("Learn how pedestrians choose their routes. Start with `pednav demo` or `pednav run`.")
load = _group("Read streets, walks, places, counts and other inputs into a study.")
suggest = _group(
    "Find the links that would be most worth building, or the best sites for counters."
)
cluster = _group("A private PostGIS + pgRouting cluster, closed to the network and other users.")
app.add_typer(load, name="load")
app.add_typer(suggest, name="suggest")
app.add_typer(cluster, name="db")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pednav-db {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def sharing(**groups: Callable[..., Any]) -> Callable[[Command], Command]:
    """Replace each named parameter of a command by the options of its group.

    A group is a function. The command receives what it returns for those options.
    """

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.name not in groups]
        shared = {name: inspect.signature(group).parameters for name, group in groups.items()}

        def run(**values: Any) -> None:
            refuse_urls(*(value for value in values.values() if isinstance(value, Path)))
            given = {
                name: groups[name](**{key: values.pop(key) for key in keys})
                for name, keys in shared.items()
            }
            try:
                command(**values, **given)
            except KeyboardInterrupt:
                typer.echo("Interrupted. Run the same command again to continue.", err=True)
                raise typer.Exit(130) from None

        every = own + [p for parameters in shared.values() for p in parameters.values()]
        every = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in every]
        vars(run)["__signature__"] = inspect.Signature(every)
        run.__annotations__ = {p.name: p.annotation for p in every}
        run.__name__, run.__doc__ = command.__name__, command.__doc__
        return run

    return decorate


def numbers(text: str, flag: str, shape: str) -> tuple[float, ...]:
    """Numbers separated by commas, as many as in `shape`."""
    try:
        found = tuple(float(part) for part in text.split(","))
    except ValueError:
        found = ()
    if len(found) != shape.count(",") + 1:
        raise InputError(f"Write {flag} as {shape}, not {text!r}.")
    return found


def assignments(texts: list[str] | None, shape: str = "a setting as NAME=VALUE") -> dict[str, str]:
    """The last = parts them, since a term's name may hold one."""
    for text in texts or []:
        if "=" not in text:
            raise InputError(f"Write {shape}, not {text!r}.")
    pairs = [text.rsplit("=", 1) for text in texts or []]
    for name, value in pairs:
        if dict(pairs)[name] != value:
            raise InputError(f"{name} is given twice, and takes one value. Give it once.")
    return dict(pairs)
