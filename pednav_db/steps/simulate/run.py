"""`pednav simulate`: the route models on the paths, a committed batch at a time."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Ints, Objects
from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count, duration
from pednav_db._util.workers import Pool, Workers
from pednav_db.errors import InputError
from pednav_db.network.sequences import Sequences, pack
from pednav_db.progress import Progress
from pednav_db.routing import NativeEngine
from pednav_db.settings.simulation import SimulationSettings
from pednav_db.steps.simulate import RESULT_TABLES
from pednav_db.steps.simulate.plan import Run, SimulationRequest, claim, still_to_do
from pednav_db.store.declarations import Job
from pednav_db.store.freshness import State, made_from, record, require
from pednav_db.store.network import read_graph
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.location import Location
from pednav_db.warehouse.state import fingerprint, read_settings, write_settings, write_state

if TYPE_CHECKING:
    from pednav_db.routing import PgRoutingEngine

log = logging.getLogger(__name__)


class _Pace(NamedTuple):
    batch_draws: int  # a second or two of work
    long_draws: int  # a job of more draws is timed first
    pilot_paths: int
    pilot_draws: int


_PACES = {
    "native": _Pace(10**7, 10**8, 100, 512),
    "pgrouting": _Pace(4000, 0, 8, 10),
}


class _Task(NamedTuple):
    run: int
    paths: Sequences  # each distinct path once
    walk_ids: Ints
    path_of_walk: Ints


@dataclass(frozen=True)
class Simulated(Readable):
    """The work that one call of `Study.simulate` did."""

    n_paths: int
    n_new: int  # paths that lacked a result
    n_draws: int

    def __str__(self) -> str:
        if not self.n_paths:
            return "There are no paths to simulate. The table walk_outcomes says why."
        if not self.n_new:
            return f"Nothing to simulate: {count(self.n_paths, 'path')} had these results."
        return f"Simulated {count(self.n_new, 'path')} with {count(self.n_draws, 'draw')}."


@dataclass(frozen=True)
class _Job:
    engine: NativeEngine | PgRoutingEngine
    runs: list[Run]

    def __call__(self, task: _Task) -> tuple[str, pd.DataFrame]:
        run = self.runs[task.run]
        rows = {
            "walk_id": np.repeat(task.walk_ids, len(run.sigmas)),
            "sigma": np.tile(run.sigmas, len(task.walk_ids)),
            "model": run.model.name,
            "beta": np.nan if run.beta is None else run.beta,
            "draws": run.draws,
        }
        for name, values in self.estimate(run, task.paths).items():
            rows[name] = values[task.path_of_walk].ravel()
        return RESULT_TABLES[run.estimate], pd.DataFrame(rows)

    def estimate(self, run: Run, paths: Sequences) -> dict[str, np.ndarray]:
        work = (paths, run.model, run.sigmas)
        if run.estimate == "hits":
            return {
                "hits": self.engine.count_hits(*work, draws=run.draws, seed=run.seed, beta=run.beta)
            }
        assert isinstance(self.engine, NativeEngine), "the request allows no other"
        found = self.engine.estimate_probabilities(
            *work, draws=run.draws, seed=run.seed, beta=run.beta
        )
        return dict(zip(("probability", "standard_error"), found, strict=True))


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
    walk_ids, nodes = _read_paths(db, request.limit)
    path = pd.factorize(np.array([route.tobytes() for route in nodes], dtype=object))[0]
    pace = _PACES[request.engine]

    with _engine(db, request.engine) as engine, workers.pool(job := _Job(engine, runs)) as pool:
        for run in runs if len(nodes) else ():  # a faulty cost function must fail before a write
            job.estimate(run._replace(draws=2, sigmas=run.sigmas[:1]), pack(nodes[:1]))
        with db.transaction():
            write_settings(db, request.settings)
            claim(db, runs, request.engine, read_settings(db, SimulationSettings), engine.graph)
            due = [still_to_do(db, run, walk_ids) for run in runs]
            write_state(db, simulate=State.UNFINISHED)
        distinct = [walks[np.unique(path[walks], return_index=True)[1]] for walks in due]
        n_draws = sum(len(d) * len(r.sigmas) * r.draws for r, d in zip(runs, distinct, strict=True))
        if n_draws > pace.long_draws:
            seconds = sum(
                _time(job, r, nodes[d], pace) for r, d in zip(runs, distinct, strict=True)
            )
            log.info("Expected time: about %s.", duration(seconds / pool.size))

        tasks = (
            task
            for number, walks in enumerate(due)
            for task in _tasks(
                number, runs[number], walk_ids[walks], nodes[walks], path[walks], pool, pace
            )
        )
        with progress("Simulating", sum(map(len, due)) * len(runs[0].sigmas)) as advance:
            for table, rows in pool.map(tasks):
                db.append(table, rows)  # one statement, so all or nothing
                advance(len(rows))
    finish(db)
    return Simulated(len(walk_ids), len(np.unique(np.concatenate(due))), n_draws)


def update(db: Connection, job: Job) -> Simulated:
    return simulate(db, job.options["simulate"], job.workers, job.progress)


def finish(db: Connection) -> None:
    """Record that the simulation is whole, with a fingerprint that changes with its rows."""
    db.analyze(*RESULT_TABLES.values())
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


def _read_paths(db: Connection, limit: int | None) -> tuple[Ints, Objects]:
    # A hash spreads the sample over the walkers, and a larger limit includes a smaller one.
    sample = f"order by md5(walk_id::text) limit {limit:d}" if limit else ""
    paths = db.frame(
        f"select walk_id, nodes from matches where walk_id in (select walk_id from paths {sample}) "
        "order by walk_id"
    )
    return paths["walk_id"].to_numpy(), paths["nodes"].to_numpy()


def _tasks(
    number: int, run: Run, walk_ids: Ints, nodes: Objects, path: Ints, pool: Pool, pace: _Pace
) -> Iterator[_Task]:
    """Batches that keep the walks of one path together, so that it is simulated once."""
    _, first, path = np.unique(path, return_index=True, return_inverse=True)
    most = pace.batch_draws // (run.draws * len(run.sigmas))
    size = pool.batch_size(len(first), least=1, most=most)
    order = np.argsort(path, kind="stable")
    for start in range(0, len(first), size):
        walks = order[slice(*np.searchsorted(path, [start, start + size], sorter=order))]
        yield _Task(
            number, pack(nodes[first[start : start + size]]), walk_ids[walks], path[walks] - start
        )


def _time(job: _Job, run: Run, nodes: Objects, pace: _Pace) -> float:
    """Seconds that one worker needs for these paths, from a few draws on paths of all lengths."""
    if not len(nodes):
        return 0.0
    size, draws = min(pace.pilot_paths, len(nodes)), min(pace.pilot_draws, run.draws)
    by_length = np.argsort([len(route) for route in nodes])
    sample = by_length[((np.arange(size) + 0.5) * len(nodes) / size).astype(int)]
    began = time.perf_counter()
    job.estimate(run._replace(draws=draws), pack(nodes[sample]))
    return (time.perf_counter() - began) * len(nodes) / size * run.draws / draws
