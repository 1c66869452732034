"""Taking a password out of the process list, and out of messages."""

import io
import json
import os
import re
import sys
from typing import TextIO

from pednav_loaders.urls import without_passwords

_CARRIER = "PEDNAV_ARGUMENTS"
HAS_PASSWORD = re.compile(r"://[^/]*:.*@|password\s*=", re.DOTALL)


class _Discreet(io.TextIOBase):
    """The parser's own messages repeat an argument that it did not expect."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._stream.write(without_passwords(text))
        self._stream.flush()
        return len(text)

    def isatty(self) -> bool:
        return self._stream.isatty()


def hide_passwords() -> None:
    """Start afresh with the arguments in the environment, which other users cannot read."""
    if carried := os.environ.pop(_CARRIER, None):
        sys.argv[1:] = json.loads(carried)
        sys.stderr = _Discreet(sys.stderr)
    elif os.name == "posix" and any(map(HAS_PASSWORD.search, sys.argv[1:])):
        variables = {**os.environ, _CARRIER: json.dumps(sys.argv[1:])}
        os.execve(sys.executable, [sys.executable, "-P", "-m", "pednav_db"], variables)
