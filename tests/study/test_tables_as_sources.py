"""Loading from a table or a query, of either database into either."""

import shutil
import subprocess
import uuid

import duckdb
import geopandas as gpd
import numpy as np
import pandas as pd
import psycopg
import pytest
import shapely
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from pednav_db import InputError, Study, synthetic
from pednav_db.warehouse.duck import STEP_MEMORY, attach
from pednav_db.warehouse.location import CATALOG
from tests.support import address, assert_same, pednav, skip_or_fail, snapshot, value

FIXES = "select walker_id, trip, recorded_at, lon, lat from fixes order by 1, 2, 3"
POINTS = """select 'ann' as walker_id, 'a' as trip,
    timestamptz '2024-05-14 08:00:00+00' + n * interval '5 seconds' as recorded_at,
    (2.35 + n / 1e4)::float8 as lon, 48.85::float8 as lat from generate_series({}, {}) as s (n)"""


class Theirs:
    """A schema of the user's own, in a DuckDB file or on the server."""

    def __init__(self, place, is_file):
        self.place, self.is_file = place, is_file
        self.schema = f"theirs_{uuid.uuid4().hex[:8]}"
        self.run("create schema {s}")

    def run(self, sql):
        with duckdb.connect() if self.is_file else psycopg.connect(self.place) as session:
            if self.is_file:
                attach(session, self.place, STEP_MEMORY)
                session.execute(f"use {CATALOG}")
            result = session.execute(sql.replace("{s}", self.schema))
            return result.fetchall() if result.description else None

    def table(self, name):
        return {"table": f"{self.schema}.{name}", "from_db": str(self.place)}

    def in_crs(self, shape, srid):
        if self.is_file:
            return f"({shape})::geometry('EPSG:{srid}')"
        return f"st_setsrid({shape}, {srid})"


@pytest.fixture
def their_server(server_url):
    return Theirs(server_url, False)


@pytest.fixture
def their_file(tmp_path):
    return Theirs(tmp_path / "theirs.duckdb", True)


@pytest.fixture(params=["their_file", "their_server"])
def theirs(request):
    return request.getfixturevalue(request.param)


def test_a_table_that_grows_adds_only_its_new_rows(study, theirs):
    theirs.run(f"create table {{s}}.gps as {POINTS.format(11, 30)}")
    assert study.load_walks(**theirs.table("gps")).n_fixes == 20
    assert study.load_walks(**theirs.table("gps")).n_fixes == 0
    theirs.run(f"insert into {{s}}.gps {POINTS.format(1, 10)} union all {POINTS.format(31, 35)}")
    assert study.load_walks(**theirs.table("gps")).n_fixes == 15
    fixes = study.query(FIXES)
    np.testing.assert_allclose(fixes["lon"], 2.35 + np.arange(1, 36) / 1e4)
    assert fixes["recorded_at"][0] == pd.Timestamp("2024-05-14 08:00:05Z")
    assert study.query("select n_fixes from traces")["n_fixes"].tolist() == [35]
    assert value(study, "select count(*) from repeated_fixes") == 0


def test_an_erased_walker_does_not_come_back_with_the_next_load(study, theirs):
    bob = POINTS.replace("ann", "bob")
    theirs.run(f"create table {{s}}.gps as {POINTS.format(1, 5)}")
    study.load_walks(**theirs.table("gps"))
    theirs.run(f"insert into {{s}}.gps {bob.format(1, 5)}")
    study.load_walks(**theirs.table("gps"))
    study.erase("ann")
    theirs.run(f"insert into {{s}}.gps {bob.format(6, 7)}")
    study.load_walks(**theirs.table("gps"))
    assert study.query(FIXES)["walker_id"].tolist() == ["bob"] * 7


