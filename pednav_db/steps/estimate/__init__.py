"""The declaration of `pednav estimate`."""

from pednav_db.settings.estimation import EstimateSettings
from pednav_db.settings.paths import PATH_RULES
from pednav_db.store.declarations import POOLED, Step, in_run_py, owned_by
from pednav_db.store.requests import (
    TERMS_ENTRY,
    attribute_entries,
    estimated_terms,
    is_in_pieces,
    term_flags,
)

STEP = Step(
    name="estimate",
    command="pednav estimate",
    result="route weights",
    needs=("paths",),
    after=("asymmetry",),
    optional=True,
    hint="It says what a turn or a hill is worth.",
    counts={"weight": "count(weight) from route_weights", "path": "n_paths from logit_fit"},
    reads=("match", *PATH_RULES, *EstimateSettings.names()),
    also_reads=lambda db: attribute_entries(db, estimated_terms(db)),
    tables={
        "route_model_fit": POOLED,
        "route_model_checks": POOLED,
        "robustness": POOLED,
        "route_weights": POOLED,
        "asymmetry_overall": POOLED,
        "logit_fit": POOLED,
        "logit_pass": POOLED,
        "logit_scores": owned_by("walk_id"),
    },
    request=TERMS_ENTRY,
    flags=lambda db: term_flags(estimated_terms(db)) + ["--pieces"] * is_in_pieces(db),
    in_run=True,
    update=in_run_py(__name__, "update"),
)
