"""The plain SQL of a shared report gives what dbt's models give for a study of the sample alone."""

import pandas as pd
import pytest

from pednav_db.report.data.queries import QUERIES, STUDY_WIDE, read_tables
from pednav_db.report.data.sharing import read_sample
from pednav_db.warehouse.opening import reading

LEAST = 2
BY_BIN = [name for name in QUERIES if name not in STUDY_WIDE]


@pytest.fixture(scope="module")
def by_dbt(demo_study, altered):
    with reading(demo_study.location) as db:
        walks = tuple(read_sample(db, "select walk_id from walks")["walk_id"].tolist())
    assert len(walks) < len(demo_study.table("walks"))
    study = altered(f"delete from matches where walk_id not in {walks}")
    study.build(test=False)
    with reading(study.location) as db:
        return {name: db.frame(QUERIES[name], LEAST) for name in BY_BIN}


@pytest.mark.parametrize("demo", ["demo_study", "demo_on_server"])
def test_every_table_by_bin_is_dbts(by_dbt, demo, request):
    with reading(request.getfixturevalue(demo).location) as db:
        tables = read_tables(db, LEAST, BY_BIN)
    for name, expected in by_dbt.items():
        pair = [tables[name], expected]
        if name == "fits":  # those over all distances stay the whole study's
            pair = [rows.dropna(subset="bin_m").reset_index(drop=True) for rows in pair]
        assert len(expected), name
        pd.testing.assert_frame_equal(*pair, obj=name, check_dtype=False, rtol=1e-7, atol=1e-9)
