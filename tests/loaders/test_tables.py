"""Tables of fixes, however they were saved."""

import bz2
import datetime
import gzip

import openpyxl
import pandas as pd
import pytest

from pednav_loaders import LoadError, delimited

CLEAN = (
    "user_id,trip_id,time,lat,lon,accuracy\n"
    "007,Zoë,2024-03-25 08:15:00,60.17,24.94,5.5\n"
    "007,Zoë,2024-03-25 08:15:30,60.171,24.941,12\n"
)
HEADER, FIRST, SECOND = CLEAN.splitlines()


def assert_clean(got):
    assert (got.walker_id, got.trip, got.piece) == (["007"] * 2, ["Zoë"] * 2, [0, 0])
    assert got.times == ["2024-03-25 08:15:00", "2024-03-25 08:15:30"]
    assert (got.lat, got.lon, got.accuracy_m) == ([60.17, 60.171], [24.94, 24.941], [5.5, 12])
    assert got.faults == []


SPELLINGS = {
    "clean.csv": CLEAN,
    "bom.csv": CLEAN.encode("utf-8-sig"),
    "utf16.txt": CLEAN.replace(",", "\t").encode("utf-16"),
    "unmarked16.csv": CLEAN.encode("utf-16-le"),
    "cp1252.csv": CLEAN.encode("cp1252"),
    "mixed.csv": CLEAN.encode().replace("ë".encode(), b"\xeb", 1),
    "units.csv": CLEAN.replace(",5.5", ",5.5 m").replace(",12", ",\uff11\uff12"),
    "crlf.csv": CLEAN.replace("\n", "\r\n"),
    "cr.csv": CLEAN.replace("\n", "\r"),
    "unended.csv": CLEAN.strip(),
    "european.csv": CLEAN.replace(",", ";").replace(".", ","),
    "hinted.csv": "sep=|\n" + CLEAN.replace(",", "|"),
    "title.csv": "Walks, spring 2024\nRoute,Harbour loop,,\n\n" + CLEAN,
    "gaps.csv": f"{HEADER}\n\n{FIRST}\n,,,,,\n  \n{SECOND}\n\n",
    "padded.csv": CLEAN.replace(",", " , "),
    "quoted.csv": "".join('"' + row.replace(",", '", "') + '"\n' for row in CLEAN.splitlines()),
    "trailing.csv": f"{HEADER}\n{FIRST},\n{SECOND},,\n",
    "formula.csv": CLEAN.replace("007", '"=""007"""'),
    "nul.csv": CLEAN.replace("Zoë", "Zo\0ë"),
    "names.csv": CLEAN.replace(HEADER, "User ID,TRACK,Timestamp,Latitude (°),LNG,Accuracy [m]"),
    "packed.csv.gz": gzip.compress(CLEAN.encode()),
    "packed.CSV.bz2": bz2.compress(CLEAN.encode()),
    "no-extension": CLEAN,
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_spelling_reads_like_the_clean_file(name, write, load):
    assert_clean(load(write(name, SPELLINGS[name])))


def test_parquet_and_frames(write, load, tmp_path):
    frame = pd.read_csv(write("a.csv", CLEAN), dtype={"user_id": str}, parse_dates=["time"])
    frame["user_id"] = frame["user_id"].astype("category")
    frame.to_parquet(tmp_path / "a.parquet")
    for given in (tmp_path / "a.parquet", frame, frame.set_index(["user_id", "time"])):
        assert_clean(load(given))


def test_a_workbook_with_a_title_notes_and_typed_cells(load, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "on the survey"])
    sheet = book.create_sheet("fixes")
    day = datetime.date(2024, 3, 25)
    sheet.append(["Spring"])
    sheet.append(["user", "trip", "date", "time", "lat", "lon", "accuracy"])
    sheet.append(["007", "Zoë", day, datetime.time(8, 15), 60.17, 24.94, 5.5])
    sheet.append(["007", "Zoë", day, datetime.time(8, 15, 30), 60.171, 24.941, 12])
    book.save(tmp_path / "a.xlsx")
    assert_clean(got := load(tmp_path / "a.xlsx"))
    assert got.line == [3, 4]


