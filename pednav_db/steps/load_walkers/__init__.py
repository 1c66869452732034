"""The declaration of `pednav load walkers`."""

from pednav_db.store.declarations import Step, in_run_py, owned_by

STEP = Step(
    name="load walkers",
    command="pednav load walkers FILE",
    after=("walks",),
    optional=True,
    tables={"walker_attributes": owned_by("walker_id", "file")},
    finish=in_run_py(__name__, "note_walkers"),
)
