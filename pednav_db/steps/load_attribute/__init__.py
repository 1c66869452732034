"""The declaration of `pednav load attribute`."""

from pednav_db.store.declarations import Step, impersonal

STEP = Step(
    name="load attribute",
    command="pednav load attribute NAME FILE",
    needs=("network",),
    optional=True,
    tables={"loaded_attributes": impersonal()},  # the values go to the network's edge_attributes
)
