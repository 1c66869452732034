"""What to call a study's place, for the title of a page."""

import os
import re
from pathlib import Path

from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.location import DEFAULT_FILE, DEFAULT_STUDY
from pednav_db.warehouse.state import read_state

_FILLER = re.compile(
    r"streets?|roads?|network|net|edges?|nodes|links?|lines?|ways|segments|paths|graph|map|osm|pbf"
    r"|gis|free|latest|walk(ing|able)?|foot|pedestrian|extract|export|data|input|raw|files?|test\w*"
    r"|tmp\w*|temp|downloads|desktop|documents|work|main|my|study|.*\d.*|.{1,2}",
    re.IGNORECASE,
)


def _named(text: str) -> str:
    words = [word for word in re.split(r"[\W_]+", text) if word and not _FILLER.fullmatch(word)]
    return " ".join(word.capitalize() if word.islower() else word for word in words)


def place_in(source: object) -> str | None:
    """`London` of `london-latest.osm.pbf`, or of `london/streets.gpkg` as the user wrote it."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(os.fsencode(source).decode(errors="ignore"))
    folder = "" if path.parent == Path.home() else path.parent.name
    return _named(path.name.partition(".")[0]) or _named(folder) or None


def place_of(db: Connection, *, is_shared: bool = False) -> str:
    """By the network's file, else the study's name, else its longest street.

    A shared report names no file, and a street only if it is shown.
    """
    name = db.location.study if is_shared else db.location.short_name
    own = "" if name in (DEFAULT_STUDY, Path(DEFAULT_FILE).stem) else name
    if is_shared:
        return own
    longest = (
        "select name from edges where name != '' group by name "
        "order by sum(length_m) desc, name limit 1"
    )
    place = read_state(db).get("place") or own
    return place or (f"the area of {street}" if (street := db.value(longest)) else "")
