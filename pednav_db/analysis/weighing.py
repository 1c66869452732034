"""Fitting the recursive logit to a study's walks, or to some of them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Floats, Ints
from pednav_db._util.workers import Pool, Workers
from pednav_db.choice.baseline import baseline
from pednav_db.choice.selection import CUT, Selector
from pednav_db.choice.weighing import Weighed, weigh
from pednav_db.models.further_terms import Term, further_terms
from pednav_db.models.logit import Expected, RecursiveLogit
from pednav_db.models.terms import Terms, without_end_loops
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences, pack
from pednav_db.progress import Advance, Progress
from pednav_db.routing.logit.windows import Bound
from pednav_db.settings.estimation import EstimateSettings
from pednav_db.settings.paths import PathSettings
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_settings

# What is known of the phone, for drawn routes that are to be matched like the walk.
_PHONE = """walks.noise_m, extract(epoch from walks.ended_at - walks.started_at)::double precision
    / nullif(walks.n_fixes - walks.n_dropped - 1, 0) as interval_s"""
# Leaving out the straight walks would select on the outcome, and make turns look cheap.
_WALKS = f"""
    select walks.walk_id, walks.walker_id, {_PHONE}, matches.nodes
    from walks inner join matches on walks.walk_id = matches.walk_id
    where coalesce(walks.reject_reason, 'straight') = 'straight'"""
MATCHED = """
    from walks inner join (
        select walk_id, 0 as seq, quality, nodes from matches
        union all
        select walk_id, seq, quality, nodes from line_parts
    ) as routes on walks.walk_id = routes.walk_id
    where routes.quality >= (select value from settings where name = 'min_quality')
        and array_length(routes.nodes, 1) > 1"""
Reader = Callable[[str], pd.DataFrame]


def read_walks(read: Reader) -> tuple[pd.DataFrame, Sequences]:
    """The walks to weigh, in order, and their paths."""
    walks = read(_WALKS).sort_values("walk_id", ignore_index=True)
    return walks, without_end_loops(pack(walks.pop("nodes")))


def read_pieces(read: Reader, selector: Selector) -> tuple[pd.DataFrame, Sequences]:
    """The pieces of every well-matched walk, and the walk of each."""
    columns = f"walks.walk_id, walks.walker_id, {_PHONE}, routes.seq, routes.nodes"
    rows = read(f"select {columns} {MATCHED}")
    rows = rows.sort_values(["walk_id", "seq"], ignore_index=True)
    keys = rows["walk_id"].to_numpy() + (rows.pop("seq").to_numpy(np.int64) << 40)
    pieces, row = selector.pieces(pack(rows.pop("nodes")), keys)
    return rows.take(row).reset_index(drop=True), pieces


@dataclass(frozen=True)
class Weigher:
    """Weighs paths on the study's network, given their walkers' numbers."""

    weigh: Callable[..., Weighed]
    selector: Selector
    threads: int | None = None  # that draw the baseline's routes
    logit: RecursiveLogit | None = None

    def __call__(
        self, paths: Sequences, walker: Ints, *, pieces: bool = False, **more: Any
    ) -> Weighed:
        return self.weigh(paths, walker, cut=CUT if pieces else None, **more)

    def baseline(self, paths: Sequences, *, pieces: bool = False) -> pd.DataFrame:
        # Routes that are drawn between the ends of pieces were never cut, so they need no offset.
        alike = partial(self.weigh, cut=0.0 if pieces else None, tests_asymmetry=False)
        return baseline(paths, self.selector, alike, self.threads)


@contextmanager
def weighing(
    db: Connection,
    graph: Graph,
    names: list[str],
    workers: Workers,
    progress: Progress,
    share: float = 1,
) -> Iterator[tuple[Weigher, dict[str, Term]]]:
    """What weighs the paths, and the further terms. A `share` of the walkers needs fewer paths."""
    rules = read_settings(db, EstimateSettings)
    rules = replace(rules, least_paths=max(int(share * rules.least_paths), 2))
    more = further_terms(graph, ["climb", *names] if graph.directed else names)
    terms = Terms.of(graph, {name: term.values for name, term in more.items()})
    kept = read_settings(db, PathSettings)
    # The model chooses among the routes that the study would have kept.
    logit = RecursiveLogit(terms, Bound(kept.max_length_ratio, rules.detour_step_m))
    selector = Selector(terms.arcs, kept)
    with workers.pool(partial(_batch, logit)) as pool, progress("Fitting weights", None) as advance:
        fit = partial(weigh, terms, solve=partial(_solve, pool, advance), rules=rules)
        yield Weigher(fit, selector, workers.count, logit), more


def _batch(logit: RecursiveLogit, task: tuple[Floats, Ints]) -> Expected:
    return logit.expected(*task)


def _solve(pool: Pool, advance: Advance, weights: Floats, ends: Ints) -> Expected:
    size = pool.batch_size(len(ends), least=4, most=2000)
    parts = []
    for part in pool.map((weights, ends[at : at + size]) for at in range(0, len(ends), size)):
        parts.append(part)
        advance(len(part.log_z))
    return Expected._make(map(np.concatenate, zip(*parts, strict=True)))
