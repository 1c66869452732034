"""The commands that take a route model: fit it if need be, use it, and write the files."""

from collections.abc import Mapping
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
from pednav_db.footfall.counters import UNKNOWN_UNIT
from pednav_db.models.route_model import is_unsimulated
from pednav_db.pipeline.rebuild import fit_if_due
from pednav_db.pipeline.sheet import Sheet
from pednav_db.progress import Progress
from pednav_db.report.text.counters import Counted
from pednav_db.report.text.footfall import Footfall
from pednav_db.report.text.phrases import INDEX_UNIT, TRIPS_UNIT, unit_words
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
    sheet: Sheet,
    save: str | None,
) -> gpd.GeoDataFrame | Scenario:
    """`flags` say how to read the demand."""
    _check_name(save)
    _prepare(location, choice, output, progress)
    sheet.check(*["scenario.gpkg"] * bool(change))
    with readers_errors(), (reading if change and not save else writing)(location) as db:
        source = file_or_table(db, demand, named, "the demand")
        result = predicting.predict(db, source, choice, flags, change, save, progress)
        if sheet.out is not None:
            write_page(db, sheet, result, is_fitted=is_word(demand, FOOTFALL))
    if output is not None:
        write_frame(result.flows if isinstance(result, Scenario) else result, Path(output))
    return result


def footfall(
    location: Location,
    choice: ModelChoice,
    turn_cost: float | None,
    sheet: Sheet,
    progress: Progress,
) -> Footfall:
    sheet.check("footfall.gpkg")
    fit_if_due(location, progress)
    with writing(location) as db, db.transaction():
        write_settings(db, {"turn_cost_m": turn_cost})
        found = fit_footfall(db, choice, progress)
        ground = sheet.read(db)
    return sheet.written(found, "footfall:write_footfall", ground)


def score(location: Location, choice: ModelChoice, progress: Progress) -> pd.DataFrame:
    fit_if_due(location, progress)
    with writing(location) as db:
        return score_models(db, choice, progress)


def _check_name(name: str | None) -> None:
    if name is not None and not (isinstance(name, str) and name.isprintable() and name.strip()):
        raise InputError(f"{name!r} cannot name a scenario. Use a word such as bridge.")


def write_page(db: Connection, sheet: Sheet, result: Any, *, is_fitted: bool) -> Path:
    """Of a scenario or of plain flows. `is_fitted` says that the demand is `footfall`."""
    from pednav_db.report.data.footfall_layers import DOUBTS, by_street
    from pednav_db.report.pages.footfall import write_prediction
    from pednav_db.report.pages.scenario import write_scenario

    backdrop, points = sheet.read(db, is_latest=not isinstance(result, Scenario))
    doubts, unit, out = None, TRIPS_UNIT, Path(sheet.out)
    if is_fitted:
        note, n_counters, unit = db.rows("select note, n_counters, unit from footfall_fit")[0]
        unit = (unit or UNKNOWN_UNIT) if n_counters else INDEX_UNIT
        backdrop = backdrop._replace(notices=[*filter(None, [note]), *backdrop.notices])
        doubts = db.frame(f"select edge_id, {', '.join(DOUBTS)} from street_footfall")
        # With no counters the whole map is uncalibrated, and says so.
        doubts = doubts if n_counters else doubts.assign(is_extrapolated=False)
    if isinstance(result, Scenario):
        return write_scenario(backdrop, points, by_street(result.flows, doubts), result, out)
    counted = Counted(counters) if len(counters := read_counters(db)) else None
    streets, model = by_street(result, doubts), result["model"].iloc[0]
    return write_prediction(backdrop, points, streets, unit_words(unit), model, counted, out)


def _prepare(location: Location, choice: Choice, output: Any, progress: Progress) -> None:
    if output is not None:
        refuse_urls(output)
        check_format(Path(output))
    if choice["sigma"] is None and not (choice["weights"] or is_unsimulated(choice["model"])):
        fit_if_due(location, progress)
