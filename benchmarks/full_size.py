"""A study of the paper's size on Porto's streets, step by step, as a user would run it.

It is run at a tenth of that size too, on both databases. Times are wall-clock times of whole
commands, start-up included. Memory is the peak of the command, without the PostgreSQL server.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks import DATA, authors
from benchmarks.crowd import write_walks
from pednav_db import Study
from pednav_db.network.build import build_network
from pednav_db.steps.stored import read_graph
from pednav_db.warehouse.cluster import Cluster
from pednav_db.warehouse.opening import reading
from pednav_loaders.networks import read_network

N_WALKS = 280_000  # they give more distinct paths than the 165,645 of the paper
STREETS = DATA / "porto" / "streets.osm.pbf"
AUTHORS_PAIRS = 100
ROUNDS = 3  # of one worker against two, as a shared machine's speed drifts

# Identical paths are simulated once, so only one of them counts as work.
_DRAWS_MADE = """select sum(draws) from route_hits where walk_id in (
    select min(walk_id) from matches where walk_id in (select walk_id from paths) group by nodes)"""
_SOME_PAIRS = """select nodes[1], nodes[array_length(nodes, 1)] from matches
    where walk_id in (select walk_id from paths) order by md5(walk_id::text) limit $1"""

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
        theirs_s = np.mean(list(authors.seconds_a_draw(read_graph(study), *pairs.T).values()))
    ours_s = one_worker_s / int(n_draws)
    return f"{ours_s * 1e6:.3f} against {theirs_s * 1e6:,.0f} µs: {theirs_s / ours_s:,.0f} times"


def compare_workers(db: str) -> None:
    seconds = [
        timed(db, f"simulate --workers {n}", "simulate", "--workers", n, "--seed", seed)
        for seed, n in enumerate([1, 2] * ROUNDS, 1)  # a new seed makes every draw again
    ]
    one_s, two_s = np.mean(seconds[::2]), np.mean(seconds[1::2])
    print(f"| two workers against one | | | {one_s / two_s:.2f} times |")
    print(f"| a draw, against the authors' | | | {apart(against_authors, db, one_s)} |")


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


def run_study(db: str, walks: Path, *, compare: bool) -> None:
    print("| Step | Seconds | Peak GB | Result |\n|---|---|---|---|")
    timed(db, "load network", "load", "network", STREETS)
    timed(db, "load walks", "load", "walks", walks)
    timed(db, "match", "match")
    timed(db, "dbt run, paths", "dbt", "--no-use-colors", "run", "--select", "tag:paths")
    timed(db, "simulate", "simulate", "--workers", 2)
    if compare:
        compare_workers(db)
    timed(db, "asymmetry", "asymmetry")
    timed(db, "dbt run, every model", "dbt", "--no-use-colors", "run")
    timed(db, "report", "report", "--out", walks.with_suffix(""))
    page = walks.with_suffix("") / "index.html"
    size_mb = page.stat().st_size / 1e6
    print(f"| open the report | {seconds_to_open(page):.1f} | | {size_mb:.1f} MB |")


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, nargs="+", default=[0.1, 1])
    parser.add_argument("--on", nargs="+", default=["duckdb", "postgis"])
    parser.add_argument("--folder", type=Path, default=Path("build/bench"), help="needs 15 GB")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for share in options.share:
        n_walks = round(share * N_WALKS)
        walks = options.folder / f"walks-{n_walks}.csv"
        if not walks.exists():
            apart(generate, n_walks, walks)
        for kind in options.on:
            print(f"\n{n_walks:,} walks on {kind}\n")
            with new_database(kind, options.folder) as db:
                run_study(db, walks, compare=share < 1 and kind == "duckdb")


def generate(n_walks: int, file: Path) -> None:
    draft = file.with_suffix(".draft")
    write_walks(build_network(read_network(STREETS)), n_walks, draft)
    draft.replace(file)


if __name__ == "__main__":
    main()
