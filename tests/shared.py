"""What the processes of one test run share: a folder, and a prefix for their schemas."""

import fcntl
import os
from contextlib import contextmanager
from pathlib import Path


def schema_prefix():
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
