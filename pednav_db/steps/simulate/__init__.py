"""The declaration of `pednav simulate`."""

from pednav_db.settings.paths import PATH_RULES
from pednav_db.settings.simulation import SimulationSettings
from pednav_db.store.declarations import Step, impersonal, in_run_py, owned_by
from pednav_db.warehouse.connection import Connection

RESULT_TABLES = {"hits": "route_hits", "importance": "route_probabilities"}


def _importance_draws(db: Connection) -> list[str]:
    is_used = db.value("select 1 from simulations where estimate = 'importance'")
    return ["importance_draws"] if is_used else []


STEP = Step(
    name="simulate",
    command="pednav simulate",
    result="simulations",
    needs=("paths",),
    counts={
        "path": "count(distinct walk_id) from route_hits",
        "model": "count(distinct model) from simulations",
    },
    reads=("match", *PATH_RULES, *SimulationSettings.names(but="importance_draws")),
    also_reads=_importance_draws,
    tables={
        "simulations": impersonal(),
        **dict.fromkeys(RESULT_TABLES.values(), owned_by("walk_id")),
    },
    in_run=True,
    update=in_run_py(__name__, "update"),
    finish=in_run_py(__name__, "finish"),
)
