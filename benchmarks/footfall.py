"""Footfall and new links against real counts, their speed, and one flow beside cityseer."""

import json
import tempfile
import time
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from benchmarks import DATA
from benchmarks.command_line import new_parser, place_name, plain_errors, usual_streets
from benchmarks.full_size import apart, timed
from benchmarks.peers import PeerError, run_apart
from pednav_db import InputError, Study
from pednav_db._util.workers import Workers
from pednav_db.analysis.land_use import read_land_use
from pednav_db.footfall.calibration import calibrate
from pednav_db.footfall.land_use import land_use_flows, street_mass
from pednav_db.footfall.siting import counter_sites
from pednav_db.models.route_model import LEAST_ANGLE, SHORTEST, usual_models
from pednav_db.network.graph import Graph
from pednav_db.progress import silent
from pednav_db.stats.left_out import halved
from pednav_db.store.network import read_network
from pednav_db.store.requests import ModelChoice
from pednav_db.warehouse.opening import reading

# The counts and the places of each real set, beside its streets.gpkg.
REAL = {"barnsbury": ("gates", ("homes", "stations")), "sydney": ("counts", ())}
# Synthetic places, as a share of the nodes.
KINDS = {"homes": 0.8, "jobs": 0.3, "shops": 0.05, "food": 0.04, "schools": 0.01, "transit": 0.03}
RADIUS_M = 800
SCORES = (
    *("r_squared", "block_r_squared", "error_factor", "no_flow_r_squared"),
    *("no_flow_block_r_squared", "single_r_squared"),
)
N_ADDED_BACK, N_ROUNDS, MANY_COUNTERS = 50, 60, 10_000

_CITYSEER = f"""
import json, os, time
os.environ["CITYSEER_QUIET_MODE"] = "1"
import geopandas
from cityseer.metrics import networks
from cityseer.tools import graphs, io

primal = io.nx_from_generic_geopandas(geopandas.read_file("edges.gpkg"))
seconds = []
for graph, measure in (
    (primal, networks.betweenness_shortest),
    (graphs.nx_to_dual(primal), networks.betweenness_simplest),
):
    nodes, _, structure = io.network_structure_from_nx(graph)
    rounds = []
    for _ in range(3):
        start = time.process_time()
        measure(structure, nodes, distances=[{RADIUS_M}])
        rounds.append(time.process_time() - start)
    seconds.append(min(rounds))
print(json.dumps(seconds))
"""


def _study(path: Path, name: str, streets: Any = None) -> Study:
    study = Study(path)
    study.load_network(DATA / name / "streets.gpkg" if streets is None else streets)
    for kind in REAL[name][1]:
        study.load_places(kind, DATA / name / f"{kind}.gpkg")
    return study


def _counters(study: Study, name: str) -> pd.DataFrame:
    loaded = study.load_counts(DATA / name / f"{REAL[name][0]}.gpkg")
    return loaded.counters.dropna(subset="edge_id")


def _unseen(study: Study, counters: pd.DataFrame, is_loaded: pd.Series) -> pd.DataFrame:
    """The counters that were not loaded at all, each with its street's footfall."""
    study.load_counts(counters[is_loaded][["count", "lon", "lat"]])
    held = counters[~is_loaded].merge(study.footfall().streets, on="edge_id")
    return held.assign(is_in=held["count"].between(held["footfall_low"], held["footfall_high"]))


def real_counts(folder: Path, name: str) -> str:
    """The map is tried on a tenth of the counters at a time, and from each quarter on the rest."""
    counters = _counters(study := _study(folder / f"{name}.duckdb", name), name)
    sites = counters["edge_id"].drop_duplicates().sample(frac=1, random_state=0)
    tenth = counters["edge_id"].map(pd.Series(np.arange(len(sites)) % 10, sites))
    held = pd.concat(_unseen(study, counters, tenth != number) for number in range(10))
    quarter = pd.Series(halved(counters[["lon", "lat"]].to_numpy(), 2), counters.index)
    quarter = quarter.groupby(counters["edge_id"]).transform("first")
    rest = pd.concat(_unseen(study, counters, quarter == number) for number in range(4))
    study.load_counts(DATA / name / f"{REAL[name][0]}.gpkg")
    fit = study.footfall().fit
    misses, logs = np.log(held["count"] / held["footfall"]), np.log(held["count"])
    cells = [
        *(name, fit["n_counters"], *(f"{fit[score]:.2f}" for score in SCORES)),
        f"{1 - np.mean(misses**2) / np.var(logs):.2f}",
        *(f"{each['is_in'].mean():.0%}" for each in (held, rest[rest["is_extrapolated"]])),
    ]
    return f"| {' | '.join(map(str, cells))} |"


