"""A study of the paper's size on real streets, step by step, as a user would run it.

It is run at a tenth of that size too, on both databases. Times are wall-clock times of whole
commands, start-up included. Memory is the peak of the command, without the PostgreSQL server.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar

import numpy as np
from playwright.sync_api import Error as BrowserError
from playwright.sync_api import sync_playwright

from benchmarks import DATA, authors
from benchmarks.command_line import new_parser, place_name, plain_errors, usual_streets
from benchmarks.crowd import write_walks
from benchmarks.peers import PeerError
from benchmarks.workload import describe
from pednav_db import PednavError, Study
from pednav_db.network.build import build_network
from pednav_db.store.network import read_graph
from pednav_db.warehouse.cluster import Cluster
from pednav_db.warehouse.opening import reading
from pednav_loaders.networks import read_network

N_WALKS = 280_000  # they give more distinct paths than the 165,645 of the paper
SHARES, SMALL_SHARE = (0.1, 1), 0.001
# Porto gets 5. All of the paper's walks on a few blocks would be another workload.
MOST_WALKS_A_NODE = 10
DATABASES = ("duckdb", "postgis")
STREETS = DATA / "porto" / "streets.osm.pbf"  # of the published figures
AUTHORS_PAIRS = 100
ROUNDS = 3  # of one worker against two, as a shared machine's speed drifts

# Identical paths are simulated once, so only one of them counts as work.
_DRAWS_MADE = """select sum(draws) from route_hits where walk_id in (
    select min(walk_id) from matches where walk_id in (select walk_id from paths) group by nodes)"""
_SOME_PAIRS = """select nodes[1], nodes[array_length(nodes, 1)] from matches
    where walk_id in (select walk_id from paths) order by md5(walk_id::text) limit $1"""

_DBT = ("dbt", "--no-use-colors", "run")
_FITS = {  # what `--prune` must leave as it is
    "model_fits": "model, bin_m, sigma",
    "path_scores": "walk_id, model, log_probability",
    "dpf_overall": "n_vector, n_distance",
}
_INTERVAL = "select dpf, walker_ci_low, walker_ci_high from dpf_overall"

Result = TypeVar("Result")


def apart(work: Callable[..., Result], *arguments: object) -> Result:
    """Run in a process of its own: a command's peak memory starts from its parent's."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(work, *arguments).result()


def timed(db: str, label: str, *arguments: object) -> float:
    """Run a command, and print its row."""
    command = [sys.executable, "-m", "pednav_db", *map(str, arguments)]
    began = time.perf_counter()
    job = subprocess.Popen(
        command, env=os.environ | {"PEDNAV_DB": db}, stdout=subprocess.PIPE, text=True
    )
    said = job.stdout.readlines() if job.stdout else []
    _, status, usage = os.wait4(job.pid, 0)
    seconds, job.returncode = time.perf_counter() - began, status
    if status:
        sys.exit(f"{label} failed")
    peak_gb = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    print(f"| {label} | {seconds:.1f} | {peak_gb:.2f} | {said[-1].strip()[:110]} |", flush=True)
    return seconds


def against_authors(db: str, one_worker_s: float) -> str:
    with reading(Study(db).location) as study:
        n_draws, pairs = study.value(_DRAWS_MADE), np.array(study.rows(_SOME_PAIRS, AUTHORS_PAIRS))
        graph = read_graph(study)
    ours_s = one_worker_s / int(n_draws)
    try:
        theirs_s = np.mean(list(authors.seconds_a_draw(graph, *pairs.T).values()))
    except PeerError as error:
        return f"{ours_s * 1e6:.3f} µs; their package was not timed, as {error}"
    return f"{ours_s * 1e6:.3f} against {theirs_s * 1e6:,.0f} µs: {theirs_s / ours_s:,.0f} times"


def compare_workers(db: str, rounds: int = ROUNDS) -> None:
    seconds = [
        timed(db, f"simulate --workers {n}", "simulate", "--workers", n, "--seed", seed)
        for seed, n in enumerate([1, 2] * rounds, 1)  # a new seed makes every draw again
    ]
    one_s, two_s = np.mean(seconds[::2]), np.mean(seconds[1::2])
    print(f"| two workers against one | | | {one_s / two_s:.2f} times |")
    print(f"| a draw, against the authors' | | | {apart(against_authors, db, one_s)} |")


def read_fits(db: str) -> dict[str, object]:
    """It prints DPF too, whose interval pruning may move a little."""
    with reading(Study(db).location) as study:
        print(
            "| DPF | | | {:.4f} ({:.4f} to {:.4f}) |".format(*study.rows(_INTERVAL)[0]), flush=True
        )
        return {
            table: study.rows(f"select {columns} from {table} order by {columns}")
            for table, columns in _FITS.items()
        }


