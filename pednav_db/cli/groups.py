"""Options that several commands share. Each function turns its flags into Study's keywords."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from typer import Option

from pednav_db.cli.app import numbers

if TYPE_CHECKING:
    from pednav_db.study import Study

    Opened: TypeAlias = Study
else:
    Opened = Any

Keywords = dict[str, Any]
Text = str | None


def opened(
    db: Annotated[
        Text,
        Option(
            metavar="FILE|URL", help="DuckDB file or postgresql:// URL. [PEDNAV_DB; pednav.duckdb]"
        ),
    ] = None,
    study: Annotated[
        Text, Option(metavar="NAME", help="The study's schema. [PEDNAV_STUDY; study]")
    ] = None,
) -> Opened:
    from pednav_db.cli.terminal import progress, show_logs
    from pednav_db.study import Study

    show_logs()
    return Study(db, study, progress=progress)


def streets(
    merge_within: Annotated[
        float | None, Option(metavar="METRES", help="Merge intersections this near; 0: none. [30]")
    ] = None,
    study_crs: Annotated[Text, Option(metavar="CRS", help="CRS to work in. [the UTM zone]")] = None,
    network_crs: Annotated[Text, Option(metavar="CRS", help="CRS of the network file.")] = None,
    network_layer: Annotated[Text, Option(metavar="NAME", help="Its layer or sheet.")] = None,
    nodes: Annotated[Path | None, Option(metavar="FILE", help="Nodes of an edge table.")] = None,
    crossings: Annotated[
        Text, Option(metavar="join|bridge", help="Whether lines that cross meet. [detected]")
    ] = None,
    bbox: Annotated[Text, Option(metavar="W,S,E,N", help="Cut to this box, in degrees.")] = None,
    near_walks: Annotated[
        bool, Option("--near-walks", help="Cut to the surroundings of the walks.")
    ] = False,
) -> Keywords:
    return dict(locals()) | {"bbox": bbox and numbers(bbox, "--bbox", "WEST,SOUTH,EAST,NORTH")}


def _column(holding: str) -> Any:
    return Option(metavar="NAME", help=f"Column of {holding}.")


def reading(
    walker_column: Annotated[Text, _column("the walker")] = None,
    trip_column: Annotated[Text, _column("the trip")] = None,
    time_column: Annotated[Text, _column("the time")] = None,
    lat_column: Annotated[Text, _column("the latitude, or y")] = None,
    lon_column: Annotated[Text, _column("the longitude, or x")] = None,
    accuracy_column: Annotated[Text, _column("the accuracy in metres")] = None,
    mode_column: Annotated[Text, _column("the means of travel")] = None,
    node_column: Annotated[Text, _column("the nodes of a matched sequence")] = None,
    walker: Annotated[Text, Option(metavar="ID", help="The walker of every fix.")] = None,
    crs: Annotated[Text, Option("--crs", metavar="CRS", help="CRS of the coordinates.")] = None,
    swap_lat_lon: Annotated[
        bool, Option("--swap-lat-lon", help="Latitude and longitude are the wrong way round.")
    ] = False,
    encoding: Annotated[Text, Option(metavar="NAME", help="Text encoding. [detected]")] = None,
    date_order: Annotated[Text, Option(metavar="dmy|mdy", help="How to read 01/02/2024.")] = None,
    timezone: Annotated[Text, Option(metavar="ZONE", help="Of times without one. [UTC]")] = None,
    layer: Annotated[Text, Option(metavar="NAME", help="Layer or sheet to read.")] = None,
) -> Keywords:
    return dict(locals())


def parallel(
    workers: Annotated[int | None, Option(metavar="N", help="Workers here. [one a core]")] = None,
    scheduler: Annotated[Text, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> Keywords:
    return dict(locals())


Seed = Annotated[int | None, Option(metavar="N", help="Seed of every draw. [the study's; 0]")]
Trim = Annotated[float | None, Option(metavar="METRES", help="Cut from both ends of a walk. [0]")]
Out = Annotated[Path, Option(metavar="DIR", help="Folder of the report.")]
MinWalkers = Annotated[
    int | None,
    Option(metavar="N", min=2, help="Make the report fit to share: hide what fewer walkers did."),
]


def simulation(
    engine: Annotated[str, Option(metavar="native|pgrouting", help="Where to search.")] = "native",
    models: Annotated[
        list[str] | None,
        Option(
            "--model", metavar="M", help="distance, vector or blend; repeatable. [the first two]"
        ),
    ] = None,
    sigmas: Annotated[
        list[float] | None, Option("--sigma", metavar="S", help="Repeatable. [11 from 0.1 to 2]")
    ] = None,
    betas: Annotated[
        list[float] | None, Option("--beta", metavar="B", help="Of the blend model; repeatable.")
    ] = None,
    draws: Annotated[
        int | None, Option(metavar="N", help="Draws per path and sigma. [the study's; 1000]")
    ] = None,
    seed: Seed = None,
    limit: Annotated[int | None, Option(metavar="PATHS", help="Only a sample of paths.")] = None,
    importance: Annotated[
        bool, Option("--importance", help="Also estimate by importance sampling, with no floor.")
    ] = False,
) -> Keywords:
    return dict(locals())


def choice(
    model: Annotated[Text, Option(metavar="M", help="Route model. [the best fitted]")] = None,
    sigma: Annotated[float | None, Option(metavar="S", help="Its sigma. [the fitted]")] = None,
    beta: Annotated[float | None, Option(metavar="B", help="Its beta. [the fitted]")] = None,
    draws: Annotated[int | None, Option(metavar="N", help="Routes to draw for a pair.")] = None,
    seed: Seed = None,
    crs: Annotated[Text, Option("--crs", metavar="CRS", help="Of the points. [WGS84]")] = None,
    snap_m: Annotated[
        float | None, Option("--snap", metavar="METRES", help="Most distance to a street. [100]")
    ] = None,
) -> Keywords:
    return {name: value for name, value in locals().items() if value is not None}
