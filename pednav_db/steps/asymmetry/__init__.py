"""The declaration of `pednav asymmetry`."""

from pednav_db.settings.paths import PAIR_RULES, PATH_RULES
from pednav_db.settings.simulation import AsymmetrySettings
from pednav_db.store.declarations import POOLED, Step, in_run_py

STEP = Step(
    name="asymmetry",
    command="pednav asymmetry",
    result="asymmetry tests",
    needs=("paths",),
    after=("simulate",),
    counts={"pair": "count(*) from asymmetry_tests"},
    reads=("match", *PATH_RULES, *PAIR_RULES, "seed", *AsymmetrySettings.names()),
    tables={"asymmetry_tests": POOLED, "there_and_back": POOLED},
    in_run=True,
    update=in_run_py(__name__, "update"),
)
