"""The commands that take a route model: fit it if need be, use it, and write the files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict

import geopandas as gpd
import pandas as pd

from pednav_db._util.files import refuse_urls
from pednav_db._util.options import readers_errors
from pednav_db.analysis.counters import read_counters
from pednav_db.analysis.fitted_demand import FOOTFALL
from pednav_db.errors import InputError
from pednav_db.export import check_format, write_frame
from pednav_db.models.route_model import is_unsimulated
from pednav_db.pipeline.rebuild import fit_if_due
from pednav_db.progress import Progress
from pednav_db.report.data.findings import read_backdrop
from pednav_db.report.text.counters import Counted
from pednav_db.report.text.footfall import Footfall
from pednav_db.report.text.scenario import Scenario
from pednav_db.steps.footfall.run import footfall as fit_footfall
from pednav_db.steps.predict import run as predicting
from pednav_db.steps.predict.change import ChangeRequest
from pednav_db.steps.predict.demand import is_word
from pednav_db.steps.route import Point, likely_routes
from pednav_db.steps.score.run import score as score_models
from pednav_db.store.requests import ModelChoice
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.location import Location
from pednav_db.warehouse.opening import file_or_table, reading, writing
from pednav_db.warehouse.source import SourceRequest
from pednav_db.warehouse.state import write_settings


class Choice(TypedDict):
    """How routes are to be chosen. None stands for the study's own value."""

    model: str | None
    sigma: float | None
    beta: float | None
    draws: int | None
    seed: int | None
    crs: str | None
    snap_m: float | None
    weights: Mapping[str, object] | None


def route(
    location: Location, ends: tuple[Point, Point], choice: Choice, output: Any, progress: Progress
) -> gpd.GeoDataFrame:
    _prepare(location, choice, output, progress)
    with readers_errors(), reading(location) as db:
        routes = likely_routes(db, *ends, **choice)
    if output is not None:
        write_frame(routes, Path(output))
    return routes


def predict(
    location: Location,
    demand: Any,
    choice: Choice,
    progress: Progress,
    *,
    named: SourceRequest,
    flags: Mapping[str, Any],
    change: ChangeRequest | None,
    output: Any,
    out: Any,
    save: str | None,
) -> gpd.GeoDataFrame | Scenario:
    """`flags` say how to read the demand."""
    _check_name(save)
    _prepare(location, choice, output, progress)
    sheets = pages_for(out, *["scenario.gpkg"] * bool(change))
    with readers_errors(), (reading if change and not save else writing)(location) as db:
        source = file_or_table(db, demand, named, "the demand")
        result = predicting.predict(db, source, choice, flags, change, save, progress)
        if sheets:
            _write_page(db, sheets, result, Path(out), is_fitted=is_word(demand, FOOTFALL))
    if output is not None:
        write_frame(result.flows if isinstance(result, Scenario) else result, Path(output))
    return result


def footfall(
    location: Location, choice: ModelChoice, turn_cost: float | None, out: Any, progress: Progress
) -> Footfall:
    sheets = pages_for(out, "footfall.gpkg")
    fit_if_due(location, progress)
    with writing(location) as db, db.transaction():
        write_settings(db, {"turn_cost_m": turn_cost})
        found = fit_footfall(db, choice, progress)
        backdrop = read_backdrop(db) if sheets else None
    return (
        replace(found, page=sheets.write_footfall(backdrop, found, Path(out))) if sheets else found
    )


def score(location: Location, choice: ModelChoice, progress: Progress) -> pd.DataFrame:
    fit_if_due(location, progress)
    with writing(location) as db:
        return score_models(db, choice, progress)


def _check_name(name: str | None) -> None:
    if name is not None and not (isinstance(name, str) and name.isprintable() and name.strip()):
        raise InputError(f"{name!r} cannot name a scenario. Use a word such as bridge.")


def _write_page(db: Connection, sheets: Any, result: Any, out: Path, *, is_fitted: bool) -> None:
    backdrop = read_backdrop(db)
    if is_fitted and (note := db.value("select note from footfall_fit")):
        backdrop = backdrop._replace(notices=[note, *backdrop.notices])
    if isinstance(result, Scenario):
        sheets.write_scenario(backdrop, result, out)
    else:
        counters = read_counters(db)
        sheets.write_prediction(backdrop, result, Counted(counters) if len(counters) else None, out)


def pages_for(out: Any, *files: str) -> Any:
    """The module that writes pages, if one is wanted: its Matplotlib is slow to import."""
    if out is None:
        return None
    from pednav_db.report.pages import sheets

    refuse_urls(out)
    sheets.check_folder(Path(out), *files)
    return sheets


def _prepare(location: Location, choice: Choice, output: Any, progress: Progress) -> None:
    if output is not None:
        refuse_urls(output)
        check_format(Path(output))
    if choice["sigma"] is None and not (choice["weights"] or is_unsimulated(choice["model"])):
        fit_if_due(location, progress)
