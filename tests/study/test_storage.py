"""Every kind of value comes back from either database as it went in."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely

from pednav_db.warehouse.frames import to_frame
from pednav_db.warehouse.opening import creating

TIMES = ["1969-12-31 23:59:59.999999", None, "2024-03-31 03:00:00.250000"]
VALUES = {
    "integer": pd.array([-(2**31), None, 7], "Int64"),
    "bigint": pd.array([2**63 - 1, None, -1], "Int64"),
    "double precision": [0.1 + 0.2, None, -1e-300],
    "boolean": pd.array([True, None, False], "boolean"),
    "text": ['007,"\\N"\n東京', None, ""],
    "timestamptz": pd.to_datetime(TIMES).tz_localize("Europe/Lisbon"),
    "integer[]": [np.array([3, -1, 3]), None, np.array([], dtype=int)],
    "geometry": [shapely.LineString([(0.1, 2), (3, 4e6)]), None, shapely.Point(1, 2)],
}


def plain(column):
    return [v.tolist() if isinstance(v, np.ndarray) else None if pd.isna(v) else v for v in column]


@pytest.mark.parametrize("kind", VALUES)
def test_values_and_nulls_are_kept(study, kind):
    name = "geom" if kind == "geometry" else "value"
    rows = pd.DataFrame({"id": range(3), name: VALUES[kind]})
    with creating(study.location) as db:
        db.execute(f"create table kept (id integer, {name} {kind})")
        db.append("kept", rows[:2])
        db.append("kept", rows[2:])
        found = db.frame(f"select {name} from kept order by id")
    assert plain(found[name]) == plain(rows[name])


def test_a_frame_joined_to_an_empty_one_is_kept(study):
    rows = pd.DataFrame({"id": [1]})
    rows["value"] = pd.arrays.ArrowExtensionArray(pa.chunked_array([[], ["a"]], pa.string()))
    with creating(study.location) as db:
        db.execute("create table kept (id integer, value text)")
        db.append("kept", rows)
        assert db.rows("select * from kept") == [(1, "a")]


@pytest.mark.parametrize(
    "kind",
    [pa.int64(), pa.int32(), pa.float64(), pa.bool_(), pa.timestamp("us"), pa.duration("us")],
    ids=str,
)
def test_what_lay_in_memory_under_a_null_is_not_kept(kind):
    def pickled(memory):
        nulls = pa.Array.from_buffers(kind, 2, [pa.py_buffer(bytes(1)), pa.py_buffer(memory)])
        return pickle.dumps(to_frame(pa.table({"value": nulls}), {}))

    assert pickled(b"SECRETwalker-101") == pickled(bytes(16))
