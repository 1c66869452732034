"""The `pednav` command: parse, call Study, print. Heavy imports wait until a command runs."""

import gc
import os
import sys

from pednav_db.cli import admin, analysis, loading, output, whole
from pednav_db.cli.app import app
from pednav_db.cli.passwords import hide_passwords
from pednav_db.errors import PednavError

__all__ = ["admin", "analysis", "loading", "main", "output", "whole"]  # they add the commands


def main() -> None:
    hide_passwords()
    # Threads of a linear algebra library would only compete with the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # the imports make many lasting objects, and little else is cyclic
    try:
        app(prog_name="pednav")
    except PednavError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:  # a full disk, say
        place = f": {error.filename}" if error.filename else ""
        sys.exit(f"Error: {error.strerror or error}{place}")
    except MemoryError:
        sys.exit(
            "Error: There is not enough memory for this command. Finished work is kept. Close "
            "other programs, give fewer --workers, or split the input into smaller parts."
        )