def seconds_to_open(report: Path) -> float:
    """Until Chromium has drawn the map."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        began = time.perf_counter()
        page.goto(report.resolve().as_uri())
        page.wait_for_selector(".map canvas")
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        return time.perf_counter() - began


def run_study(
    db: str,
    walks: Path,
    *,
    compare: bool,
    streets: Path = STREETS,
    rounds: int = ROUNDS,
    grouped: bool = False,
) -> None:
    print("| Step | Seconds | Peak GB | Result |\n|---|---|---|---|")
    steps: dict[str, tuple[object, ...]] = {
        "load network": ("load", "network", streets),
        "load walks": ("load", "walks", walks),
        "match": ("match",),
        "dbt run, paths": (*_DBT, "--select", "tag:paths"),
        "simulate --prune": ("simulate", "--prune", "--workers", 2),
        "asymmetry": ("asymmetry",),
        "estimate": ("estimate", "--workers", 2),
        "dbt run, every model": _DBT,
        "report": ("report", "--out", walks.with_suffix("")),
    }
    total_s = sum(timed(db, label, *arguments) for label, arguments in steps.items())
    print(f"| the whole study | {total_s:.1f} | | |")
    page = walks.with_suffix("") / "index.html"
    size_mb = page.stat().st_size / 1e6
    try:
        print(f"| open the report | {seconds_to_open(page):.1f} | | {size_mb:.1f} MB |")
    except BrowserError as error:
        reason = error.message.splitlines()[0]
        print(f"| open the report | | | {size_mb:.1f} MB; not timed in Chromium. {reason} |")
    if grouped:
        timed(db, "compare", "compare", "--by", "hour < 12")
        timed(db, "subset", "subset", "--where", "weekday = 1 and hour < 12", "--to-study", "part")
        pruned = apart(read_fits, db)
        timed(db, "simulate, the rest", "simulate", "--workers", 2)
        timed(db, "dbt run, fits", *_DBT, "--select", "tag:fits")
        differing = [name for name, rows in apart(read_fits, db).items() if rows != pruned[name]]
        print(f"| tables that pruning changed | | | {', '.join(differing) or 'none'} |")
    if compare:
        compare_workers(db, rounds)


@contextmanager
def new_database(kind: str, folder: Path) -> Iterator[str]:
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        if kind == "duckdb":
            yield str(Path(scratch) / "study.duckdb")
            return
        cluster = Cluster(scratch)
        try:
            yield cluster.start()
        finally:
            cluster.stop()


def survey(streets: Path) -> tuple[str, int]:
    """The streets in words, and the number of walks of a full study on them."""
    graph = build_network(read_network(streets)).graph
    return describe(place_name(streets), graph), min(N_WALKS, MOST_WALKS_A_NODE * len(graph.xy))


def generate(n_walks: int, file: Path, streets: Path = STREETS) -> None:
    draft = file.with_suffix(".draft")
    write_walks(build_network(read_network(streets)), n_walks, draft)
    draft.replace(file)


def walks_file(folder: Path, streets: Path, n_walks: int) -> Path:
    """Kept for the next run, under a name that other streets cannot share."""
    with streets.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    walks = folder / f"walks-{n_walks}-{digest[:12]}.csv"
    if not walks.exists():
        folder.mkdir(parents=True, exist_ok=True)
        apart(generate, n_walks, walks, streets)
    return walks


@plain_errors()
def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument(
        "--share",
        type=float,
        nargs="+",
        help=f"of {N_WALKS:,} walks. By default 0.1 and 1, or fewer walks on few streets",
    )
    parser.add_argument("--on", nargs="+", choices=DATABASES, default=DATABASES)
    parser.add_argument("--folder", type=Path, default=Path("build/bench"), help="needs 15 GB")
    options = parser.parse_args()
    if not all(1 <= share * N_WALKS < np.inf for share in options.share or ()):
        parser.error("--share must leave at least one walk")
    streets = options.streets or usual_streets("porto")
    description, n_full = apart(survey, streets)
    print(description)
    if options.share or options.small:
        shares, n_full = options.share or [SMALL_SHARE], N_WALKS
    else:
        shares = SHARES
    if n_full < N_WALKS:
        print(f"These streets get {n_full:,} walks at most. For {N_WALKS:,}, give --share 1.")

    for share in shares:
        n_walks = round(share * n_full)
        walks = walks_file(options.folder, streets, n_walks)
        for kind in options.on:
            print(f"\n{n_walks:,} walks on {kind}\n", flush=True)
            with ExitStack() as stack:
                try:
                    db = stack.enter_context(new_database(kind, options.folder))
                except PednavError as error:
                    print(f"Not run. {error}")
                    continue
                compare, rounds = share < 1 and kind == "duckdb", 1 if options.small else ROUNDS
                run_study(
                    db, walks, compare=compare, streets=streets, rounds=rounds, grouped=share >= 1
                )


if __name__ == "__main__":
    main()
