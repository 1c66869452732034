"""The declaration of `pednav suggest counters`."""

from pednav_db.settings.prediction import FootfallSettings
from pednav_db.store.declarations import Step, impersonal, in_run_py
from pednav_db.warehouse.state import read_state

REQUEST = "sites_request"

STEP = Step(
    name="sites",
    command="pednav suggest counters",
    result="suggested counters",
    needs=("network",),
    after=("places", "counters", "footfall"),
    optional=True,
    counts={"site": "count(*) from counter_sites"},
    reads=("network", "places", "counters", "seed", *FootfallSettings.names()),
    tables={"counter_sites": impersonal()},
    request=REQUEST,
    flags=lambda db: read_state(db).get(REQUEST, "").split(),
    in_subset=False,
    update=in_run_py(__name__, "update"),
)
