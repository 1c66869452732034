"""The declaration of `pednav load places`."""

from pednav_db.store.declarations import Step, impersonal

STEP = Step(
    name="places",
    command="pednav load places NAME FILE",
    needs=("network",),
    optional=True,
    feeds="footfall",
    counts={"kind": "count(distinct kind) from places", "point": "count(*) from places"},
    done_if="select 1 from places limit 1",
    tables={"places": impersonal(), "buildings": impersonal()},
)
