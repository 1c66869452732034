"""`pednav predict`: the footfall that a demand for trips puts on each street."""

import logging
from collections.abc import Mapping
from typing import Any

import geopandas as gpd

from pednav_db.errors import InputError, NotReadyError
from pednav_db.models.router import router
from pednav_db.progress import Progress, silent
from pednav_db.report.text.scenario import Scenario
from pednav_db.steps.predict.change import ChangeRequest
from pednav_db.steps.predict.demand import OD_TRIPS, Request, is_word, read_request, routable
from pednav_db.steps.predict.footfall import FOOTFALL, predict_again, predict_footfall
from pednav_db.steps.predict.scenario import predict_scenario
from pednav_db.steps.predict.stored import Origin, as_flows, save_scenario, write_flows
from pednav_db.store.declarations import Job
from pednav_db.store.freshness import EMPTIED
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_lineage, write_state

log = logging.getLogger(__name__)


def predict(
    db: Connection,
    demand: Any,
    choice: Mapping[str, Any],
    reading: Mapping[str, Any],
    change: ChangeRequest | None,
    save: str | None,
    progress: Progress,
) -> gpd.GeoDataFrame | Scenario:
    """`choice` and `reading` are as for `read_request`."""
    if is_word(demand, FOOTFALL):
        return predict_footfall(db, choice, change, save, progress)
    request = read_request(db, demand, is_crs_shared=bool(change), **choice, **reading)
    scenario = predict_scenario(db, request, change, progress) if change else None
    flows = scenario.flows if scenario else _flows(db, request, progress)
    if save:
        origin = Origin(request.inputs | (change.inputs if change else set()))
        save_scenario(db, save, OD_TRIPS if is_word(demand, OD_TRIPS) else "table", flows, origin)
    return scenario or flows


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
    return _flows(db, read_request(db, demand, **choice), progress)


def _flows(db: Connection, request: Request, progress: Progress) -> gpd.GeoDataFrame:
    network, model, pairs = request.network, request.model, routable(request.demand, request.trips)
    draws = request.draws(pairs)
    with progress("Predicting footfall", int(draws.sum())) as advance:
        footfall = router(network.graph, model, request.seed).flows(pairs, draws, advance)
    flows = as_flows(network, footfall, model.columns)
    write_flows(db, network, flows, Origin(request.inputs))
    flows.attrs["left_out"] = request.left_out(request.trips.problems)
    return flows


def update(db: Connection, job: Job) -> None:
    """Make again what an erasing has emptied."""
    made = read_lineage(db)
    for result, request in db.rows("select result, request from prediction_requests order by 1"):
        if made.get(result) == EMPTIED:
            try:
                predict_again(db, result, request, job.progress)
            except (InputError, NotReadyError) as error:
                log.warning("The %s was removed, and could not be made again. %s", result, error)
    write_state(db, predict=None)
