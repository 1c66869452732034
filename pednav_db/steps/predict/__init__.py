"""The declaration of `pednav predict`."""

from pednav_db.store.declarations import Step, impersonal
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import read_state, write_state


def _forget(db: Connection) -> None:
    """A prediction is personal only if its demand was the walks' own ends."""
    db.execute("delete from scenario_flows where demand = 'od_trips'")
    if "predicted_from" in read_state(db):
        clear(db, "predicted_flows")
        db.execute("update counters set predicted = null, scaled = null, left_out = null")
        write_state(db, predicted_from=None)


STEP = Step(
    name="predict",
    command="pednav predict DEMAND",
    needs=("network",),
    optional=True,
    tables={"predicted_flows": impersonal("flow_id"), "scenario_flows": impersonal("flow_id")},
    request="predicted_from",
    in_subset=False,
    forget=_forget,
)