def added_back(folder: Path, name: str, n_streets: int) -> pd.DataFrame:
    """Take one counted street at a time off the map with its counters, and add it as a link."""
    streets = gpd.read_file(DATA / name / "streets.gpkg")
    counters = _counters(study := _study(folder / "added.duckdb", name), name)
    points = gpd.points_from_xy(counters["lon"], counters["lat"], crs=4326).to_crs(streets.crs)
    counters["street"] = streets.sindex.nearest(points, return_all=False)[1]
    rows = []
    for street in counters["street"].drop_duplicates().sample(frac=1, random_state=0):
        study.load_network(streets.drop(street))
        study.load_counts(counters[counters["street"] != street][["count", "lon", "lat"]])
        study.footfall()
        try:
            scenario = study.predict("footfall", add=streets.loc[[street], ["geometry"]])
        except InputError:  # a dead end is no link
            continue
        if len(scenario.use):  # else it was folded into a street beside it
            count = counters["count"][counters["street"] == street].mean()
            rows.append([count, scenario.use.iloc[0, 0], *scenario.use_interval.iloc[0]])
        if len(rows) == n_streets:
            break
    return pd.DataFrame(rows, columns=["count", "use", "low", "high"])


def _say_added_back(found: pd.DataFrame) -> None:
    ratio = found["use"] / found["count"]
    is_in = found["count"].between(found["low"], found["high"])
    print(
        f"\n{len(found)} streets, added back: the median has {ratio.median():.2f} of its count, "
        f"and half are within a factor of {np.exp(abs(np.log(ratio)).median()):.2f}. The interval, "
        f"a factor of {np.sqrt(found['high'] / found['low']).median():.2f} each way, holds "
        f"{is_in.mean():.0%}."
    )


