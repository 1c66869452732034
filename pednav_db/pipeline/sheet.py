"""The page that a command may be asked for: checked before the work, and written after it."""

from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple, TypeVar

from pednav_db._util.files import refuse_urls
from pednav_db.analysis.counters import read_counters, read_unit
from pednav_db.footfall.counters import UNKNOWN_UNIT
from pednav_db.report.data.backdrop import check_tiles, read_backdrop
from pednav_db.report.data.point_layers import read_points
from pednav_db.warehouse.connection import Connection

Found = TypeVar("Found", bound=Any)


class Sheet(NamedTuple):
    """With no `out`, nothing is read or written, and Matplotlib's slow import is spared."""

    out: Any
    tiles: str | None = None

    def check(self, *files: str) -> None:
        """`files` will be written beside the page."""
        check_tiles(self.tiles, self.out)
        if self.out is not None:
            from pednav_db.report.pages.sheets import check_folder

            refuse_urls(self.out)
            check_folder(Path(self.out), *files)

    def read(self, db: Connection, *, is_latest: bool = False) -> tuple[Any, ...]:
        """The backdrop and the points. `is_latest` is as for `read_points`."""
        if self.out is None:
            return ()
        backdrop = read_backdrop(db, self.tiles)
        unit = read_unit(db) if "loaded_counters" in db.tables() else UNKNOWN_UNIT
        return backdrop, read_points(db, read_counters(db), unit, backdrop, is_latest=is_latest)

    def written(self, found: Found, writer: str, ground: tuple[Any, ...], *more: Any) -> Found:
        """`found` with its `page`. The `writer` is a function in `report.pages`."""
        if not ground:
            return found
        write = resolve_name(f"pednav_db.report.pages.{writer}")
        return replace(found, page=write(*ground, found, *more, Path(self.out)))
