"""`pednav scenarios`: the saved scenarios side by side."""

from collections.abc import Sequence

from pednav_db._util.words import listed
from pednav_db.errors import InputError
from pednav_db.progress import Progress
from pednav_db.report.text.suggestions import SavedScenarios
from pednav_db.steps.predict import remove_scenario
from pednav_db.steps.predict.run import predict_again
from pednav_db.store.freshness import State, saved_states
from pednav_db.store.requests import SCENARIO
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import write_lineage

# A scenario is gone once its flows are, as an analyst may delete them.
_SAVED = "select * from scenarios where scenario in (select scenario from scenario_flows)"


def change_saved(
    db: Connection, rerun: Sequence[str], remove: Sequence[str], progress: Progress
) -> None:
    names = sorted(db.frame(_SAVED)["scenario"])
    for name in (name for name in (*rerun, *remove) if name not in names):
        has = f" It has {listed(names)}." if names else ""
        raise InputError(f"The study has no scenario {name!r}.{has}")
    for name in rerun:
        predict_again(db, SCENARIO + name, progress)
    with db.transaction():
        for name in remove:
            remove_scenario(db, name)
            db.execute("delete from prediction_requests where result = $1", SCENARIO + name)
            write_lineage(db, {SCENARIO + name: {}})


def saved_scenarios(db: Connection) -> SavedScenarios:
    if "scenarios" not in db.tables():
        raise InputError("The study has an older format. Ask its owner to run `pednav status`.")
    rows = db.frame(_SAVED).sort_values(
        ["demand", "minutes_saved", "scenario"], ascending=[True, False, True]
    )
    states = saved_states(db, SCENARIO + rows["scenario"].astype("str"))
    rows["minutes_per_metre"] = rows["minutes_saved"] / rows["built_m"].where(rows["built_m"] > 0)
    rows["is_stale"] = [states.get(SCENARIO + name) == State.STALE for name in rows["scenario"]]
    return SavedScenarios(rows.astype({"is_stale": bool}).reset_index(drop=True))
