"""The declaration of `pednav simulate`."""

from pednav_db.settings.paths import PATH_RULES
from pednav_db.settings.simulation import SimulationSettings
from pednav_db.store.declarations import Step, impersonal, in_run_py, owned_by
from pednav_db.warehouse.connection import Connection

RESULT_TABLES = {"hits": "route_hits", "importance": "route_probabilities"}


def _further_settings(db: Connection) -> list[str]:
    """Those of importance sampling, and those by which sigmas were pruned, if either was used."""
    is_sampled = db.value("select 1 from simulations where estimate = 'importance'")
    is_pruned = db.value("select 1 from pruned_sigmas limit 1")
    return ["importance_draws"] * bool(is_sampled) + ["bin_m", "probability_floor"] * bool(
        is_pruned
    )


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
    also_reads=_further_settings,
    tables={
        "simulations": impersonal(),
        "pruned_sigmas": impersonal(),
        **dict.fromkeys(RESULT_TABLES.values(), owned_by("walk_id")),
    },
    in_run=True,
    update=in_run_py(__name__, "update"),
    finish=in_run_py(__name__, "finish"),
)
