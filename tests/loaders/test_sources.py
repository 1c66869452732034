"""Folders, zips, digests and pickles."""

import io
import pickle
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from pednav_loaders import LoadError, limits
from pednav_loaders.walks import find_sources

TEXT = "time,lat,lon\n1711397707,60,25\n"


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def digests(*inputs):
    return [source.digest for source in find_sources(inputs)]


def test_subfolders_are_people_in_folders_and_zips(write, load, tmp_path, caplog):
    files = dict.fromkeys(("all/ann/a.csv", "all/ann/may/b.csv", "all/bob/a.csv"), TEXT)
    files |= dict.fromkeys(("README.txt", "all/LICENSE", "__MACOSX/a.csv", "all/.a.csv"), "Hello")
    for name, content in files.items():
        write(f"folder/{name}", content)
    for given in (tmp_path / "folder", write("a.zip", zipped(files))):
        caplog.clear()
        got = load(given)
        assert (got.walker_id, got.trip) == (["ann", "ann", "bob"], ["a", "b", "a"])
        assert caplog.text.count("--walker-column") == len(caplog.records) == 1


def test_an_error_names_the_file_inside_nested_zips(write, load):
    path = write("outer.zip", zipped({"inner.zip": zipped({"bad.csv": "a,b\n1,2\n"})}))
    with pytest.raises(LoadError) as error:
        load(path)
    assert str(error.value).startswith(f"{path / 'inner.zip' / 'bad.csv'}: ")


def test_zips_past_the_limits_are_refused(write, load, monkeypatch):
    nested = zipped({"a.csv": TEXT})
    for _ in range(limits.MAX_ZIP_DEPTH):
        nested = zipped({"a.zip": nested})
    monkeypatch.setattr(limits, "FREE_BYTES", 1000)
    for content, message in (
        (nested, "nested over"),
        (zipped({"../a.csv": TEXT}), "outside the zip"),
        (zipped({"a.csv": "0" * 10**6}), "times its size"),
        (zipped({"a.png": "x"}), "no file of walks"),
    ):
        with pytest.raises(LoadError, match=message):
            load(write("a.zip", content))


def test_a_digest_follows_the_content(write):
    same = digests(
        write("a.csv", TEXT), write("b.csv", TEXT), write("c.zip", zipped({"c.csv": TEXT}))
    )
    assert len(set(same)) == 1
    assert digests(write("a.csv", TEXT + "1711397708,60,25\n")) != same[:1]


def test_a_digest_covers_sidecars(tmp_path):
    seen = set()
    for user in "ab":
        frame = gpd.GeoDataFrame({"user": [user]}, geometry=gpd.points_from_xy([1], [2]), crs=4326)
        frame.to_file(tmp_path / "a.shp")
        seen.update(digests(tmp_path))
    assert len(seen) == 2


def test_equal_frames_have_equal_digests():
    frame = pd.DataFrame({"user": list("abc"), "lat": [1.0, 2, 3], "lon": 2})
    whole, part, copy = digests(frame, frame[1:], pd.DataFrame(frame[1:].to_dict("list")))
    assert whole != part == copy


@pytest.mark.parametrize("protocol", range(6))
def test_pickled_paths(protocol, write, load):
    paths = {"a": [np.int64(5), np.int64(6)], "b": np.array([7, 8])}
    got = load(write("paths.pk", pickle.dumps(paths, protocol)))
    assert (got.node, got.trip, got.seq) == (list("5678"), list("aabb"), [0, 1, 0, 1])


def test_a_pickle_cannot_run_code(write, load, tmp_path):
    class Toucher:
        def __reduce__(self):
            return Path.touch, (tmp_path / "touched",)

    with pytest.raises(LoadError, match="could run code"):
        load(write("a.pk", pickle.dumps({"a": Toucher()})))
    assert not (tmp_path / "touched").exists()


def test_the_papers_sample(data, load):
    got = load(data / "pednav/Human_Paths_bos.pk")
    assert len(set(got.trip)) == 100
    assert all(node.isdigit() for node in got.node)


def test_a_kmz_is_named_for_the_archive(write, load):
    line = "<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
    got = load(write("town.kmz", zipped({"doc.kml": f"<kml>{line}</kml>", "files/pin.png": "x"})))
    assert (got.walker_id, got.lon) == (["town/1"] * 2, [1, 3])