@pytest.mark.parametrize("srid", [4326, 2154, 3857])
def test_points_and_lines_come_in_any_srid(new_study, theirs, srid):
    lon_lat = np.array([[2.35, 48.85], [2.351, 48.8505], [2.352, 48.85]])
    xy = gpd.GeoSeries(shapely.points(lon_lat), crs=4326).to_crs(srid).get_coordinates().to_numpy()
    rows = ", ".join(f"({n}, '{shapely.Point(p).wkt}')" for n, p in enumerate(xy))
    theirs.run(f"""
        create table {{s}}."GPS points" as select 'ann' as walker_id, 1715673600 + 60 * n as time,
            {theirs.in_crs("st_geomfromtext(wkt)", srid)} as place from (values {rows}) v (n, wkt);
        create table {{s}}.lines as select 'bob' as walker_id,
            {theirs.in_crs(f"st_geomfromtext('{shapely.LineString(xy).wkt}')", srid)} as way""")
    study = new_study("duckdb")
    study.load_walks(**theirs.table("GPS points"))
    study.load_walks(**theirs.table("lines"))
    found = study.query("select lon, lat from fixes order by walker_id, lon")
    np.testing.assert_allclose(found, np.tile(lon_lat, (2, 1)), atol=1e-7)


def test_a_column_may_mix_srids_or_be_geography(new_study, their_server):
    study, place = new_study("duckdb"), "st_point(lon, lat, 4326)"
    mixed = f"st_transform({place}, case when lon < 2.3505 then 2154 else 3857 end)"
    for number, shape in enumerate((mixed, f"{place}::geography")):
        rows = f"select '{number}' as walker_id, recorded_at, {shape} from ({POINTS}) as p"
        study.load_walks(sql=rows.format(1, 9), from_db=their_server.place)
    expected = np.tile(2.35 + np.arange(1, 10) / 1e4, 2)
    np.testing.assert_allclose(study.query(FIXES)["lon"], expected, atol=1e-7)


def test_the_studys_own_database_is_read_like_the_same_file(study, new_study, inputs):
    study.load_walks(inputs.more)
    study.query("create table theirs as select walker_id, trip, recorded_at, lon, lat from fixes")
    streets = gpd.read_file(inputs.network)
    study.load_network(streets)
    other = Study(address(study), f"{study.location.study}_b")
    pednav(other, "load", "walks", "--table", f"{study.location.study}.theirs")
    lines = f"select name, geom from {study.location.study}.streets"
    other.load_network(sql=lines, crs=study.table("streets").crs.to_string())
    pd.testing.assert_frame_equal(other.query(FIXES), study.query(FIXES))
    lengths = "select round(length_m::numeric, 2) as length_m from edges order by 1"
    pd.testing.assert_frame_equal(other.query(lengths), study.query(lengths))


def test_a_source_is_only_read_and_a_failure_loads_nothing(study, theirs, inputs):
    theirs.run(f"create table {{s}}.gps as {POINTS.format(1, 5)}; create sequence {{s}}.counter")
    study.load_walks(inputs.more)
    before, table = snapshot(study), f"{theirs.schema}.gps"
    for sql in (
        f"delete from {table} returning *",
        f"select * from {table}; drop table {table}",
        f"select * from {table}) as a; commit; drop table {table}; select * from (select 1",
        f"select *, nextval('{theirs.schema}.counter') as n from {table}",
        f"select walker_id::integer as walker_id, recorded_at, lon, lat from {table}",
    ):
        with pytest.raises(InputError, match=r"cannot be read|only read"):
            study.load_walks(sql=sql, from_db=str(theirs.place))
    with pytest.raises(InputError, match=r"gone.*(no such table|does not exist)"):
        study.load_walks(**theirs.table("gone"))
    with pytest.raises(InputError, match="one of the three"):
        study.load_walks(inputs.more, **theirs.table("gps"))
    assert theirs.run("select count(*) from {s}.gps") == [(5,)]
    assert_same(snapshot(study), before)


def test_no_password_is_stored_or_shown(new_study, their_server):
    their_server.run(f"create table {{s}}.gps as {POINTS.format(1, 5)}")
    secret = conninfo_to_dict(their_server.place).get("password", "hunter2")
    study, place = new_study("duckdb"), make_conninfo(their_server.place, password=secret)
    load = ["load", "walks", "--from", place, "--table"]
    done = pednav(study, *load, f"{their_server.schema}.gps")
    failed = pednav(study, *load, "gone", check=False)
    assert "Loaded 5 fixes" in done.stdout
    assert secret not in done.stdout + done.stderr + failed.stderr + str(snapshot(study))
    assert secret.encode() not in study.location.database.path.read_bytes()


