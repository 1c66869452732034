"""The declaration of `pednav predict`."""

import json
import logging

from pednav_db._util.words import listed
from pednav_db.store.declarations import Step, impersonal, in_run_py
from pednav_db.store.freshness import EMPTIED, State, made_from_walks
from pednav_db.store.requests import PREDICTION, SCENARIO
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import write_lineage, write_state

_log = logging.getLogger(__name__)

_OF_SCENARIOS = ("scenario_flows", "scenarios", "scenario_trips")


def _saved(db: Connection) -> dict[str, int]:
    names = {"predicted_flows": f"'{PREDICTION}'", "scenario_flows": f"'{SCENARIO}' || scenario"}
    sql = "select name, count(*) from (select {} as name from {}) as flows group by 1 order by 1"
    tables = [table for table in names if table in db.tables()]  # an older study lacks the second
    return dict(row for table in tables for row in db.rows(sql.format(names[table], table)))


def remove_scenario(db: Connection, name: str) -> None:
    for table in _OF_SCENARIOS:
        db.execute(f"delete from {table} where scenario = $1", name)


def _forget(db: Connection) -> None:
    """Those of the demand `footfall` are made again after it, unless they add short cuts."""
    gone = made_from_walks(db) & _saved(db).keys()
    requests = dict(db.rows("select result, request from prediction_requests"))
    again = {
        name
        for name in gone & requests.keys()
        if json.loads(requests[name]).get("is_impersonal", True)
    }
    for result in gone - {PREDICTION}:
        remove_scenario(db, result.removeprefix(SCENARIO))
    if PREDICTION in gone:
        clear(db, "predicted_flows")
        db.execute("update counters set predicted = null, scaled = null, left_out = null")
    db.execute("delete from prediction_requests where result = any($1)", [*gone - again, ""])
    write_lineage(db, {result: EMPTIED if result in again else {} for result in gone})
    if again:
        write_state(db, predict=State.STALE)
    if lost := sorted(gone - again):
        _log.warning(
            "Removed what was predicted from the walks: the %s. `pednav predict` makes it again.",
            listed(lost),
        )


def _remove(db: Connection) -> None:
    if db.value("select 1 from scenario_flows limit 1"):
        _log.warning("The network has changed, so the saved scenarios are removed.")
    clear(db, *STEP.tables)


STEP = Step(
    name="predict",
    command="pednav predict DEMAND",
    needs=("network",),
    after=("footfall",),
    optional=True,
    tables={
        "predicted_flows": impersonal("flow_id"),
        "scenario_flows": impersonal("flow_id"),
        "scenarios": impersonal(),
        "scenario_trips": impersonal(),
        "prediction_requests": impersonal(),
    },
    saved=_saved,
    in_subset=False,
    update=in_run_py(__name__, "update"),
    on_new_network=_remove,
    forget=_forget,
)
