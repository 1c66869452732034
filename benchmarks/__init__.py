"""Measurements of speed and accuracy: `make bench`. docs/performance.md has the results."""

import os
from pathlib import Path

DATA = Path(os.environ.get("PEDNAV_TEST_DATA", "../shared/data"))
