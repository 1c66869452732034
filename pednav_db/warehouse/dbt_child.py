"""The dbt process: any number of commands for the price of one start-up.

With an argument it runs those commands and ends. Otherwise it takes one request a line on stdin.
"""

import gc
import json
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Any


def _end_with_parent(parent: int) -> None:
    """A job that is killed must not leave dbt holding its study."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def _run(invoke: Callable[[list[str]], Any], commands: list[list[str]]) -> bool:
    for arguments in commands:
        outcome = invoke(arguments)
        if not outcome.success:
            if outcome.exception:
                print(outcome.exception, file=sys.stderr, flush=True)
            return False
    return True


def _tell(**message: object) -> None:
    """In one write, since dbt's threads share the pipe."""
    print(f"\n{json.dumps(message)}\n", end="", flush=True)


def _serve() -> None:
    from pednav_db.warehouse import dbt_plugin
    from pednav_db.warehouse.dbt_runner import Runner

    def on_event(event: Any) -> None:
        _tell(name=event.info.name, level=event.info.level, text=event.info.msg)

    runner = Runner(on_event)
    gc.freeze()
    for line in sys.stdin:
        request = json.loads(line)
        os.environ.clear()
        os.environ.update(request["variables"])
        try:
            succeeded = _run(runner.invoke, request["commands"])
        finally:
            dbt_plugin.release()
        _tell(name="Answer", succeeded=succeeded)


def main() -> int:
    if os.name == "posix":
        parent = int(os.environ["PEDNAV_PARENT"])
        threading.Thread(target=_end_with_parent, args=[parent], daemon=True).start()
    gc.set_threshold(200_000)  # dbt makes millions of lasting objects; collecting them is wasted
    if sys.argv[1:]:
        from dbt.cli.main import dbtRunner

        return 0 if _run(dbtRunner().invoke, json.loads(sys.argv[1])) else 1
    _serve()
    return 0


if __name__ == "__main__":
    sys.exit(main())
