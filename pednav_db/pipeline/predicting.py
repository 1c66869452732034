"""`pednav route` and `pednav predict`: fit the model if need be, predict, and write the files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypedDict

import geopandas as gpd

from pednav_db._util.files import refuse_urls
from pednav_db._util.options import readers_errors
from pednav_db.export import check_format, write_frame
from pednav_db.pipeline.rebuild import fit_if_due
from pednav_db.prediction.scenario import Scenario
from pednav_db.progress import Progress
from pednav_db.routing.models import is_registered
from pednav_db.steps.predict.demand import read_request
from pednav_db.steps.predict.fitted import LOGIT
from pednav_db.steps.predict.run import predict_flows
from pednav_db.steps.predict.scenario import predict_scenario
from pednav_db.steps.route import Point, likely_routes
from pednav_db.store.counters import read_counters
from pednav_db.warehouse.location import Location
from pednav_db.warehouse.opening import file_or_table, reading, writing
from pednav_db.warehouse.source import SourceRequest
from pednav_loaders.user_table import has_layers


class Choice(TypedDict):
    """How routes are to be chosen. None stands for the study's own value."""

    model: str | None
    sigma: float | None
    beta: float | None
    draws: int | None
    seed: int | None
    crs: str | None
    snap_m: float | None


def route(
    location: Location, ends: tuple[Point, Point], choice: Choice, output: Any, progress: Progress
) -> gpd.GeoDataFrame:
    _prepare(location, choice, output, progress)
    with readers_errors(), reading(location) as db:
        return _also_written(likely_routes(db, *ends, **choice), output)


def predict(
    location: Location,
    demand: Any,
    choice: Choice,
    progress: Progress,
    *,
    named: SourceRequest,
    flags: Mapping[str, Any],
    layers: Mapping[str, str | None],
    add: Any,
    close: Any,
    crossings: str | None,
    output: Any,
    out: Any,
) -> gpd.GeoDataFrame | Scenario:
    """`flags` say how to read the demand, and `layers` has `add_layer` and `close_layer`."""
    _prepare(location, choice, output, progress)
    if out is not None:  # a page takes Matplotlib, which is slow to import
        from pednav_db.report.data.findings import read_backdrop
        from pednav_db.report.pages import sheets

        refuse_urls(out)
        sheets.check_folder(Path(out))
    if add is None and close is None:
        with readers_errors(), writing(location) as db:
            source = file_or_table(db, demand, named, "the demand")
            flows = predict_flows(db, source, progress=progress, **flags, **choice)
            if out is not None:
                sheets.write_prediction(read_backdrop(db), flows, read_counters(db), Path(out))
        return _also_written(flows, output)
    if not has_layers(demand):  # so --layer can only be meant for the change
        layers = {name: chosen or flags["layer"] for name, chosen in layers.items()}
    with readers_errors(), reading(location) as db:
        request = read_request(
            db, file_or_table(db, demand, named, "the demand"), **flags, **choice
        )
        scenario = predict_scenario(
            db, request, add, close, choice["crs"], crossings, progress, **flags, **layers
        )
        if out is not None:
            sheets.write_scenario(read_backdrop(db), scenario, Path(out))
    _also_written(scenario.flows, output)
    return scenario


def _prepare(location: Location, choice: Choice, output: Any, progress: Progress) -> None:
    if output is not None:
        refuse_urls(output)
        check_format(Path(output))
    if choice["sigma"] is None and (choice["model"] != LOGIT or is_registered(LOGIT)):
        fit_if_due(location, progress)


def _also_written(frame: gpd.GeoDataFrame, output: Any) -> gpd.GeoDataFrame:
    if output is not None:
        write_frame(frame, Path(output))
    return frame
