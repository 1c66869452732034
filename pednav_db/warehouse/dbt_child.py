"""The dbt process: several commands for the price of one start-up."""

import gc
import json
import os
import sys
import threading
import time


def _end_with_parent(parent: int) -> None:
    """A job that is killed must not leave dbt holding its study."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def main() -> int:
    if os.name == "posix":
        parent = int(os.environ["PEDNAV_PARENT"])
        threading.Thread(target=_end_with_parent, args=[parent], daemon=True).start()
    gc.set_threshold(200_000)  # dbt makes millions of lasting objects; collecting them is wasted

    from dbt.cli.main import dbtRunner

    for arguments in json.loads(sys.argv[1]):
        outcome = dbtRunner().invoke(arguments)
        if not outcome.success:
            if outcome.exception:
                print(outcome.exception, file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
