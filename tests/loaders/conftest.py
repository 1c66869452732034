"""Fixtures that write a file and read it back as walks."""

from types import SimpleNamespace

import pyarrow as pa
import pytest

from pednav_loaders.walks import FIXES, UNUSABLE, WalkOptions, find_sources, read_walks


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def load():
    """Each column of the fixes as a list, with `times` as text and the `unusable` rows."""

    def load(*inputs, **options):
        batches = [
            batch
            for source in find_sources(inputs, options.get("exclude", ()))
            for batch in read_walks(source, WalkOptions(**options))
        ]
        assert all(b.fixes.schema == FIXES and b.unusable.schema == UNUSABLE for b in batches)
        fixes = pa.concat_tables(batch.fixes for batch in batches).to_pydict()
        unusable = pa.concat_tables(batch.unusable for batch in batches).to_pylist()
        times = [time and str(time.replace(tzinfo=None)) for time in fixes["recorded_at"]]
        faults = [(row["line"], row["reason"]) for row in unusable]
        return SimpleNamespace(**fixes, times=times, unusable=unusable, faults=faults)

    return load
