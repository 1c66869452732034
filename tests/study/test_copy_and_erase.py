"""Moving a study between databases, and erasing a walker from one."""

import pandas as pd
import pytest

from pednav_db import InputError
from tests.support import address, assert_same, pednav, snapshot, value


def test_a_study_goes_to_a_server_and_back_whole(reference, reference_on_server, new_study):
    back = new_study("duckdb")
    pednav(reference_on_server, "copy", address(back), "--to-study", "study")
    assert_same(snapshot(back, None), snapshot(reference, None))
    assert back.status().next_command == "pednav report"
    with pytest.raises(InputError, match="already"):
        reference_on_server.copy_to(back)


def test_an_erased_walker_leaves_no_trace(built, inputs, tmp_path):
    name = "Zebulon Quux"
    fixes = pd.read_csv(inputs.more, dtype=str).assign(walker_id=name)
    fixes.loc[3, "lat"] = "north"
    fixes.to_csv(tmp_path / f"{name}.csv", index=False)
    before = snapshot(built, ["fixes", "paths", "route_hits", "sources"])
    commuter = value(built, "select min(walker_id) from asymmetry_tests")
    built.load_walks(tmp_path / f"{name}.csv")
    built.match()

    pednav(built, "erase", name, commuter)

    after = snapshot(built, None)
    for table in after.values():
        assert name not in table.to_csv() and not table.isin([commuter]).any(axis=None)
    kept = before["paths"][before["paths"]["walker_id"] != commuter]
    assert list(after["paths"]["walk_id"]) == list(kept["walk_id"])
    assert set(after["route_hits"]["walk_id"]) == set(kept["walk_id"])
    assert len(after["fixes"]) == (before["fixes"]["walker_id"] != commuter).sum()
    if path := getattr(built.location.database, "path", None):
        assert name.encode() not in path.read_bytes()
