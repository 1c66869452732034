"""The commands that run every step."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Option

from pednav_db.cli import groups
from pednav_db.cli.app import app, assignments, sharing
from pednav_db.cli.groups import Keywords, MinWalkers, Opened, Out, Trim
from pednav_db.cli.output import print_findings

_STEPS: dict[str, Callable[..., Keywords]] = {
    "streets": groups.streets,
    "simulation": groups.simulation,
    "parallel": groups.parallel,
}


@app.command()
@sharing(**_STEPS, study=groups.opened)
def demo(
    *,
    network: Annotated[
        Path | None, Option(metavar="FILE", help="Streets to walk on. [a generated town]")
    ] = None,
    out: Out = Path("pednav-demo"),
    study: Opened,
    streets: Keywords,
    simulation: Keywords,
    parallel: Keywords,
) -> None:
    """Run a whole study on synthetic walkers."""
    print_findings(study, study.demo(network, out=out, **streets, **simulation, **parallel))


@app.command()
@sharing(reading=groups.reading, **_STEPS, study=groups.opened)
def run(
    *,
    network: Annotated[Path, Option(metavar="FILE", help="The streets.")],
    walks: Annotated[list[Path], Option(metavar="PATH", help="File, folder or zip; repeatable.")],
    routes: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A router's routes to compare with.")
    ] = None,
    out: Out = Path("pednav-report"),
    trim: Trim = None,
    min_walkers: MinWalkers = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="See `pednav settings`.")
    ] = None,
    study: Opened,
    reading: Keywords,
    streets: Keywords,
    simulation: Keywords,
    parallel: Keywords,
) -> None:
    """Run every step on your own streets and walks."""
    options = reading | streets | simulation | parallel | {"trim": trim, "min_walkers": min_walkers}
    changes = assignments(settings)
    report = study.run(network, walks, routes=routes, out=out, settings=changes, **options)
    print_findings(study, report)
