"""A whole study and then each command, as a user types them, on both databases.

`make test-oldest` runs this with the lowest allowed version of each dependency, and no pytest.
With `--duckdb` it needs no PostgreSQL or Dask, which is how it runs on Windows and macOS.
The town and its walkers are synthetic.
"""

import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from pednav_db import Study, synthetic
from pednav_db.network.build import build_network
from tests.promises.surface import commands
from tests.rasters import write_raster

FEW = "--draws 50 --sigma 0.2 --sigma 0.4 --sigma 0.8"
COMMANDS = f"""
    run --network town.gpkg --walks walks.csv {FEW} --importance
    load network town.gpkg
    load walks more.parquet more.gpx
    load walks --sql "select * from {{study}}.fixes limit 9" --walker-column walker_id
    load walkers people.csv
    load routes routes.geojson
    load elevation hills.tif
    load attribute park park.gpkg
    load counts counts.csv
    load places parks park.gpkg
    settings near_m=400
    match {{match_flags}}
    build
    simulate {FEW} --importance --model distance --model vector --model blend --beta 0.5
    asymmetry
    estimate --pieces
    estimate --term park
    score
    compare --by "age > 50"
    dbt run --select walk_outcomes
    inspect
    report --min-walkers 2
    route --model logit -- {{origin}} {{destination}}
    predict od_trips --draws 5
    predict od_trips --model logit --close park.gpkg
    footfall
    predict footfall --close park.gpkg --save works
    predict footfall --add-places parks=park.gpkg
    scenarios --rerun works
    suggest links
    suggest counters 3
    export paths paths.gpkg
    export paths paths.geoparquet
    query "select * from route_weights"
    subset --where "age > 50" --to-study older
    erase 007
    readmit 007
    copy {{study}}.duckdb
    status
"""
NOT_RUN = {"pednav", "pednav load", "pednav db", "pednav download"}  # the last needs the internet
RUN = set()
STREET_AND_SHOP = """n1 x25 y60 Tshop=bakery
n2 x25 y60.002
w1 Thighway=residential Nn1,n2
"""


def pednav(line, **variables):
    print(f"$ pednav {line}", flush=True)
    command = [Path(sysconfig.get_path("scripts"), "pednav"), *shlex.split(line)]
    done = subprocess.run(
        command, env=os.environ | variables, stdout=subprocess.PIPE, encoding="utf-8"
    )
    if done.returncode:
        sys.exit(f"{done.stdout}\npednav {line} failed.")
    RUN.update(name for name in commands() if f"pednav {line} ".startswith(f"{name} "))
    return done.stdout.strip()


def write_inputs():
    """Gives the two ends of a walk."""
    streets = synthetic.town(blocks=8)
    streets.to_file("town.gpkg")
    Path("street.opl").write_text(STREET_AND_SHOP)
    fixes = synthetic.walkers(build_network(streets), trips=150, commuters=1)
    first, second = (fixes[fixes["trip"] == trip] for trip in fixes["trip"].unique()[:2])
    fixes.to_csv("walks.csv", index=False)
    first.assign(walker_id="007").to_parquet("more.parquet")
    points = "".join(
        f'<trkpt lat="{fix.lat}" lon="{fix.lon}"><time>{fix.recorded_at.isoformat()}</time></trkpt>'
        for fix in second.itertuples()
    )
    Path("more.gpx").write_text(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>")
    Path("routes.geojson").write_text(
        shapely.to_geojson(shapely.LineString(second[["lon", "lat"]].to_numpy()))
    )
    ids = fixes["walker_id"].unique()
    pd.DataFrame({"walker_id": ids, "age": 20 + np.arange(len(ids)) % 2 * 50}).to_csv(
        "people.csv", index=False
    )
    fixes[["lon", "lat"]][::300].assign(count=lambda rows: 10 + rows.index).to_csv(
        "counts.csv", index=False
    )
    box = streets.total_bounds + np.array([-99, -99, 99, 99])
    write_raster("hills.tif", lambda x, y: 20 + 8 * np.sin(x / 150), box, streets.crs.to_epsg())
    streets[40:42].buffer(20).to_file("park.gpkg")
    return (f"{fix.lon},{fix.lat}" for fix in first.iloc[[0, -1]].itertuples())


def whole_study(database, study, **names):
    """Gives the weights that it found."""
    for line in COMMANDS.format(study=study, **names).strip().splitlines():
        last = pednav(line.strip(), PEDNAV_DB=database, PEDNAV_STUDY=study)
    assert last.endswith("Next: pednav report"), last
    weights = Study(database, study).query("select * from route_weights order by seq")
    assert weights["weight"].count() >= 5
    return weights


def on_both_databases(ends):
    from distributed import LocalCluster

    url = pednav("db start")
    try:
        assert pednav("db url") == url
        with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
            names = ends | {"match_flags": f"--scheduler {cluster.scheduler_address}"}
            in_file = whole_study("pednav.duckdb", "in_file", **names)
            on_server = whole_study(url, "on_server", **names)
        pednav(
            "simulate --engine pgrouting --sigma 0.4 --draws 5 --limit 3",
            PEDNAV_DB=url,
            PEDNAV_STUDY="on_server",
        )
    finally:
        pednav("db stop")
    pd.testing.assert_frame_equal(in_file, on_server, check_dtype=False, rtol=1e-6)
    assert set(commands()) == RUN | NOT_RUN, set(commands()) - RUN - NOT_RUN
    print("Every command ran on both databases.")


def main():
    ends = dict(zip(("origin", "destination"), write_inputs(), strict=True))
    pednav("demo --db demo.duckdb --draws 20 --sigma 0.4 --limit 50")
    pednav("load network street.opl --db street.duckdb")
    pednav("load places street.opl --db street.duckdb")
    if sys.argv[1:] == ["--duckdb"]:
        whole_study("pednav.duckdb", "in_file", match_flags="", **ends)
        print("A whole study ran on DuckDB.")
    else:
        on_both_databases(ends)


if __name__ == "__main__":
    # Many a user's own folder has a space in its name, or a letter beyond ASCII.
    with tempfile.TemporaryDirectory(prefix="Jürgen Łoś ") as folder, chdir(folder):
        main()