def test_a_stray_cell_at_the_end_of_a_sheet_is_refused(load, tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD10000"] = "lat", "stray"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(LoadError, match="10,000 rows and 16,384 columns"):
        load(tmp_path / "a.xlsx")


def test_unusable_rows_keep_their_line_reason_and_content(write, load):
    bad = [
        "007,a,2024-03-25 08:16:00,0,0,5",
        "007,a,2024-03-25 08:16:00,,24.9,5",
        "007,a,soon\0,60.1,24.9,5",
        "007,a,,60.1,24.9,5",
        ",a,2024-03-25 08:16:00,60.1,24.9,5",
        "007,a,2024-03-25 08:16:00,95,24.9,5",
        "007,a,2024-03-25 08:16:00,60,1,24,9,5",
        '007,"a,2024-03-25 08:16:00,60.1,24.9,5',
    ]
    got = load(write("a.csv", "\n".join([HEADER, *bad, *[FIRST] * 9])))
    assert got.faults == [
        *((2, "position 0,0"), (3, "no position"), (4, "unreadable time"), (5, "no time")),
        *((6, "no walker"), (7, "position out of range"), (8, "more cells than the header")),
        (9, "unclosed quote"),
    ]
    assert [row["content"] for row in got.unusable] == [row.replace("\0", "") for row in bad]
    assert got.line == list(range(10, 19))


def test_lines_stay_true_across_blocks_and_cells_of_several_lines(write, load, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 256)
    rows = [f'u,{1_700_000_000 + i},60.1,24.9,"one\ntwo"' for i in range(100)]
    got = load(write("a.csv", "\n".join(["user,time,lat,lon,note", *rows])))
    assert (got.line, got.faults) == (list(range(2, 202, 2)), [])


def test_flags_name_the_columns(write, load):
    path = write("a.csv", CLEAN.replace(HEADER, "who,what,at,n,e,err"))
    flags = ("walker", "trip", "time", "lat", "lon", "accuracy")
    chosen = zip(flags, ("WHO", "what", "at", "n", "e", "err"), strict=True)
    assert_clean(load(path, **{f"{flag}_column": name for flag, name in chosen}))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        (HEADER, {}, "has no rows"),
        (f"{HEADER}\n,,,,,\n", {}, "has no rows"),
        (f"{FIRST}\n{SECOND}\n", {}, "--lat-column"),
        (CLEAN, {"time_column": "when"}, "no column 'when'.*--time-column"),
        (CLEAN.replace("2024-03-25 08:15", "x"), {}, "2 of 2 rows.*line 2.*--time-column"),
        ("lat,lon\n-122.4,37.8\n", {}, "--swap-lat-lon"),
        ("lat,lon\n37.8,-122.4\n", {"swap_lat_lon": True}, "Leave out --swap-lat-lon"),
        ("x,y\n528149,182029\n", {}, "--crs"),
        ("lat,lon,lat\n1,2,3\n", {}, "two columns.*--lat-column"),
        (b"\x89PNG\0\0\0\rIHDR" + bytes(range(256)), {}, "seems to be a PNG file"),
        (bytes(range(256)), {}, "If it is text, name its --encoding"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], {}, "complete"),
    ],
)
def test_an_error_names_the_file_and_the_remedy(text, options, message, write, load):
    with pytest.raises(LoadError, match=rf"bad\.csv: .*{message}"):
        load(write("bad.csv", text), **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("lat,lon\n-3,40\n", {"swap_lat_lon": True}),
        ("lat,lon\n40°N,3° 0' 0\" W\n".replace('"', "''"), {}),
        ("lat,lon\n40,\N{MINUS SIGN}3\n", {}),
        ("latitudeE7,longitudeE7\n400000000,-30000000\n", {}),
        # UTM zone 30 has its central meridian at 3° W, and 40° N lies 4,427,757.2 m up it.
        ('Easting,Northing\n"500,000.0","4,427,757.2"\n', {"crs": "EPSG:32630"}),
        ("user,wkt\na,POINT (-3 40)\n", {}),
        ("user,geom\na,SRID=32630;POINT(500000 4427757.2)\n", {}),
        ("user,geom\na,010100000000000000000008C00000000000004440\n", {}),
    ],
)
def test_positions(text, options, write, load):
    got = load(write("a.csv", text), **options)
    assert got.lon + got.lat == pytest.approx([-3, 40], abs=1e-6)


def test_accuracy_is_in_metres_or_unknown(write, load):
    got = load(write("a.csv", "lat,lon,Accuracy (ft)\n1,2,100\n1,2,-1\n1,2,n/a\n"))
    assert got.accuracy_m == [pytest.approx(30.48), None, None]


def test_untimed_rows_are_a_line_in_the_order_of_a_column(write, load, caplog):
    got = load(write("a.csv", "trip,seq,lat,lon\na,2,60.2,25\na,1,60.1,25\n"))
    assert (got.seq, got.piece, got.times) == ([2, 1], [1, 1], [None, None])
    assert "--time-column" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "walkers", "trips"),
    [
        ("trip,lat,lon\n1,60,25\n2,60,25\n", {}, ["day/1", "day/2"], ["1", "2"]),
        ("id,lat,lon\n1,60,25\n2,60,25\n", {}, ["day", "day"], ["day", "day"]),
        ("id,lat,lon\n01,60,25\n01,60,25\n", {}, ["01", "01"], [None, None]),
        ("trip,lat,lon\n1,60,25\n2,60,25\n", {"walker": "Ann"}, ["Ann", "Ann"], ["1", "2"]),
        ("trip,id,lat,lon\n" + "a,1,6,2\na,2,6,2\n" * 2, {}, ["day/a"] * 4, ["a"] * 4),
        ("user,id,lat,lon\n" + "a,1,6,2\n" * 2, {}, ["a", "a"], ["1", "1"]),
        ("user,track,lat,lon\na,271.5,6,2\n", {}, ["a"], [None]),
        ("user,lat,lon\nNA,60,25\n1e3,60,25\n", {}, ["NA", "1e3"], [None, None]),
    ],
)
def test_walkers_and_trips(text, options, walkers, trips, write, load):
    got = load(write("day.csv", text), **options)
    assert (got.walker_id, got.trip) == (walkers, trips)


@pytest.mark.parametrize(
    "text",
    [
        "trip,node_id\na,05\na,6\nb,7\nb,8\n",
        "trip,nodes\na,\"['05', '6']\"\nb,\"[np.int64(7), np.int64(8)]\"\n",
        "id,path\na,05 6\nb,7;8\n",
    ],
)
def test_node_sequences(text, write, load):
    got = load(write("a.csv", text))
    assert (got.node, got.trip, got.lat) == (["05", "6", "7", "8"], list("aabb"), [None] * 4)
    assert got.seq[0] < got.seq[1]
    assert min(got.piece) > 0


def test_a_frame_with_a_column_of_lists(load):
    got = load(pd.DataFrame({"user": [1.0, 2.0, 2.0], "nodes": [[5, 6], [7], []]}))
    assert (got.walker_id, got.node, got.piece) == (list("112"), list("567"), [1, 1, 2])
    assert got.faults == [(3, "no nodes")]
