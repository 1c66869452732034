"""`pednav run`: every step in turn."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from pednav_db._util.workers import Workers
from pednav_db.progress import Progress
from pednav_db.steps.asymmetry import asymmetry
from pednav_db.steps.build import build, paths_if_due
from pednav_db.steps.estimate import estimate
from pednav_db.steps.load_network import NetworkRequest, load_network
from pednav_db.steps.load_walks import load_walks
from pednav_db.steps.match import match
from pednav_db.steps.simulate import simulate
from pednav_db.store.extent import require_overlap
from pednav_db.store.freshness import State, estimated_terms, states
from pednav_db.store.network import read_graph
from pednav_db.store.removal import discard_synthetic
from pednav_db.store.simulation_plan import SimulationRequest
from pednav_db.store.weights import read_terms
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.location import Location
from pednav_db.warehouse.opening import writing
from pednav_loaders.walks import WalkOptions

log = logging.getLogger(__name__)


def load_inputs(
    db: Connection,
    network: Any,
    request: NetworkRequest,
    inputs: Mapping[str, list[Any]],
    options: WalkOptions,
    progress: Progress,
) -> None:
    """Load walks, a network, and perhaps a router's routes, in the caller's transaction."""
    if discard_synthetic(db):
        log.warning("Removed the demo's synthetic walkers from the study.")
    # Walks come first, as the network may be cut to their surroundings.
    walks = load_walks(db, inputs["walk"], options, progress)
    log.info("%s", load_network(db, network, request, progress))
    require_overlap(db, "fixes", walks.first_source)
    require_overlap(db)
    log.info("%s", walks)
    if inputs["route"]:
        routes = load_walks(db, inputs["route"], WalkOptions(), progress, role="route")
        require_overlap(db, "route_points", routes.first_source)


def analyse(
    location: Location,
    request: SimulationRequest,
    workers: Workers,
    progress: Progress,
    terms: Sequence[str] = (),
) -> None:
    """From loaded walks to tested fits, passing over what is done."""
    with writing(location) as db:
        if terms:  # a wrong name must not wait for the simulation
            read_terms(db, read_graph(db), terms)
        log.info("%s", match(db, None, workers, progress))
    paths_if_due(location, progress)
    with writing(location) as db:
        log.info("%s", simulate(db, request, workers, progress))
        log.info("%s", asymmetry(db, None, progress))
        if states(db).get("estimate") != State.DONE or estimated_terms(db) != list(terms):
            log.info("%s", estimate(db, terms, workers, progress).outcome)
    build(location, progress, only="fits", test=True)
