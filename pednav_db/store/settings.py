"""A study's settings, as `pednav settings` lists them."""

from contextlib import suppress

import pandas as pd

from pednav_db.errors import NoStudyError
from pednav_db.warehouse.location import Location
from pednav_db.warehouse.opening import reading
from pednav_db.warehouse.state import default_settings


def listed_settings(location: Location) -> pd.DataFrame:
    """The defaults, if the study is yet to be."""
    rows = default_settings()
    with suppress(NoStudyError), reading(location) as db:
        stored = dict(db.rows("select name, value from settings"))
        rows["value"] = rows["name"].map(stored).fillna(rows["value"])
    return rows
