"""However little room there is, a command either does its work or leaves the study whole."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from pednav_db import PednavError, Study
from tests.support import assert_same, snapshot, value


@pytest.fixture
def disk(tmp_path):
    """A real file system of 200 MB."""
    if (
        not shutil.which("mount")
        or subprocess.run(
            ["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", tmp_path], capture_output=True
        ).returncode
    ):
        pytest.skip("mounting a small file system takes root on Linux")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def leave_free(disk: Path, n_bytes):
    (ballast := disk / "ballast").unlink(missing_ok=True)
    with ballast.open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(disk).free - int(n_bytes))
    return ballast


@pytest.fixture
def two_studies(inputs, tmp_path_factory):
    path = tmp_path_factory.mktemp("two") / "two.duckdb"
    for name in ("study", "other"):
        Study(path, name).load_walks(inputs.walks, inputs.more)
    return path


def test_erasing_never_costs_the_file(disk, two_studies):
    expected, outcomes = snapshot(Study(two_studies, "other"), ["fixes", "traces"]), set()
    n_fixes = value(Study(two_studies), "select count(*) from fixes where walker_id != '007'")
    for share in (0, 0.4, 0.8, 0.9, 1, 3):
        folder = disk / "studies"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        study = Study(path := shutil.copyfile(two_studies, folder / "two.duckdb"))
        ballast = leave_free(disk, share * path.stat().st_size)
        try:
            study.erase("007")
            outcomes.add("erased")
        except PednavError as error:
            outcomes.add("unfinished" if "remain on the disk" in str(error) else "refused")
            ballast.unlink()
            study.erase("007")
        assert_same(snapshot(Study(path, "other"), expected), expected)
        assert value(study, "select count(*) from fixes") == n_fixes
        assert list(folder.iterdir()) == [path]
    assert outcomes == {"erased", "unfinished", "refused"}


@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.gpkg", "out.geojson"])
def test_an_export_is_whole_or_the_old_file_stays(disk, reference, name):
    reference.export("edges", target := disk / name)
    size = target.stat().st_size
    for share in (0, 0.3, 0.6, 0.9, 0.99):
        target.write_text("the old file")
        leave_free(disk, share * size // 4096 * 4096)
        with pytest.raises(PednavError, match=f"Cannot write .*{name}"):
            reference.export("edges", target)
        assert target.read_text() == "the old file"
        assert {path.name for path in disk.iterdir()} == {name, "ballast"}
