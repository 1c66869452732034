"""The commands that bring data in."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pednav_db.cli import groups
from pednav_db.cli.app import app, load, sharing
from pednav_db.cli.groups import Keywords, Opened, Text


@load.command()
@sharing(streets=groups.streets, study=groups.opened)
def network(
    *,
    file: Annotated[Path, Argument(help="OSM, GraphML, a line layer, or an edge table.")],
    crs: Annotated[Text, Option("--crs", metavar="CRS", help="Short for --network-crs.")] = None,
    layer: Annotated[Text, Option(metavar="NAME", help="Short for --network-layer.")] = None,
    study: Opened,
    streets: Keywords,
) -> None:
    """Read the streets, and simplify them."""
    crs, layer = streets.pop("network_crs") or crs, streets.pop("network_layer") or layer
    print(study.load_network(file, crs=crs, layer=layer, **streets))


@load.command()
@sharing(reading=groups.reading, study=groups.opened)
def walks(
    *,
    paths: Annotated[list[Path], Argument(help="Files, folders or zips.")],
    study: Opened,
    reading: Keywords,
) -> None:
    """Add GPS fixes or drawn lines. A file that was loaded before adds nothing."""
    print(study.load_walks(paths, **reading))


@load.command()
@sharing(reading=groups.reading, study=groups.opened)
def routes(
    *,
    paths: Annotated[list[Path], Argument(help="Lines from any router.")],
    study: Opened,
    reading: Keywords,
) -> None:
    """Add a router's routes, which are paired with the walks by their ends."""
    print(study.load_routes(paths, **reading))


@app.command()
@sharing()
def download(
    area: Annotated[str, Argument(help="A place name, or WEST,SOUTH,EAST,NORTH.")],
    file: Annotated[Path, Argument(help="The file to write, for `pednav load network`.")],
) -> None:
    """Fetch an area's streets from OpenStreetMap. No other command uses the internet."""
    from pednav_db.options import readers_errors
    from pednav_loaders.networks import download_streets

    with readers_errors():
        download_streets(area, file)
    print(file)
