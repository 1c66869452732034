from tests.forking import forked

CALLER = """
from pednav_db._util.arrays import kernel
from town.streets.inner import inner

@kernel()
def outer():
    return inner()
"""
INNER = "from pednav_db._util.arrays import kernel\n@kernel()\ndef inner():\n    return {}\n"
RUN = """
from pednav_db._util.arrays import awaits_compiling
from town.streets.outer import outer

is_awaited = awaits_compiling(outer)
print(outer(), len(outer.stats.cache_hits))
assert is_awaited != bool(outer.stats.cache_hits)
"""


def test_a_kernel_is_cached_until_a_file_that_it_calls_changes(tmp_path):
    """Fails if Numba stops reading the private `_source_stamp`, which `kernel` sets in silence."""
    package = tmp_path / "town" / "streets"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(CALLER)

    def result_and_cache_hits(constant):
        (package / "inner.py").write_text(INNER.format(constant))
        done = forked("python", "-c", f"import sys; sys.path[:0] = ['.']{RUN}", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    assert result_and_cache_hits(1) == ["1", "0"]
    assert result_and_cache_hits(1) == ["1", "1"]
    assert result_and_cache_hits(20) == ["20", "0"]
    # Each version has a file of its own, so none can be taken for another's.
    assert len(list(package.rglob("*outer*.nbc"))) == 2
