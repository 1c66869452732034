"""Reading the table `counters`."""

from pednav_db.prediction.counters import Counted
from pednav_db.warehouse.connection import Connection


def read_counters(db: Connection) -> Counted | None:
    has_any = "counters" in db.tables() and db.value("select 1 from counters limit 1")
    return (
        Counted(db.frame("select * from counters order by counter, lon, lat")) if has_any else None
    )
