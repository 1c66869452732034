import os
import shutil
from pathlib import Path

import pytest

from pednav_db.errors import InputError
from pednav_db.report import write_report
from pednav_db.report.figures.gallery import Plate
from pednav_db.report.figures.maps import Pictures
from pednav_db.report.pages import writing
from pednav_db.report.text.captions import CAPTIONS


@pytest.fixture(autouse=True)
def one_figure(monkeypatch, full_page):
    """These tests are about files, so they draw nothing."""
    plates = dict.fromkeys(CAPTIONS, (None,)) | {"detour": [Plate("detour", b"<svg/>", b"new")]}
    monkeypatch.setattr(writing, "gallery", lambda _: plates)
    monkeypatch.setattr(writing, "pictures", lambda *_, first: Pictures([], {"1-a.png": b"map"}))


@pytest.fixture
def earlier(full_page, tmp_path):
    return Path(shutil.copytree(full_page.parent, tmp_path / "report"))


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def test_only_the_earlier_reports_files_are_removed(full, earlier):
    foreign = {"notes.txt": b"a", "figures/detour-mine.svg": b"b", "keep.csv": b"c"}
    for name, content in foreign.items():
        (earlier / name).write_bytes(content)
    with (earlier / "figures" / "written-by-pednav.txt").open("a") as listing:
        listing.write("../keep.csv\n")
    assert write_report([full], earlier) == earlier / "index.html"
    found = contents(earlier)
    own = {
        "index.html",
        "figures/detour.svg",
        "figures/detour.csv",
        "figures/written-by-pednav.txt",
        "maps/1-a.png",
        "maps/written-by-pednav.txt",
    }
    assert set(found) == own | set(foreign)
    assert found["figures/detour.csv"] == b"new"


@pytest.mark.parametrize("name", ["index.html", "figures/detour.csv", "figures", "maps/1-a.png"])
def test_a_foreign_file_is_not_replaced(full, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="another"):
        write_report([full], tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


@pytest.mark.parametrize("failing", ["detour.csv", "1-a.png", "index.html"])
def test_a_failed_move_leaves_the_earlier_report(full, earlier, monkeypatch, failing):
    before, replace = contents(earlier), Path.replace

    def full_disk(source, target):
        if source.name == failing and source.parent.name.startswith(".pednav-"):
            raise OSError(28, "No space left on device")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_report([full], earlier)
    assert contents(earlier) == before


def test_each_file_has_the_access_of_a_plain_new_one_in_its_folder(full, tmp_path):
    groups = [1, 2] if os.geteuid() == 0 else os.getgroups()
    if len(groups) < 2:
        pytest.skip("needs a user in two groups")
    folders = tmp_path, tmp_path / "figures"
    for folder, group in zip(folders, groups, strict=False):
        folder.mkdir(exist_ok=True)
        os.chown(folder, -1, group)
        folder.chmod(0o2775)
        (folder / "plain").touch()
    write_report([full], tmp_path)
    for folder in folders:
        found = [file.stat() for file in folder.iterdir() if file.is_file()]
        assert len(found) > 1 and len({(each.st_mode, each.st_gid) for each in found}) == 1
