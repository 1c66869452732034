"""Time and memory of loading what apps export, at a city's size. Every walk is synthetic.

python -m benchmarks.exports [--small] [--db URL]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, timedelta
from functools import reduce
from operator import xor
from pathlib import Path

import polyline

_START_S = 1_700_000_000 // 3600 * 3600
_STEP_S = 5


def _fixes(count: int) -> Iterator[tuple[datetime, float, float]]:
    """Up and down a street 1.4 km long."""
    for i in range(count):
        yield (
            datetime.fromtimestamp(_START_S + _STEP_S * i, UTC),
            42.37 + abs(i % 400 - 200) / 16e3,
            -71.12,
        )


def _records(path: Path, scale: float) -> None:
    guesses = [{"type": "ON_FOOT", "confidence": 80}, {"type": "STILL", "confidence": 20}]
    with path.open("w") as file:
        file.write('{"locations": [')
        for i, (moment, lat, lon) in enumerate(_fixes(int(3_600_000 * scale))):
            record = {
                "latitudeE7": round(lat * 1e7),
                "longitudeE7": round(lon * 1e7),
                "accuracy": 9,
            }
            stamp = {"timestamp": f"{moment:%FT%TZ}"}
            more = {
                "activity": [{"activity": guesses, **stamp}],
                "source": "GPS",
                "deviceTag": 1234,
            }
            file.write(",\n" * bool(i) + json.dumps(record | more | stamp))
        file.write("]}")


def _json_lines(path: Path, scale: float) -> None:
    with path.open("w") as file:
        for i, (moment, lat, lon) in enumerate(_fixes(int(1_000_000 * scale))):
            record = {"user": i // 1000, "time": moment.isoformat(), "at": {"lat": lat, "lon": lon}}
            file.write(json.dumps(record) + "\n")


def _nmea(path: Path, scale: float) -> None:
    with path.open("w") as file:
        for moment, lat, _ in _fixes(int(500_000 * scale)):
            place = f"42{lat % 1 * 60:.4f},N,07107.2,W"
            body = f"GPRMC,{moment:%H%M%S},A,{place},2.7,0,{moment:%d%m%y},,,A"
            file.write(f"${body}*{reduce(xor, body.encode()):02X}\n")


def _polylines(path: Path, scale: float) -> None:
    line = polyline.encode([(lat, lon) for _, lat, lon in _fixes(40)])
    path.write_text(
        "trip,polyline\n" + "".join(f"{i},{line}\n" for i in range(int(100_000 * scale)))
    )


def _hourly_files(path: Path, scale: float) -> None:
    hours: dict[str, list[str]] = {}
    for moment, lat, lon in _fixes(50 * 3600 // _STEP_S):
        hours.setdefault(f"{moment:%F %H}_00_00.csv", []).append(f"{moment:%FT%TZ},{lat},{lon}\n")
    for walker in range(max(int(50 * scale), 2)):
        for name, rows in hours.items():
            for stream, text in {
                "gps": "time,lat,lon\n" + "".join(rows).replace("-71.12", f"-71.12{walker:03}"),
                "power": f"time,event\n{name},unlocked {walker}\n",
            }.items():
                (folder := path / f"p{walker}" / stream).mkdir(parents=True, exist_ok=True)
                (folder / name).write_text(text)


def _geolife(path: Path, scale: float) -> None:
    """1,500 traces of 1,300 fixes, which is the usual size in that set."""
    fixes = [(f"{lat:.6f},{lon},0,0,0", f"{at:%T}") for at, lat, lon in _fixes(1300)]
    header = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0\n0\n"
    for number in range(int(1500 * scale)):
        day = date(2008, 1, 1) + timedelta(number % 100)
        (folder := path / f"{number // 100:03}" / "Trajectory").mkdir(parents=True, exist_ok=True)
        rows = "".join(f"{place},{day},{clock}\n" for place, clock in fixes)
        (folder / f"{day:%Y%m%d}000000.plt").write_text(header + rows)


_INPUTS: dict[str, Callable[[Path, float], None]] = {
    "Records.json": _records,
    "fixes.jsonl": _json_lines,
    "logger.nmea": _nmea,
    "routes.csv": _polylines,
    "hourly": _hourly_files,
    "geolife": _geolife,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true")
    parser.add_argument("--db", action="append", help="a server, or duckdb; repeatable")
    parser.add_argument("--streets", help="not used")
    arguments = parser.parse_args()
    for number, (name, write) in enumerate(_INPUTS.items()):
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder, name), 0.01 if arguments.small else 1)
            size = sum(file.stat().st_size for file in [path, *path.rglob("*.*")])
            for db in arguments.db or ["duckdb"]:
                where = ["--db", f"{folder}/a.duckdb" if db == "duckdb" else db]
                where += ["--study", f"exports_{os.getpid()}_{number}"]
                began = time.perf_counter()
                command = [sys.executable, "-m", "pednav_db", "load", "walks", str(path), *where]
                child = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
                _, status, usage = os.wait4(child.pid, 0)
                assert status == 0 and child.stdout
                print(
                    f"{name}, {size / 1e6:,.0f} MB, {db.partition(':')[0]}: "
                    f"{time.perf_counter() - began:.0f} s, {usage.ru_maxrss / 1e6:.2f} GB. "
                    f"{child.stdout.read().strip()}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
