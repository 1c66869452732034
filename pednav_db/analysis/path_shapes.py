"""The measures of each matched path that analysts query: turns, angle to the goal, and loops."""

import numpy as np
import pandas as pd

from pednav_db.models.terms import Terms
from pednav_db.network.sequences import Sequences, pack
from pednav_db.routing.arcs import take
from pednav_db.routing.logit import LENGTH, TOWARD, TURN
from pednav_db.store.network import read_graph
from pednav_db.warehouse.connection import Connection

_UNMEASURED = "select walk_id, nodes from matches where n_turns is null"
_PATHS_AT_ONCE = 50_000


def path_shapes(terms: Terms, paths: Sequences) -> pd.DataFrame:
    """A row for each path, which is null for one without an edge."""
    rows = np.flatnonzero(np.diff(paths.offsets) > 1)
    moved = take(paths, rows)
    totals = terms.totals(moved) if len(rows) else np.empty((0, len(terms.names)))
    columns = {
        "n_turns": pd.array(totals[:, TURN].astype(int), "Int32"),
        "mean_angle": totals[:, TOWARD] / totals[:, LENGTH],
        "has_loop": pd.array(~terms.arcs.is_simple(moved), "boolean"),
    }
    return pd.DataFrame(columns, rows).reindex(range(len(paths.offsets) - 1))


def measure_older_paths(db: Connection) -> None:
    """Those that a release before 0.4 matched."""
    walks, terms = db.scan(_UNMEASURED), Terms.of(read_graph(db))
    with db.transaction():
        for start in range(0, len(walks), _PATHS_AT_ONCE):
            rows = walks[start : start + _PATHS_AT_ONCE]
            shapes = path_shapes(terms, pack(rows["nodes"]))
            db.update("matches", "walk_id", shapes.assign(walk_id=rows["walk_id"].to_numpy()))
