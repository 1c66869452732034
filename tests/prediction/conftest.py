import pytest


@pytest.fixture(params=["duckdb", "postgres"])
def database(request, tmp_path):
    """Where to make a study: each of the two databases in turn."""
    if request.param == "duckdb":
        return tmp_path / "town.duckdb"
    return request.getfixturevalue("server_url")