def test_a_select_is_a_source_and_its_values_stay_text(study, theirs):
    name = "o'neil 50% \\ :x"
    theirs.run(f"""create table {{s}}.gps as {POINTS.format(1, 9)};
        update {{s}}.gps set walker_id = $${name}$$ where lon < 2.35045""")
    columns = map(sa.column, ["walker_id", "recorded_at", "lon", "lat"])
    gps = sa.table("gps", *columns, schema=theirs.schema)
    study.load_walks(sa.select(gps).where(gps.c.walker_id == name), from_db=str(theirs.place))
    assert study.query(FIXES)["walker_id"].tolist() == [name] * 4


def test_osm2po_classes_leave_out_motorways_and_ferries(new_study, theirs):
    streets = synthetic.town(blocks=4).to_crs(4326)
    clazz = [11, 1, *[32] * (len(streets) - 2)]
    rows = ", ".join(
        f"({n}, {kind}, 'Street {n}', '{line.wkt}')"
        for n, (kind, line) in enumerate(zip(clazz, streets.geometry, strict=True))
    )
    theirs.run(f"""create table {{s}}.hh_2po_4pgr as
        select id, clazz, osm_name, 0 as osm_source_id, 0.1 as km, 0.002 as cost,
            1000000 as reverse_cost, {theirs.in_crs("st_geomfromtext(wkt)", 4326)} as geom_way
        from (values {rows}) as v (id, clazz, osm_name, wkt)""")
    study = new_study("duckdb")
    study.load_network(**theirs.table("hh_2po_4pgr"))
    assert set(study.table("streets")["name"]) == {f"Street {n}" for n in range(2, len(streets))}


def test_what_osm2pgrouting_writes_gives_the_streets_of_the_file(new_study, their_server, tmp_path):
    if not shutil.which("osm2pgrouting"):
        skip_or_fail("osm2pgrouting is not installed")
    ways = {"residential": [1, 2, 3], "footway": [4, 2, 5], "motorway": [1, 5], "steps": [3, 4]}
    places = {1: (0, 1), 2: (1, 1), 3: (2, 1), 4: (1, 2), 5: (1, 0)}
    nodes = "".join(
        f'<node id="{n}" lon="{2.35 + x / 500}" lat="{48.85 + y / 500}"/>\n'
        for n, (x, y) in places.items()
    )
    lines = "".join(
        f'<way id="{n}">{"".join(f"<nd ref={chr(34)}{ref}{chr(34)}/>" for ref in refs)}'
        f'<tag k="highway" v="{kind}"/><tag k="name" v="{kind} way"/></way>\n'
        for n, (kind, refs) in enumerate(ways.items(), 1)
    )
    (osm := tmp_path / "town.osm").write_text(f'<osm version="0.6">\n{nodes}{lines}</osm>')
    their_server.run("create extension if not exists pgrouting")
    with psycopg.connect(their_server.place) as session:
        info = session.info
        server = ["-h", info.host, "-p", str(info.port), "-U", info.user, "-d", info.dbname]
        server += ["-W", info.password] if info.password else []
    command = ["osm2pgrouting", "-f", osm, "--schema", their_server.schema, *server]
    subprocess.run(command, check=True, capture_output=True)

    found, expected = new_study("postgis"), new_study("duckdb")
    found.load_network(table=f"{their_server.schema}.ways")
    expected.load_network(osm)
    totals = """select name, highway, round(sum(st_length(geom))::numeric)::integer as length_m
        from streets group by 1, 2 order by 1"""
    assert found.query(totals)["highway"].tolist() == ["footway", "residential", "steps"]
    pd.testing.assert_frame_equal(found.query(totals), expected.query(totals), check_dtype=False)


@pytest.mark.parametrize("is_own_file", [False, True])
def test_a_view_may_name_its_own_catalogue(inputs, tmp_path, is_own_file):
    with duckdb.connect(path := tmp_path / "gis.duckdb") as session:
        session.execute(
            "create table raw as from read_csv($1, all_varchar = true)", [str(inputs.more)]
        )
        session.execute("create view w as from gis.main.raw; create view v as from gis.main.w")
    study = Study(path if is_own_file else tmp_path / "study.duckdb")
    n_fixes = study.load_walks(table="main.v", from_db=path).n_fixes
    assert n_fixes == len(pd.read_csv(inputs.more))
    assert study.erase("007").n_fixes == n_fixes
