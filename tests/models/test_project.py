"""What holds for every mart."""

import pandas as pd
import pytest
import yaml

from pednav_db._util.resources import DBT_PROJECT
from pednav_db.progress import silent
from pednav_db.steps.asymmetry.run import run_asymmetry
from pednav_db.warehouse.opening import writing
from tests.models.answers import assert_table
from tests.models.building import MARTS, build, store
from tests.models.planted import PATHS, PROBABILITIES
from tests.models.streets import GRAPH


@pytest.mark.parametrize("mart", MARTS)
def test_every_column_is_described(tables, mart):
    (path,) = (DBT_PROJECT / "models").rglob(f"{mart}.yml")
    (model,) = yaml.safe_load(path.read_text(encoding="utf-8"))["models"]
    assert model["description"].startswith(("One row", "As "))
    described = {column["name"] for column in model["columns"] if column.get("description")}
    assert described == set(tables[mart])


def test_both_databases_give_the_same_tables(tables_on):
    duckdb, postgis = tables_on("duckdb"), tables_on("postgis")
    for name, table in duckdb.items():
        assert list(table) == list(postgis[name]), name
        exact = [column for column in table if table[column].dtype.kind != "f" and column != "geom"]
        rest = [column for column in table if column not in (*exact, "geom")]
        assert_table(postgis[name], table[exact + rest], exact + rest)


@pytest.mark.parametrize("database", ["duckdb", "postgis"])
@pytest.mark.thorough
def test_a_single_path_that_no_model_finds_gives_empty_values_not_errors(new_study, database):
    walk_id = PROBABILITIES.walk_id.iloc[0]
    missed = PROBABILITIES[PROBABILITIES.walk_id == walk_id].assign(p=0.0)
    with new_study(database) as location:
        store(location, PATHS[PATHS.walk_id == walk_id], missed)
        tables = build(location, test=False)
        with writing(location) as db:
            run_asymmetry(db, GRAPH, silent)
            assert db.value("select count(*) from asymmetry_tests") == 0
    assert tables["model_ranking"].empty
    assert pd.isna(tables["detour_overall"].ci_low.item())
    (dpf,) = tables["dpf_by_distance"].itertuples()
    assert (dpf.n_vector, dpf.n_distance, dpf.n_tied) == (0, 0, 1)
    assert pd.isna([dpf.dpf, dpf.ci_low, dpf.ci_high, dpf.walker_ci_low, dpf.walker_ci_high]).all()
