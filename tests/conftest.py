"""Fixtures for every test: the shared real data, and a real PostGIS server."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def data():
    """The folder of real streets and traces, which is not part of the repository."""
    folder = Path(os.environ.get("PEDNAV_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no real data in {folder}; set PEDNAV_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def server_url():
    return os.environ["PEDNAV_TEST_DB"]
