"""Record which files a load skipped, and why. Files skipped for one reason share one warning."""

import logging
import re
from collections import defaultdict
from itertools import permutations

import numpy as np
import pyarrow as pa

from pednav_loaders.columns import listing, parse_numbers, words_of
from pednav_loaders.errors import LoadError
from pednav_loaders.labels import plain
from pednav_loaders.walks.columns import names

log = logging.getLogger(__name__)

_CELL_DEG = 0.25
_SAMPLE_ROWS = 500


class Findings:
    def __init__(self) -> None:
        self.passed_over: dict[str, LoadError] = {}
        self.untimed: list[str] = []
        self.has_timed = False
        self._cells: set[tuple[int, int]] = set()  # where the fixes that were read lie
        self._numbers: dict[str, dict[str, float]] = {}  # skipped tables' column medians

    def note_fixes(self, name: str, fixes: pa.Table) -> None:
        """Record where a file's first block of fixes lies, and whether it has times."""
        some = fixes.select(["lon", "lat"]).take(np.arange(0, len(fixes), len(fixes) // 20 + 1))
        for lon, lat in zip(some["lon"].to_pylist(), some["lat"].to_pylist(), strict=True):
            if lon is not None:
                self._cells.add((round(lon / _CELL_DEG), round(lat / _CELL_DEG)))
        if fixes["recorded_at"].null_count < len(fixes):
            self.has_timed = True
        else:
            self.untimed.append(name)

    def note_table(self, name: str, table: pa.Table) -> None:
        """Record a skipped table's columns that could be coordinates under an unknown name."""
        self._numbers[name] = {}
        for column in table.column_names:
            if not names.NOT_OF_A_FIX & set(words_of(column)):
                values = parse_numbers(plain(table[column][:_SAMPLE_ROWS]))
                values = values[np.isfinite(values)]
                if len(values) > 1 and 0 < np.ptp(values) < 1 and (values.round(3) != values).any():
                    self._numbers[name][column] = float(np.median(values))

    def _refuse_hidden_positions(self) -> None:
        """Raise if two columns of a skipped table, read as degrees, lie near the loaded fixes."""
        for name, numbers in self._numbers.items():
            for lon, lat in permutations(numbers, 2):
                x, y = (round(numbers[axis] / _CELL_DEG) for axis in (lon, lat))
                if any((x + i, y + j) in self._cells for i in (-1, 0, 1) for j in (-1, 0, 1)):
                    raise LoadError(
                        f"{name}: the columns {lat!r} and {lon!r} seem to hold positions. Load it "
                        "by itself with --lat-column and --lon-column, and leave it out here "
                        "with --exclude."
                    )

    def report(self, given: str) -> None:
        """Warn of a folder's or zip's skipped files. Raises if one seems to hold positions."""
        self._refuse_hidden_positions()
        by_reason = defaultdict(list)
        for name, error in self.passed_over.items():
            why = re.split(r"\.( |$)", str(error).removeprefix(name).lstrip(":, "))[0]
            by_reason[why].append(name.removeprefix(given).lstrip("/\\"))
        for why, files in by_reason.items():
            many = f"{len(files):,} files, " if len(files) > 1 else ""
            log.warning("%s: passed over %s%s: %s.", given, many, listing(files, 5), why)
        if self.untimed and self.has_timed:
            files = [name.removeprefix(given).lstrip("/\\") for name in self.untimed]
            log.warning(
                "%s: read %s as lines without times. If they are planned routes or saved places, "
                "leave them out with --exclude.",
                given,
                listing(files, 5),
            )
