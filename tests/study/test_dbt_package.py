"""The dbt project inside a team's own, and as its users call it."""

import json
import shutil
import subprocess

import psycopg

from pednav_db.store.declarations import stored_tables
from tests.support import BIN, ROOT, pednav, thorough_on, value, variables


@thorough_on("built_file")
def test_the_example_builds_the_study_and_its_own_model_apart(built, tmp_path, request):
    team = shutil.copytree(ROOT / "examples" / "team_dbt", tmp_path / "examples" / "team_dbt")
    (tmp_path / "dbt_project").symlink_to(ROOT / "dbt_project")
    schema, target = f"{built.location.study}_team", "duckdb"
    environment = variables(built) | {"TEAM_SCHEMA": schema, "PEDNAV_STUDY": ""}
    if built.location.server:
        with psycopg.connect(request.getfixturevalue("server_url")) as session:
            info, target = session.info, "postgres"
            environment |= {"PGHOST": info.host, "PGPORT": str(info.port), "PGUSER": info.user}
            environment |= {"PGDATABASE": info.dbname, "PGPASSWORD": info.password}
    built.configure(min_shortest_m=400)
    options = ["--target", target, "--vars", json.dumps({"pednav_study": built.location.study})]
    for command in (["deps"], ["run", "--select", "+detour_by_hour"]):
        subprocess.run([BIN / "dbt", *command, *options], cwd=team, env=environment, check=True)

    assert value(built, "select min(shortest_m) from paths") >= 400
    n_paths = value(built, "select count(*) from paths")
    assert value(built, f"select sum(n_paths) from {schema}.detour_by_hour") == n_paths
    theirs = "select table_name from information_schema.tables where table_schema = $1"
    assert built.query(theirs, schema)["table_name"].tolist() == ["detour_by_hour"]

    manifest = json.loads((team / "target" / "manifest.json").read_text())
    assert {source["name"] for source in manifest["sources"].values()} == set(stored_tables())
    nodes = [*manifest["nodes"].values(), *manifest["sources"].values()]
    described = [n for n in nodes if n["resource_type"] in ("model", "source")]
    assert [node["name"] for node in described if not node["description"]] == []


def test_a_variable_that_is_a_setting_is_refused(built_file):
    done = pednav(built_file, "dbt", "run", "--vars", "{min_shortest_m: 600}", check=False)
    assert "pednav settings min_shortest_m=VALUE" in done.stdout
    assert built_file.status().next_command == "pednav report"
