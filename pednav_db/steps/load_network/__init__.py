"""The declaration of `pednav load network`."""

from pednav_db.settings.network import NetworkSettings
from pednav_db.store.declarations import Step, impersonal

STEP = Step(
    name="network",
    command="pednav load network FILE",
    result="network",
    counts={"node": "count(*) from nodes", "edge": "count(*) from edges"},
    reads=NetworkSettings.names(),
    tables={
        "junctions": impersonal("junction_id"),
        "streets": impersonal("street_id"),
        "street_steps": impersonal("street_id"),
        "nodes": impersonal("node_id"),
        "edges": impersonal("edge_id"),
        "edge_attributes": impersonal("edge_id"),
        "directed_edges": impersonal("flow_id"),
        "landmarks": impersonal(),
    },
)
