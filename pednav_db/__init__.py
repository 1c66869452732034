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
    from pednav_db.pipeline.erase import Erased
    from pednav_db.pipeline.status import Status
    from pednav_db.report.text.counters import Counted
    from pednav_db.report.text.footfall import Footfall
    from pednav_db.report.text.scenario import Scenario, Worth
    from pednav_db.report.text.suggestions import SavedScenarios, SuggestedCounters, SuggestedLinks
    from pednav_db.report.text.summary import Summary
    from pednav_db.routing.cost_functions import RouteModel, register_model
    from pednav_db.steps.asymmetry.run import TestedPairs
    from pednav_db.steps.compare.run import Compared
    from pednav_db.steps.estimate.run import Estimated
    from pednav_db.steps.load_attribute.run import LoadedAttribute
    from pednav_db.steps.load_elevation import LoadedElevation
    from pednav_db.steps.load_network.run import LoadedNetwork
    from pednav_db.steps.load_places.run import LoadedPlaces
    from pednav_db.steps.load_walkers.run import LoadedWalkers
    from pednav_db.steps.load_walks.run import LoadedWalks
    from pednav_db.steps.match.run import Matched
    from pednav_db.steps.simulate.run import Simulated
    from pednav_db.store.freshness import State
    from pednav_db.study import Study

__version__ = "0.4.0"
__all__ = [
    "BusyError",
    "Compared",
    "Counted",
    "DatabaseError",
    "Erased",
    "Estimated",
    "Footfall",
    "InputError",
    "LoadedAttribute",
    "LoadedElevation",
    "LoadedNetwork",
    "LoadedPlaces",
    "LoadedWalkers",
    "LoadedWalks",
    "Matched",
    "NoStudyError",
    "NotReadyError",
    "OptionError",
    "PednavError",
    "RouteModel",
    "SavedScenarios",
    "Scenario",
    "Simulated",
    "State",
    "Status",
    "Study",
    "SuggestedCounters",
    "SuggestedLinks",
    "Summary",
    "TestedPairs",
    "Worth",
    "register_model",
]

__getattr__ = on_first_use(
    __name__,
    Compared="steps.compare.run",
    Counted="report.text.counters",
    Erased="pipeline.erase",
    Estimated="steps.estimate.run",
    Footfall="report.text.footfall",
    LoadedAttribute="steps.load_attribute.run",
    LoadedElevation="steps.load_elevation",
    LoadedNetwork="steps.load_network.run",
    LoadedPlaces="steps.load_places.run",
    LoadedWalkers="steps.load_walkers.run",
    LoadedWalks="steps.load_walks.run",
    Matched="steps.match.run",
    RouteModel="routing.cost_functions",
    SavedScenarios="report.text.suggestions",
    Scenario="report.text.scenario",
    Simulated="steps.simulate.run",
    State="store.freshness",
    Status="pipeline.status",
    Study="study",
    SuggestedCounters="report.text.suggestions",
    SuggestedLinks="report.text.suggestions",
    Summary="report.text.summary",
    TestedPairs="steps.asymmetry.run",
    Worth="report.text.scenario",
    register_model="routing.cost_functions",
)
__dir__ = every_name(__name__)
keep_old_names(__name__, MOVED)
