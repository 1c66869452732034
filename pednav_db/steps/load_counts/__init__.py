"""The declaration of `pednav load counts`."""

from pednav_db.store.declarations import Step, impersonal

STEP = Step(
    name="load counts",
    command="pednav load counts FILE",
    needs=("network",),
    optional=True,
    tables={"counters": impersonal()},
    in_subset=False,  # they count everyone, and are set against the parent's prediction
)
