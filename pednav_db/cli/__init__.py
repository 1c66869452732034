"""The `pednav` command: parse, call Study, print. Heavy imports wait until a command runs."""

import atexit
import gc
import os
import sys

from pednav_db.cli import admin, analysis, loading, output, whole
from pednav_db.cli.address_space import spare_address_space
from pednav_db.cli.app import app
from pednav_db.cli.failures import plain_message
from pednav_db.cli.passwords import hide_passwords

__all__ = ["admin", "analysis", "loading", "main", "output", "whole"]  # they add the commands


def main() -> None:
    hide_passwords()
    if sys.platform == "win32":  # there a file or pipe would get a code page, which lacks letters
        sys.stdout.reconfigure(encoding="utf-8")
    # Threads of a linear algebra library would only compete with the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    spare_address_space()
    gc.set_threshold(100_000)  # the imports make many lasting objects, and little else is cyclic
    atexit.register(gc.freeze)  # nor need they be searched at the end
    try:
        app(prog_name="pednav")
    except Exception as error:
        if (message := plain_message(error)) is None:
            raise
        sys.exit(f"Error: {message}")
