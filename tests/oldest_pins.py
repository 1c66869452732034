"""Print the lowest allowed version of each direct dependency, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for line in (*project["dependencies"], *extras["dask"], *extras["download"]):
    if floor := re.match(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)", line):
        print(f"{floor[1]}=={floor[2]}")