def suggested_gain(folder: Path, n_rounds: int) -> str:
    """Add 15 of Barnsbury's gates to 15, by suggestion and by chance, and score on a third."""
    counters = _counters(study := _study(folder / "sites.duckdb", "barnsbury"), "barnsbury")
    counters, gains = counters.drop_duplicates("edge_id").set_index("edge_id", drop=False), []
    with reading(study.location) as db:
        land_use = read_land_use(db, network := read_network(db), ModelChoice())
        alone = read_land_use(db, network, ModelChoice(LEAST_ANGLE)).flows(network.graph, silent)
    graph, flows = network.graph, land_use.flows(network.graph, silent)
    for seed in range(n_rounds):
        edges = np.random.default_rng(seed).permutation(counters.index.to_numpy(int))
        held, first, rest = np.split(edges, [len(edges) // 3, len(edges) // 3 + 15])
        logs, scores = np.log(counters["count"][held].to_numpy()), []
        for more in (counter_sites(graph, alone, first, rest, 15)[0], rest[:15]):
            known = counters.loc[np.append(first, more)].reset_index(drop=True)
            found = calibrate(graph, flows, known, 0, silent).streets["footfall"][held]
            scores.append(1 - np.mean((np.log(found.to_numpy()) - logs) ** 2) / logs.var())
        gains.append(scores)
    (suggested, chance), gain = np.mean(gains, axis=0), -np.diff(gains)[:, 0]
    return (
        f"\nR² with suggested counters {suggested:.2f}, and with random ones {chance:.2f}: a gain "
        "of "
        f"{gain.mean():.3f} ± {1.96 * gain.std(ddof=1) / np.sqrt(n_rounds):.3f}."
    )


def with_counters(folder: Path, n_counters: int) -> gpd.GeoSeries:
    study, random = Study(folder / "city.duckdb"), np.random.default_rng(0)
    edges = study.table("edges")
    edges = edges.sample(min(n_counters, len(edges)), random_state=random)
    middles, counts = edges.interpolate(0.5, normalized=True), random.lognormal(5, 1, len(edges))
    study.load_counts(gpd.GeoDataFrame({"count": counts}, geometry=middles.values))
    return middles


def city(folder: Path, streets: Path, n_counters: int) -> None:
    """A study with synthetic places and counts, and a link to add."""
    study, random = Study(folder / "city.duckdb"), np.random.default_rng(0)
    study.load_network(streets)
    nodes = study.table("nodes")[["geom"]]
    for kind, share in KINDS.items():
        study.load_places(kind, nodes.sample(int(np.ceil(share * len(nodes))), random_state=random))
    middles = with_counters(folder, n_counters)
    ends = nodes.geometry.iloc[np.argsort(nodes.distance(middles.iloc[0]).to_numpy())[[0, 60]]]
    gpd.GeoSeries([shapely.LineString(ends)], crs=nodes.crs).to_file(folder / "link.gpkg")


def beside_cityseer(graph: Graph, srid: int, folder: Path) -> None:
    """Processor time for one flow on the same edges. Ours includes pricing the arcs."""
    ours, models, mass = [], usual_models(0), street_mass(graph)[:, None]
    for name in (SHORTEST, LEAST_ANGLE):
        rounds = []
        for _ in range(3):
            start = time.process_time()
            land_use_flows(graph, mass, [models[name]], RADIUS_M, workers=Workers(1))
            rounds.append(time.process_time() - start)
        ours.append(min(rounds))
    print(f"Within {RADIUS_M} m on {len(graph.source):,} edges, shortest and least-angle:")
    print("  pednav-db: {:.2f} s and {:.2f} s".format(*ours))
    gpd.GeoSeries(graph.geometry, crs=srid).to_file(folder / "edges.gpkg")
    try:
        said = run_apart("cityseer", ["cityseer==5.8.0"], _CITYSEER, str(folder))
        print("  cityseer: {:.2f} s and {:.2f} s".format(*json.loads(said.splitlines()[-1])))
    except PeerError as error:
        print(f"  cityseer is left out, as {error}")


@plain_errors()
def main() -> None:
    args = new_parser(__doc__).parse_args()
    streets = args.streets or usual_streets("porto")
    at_hand = [] if args.small else [name for name in REAL if (DATA / name).is_dir()]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if at_hand:
            print(f"| Set | Counters | {' | '.join(SCORES)} | R², not loaded | Covered | Far off |")
        for name in at_hand:
            print(apart(real_counts, folder, name), flush=True)
        if "barnsbury" in at_hand:
            _say_added_back(apart(added_back, folder, "barnsbury", N_ADDED_BACK))
            print(apart(suggested_gain, folder, N_ROUNDS))
        apart(city, folder, streets, 30 if args.small else 300)
        print("\n| Command | Seconds | Peak GB | Result |")
        for name in (*at_hand, "city"):
            label = f"footfall, {place_name(streets) if name == 'city' else name}"
            timed(f"{folder / name}.duckdb", label, "footfall", "--out", folder / name)
            for what in ("links", "counters"):
                words = "suggest", what, "--out", folder / f"{name}-{what}"
                timed(f"{folder / name}.duckdb", f"suggest {what} there", *words)
        change = "predict", "footfall", "--add", folder / "link.gpkg", "--out", folder / "link"
        timed(str(folder / "city.duckdb"), "predict footfall --add", *change)
        if not args.small:
            apart(with_counters, folder, MANY_COUNTERS)
            label = f"footfall, {MANY_COUNTERS:,} counters"
            timed(str(folder / "city.duckdb"), label, "footfall", "--out", folder / "city")
            with reading(Study(folder / f"{[*at_hand, 'city'][0]}.duckdb").location) as db:
                network = read_network(db)
            beside_cityseer(network.graph, network.srid, folder)


if __name__ == "__main__":
    main()
