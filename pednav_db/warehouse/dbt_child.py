"""The dbt process: any number of commands for the price of one start-up.

With an argument it runs those commands and ends. Otherwise it takes one request a line on stdin.
"""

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


def _run(commands: list[list[str]]) -> bool:
    from dbt.cli.main import dbtRunner

    for arguments in commands:
        outcome = dbtRunner().invoke(arguments)
        if not outcome.success:
            if outcome.exception:
                print(outcome.exception, file=sys.stderr, flush=True)
            return False
    return True


def _serve() -> None:
    from pednav_db.warehouse import dbt_plugin

    _run([])  # imports dbt while the first request is being made
    gc.freeze()
    for line in sys.stdin:
        request = json.loads(line)
        os.environ.clear()
        os.environ.update(request["variables"])
        try:
            succeeded = _run(request["commands"])
        finally:
            dbt_plugin.release()
        print(f"\n{json.dumps({'succeeded': succeeded})}", flush=True)


def main() -> int:
    if os.name == "posix":
        parent = int(os.environ["PEDNAV_PARENT"])
        threading.Thread(target=_end_with_parent, args=[parent], daemon=True).start()
    gc.set_threshold(200_000)  # dbt makes millions of lasting objects; collecting them is wasted
    if sys.argv[1:]:
        return 0 if _run(json.loads(sys.argv[1])) else 1
    _serve()
    return 0


if __name__ == "__main__":
    sys.exit(main())
