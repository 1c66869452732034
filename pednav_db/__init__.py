"""Learn how pedestrians choose their routes, from a street network and GPS walks.

Start with `help(pednav_db.Study)`.
"""

from typing import TYPE_CHECKING

from pednav_db._util.aliases import MOVED
from pednav_db._util.lazy import every_name, on_first_use
from pednav_db.errors import (
    BusyError,
    DatabaseError,
    InputError,
    NoStudyError,
    NotReadyError,
    OptionError,
    PednavError,
)
from pednav_loaders.aliases import keep_old_names

if TYPE_CHECKING:
    from pednav_db.prediction.counters import Counted
    from pednav_db.prediction.scenario import Scenario
    from pednav_db.report.summary import Summary
    from pednav_db.routing.models import RouteModel, register_model
    from pednav_db.steps.asymmetry import TestedPairs
    from pednav_db.steps.compare import Compared
    from pednav_db.steps.erase import Erased
    from pednav_db.steps.estimate import Estimated
    from pednav_db.steps.load_attribute import LoadedAttribute
    from pednav_db.steps.load_elevation import LoadedElevation
    from pednav_db.steps.load_network import LoadedNetwork
    from pednav_db.steps.load_walkers import LoadedWalkers
    from pednav_db.steps.load_walks import LoadedWalks
    from pednav_db.steps.match import Matched
    from pednav_db.steps.simulate import Simulated
    from pednav_db.steps.status import Status
    from pednav_db.store.freshness import State
    from pednav_db.study import Study

__version__ = "0.2.0"
__all__ = [
    "BusyError",
    "Compared",
    "Counted",
    "DatabaseError",
    "Erased",
    "Estimated",
    "InputError",
    "LoadedAttribute",
    "LoadedElevation",
    "LoadedNetwork",
    "LoadedWalkers",
    "LoadedWalks",
    "Matched",
    "NoStudyError",
    "NotReadyError",
    "OptionError",
    "PednavError",
    "RouteModel",
    "Scenario",
    "Simulated",
    "State",
    "Status",
    "Study",
    "Summary",
    "TestedPairs",
    "register_model",
]

__getattr__ = on_first_use(
    __name__,
    Compared="steps.compare",
    Counted="prediction.counters",
    Erased="steps.erase",
    Estimated="steps.estimate",
    LoadedAttribute="steps.load_attribute",
    LoadedElevation="steps.load_elevation",
    LoadedNetwork="steps.load_network",
    LoadedWalkers="steps.load_walkers",
    LoadedWalks="steps.load_walks",
    Matched="steps.match",
    RouteModel="routing.models",
    Scenario="prediction.scenario",
    Simulated="steps.simulate",
    State="store.freshness",
    Status="steps.status",
    Study="study",
    Summary="report.summary",
    TestedPairs="steps.asymmetry",
    register_model="routing.models",
)
__dir__ = every_name(__name__)
keep_old_names(__name__, MOVED)
