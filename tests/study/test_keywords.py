"""Both spellings of a keyword do the same, and a kept reading is never a stale one."""

import pickle

import geopandas as gpd
import pytest

from pednav_db import InputError, Study, synthetic
from pednav_db.report import gather
from pednav_db.store.memo import Memo
from pednav_db.warehouse.opening import reading
from tests.support import address, pednav


@pytest.mark.mainly_on("duckdb")
def test_network_crs_and_layer_in_either_spelling(study, tmp_path):
    streets = synthetic.town(blocks=4).to_crs(3857)
    streets.iloc[:5].to_file(tmp_path / "town.gpkg", layer="few")
    wrong = streets.set_crs(3395, allow_override=True)
    wrong.to_file(tmp_path / "town.gpkg", layer="all")
    study.load_network(streets)
    file, right = tmp_path / "town.gpkg", study.table("nodes").total_bounds
    for keywords in (
        {"network_crs": "EPSG:3857", "network_layer": "all"},
        {"crs": "EPSG:3857", "layer": "all"},
    ):
        study.load_network(file, **keywords)
        assert study.table("nodes").total_bounds == pytest.approx(right, abs=0.01)


def test_snap_in_either_spelling_and_output(built_file, tmp_path):
    west, south, east, north = built_file.table("nodes").to_crs(4326).total_bounds
    ends = (west - 0.004, south), (east, north)  # some hundreds of metres outside the town
    with pytest.raises(InputError, match="from the nearest street"):
        built_file.route(*ends)
    routes = built_file.route(*ends, snap=1000, output=tmp_path / "routes.gpkg")
    assert routes.equals(built_file.route(*ends, snap_m=1000))
    assert len(gpd.read_file(tmp_path / "routes.gpkg")) == len(routes) > 1


def test_a_reading_is_kept_until_anyone_writes(built):
    memo = Memo()

    def read():
        with reading(built.location) as db:
            return memo.get(db, stored_settings)

    first = read()
    built.status(), built.table("nodes"), pednav(built, "query", "select 1")
    assert read() is first
    Study(address(built), built.location.study).configure(bin_m=100)
    second = read()
    assert second is not first and second["bin_m"] == 100


def stored_settings(db):
    return dict(db.rows("select name, value from settings"))


@pytest.mark.mainly_on("duckdb")
def test_figures_and_summary_follow_the_study(built):
    before = built.summary()
    built.figure("dpf")
    with reading(built.location) as db:
        findings = built._memo.get(db, gather)
        built.figure("dpf").clear()
        assert built._memo.get(db, gather) is findings and built.figure("dpf").axes
    assert len(pickle.dumps(built)) < 2000

    assert built.summary() == before
    built.query("update detour_overall set mean_detour = 0.777")
    assert "77.7% longer" in built.summary()
