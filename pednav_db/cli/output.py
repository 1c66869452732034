"""The commands that take results out."""

import sys
import textwrap
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pednav_db.cli import groups
from pednav_db.cli.app import app, numbers, sharing
from pednav_db.cli.groups import Keywords, MinWalkers, Opened, Out, Text
from pednav_db.errors import InputError

Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="Format by its extension.")
]


def print_findings(study: Opened, report: Path | None) -> None:
    for paragraph in study.summary().split("\n\n"):
        print(textwrap.fill(paragraph, 96) if sys.stdout.isatty() else paragraph, end="\n\n")
    print(f"Report: {report}")


@app.command()
@sharing(study=groups.opened)
def report(
    *,
    out: Out = Path("pednav-report"),
    min_walkers: MinWalkers = None,
    beside: Annotated[
        list[str] | None,
        Option(metavar="STUDY|FILE[#STUDY]", help="Another study to show side by side."),
    ] = None,
    study: Opened,
) -> None:
    """Write the report: DIR/index.html, with its figures as SVG and CSV."""
    others = [study.neighbour(name) for name in beside or []]
    print_findings(study, study.report(out, min_walkers=min_walkers, beside=others))


@app.command()
@sharing(study=groups.opened)
def query(sql: Annotated[str, Argument(help="SQL, or - to read it.")], study: Opened) -> None:
    """Run SQL on the study, and print CSV with a header."""
    from pednav_db.cli.printing import print_csv

    print_csv(study.query(sys.stdin.read() if sql == "-" else sql))


@app.command()
@sharing(study=groups.opened)
def export(
    table: str,
    file: Annotated[Path, Argument(help=".csv, .parquet, .geoparquet, .gpkg or .geojson")],
    study: Opened,
) -> None:
    """Write a table to a file. GeoJSON is in WGS84."""
    study.export(table, file)
    print(file)


# A negative longitude looks like an option.
@app.command(context_settings={"ignore_unknown_options": True})
@sharing(choice=groups.choice, study=groups.opened)
def route(
    *,
    points: Annotated[list[str] | None, Argument(metavar="LON,LAT LON,LAT")] = None,
    origin: Annotated[Text, Option("--from", metavar="LON,LAT", help="The origin.")] = None,
    destination: Annotated[Text, Option("--to", metavar="LON,LAT", help="The destination.")] = None,
    output: Output = None,
    study: Opened,
    choice: Keywords,
) -> None:
    """Print the likely routes between two points, with their probabilities, as GeoJSON."""
    from pednav_db.export import check_format, write_frame

    if output:
        check_format(output)
    given = ",".join(filter(None, [origin, *(points or []), destination]))
    if not given:
        raise InputError("Give two points, as in `pednav route 24.94,60.17 24.95,60.168`.")
    x, y, end_x, end_y = numbers(given, "the two points", "LON,LAT, LON,LAT")
    routes = study.route((x, y), (end_x, end_y), **choice)
    if output:
        write_frame(routes, output)
    print(output or routes.to_json(to_wgs84=True, drop_id=True))


@app.command()
@sharing(choice=groups.choice, study=groups.opened)
def predict(
    *,
    demand: Annotated[Path, Argument(help="A table of origins, destinations and counts.")],
    count_column: Annotated[Text, Option(metavar="NAME", help="Column of the counts.")] = None,
    output: Output = None,
    study: Opened,
    choice: Keywords,
) -> None:
    """Predict footfall per street and direction, into the table predicted_flows."""
    from pednav_db.export import check_format, write_frame

    if output:
        check_format(output)
    flows = study.predict(demand, count_column=count_column, **choice)
    if output:
        write_frame(flows, output)
    print(
        f"Wrote {len(flows):,} flows to the table predicted_flows{f' and {output}' * bool(output)}."
    )
