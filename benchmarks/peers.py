"""Call another package in an environment and a process of its own, as its licence asks."""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from pednav_db._util.resources import cache_folder


class PeerError(Exception):
    """The package could not be installed, or failed. A benchmark goes on without it."""


def run_apart(name: str, requirements: Sequence[str], script: str, cwd: str) -> str:
    """What the script prints."""
    folder = cache_folder() / name
    python = folder / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    if not (folder / "ready").exists():
        print(f"Installing {' and '.join(requirements)} in {folder}", file=sys.stderr)
        _run("could not be installed", sys.executable, "-m", "venv", "--clear", folder)
        _run("could not be installed", python, "-m", "pip", "install", "--quiet", *requirements)
        (folder / "ready").touch()
    return _run("failed", python, "-I", "-c", script, cwd=cwd)


def _run(failure: str, *command: str | Path, cwd: str | None = None) -> str:
    try:
        done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    except OSError as error:
        raise PeerError(f"it {failure}: {error}") from error
    if done.returncode:
        last_line = (done.stderr or done.stdout).strip().rpartition("\n")[2]
        raise PeerError(f"it {failure}: {last_line}")
    return done.stdout
