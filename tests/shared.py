"""What the processes of one test run share: a folder, and a prefix for their databases."""

import fcntl
import os
import pickle
import shutil
from contextlib import contextmanager
from pathlib import Path

from pednav_db import Study


def database_prefix():
    return os.environ["PEDNAV_TEST_PREFIX"]


def shared_folder():
    return Path(os.environ["PEDNAV_TEST_RUN"])


@contextmanager
def one_at_a_time(name):
    with (shared_folder() / f"{name}.lock").open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


def built_once(name, study, build):
    with one_at_a_time(name):
        if not (done := shared_folder() / f"{name}.done").exists():
            build(study)
            done.touch()
    return study


def file_built_once(name, build):
    """This process's copy of a study on DuckDB. A command such as `copy` locks the whole file."""
    built_once(name, Study(path := shared_folder() / f"{name}.duckdb"), build)
    (own := shared_folder() / str(os.getpid())).mkdir(exist_ok=True)
    return Study(shutil.copyfile(path, own / path.name))


def value_made_once(name, make):
    """This process's copy of a value that can be pickled."""
    path = shared_folder() / f"{name}.pickle"
    built_once(name, path, lambda _: path.write_bytes(pickle.dumps(make())))
    return pickle.loads(path.read_bytes())
