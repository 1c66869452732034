"""The commands that take results out."""

import sys
import textwrap
from pathlib import Path
from typing import Annotated

from typer import Argument

from pednav_db.cli import groups
from pednav_db.cli.app import app, numbers, sharing, suggest
from pednav_db.cli.flags import Keywords, flags_of
from pednav_db.errors import InputError
from pednav_db.study import Study


def print_findings(study: Study, report: Path | None) -> None:
    for paragraph in study.summary().split("\n\n"):
        print(textwrap.fill(paragraph, 96) if sys.stdout.isatty() else paragraph, end="\n\n")
    print(f"Report: {report}")


@app.command()
@sharing(options=flags_of(Study.report, out="pednav-report"), study=groups.opened)
def report(study: Study, options: Keywords) -> None:
    """Write the report: DIR/index.html, with its figures as SVG and CSV."""
    print_findings(study, study.report(**options))


@app.command()
@sharing(study=groups.opened)
def query(sql: Annotated[str, Argument(help="SQL, or - to read it.")], study: Study) -> None:
    """Run SQL on the study, and print CSV with a header."""
    from pednav_db.cli.printing import print_csv

    print_csv(study.query(sys.stdin.read() if sql == "-" else sql))


@app.command()
@sharing(study=groups.opened)
def export(
    table: str,
    file: Annotated[Path, Argument(help=".csv, .parquet, .geoparquet, .gpkg or .geojson")],
    study: Study,
) -> None:
    """Write a table to a file. GeoJSON is in WGS84."""
    study.export(table, file)
    print(file)


@app.command()
@sharing(options=flags_of(Study.footfall, out="pednav-footfall"), study=groups.opened)
def footfall(study: Study, options: Keywords) -> None:
    """Estimate the footfall of every street from places and counters. It needs no walks."""
    found = study.footfall(**options)
    print(f"{found}\nPage: {found.page}")


# A negative longitude looks like an option.
@app.command(context_settings={"ignore_unknown_options": True})
@sharing(options=flags_of(Study.route, origin=None, destination=None), study=groups.opened)
def route(
    *,
    points: Annotated[list[str] | None, Argument(metavar="LON,LAT LON,LAT")] = None,
    study: Study,
    options: Keywords,
) -> None:
    """Print the likely routes between two points, with their probabilities, as GeoJSON."""
    origin, destination = options.pop("origin"), options.pop("destination")
    given = ",".join(filter(None, [origin, *(points or []), destination]))
    if not given:
        raise InputError("Give two points, as in `pednav route 24.94,60.17 24.95,60.168`.")
    x, y, end_x, end_y = numbers(given, "the two points", "LON,LAT, LON,LAT")
    routes = study.route((x, y), (end_x, end_y), **options)
    print(options["output"] or routes.to_json(to_wgs84=True, drop_id=True))


@app.command()
@sharing(options=flags_of(Study.predict), study=groups.opened)
def predict(
    *,
    demand: Annotated[
        Path | None, Argument(help="Origins and destinations, desire lines, od_trips or footfall.")
    ] = None,
    study: Study,
    options: Keywords,
) -> None:
    """Predict footfall per street and direction, or before and after --add and --close."""
    from pednav_db.analysis.counters import read_counters
    from pednav_db.report.text.counters import Counted
    from pednav_db.report.text.scenario import Scenario
    from pednav_db.warehouse.opening import reading

    with reading(study.location) as db:
        has_counters = not read_counters(db).empty
    is_scenario = options["add"] or options["close"] or options["add_places"]
    if not options["out"] and (is_scenario or has_counters or options["tiles"]):
        options["out"] = Path("pednav-scenario" if is_scenario else "pednav-prediction")
    result = study.predict(demand, **options)
    if isinstance(result, Scenario):
        print(f"{result}\nLayers: {options['out'] / 'scenario.gpkg'}")
    else:
        also = f" and {options['output']}" if options["output"] else ""
        print(f"Wrote {len(result):,} flows to the table predicted_flows{also}.")
        if has_counters:
            with reading(study.location) as db:
                print(Counted(read_counters(db)))
    if options["save"]:
        print(f"Saved as {options['save']} in the tables scenarios and scenario_flows.")
    if options["out"]:
        print(f"Page: {options['out'] / 'index.html'}")


@app.command()
@sharing(options=flags_of(Study.scenarios, out="pednav-scenarios"), study=groups.opened)
def scenarios(study: Study, options: Keywords) -> None:
    """Set the saved scenarios side by side. It can also run one again, or remove it."""
    found = study.scenarios(**options)
    print(f"{found}\nPage: {found.page}" if found.page else found)


@suggest.command()
@sharing(options=flags_of(Study.suggest_links, out="pednav-links"), study=groups.opened)
def links(study: Study, options: Keywords) -> None:
    """Find the gaps in the network that would be most worth closing. It needs `pednav footfall`."""
    found = study.suggest_links(**options)
    print(f"{found}\nPage: {found.page}")
    if len(found.links):
        print(f"To try one: pednav predict footfall --add {options['out'] / 'link-1.geojson'}")


@suggest.command()
@sharing(options=flags_of(Study.suggest_counters, out="pednav-counters"), study=groups.opened)
def counters(
    *, n: Annotated[int, Argument(help="How many.")] = 10, study: Study, options: Keywords
) -> None:
    """Name the streets where new counters would most reduce the uncertainty of footfall."""
    found = study.suggest_counters(n, **options)
    print(f"{found}\nPage: {found.page}")


@app.command()
@sharing(options=flags_of(Study.inspect), study=groups.opened)
def inspect(
    *,
    walks: Annotated[
        list[int] | None, Argument(help="Walk ids. Without any, a sample of each outcome.")
    ] = None,
    study: Study,
    options: Keywords,
) -> None:
    """Write a page on which to check walks by eye: fixes, match, path, speed and outcome."""
    print(f"Page: {study.inspect(walks or [], **options)}")
