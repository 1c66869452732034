"""The readers that work on whole columns, against pynmea2 and the general readers."""

import json
from functools import reduce
from operator import xor

import numpy as np
import pyarrow as pa
import pynmea2
import pytest

from pednav_loaders.json_stream import read_documents
from pednav_loaders.walks import WalkOptions, find_sources, read_walks
from pednav_loaders.walks.formats import geolife, json_records
from pednav_loaders.walks.formats.nmea import open_nmea


def table_of(raw):
    return pa.concat_tables(rows.table for rows in raw.blocks())


def test_nmea_is_read_as_pynmea2_reads_it(tmp_path):
    random, bodies = np.random.default_rng(0), []
    for second in range(0, 3000, 7):
        clock = f"10{second // 60:02d}{second % 60:02d}{random.choice(['', '.25', '.500'])}"
        place = (
            f"{random.integers(90):02d}{random.uniform(0, 59):07.4f},{random.choice(list('NS'))},"
            f"{random.integers(180):03d}{random.uniform(0, 59):08.5f},{random.choice(list('EW'))}"
        )
        kinds = (
            f"GPRMC,{clock},A,{place},1,0,290224,,",
            f"GNGGA,{clock},{place},1,8",
            f"GLGLL,{place},{clock},A",
        )
        bodies.append(kinds[second % 3])
    lines = [f"${body}*{reduce(xor, body.encode()):02x}" for body in bodies]
    (path := tmp_path / "a.nmea").write_text("\n".join(lines))
    found, parsed = table_of(open_nmea(path, WalkOptions())), list(map(pynmea2.parse, lines))
    np.testing.assert_allclose(found["lat"], [each.latitude for each in parsed], atol=1e-11)
    np.testing.assert_allclose(found["lon"], [each.longitude for each in parsed], atol=1e-11)
    times = [f"2024-02-29T{each.timestamp.isoformat()}" for each in parsed]
    assert found["time"].to_pylist() == times


@pytest.mark.parametrize(
    ("last", "is_even"),
    [
        ({"at": {"lat": None}, "user": {"id": 2**62}}, True),
        ({"at": {"lat": 1.5, "lon": 2.5}, "late": 1}, False),
        ({"at": {"lat": "1.5", "lon": 2.5}}, False),
        ({"at": {"lat": 1.5, "lon": 2.5}, "speed": 2**60 + 1}, False),
        ({"at": [{"lat": 1.5, "lon": 2.5}]}, False),
    ],
)
def test_even_json_lines_give_the_general_readers_table(tmp_path, last, is_even):
    records = [
        {
            "user": {"id": 2**60 + n // 100},
            "time": f"2024-05-01T10:{n // 60:02d}:{n % 60:02d}Z",
            "at": {"lat": 60 + n / 7000, "lon": -24.0},
            "note": ["", "007", 'é"\n'][n % 3],
            "speed": None if n % 5 else n / 4,
            "moving": n % 2 == 0,
        }
        for n in range(1200)
    ]
    (path := tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, [*records, last])))
    assert (json_records._even_table(path, WalkOptions()) is not None) == is_even
    plain = json_records._table(path, lambda: read_documents(path), WalkOptions())
    assert (
        table_of(json_records.open_json(path, WalkOptions())).to_pydict()
        == table_of(plain).to_pydict()
    )


ODD_CELLS = [
    *("", " ", "0", "-0.0", "1e1", " 39.5", "+39.5", "91", "181", "nan", "inf", "NA", '"', '"1"'),
    *("39,9", "2008-02-30", "2008/10/23", "1900-01-01", "2300-01-01", " 2008-10-23", "\n", "\0"),
    *("24:00:00", "23:59:60", "2:53:04", "02:53", "02:53:04.5", "02:53:04 "),
]


@pytest.mark.parametrize("column", range(7))
def test_a_sound_geolife_trace_gives_the_general_readers_fixes(column, write, monkeypatch):
    def read():
        (source,) = find_sources(path)
        return [(b.fixes.to_pydict(), b.unusable.to_pydict()) for b in read_walks(source)]

    write("1/labels.txt", "Start\tEnd\tMode\n2008/10/23 02:53:01\t2008/10/23 02:53:09\tbus\n")
    rows = [f"39.98470{n},116.3,0,492,39744.12,2008-10-23,02:53:0{n}".split(",") for n in range(3)]
    for cell in [None, *ODD_CELLS]:
        rows[1][column] = rows[1][column] if cell is None else cell
        body = "\n".join(map(",".join, rows))
        assert cell is not None or geolife._read_sound(body.encode())
        if not geolife._read_sound(body.encode()):
            continue
        path = write("1/Trajectory/a.plt", "header\n" * 6 + body)
        found = read()
        with monkeypatch.context() as patch:
            patch.setattr(geolife, "_read_sound", lambda body: None)
            assert found == read(), cell
