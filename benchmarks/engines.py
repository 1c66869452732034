"""Time a draw on both engines, beside the authors' package and whole-city `pgr_dijkstra`.

The streets are real and the paths synthetic. The server is PEDNAV_TEST_DB, or a private cluster.
"""

import os
import re
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import numba
import numpy as np
import psycopg
from psycopg import sql

from benchmarks import authors
from benchmarks.command_line import new_parser, place_name, plain_errors, positive, usual_streets
from benchmarks.peers import PeerError
from benchmarks.workload import SIGMAS as FITTED_SIGMAS
from benchmarks.workload import describe, draw_pairs, draw_paths
from pednav_db import PednavError
from pednav_db.network.build import build_network
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences
from pednav_db.routing import NativeEngine, PgRoutingEngine, get_model
from pednav_db.routing.arcs import owners, take
from pednav_db.routing.native.rows import relax
from pednav_db.settings.simulation import MODELS, SIGMAS, SimulationSettings
from pednav_db.warehouse.cluster import Cluster
from pednav_loaders.networks import read_network

Rows = Iterator[tuple[str, str, str]]
SETTINGS = SimulationSettings()
PATHS, SMALL_PATHS = 2000, 6
SERVER_PATHS, SERVER_DRAWS, SLOW_DRAWS = 30, 100, 40  # the slow ways get a sample

_EDGES = """create schema {0}; create table {0}.edges as select * from
    unnest({1}::int[], {2}::int[], {3}::float8[])
    with ordinality as edge (source, target, length_m, id)"""
_WHOLE_CITY = """select max(agg_cost) from pgr_dijkstra(format('select id, source, target,
    length_m * exp(0.5 * sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random())) as cost
    from %%I.edges', %s::text), %s::bigint, %s::bigint, directed => false)"""


