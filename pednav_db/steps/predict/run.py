"""`pednav predict`: the footfall that a demand for trips puts on each street."""

import json
import logging
from collections.abc import Mapping
from typing import Any

import geopandas as gpd

from pednav_db.analysis.fitted_demand import FOOTFALL, read_fitted_demand
from pednav_db.errors import InputError, NotReadyError
from pednav_db.models.router import router
from pednav_db.progress import Progress, silent
from pednav_db.report.text.scenario import Scenario
from pednav_db.settings.prediction import PredictionSettings
from pednav_db.steps.predict.change import ChangeRequest, as_stored, from_stored, read_change
from pednav_db.steps.predict.demand import (
    OD_TRIPS,
    Request,
    is_word,
    read_request,
    routable,
    tables_behind,
)
from pednav_db.steps.predict.footfall import footfall_scenario, footfall_today
from pednav_db.steps.predict.scenario import predict_scenario
from pednav_db.steps.predict.stored import (
    TRIP_COLUMNS,
    Origin,
    as_flows,
    save_scenario,
    write_flows,
)
from pednav_db.store.declarations import Job
from pednav_db.store.freshness import EMPTIED
from pednav_db.store.requests import PREDICTION, SCENARIO, ModelChoice
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_lineage, read_settings, read_state, write_state

log = logging.getLogger(__name__)

_TABLE = "table"


def predict(
    db: Connection,
    demand: Any,
    choice: Mapping[str, Any],
    reading: Mapping[str, Any],
    asked: ChangeRequest | None,
    save: str | None,
    progress: Progress,
    *,
    is_latest: bool = True,
) -> gpd.GeoDataFrame | Scenario:
    """With no change, the flows replace `predicted_flows` if they are the latest prediction.

    `choice` and `reading` are as for `read_request`.
    """
    word = next((each for each in (FOOTFALL, OD_TRIPS) if is_word(demand, each)), _TABLE)
    result: gpd.GeoDataFrame | Scenario
    if word == FOOTFALL:
        for name in (name for name in ("draws", "seed", "snap_m") if choice[name] is not None):
            raise InputError(
                f"The demand footfall takes no --{name.removesuffix('_m')}. Leave it out."
            )
        fitted = read_fitted_demand(
            db, ModelChoice(*map(choice.get, ModelChoice._fields)), progress
        )
        network, inputs, trips = fitted.network, fitted.land_use.inputs, None
        change = asked and read_change(db, network, asked)
        speed = read_settings(db, PredictionSettings).metres_a_minute
        result = (
            footfall_scenario(fitted, change, speed, progress) if change else footfall_today(fitted)
        )
    else:
        request = read_request(db, demand, is_crs_shared=bool(asked), **choice, **reading)
        network, inputs = request.network, set(request.inputs)
        # Rows from the study's own tables would not follow those tables, so they are not kept.
        trips = request.demand if word == _TABLE and not tables_behind(demand) else None
        change = asked and read_change(db, network, asked)
        result = (
            predict_scenario(db, request, change, progress) if change else _flows(request, progress)
        )

    is_impersonal = word == FOOTFALL and not (asked and asked.is_from_walks)
    stored = {"demand": word, "choice": {**choice, "crs": None}, "is_impersonal": is_impersonal}
    if asked and change:
        stored["change"], inputs = as_stored(asked, change), inputs | asked.inputs
    origin = Origin(inputs, json.dumps(stored, default=str))
    if is_latest and not isinstance(result, Scenario):
        write_flows(db, network, result, origin if is_impersonal else Origin(inputs))
        result.attrs.setdefault("left_out", {})
    if save:
        save_scenario(db, save, word, result, origin, trips)
    return result


def predict_again(db: Connection, result: str, progress: Progress) -> None:
    """A saved scenario or the latest prediction, from what was stored."""
    request = db.value("select request from prediction_requests where result = $1", result)
    stored = json.loads(request or "{}")
    save = None if result == PREDICTION else result.removeprefix(SCENARIO)
    if (demand := stored.get("demand", FOOTFALL)) == _TABLE:
        columns = ", ".join(TRIP_COLUMNS)
        demand = db.frame(
            f"select {columns} from scenario_trips where scenario = $1 order by seq", save
        )
    if not (request and len(demand)):
        raise InputError(
            f"The {result} was saved by an earlier release, or from the study's own tables, so it "
            "cannot be run from what was stored. Run its `pednav predict` again."
        )
    asked = (
        from_stored(stored["change"], int(read_state(db)["srid"])) if "change" in stored else None
    )
    predict(db, demand, stored["choice"], {}, asked, save, progress, is_latest=not save)


def predict_flows(
    db: Connection,
    demand: Any,
    *,
    progress: Progress = silent,
    **choice: Any,
) -> gpd.GeoDataFrame:
    """Expected walkers per street and direction, which also replace `predicted_flows`.

    `choice` is as for `read_request`. Rows that cannot be routed are left out with a warning, and
    `attrs["left_out"]` maps each to its reason.
    """
    flows = _flows(request := read_request(db, demand, **choice), progress)
    write_flows(db, request.network, flows, Origin(request.inputs))
    return flows


def _flows(request: Request, progress: Progress) -> gpd.GeoDataFrame:
    network, model, pairs = request.network, request.model, routable(request.demand, request.trips)
    draws = request.draws(pairs)
    with progress("Predicting footfall", int(draws.sum())) as advance:
        footfall = router(network.graph, model, request.seed).flows(pairs, draws, advance)
    flows = as_flows(network, footfall, model.columns)
    flows.attrs["left_out"] = request.left_out(request.trips.problems)
    return flows


def update(db: Connection, job: Job) -> None:
    """Make again what an erasing has emptied."""
    made = read_lineage(db)
    for (result,) in db.rows("select result from prediction_requests order by 1"):
        if made.get(result) == EMPTIED:
            try:
                predict_again(db, result, job.progress)
            except (InputError, NotReadyError) as error:
                log.warning("The %s was removed, and could not be made again. %s", result, error)
    write_state(db, predict=None)
