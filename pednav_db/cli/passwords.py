"""Taking a password out of the process list."""

import json
import os
import re
import sys

_CARRIER = "PEDNAV_ARGUMENTS"
_HAS_PASSWORD = re.compile(r"://[^/]*:.*@|password\s*=", re.DOTALL)


def hide_passwords() -> None:
    """Start afresh with the arguments in the environment, which other users cannot read."""
    if carried := os.environ.pop(_CARRIER, None):
        sys.argv[1:] = json.loads(carried)
    elif os.name == "posix" and any(map(_HAS_PASSWORD.search, sys.argv[1:])):
        variables = {**os.environ, _CARRIER: json.dumps(sys.argv[1:])}
        os.execve(sys.executable, [sys.executable, "-P", "-m", "pednav_db"], variables)
