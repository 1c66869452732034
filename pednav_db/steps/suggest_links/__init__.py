"""The declaration of `pednav suggest links`."""

import json

from pednav_db.store.declarations import Step, impersonal, in_run_py
from pednav_db.warehouse.state import read_state

REQUEST = "links_request"

STEP = Step(
    name="links",
    command="pednav suggest links",
    result="suggested links",
    needs=("footfall",),
    optional=True,
    counts={"link": "count(*) from link_candidates"},
    reads=("footfall", "buildings", "landmarks", "longest_link_m", "walking_speed_kmh"),
    tables={"link_candidates": impersonal()},
    request=REQUEST,
    flags=lambda db: list(json.loads(read_state(db).get(REQUEST, "{}")).get("flags", [])),
    in_subset=False,
    update=in_run_py(__name__, "update"),
)
