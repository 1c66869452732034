"""The recursive logit of a study: its terms, its bound, and the weights that were fitted."""

import logging
from collections.abc import Iterable

import numpy as np

from pednav_db._util.arrays import Floats
from pednav_db.choice.attributes import Term, attribute_terms
from pednav_db.choice.logit import Logit
from pednav_db.choice.terms import Terms
from pednav_db.choice.windows import Bound
from pednav_db.errors import NotReadyError
from pednav_db.network.graph import Graph
from pednav_db.settings.estimation import EstimateSettings
from pednav_db.settings.paths import PathSettings
from pednav_db.store.attributes import counted_attributes
from pednav_db.store.freshness import State, states
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_settings

log = logging.getLogger(__name__)


def read_terms(db: Connection, graph: Graph, names: Iterable[str]) -> dict[str, Term]:
    return attribute_terms(graph, names, counted_attributes(db))


def logit_of(db: Connection, graph: Graph, more: dict[str, Term]) -> tuple[Terms, Logit]:
    """The model chooses among the routes that the study would have kept."""
    ratio = read_settings(db, PathSettings).max_length_ratio
    terms = Terms.of(graph, {name: term.values for name, term in more.items()})
    return terms, Logit(terms, Bound(ratio, read_settings(db, EstimateSettings).detour_step_m))


def fitted_logit(db: Connection, graph: Graph) -> tuple[Terms, Logit, Floats]:
    """With a weight for each of its terms."""
    state = states(db).get("estimate")
    rows = (
        db.rows("select term, coalesce(weight, held_at, 0) from route_weights order by seq")
        if state
        else []
    )
    if not rows:
        why = db.value("select note from logit_fit") if state == State.DONE else None
        raise NotReadyError(
            f"The study has no route weights. {why or 'Run `pednav estimate` first.'}"
        )
    if state != State.DONE:
        log.warning("The route weights are stale; `pednav status` says what to run.")
    weights = dict(rows)
    terms, logit = logit_of(db, graph, read_terms(db, graph, weights))
    return terms, logit, np.array([weights.get(name, 0.0) for name in terms.names])