def timed(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    start = clock()
    work()
    return clock() - start


def seconds_a_draw(method: Callable[..., object], paths: Sequences, name: str, draws: int) -> float:
    run = partial(method, model=get_model(name), sigmas=SIGMAS, draws=draws, seed=1)
    run(take(paths, np.arange(1)))  # compiles, and prices the network
    return timed(partial(run, paths)) / (len(paths.offsets) - 1) / len(SIGMAS) / draws


def native(graph: Graph, count: int) -> Rows:
    engine, paths = NativeEngine(graph), draw_paths(graph, count, seed=1)
    try:
        theirs = authors.seconds_a_draw(graph, *draw_pairs(graph, min(count, SLOW_DRAWS), seed=1))
        theirs["both models"] = float(np.mean(list(theirs.values())))
    except PeerError as error:
        theirs = {}
        yield "Authors' package", "", f"not timed, as {error}"
    ours = {name: seconds_a_draw(engine.count_hits, paths, name, SETTINGS.draws) for name in MODELS}
    ours["both models"] = float(np.mean(list(ours.values())))
    for name, seconds in ours.items():
        gain = ""
        if theirs:
            yield f"Authors' package, {name}", _us(theirs[name]), ""
            gain = f"{theirs[name] / seconds:,.0f} times faster"
        yield f"Native hit test, {name}", _us(seconds), gain


def others(graph: Graph, count: int) -> Rows:
    engine, paths = NativeEngine(graph), draw_paths(graph, max(count // 10, 1), seed=1)
    pairs = draw_pairs(graph, 10 * count, seed=1)
    for name in MODELS:
        draws = SETTINGS.importance_draws
        seconds = seconds_a_draw(engine.estimate_probabilities, paths, name, draws)
        yield f"Native importance draw, {name}", _us(seconds), ""
        sample = partial(engine.sample_routes, *pairs, get_model(name), FITTED_SIGMAS[name], seed=1)
        yield f"Native sampled route, {name}", _us(timed(sample) / len(pairs[0])), ""


def city_size(graph: Graph, count: int) -> Rows:
    """The same paths, dealt out over copies of the city."""
    paths, size = draw_paths(graph, count, seed=1), len(graph.xy)
    for copies in 1, 4, 16:
        shift = np.repeat(np.arange(copies) * size, len(graph.source))
        source, target = (np.tile(ends, copies) + shift for ends in (graph.source, graph.target))
        edges = np.tile(graph.length_m, copies), np.tile(graph.geometry, copies)
        engine = NativeEngine(Graph(np.tile(graph.xy, (copies, 1)), source, target, *edges))
        dealt = Sequences(paths.offsets, paths.values + owners(paths) % copies * size)
        seconds = [
            seconds_a_draw(engine.count_hits, dealt, name, SETTINGS.draws) for name in MODELS
        ]
        yield f"Native hit test, {copies * size:,} nodes", _us(float(np.mean(seconds))), ""


def vectors(graph: Graph, count: int) -> Rows:
    """Floating-point instructions of the inner loop, for x86 and ARM."""
    signature = "i8(f4[::1], i8, i8, i8, f8, f4[::1], u8, i8)"
    compiled = numba.njit(signature, no_cpython_wrapper=True)(vars(relax)["py_func"])
    assembly = compiled.inspect_asm(compiled.signatures[0])
    packed = re.findall(r"^\s*(v?(?:add|mul|min)ps|f(?:add|mul|minnm)\b.*\.4s)", assembly, re.M)
    scalar = re.findall(r"^\s*(v?(?:add|mul|min)ss|f(?:add|mul|minnm)\s+s\d)", assembly, re.M)
    names = ", ".join(sorted({instruction.split()[0] for instruction in packed}))
    yield "Inner loop", "", f"{len(packed)} vector instructions ({names}), {len(scalar)} scalar"


def pgrouting(graph: Graph, count: int) -> Rows:
    """In wall time on one connection, since the work is the server's."""
    n_paths = min(count, SERVER_PATHS)
    paths, schema = draw_paths(graph, n_paths, seed=1), f"bench_{uuid.uuid4().hex}"
    with ExitStack() as stack:
        try:
            connect = partial(psycopg.connect, _server(stack), autocommit=True)
        except PednavError as error:
            yield "pgRouting", "", f"not timed. {error}"
            return
        session = stack.enter_context(connect())
        session.execute("create extension if not exists pgrouting cascade; set jit = off")
        columns = graph.source.tolist(), graph.target.tolist(), graph.length_m.tolist()
        session.execute(sql.SQL(_EDGES).format(sql.Identifier(schema), *columns))
        drop = sql.SQL("drop schema {} cascade").format(sql.Identifier(schema))
        stack.callback(session.execute, drop)
        pairs = np.column_stack(draw_pairs(graph, min(count, SLOW_DRAWS), seed=1)).tolist()
        whole = timed(
            lambda: [session.execute(_WHOLE_CITY, [schema, *pair]) for pair in pairs],
            time.perf_counter,
        ) / len(pairs)
        yield "pgr_dijkstra on the whole city", _us(whole), ""
        engine = stack.enter_context(closing(PgRoutingEngine(graph, connect, schema)))
        for name in MODELS:
            run = partial(engine.count_hits, paths, get_model(name), SIGMAS, seed=1)
            seconds = timed(partial(run, draws=SERVER_DRAWS), time.perf_counter)
            seconds /= n_paths * len(SIGMAS) * SERVER_DRAWS
            yield f"pgRouting engine, {name}", _us(seconds), f"{whole / seconds:,.0f} times faster"


def _server(stack: ExitStack) -> str:
    if url := os.environ.get("PEDNAV_TEST_DB"):
        return url
    cluster = Cluster(Path(stack.enter_context(tempfile.TemporaryDirectory()), "cluster"))
    url = cluster.start()
    stack.callback(cluster.stop)
    return url


def _us(seconds: float) -> str:
    return f"{seconds * 1e6:,.{3 if seconds < 1e-5 else 0}f}"


@plain_errors()
def main() -> None:
    parts = {part.__name__: part for part in (native, others, city_size, vectors, pgrouting)}
    parser = new_parser(__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    parser.add_argument("--paths", type=positive, help=f"{PATHS:,} by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part {unknown.pop()}; choose from {', '.join(parts)}")
    streets = arguments.streets or usual_streets("porto")
    count = arguments.paths or (SMALL_PATHS if arguments.small else PATHS)
    graph = build_network(read_network(streets)).graph
    print(f"{count:,} paths on {describe(place_name(streets), graph)}\n")
    print("| Way to make a draw | Microseconds | |\n|---|--:|---|")
    for name in arguments.parts or parts:
        for row in parts[name](graph, count):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
