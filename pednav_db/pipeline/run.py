"""`pednav run` and `pednav demo`: load the inputs, and then run every step in turn."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pednav_db._util.files import refuse_urls
from pednav_db._util.options import each, readers_errors
from pednav_db._util.workers import Workers
from pednav_db.pipeline.compiling import compiling_ahead
from pednav_db.pipeline.rebuild import run_steps
from pednav_db.pipeline.showing import report
from pednav_db.progress import Progress
from pednav_db.report.data.backdrop import check_tiles
from pednav_db.report.data.sharing import check_min_walkers
from pednav_db.steps.load_network.run import NetworkRequest, load_network
from pednav_db.steps.load_walks.run import load_walks
from pednav_db.steps.simulate.plan import SimulationRequest
from pednav_db.steps.simulate.run import check_engine
from pednav_db.store.clock import change_settings
from pednav_db.store.declarations import Job
from pednav_db.store.extent import require_overlap
from pednav_db.store.network import read_graph
from pednav_db.store.removal import discard_synthetic
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.location import Location
from pednav_db.warehouse.opening import creating, reading
from pednav_loaders.walks import WalkOptions

log = logging.getLogger(__name__)

# Slow to import, and not needed before dbt has built the paths.
_FOR_STEPS = ("pednav_db.steps.asymmetry.run", "pednav_db.steps.estimate.run")
_FOR_REPORT = (
    "pednav_db.steps.report.run",
    "pednav_db.report.pages.writing",
    "matplotlib.backends.backend_svg",
)


@dataclass(frozen=True)
class Plan:
    """What is to follow the loading. It is checked first, and not after hours of simulation."""

    simulation: SimulationRequest
    terms: Sequence[str]
    workers: Workers
    out: Any  # the report's folder, if one is wanted
    min_walkers: int | None = None
    pieces: bool = False
    tiles: str | None = None


@dataclass(frozen=True)
class RunInputs:
    network: Any
    streets: NetworkRequest
    walks: Any
    columns: WalkOptions
    routes: Any
    elevation: Any
    settings: Mapping[str, object]


def run(location: Location, inputs: RunInputs, plan: Plan, progress: Progress) -> Path | None:
    def load(db: Connection) -> None:
        change_settings(db, inputs.settings)
        points = {"walk": each(inputs.walks), "route": each(inputs.routes)}
        load_inputs(db, inputs.network, inputs.streets, points, inputs.columns, progress)
        if rasters := list(map(Path, each(inputs.elevation))):
            from pednav_db.steps.load_elevation import ElevationRequest, load_elevation

            log.info("%s", load_elevation(db, rasters, ElevationRequest(), progress))

    return _whole_study(location, load, plan, progress)


def demo(
    location: Location, network: Any, streets: NetworkRequest, plan: Plan, progress: Progress
) -> Path | None:
    from pednav_db.pipeline.demo import load_demo

    seed = plan.simulation.seed or 0
    load = partial(load_demo, network=network, request=streets, seed=seed, progress=progress)
    return _whole_study(location, load, plan, progress)


def _whole_study(
    location: Location, load: Callable[[Connection], None], plan: Plan, progress: Progress
) -> Path | None:
    refuse_urls(plan.out)
    check_tiles(plan.tiles, plan.out)
    check_min_walkers(plan.min_walkers)
    check_engine(location, plan.simulation, plan.workers)
    preload = () if plan.out is None else _FOR_REPORT
    with compiling_ahead(plan.workers):
        with readers_errors(), creating(location) as db:
            load(db)
        analyse(location, plan.simulation, plan.workers, progress, plan.terms, preload, plan.pieces)
    if plan.out is None:
        return None
    return report([location], plan.out, progress, plan.min_walkers, tiles=plan.tiles)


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
    preload: Sequence[str] = (),
    pieces: bool = False,
) -> None:
    """From loaded walks to tested fits, passing over what is done."""
    if terms:  # a wrong name must not wait for the simulation
        from pednav_db.models.further_terms import further_terms

        with reading(location) as db:
            further_terms(read_graph(db), terms)
    job = Job(progress, workers, {"simulate": request, "estimate": (list(terms), pieces)})
    run_steps(
        location, job, lambda step, _: step.in_run, test=True, preload=[*_FOR_STEPS, *preload]
    )
