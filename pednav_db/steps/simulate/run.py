"""`pednav simulate`: the route models on the paths, a committed batch at a time."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count, duration
from pednav_db._util.workers import Workers
from pednav_db.errors import InputError
from pednav_db.network.sequences import pack
from pednav_db.progress import Progress
from pednav_db.routing import NativeEngine
from pednav_db.settings.simulation import SimulationSettings
from pednav_db.steps.simulate import RESULT_TABLES
from pednav_db.steps.simulate.plan import SimulationRequest, claim, write_pruned
from pednav_db.steps.simulate.work import Pace, Paths, Simulator, Work, seconds_for
from pednav_db.store.declarations import Job
from pednav_db.store.freshness import State, is_current, made_from, record, require
from pednav_db.store.network import read_graph
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.location import Location
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import (
    fingerprint,
    read_settings,
    read_state,
    write_settings,
    write_state,
)

if TYPE_CHECKING:
    from pednav_db.routing import PgRoutingEngine

log = logging.getLogger(__name__)


_PACES = {
    "native": Pace(10**7, 10**8, 100, 512),
    "pgrouting": Pace(4000, 0, 8, 10),
}


_LONG_S = 120
_PRUNE_HINT = " With --prune, sigmas that cannot fit best are dropped early, which is quicker."
_PRUNED_ENTRY = "pruned_among"  # of `study_state`: the number of paths by which sigmas were pruned
_LEAST_LEFT = 0.9  # of those, for the pruning to stand


@dataclass(frozen=True)
class Simulated(Readable):
    """The work that one call of `Study.simulate` did."""

    n_paths: int
    n_new: int  # paths that lacked a result
    n_draws: int
    n_pruned: int = 0  # draws that `prune` made needless

    def __str__(self) -> str:
        if not self.n_paths:
            return "There are no paths to simulate. The table walk_outcomes says why."
        if not self.n_new:
            return f"Nothing to simulate: {count(self.n_paths, 'path')} had these results."
        done = f"Simulated {count(self.n_new, 'path')} with {count(self.n_draws, 'draw')}."
        share = self.n_pruned / (self.n_pruned + self.n_draws)
        return done + f" Pruning saved {share:.0%} of the draws." * (share > 0)


def check_engine(location: Location, request: SimulationRequest, workers: Workers) -> None:
    if request.engine == "pgrouting" and not location.server:
        raise InputError(
            "The pgrouting engine needs a PostGIS study (--db postgresql://...). On a DuckDB file "
            "use --engine native."
        )
    if request.engine == "pgrouting" and workers.scheduler:
        raise InputError("The pgrouting engine runs in the database server. Leave out --scheduler.")


def simulate(
    db: Connection, request: SimulationRequest, workers: Workers, progress: Progress
) -> Simulated:
    check_engine(db.location, request, workers)
    require(db, "paths")
    runs = list(request.runs(read_settings(db, SimulationSettings)))
    paths, pace = _read_paths(db, request.limit), _PACES[request.engine]

    with (
        _engine(db, request.engine) as engine,
        workers.pool(job := Simulator(engine, runs)) as pool,
    ):
        for run in runs if len(paths.ids) else ():  # a faulty cost must fail before any write
            job.estimate(run._replace(draws=2, sigmas=run.sigmas[:1]), pack(paths.nodes[:1]))
        with db.transaction():
            write_settings(db, request.settings)
            if not is_current(db, "simulate"):  # the bins or the paths are no longer those pruned
                clear(db, "pruned_sigmas")
            claim(db, runs, request.engine, read_settings(db, SimulationSettings), engine.graph)
            works = [Work(db, number, run, paths) for number, run in enumerate(runs)]
            write_state(db, simulate=State.UNFINISHED)
        n_draws = sum(work.draws_due() for work in works)
        if n_draws > pace.long_draws:
            seconds = sum(seconds_for(job, work, pace) for work in works) / pool.size
            hint = _PRUNE_HINT * (seconds > _LONG_S and not request.prune)
            log.info(
                "Expected time: %s %s.%s",
                "under" if request.prune else "about",
                duration(seconds),
                hint,
            )

        was_due = np.column_stack([work.is_due for work in works])
        with progress("Simulating", int(was_due.sum())) as advance:
            for work in works:
                if request.prune and work.run.estimate == "hits" and len(paths.ids):
                    work.race(pool, pace, advance)
                    continue
                work.make(work.is_due, pool, pace, advance)
                if work.run.estimate == "hits" and not request.limit:
                    write_pruned(db, work.run, np.empty(0), np.empty(0))
    is_made = was_due & ~np.column_stack([work.is_due for work in works])
    n_pruned = sum(work.draws_due() for work in works)
    if request.prune:
        write_state(db, **{_PRUNED_ENTRY: str(len(paths.ids))})
    finish(db)
    return Simulated(len(paths.ids), int(is_made.any(axis=1).sum()), n_draws - n_pruned, n_pruned)


def update(db: Connection, job: Job) -> Simulated:
    return simulate(db, job.options["simulate"], job.workers, job.progress)


def finish(db: Connection) -> None:
    """Record that the simulation is whole, with a fingerprint that changes with its rows."""
    db.analyze(*RESULT_TABLES.values())
    # In a subset, or once many walks are erased, a pruned sigma may be the best.
    if db.value("select 1 from pruned_sigmas limit 1"):
        n_left = db.value("select count(distinct walk_id) from route_hits")
        if n_left < _LEAST_LEFT * int(read_state(db).get(_PRUNED_ENTRY, 0)):
            clear(db, "pruned_sigmas")
            write_state(db, simulate=State.UNFINISHED)
            return
    made = db.rows("select * from simulations order by estimate, model")
    sizes = [db.value(f"select count(*) from {table}") for table in RESULT_TABLES.values()]
    with db.transaction():
        write_state(db, simulate=fingerprint(made_from(db, "simulate"), made, sizes))
        record(db, "simulate")


@contextmanager
def _engine(db: Connection, name: str) -> Iterator[NativeEngine | PgRoutingEngine]:
    if name == "native":
        yield NativeEngine(read_graph(db))
        return
    from pednav_db.routing import PgRoutingEngine
    from pednav_db.warehouse.postgres_session import connect, translated_errors

    server, study = db.location.server, db.location.study
    assert server, "check_engine allows no other"
    engine = PgRoutingEngine(read_graph(db), partial(connect, server, study), study)
    try:
        with translated_errors():
            yield engine
    finally:
        engine.close()


def _read_paths(db: Connection, limit: int | None) -> Paths:
    # A hash spreads the sample over the walkers, and a larger limit includes a smaller one.
    sample = f"order by md5(walk_id::text) limit {limit:d}" if limit else ""
    rows = db.frame(
        "select walk_id, nodes, bin_m, walker_id "
        f"from (select walk_id, bin_m, walker_id from paths {sample}) as chosen "
        "inner join matches using (walk_id) order by walk_id"
    )
    path = pd.factorize(np.array([route.tobytes() for route in rows["nodes"]], dtype=object))[0]
    bin_m, walker = rows["bin_m"].to_numpy(float), pd.factorize(rows["walker_id"])[0]
    return Paths(rows["walk_id"].to_numpy(), rows["nodes"].to_numpy(), path, bin_m, walker)
