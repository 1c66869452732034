"""A process of its own for a test, without the seconds that a new one spends on imports.

It is forked from a server that has made those imports and done nothing else.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from importlib.metadata import entry_points
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        *(__name__, "pednav_db.cli", "pednav_db.pipeline.run", "pednav_db.steps.asymmetry.run"),
        *("pednav_db.warehouse.duck", "pednav_db.warehouse.postgres"),
        *("dbt.cli.main", "dbt.adapters.duckdb", "dbt.adapters.postgres", "dbt.task.build"),
    ]
)


def forked(*words, cwd=".", env=None):
    """As `subprocess.run`, for `pednav ...`, `dbt ...` or `python -c SCRIPT ...`."""
    words = list(map(str, words))
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("out", "err")]
        place = Path(cwd).absolute(), dict(env or os.environ)
        (process := _CONTEXT.Process(target=_run, args=(words, *place, outputs))).start()
        process.join()
        return subprocess.CompletedProcess(words, process.exitcode, *map(Path.read_text, outputs))


def _run(words, folder, environment, outputs):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for number, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
    if words[:2] == ["python", "-c"]:
        sys.argv = ["-c", *words[3:]]
        exec(words[2], {})
    else:
        sys.argv = words
        entry_points(group="console_scripts")[words[0]].load()()
