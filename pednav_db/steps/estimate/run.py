"""`pednav estimate`: what each term of a route is worth, and there against back on all paths."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Floats, Ints
from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count
from pednav_db._util.workers import Pool, Workers
from pednav_db.choice.attributes import EXAMPLES, Term
from pednav_db.choice.logit import Expected, Logit
from pednav_db.choice.terms import without_end_loops
from pednav_db.choice.weighing import Weighed, weigh
from pednav_db.choice.words import in_words
from pednav_db.network.sequences import Sequences, pack
from pednav_db.progress import Advance, Progress
from pednav_db.settings.estimation import EstimateSettings
from pednav_db.steps.estimate import STEP
from pednav_db.steps.estimate.logit import logit_of, read_terms
from pednav_db.store.declarations import Job
from pednav_db.store.freshness import State, made_from, record, require, states
from pednav_db.store.network import read_graph
from pednav_db.store.requests import TERMS_ENTRY, estimated_terms
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import fingerprint, read_settings, write_state

# Leaving out the straight walks would select on the outcome, and make turns look cheap.
_WALKS = """
    select walks.walk_id, walks.walker_id, matches.nodes
    from walks inner join matches on walks.walk_id = matches.walk_id
    where coalesce(walks.reject_reason, 'straight') = 'straight'"""


@dataclass(frozen=True)
class Estimated(Readable):
    """What `Study.estimate` found. `weights` holds the rows of the table `route_weights`."""

    n_paths: int
    n_walkers: int
    weights: pd.DataFrame
    note: str  # why nothing was fitted, or a caution
    words: str

    @property
    def outcome(self) -> str:
        if self.weights.empty:
            return self.note
        return (
            f"Weighed {count(self.n_paths, 'path')} by {count(self.n_walkers, 'walker')}: see the "
            "tables route_weights and asymmetry_overall."
        )

    def __str__(self) -> str:
        return f"{self.outcome}\n{self.words}".strip()


def read_walks(db: Connection) -> tuple[pd.DataFrame, Sequences]:
    """The walks to weigh, in order, and their paths."""
    walks = db.scan(_WALKS).sort_values("walk_id", ignore_index=True)
    return walks, without_end_loops(pack(walks.pop("nodes")))


@contextmanager
def weighing(
    db: Connection, names: list[str], workers: Workers, progress: Progress
) -> Iterator[tuple[Callable[[Sequences, Ints], Weighed], dict[str, Term]]]:
    """A function that weighs paths, given their walkers' numbers; and the further terms."""
    graph, rules = read_graph(db), read_settings(db, EstimateSettings)
    more = read_terms(db, graph, ["climb", *names] if graph.directed else names)
    terms, logit = logit_of(db, graph, more)
    with workers.pool(partial(_batch, logit)) as pool, progress("Fitting weights", None) as advance:
        yield partial(weigh, terms, solve=partial(_solve, pool, advance), rules=rules), more


def estimate(
    db: Connection, names: Iterable[str], workers: Workers, progress: Progress
) -> Estimated:
    require(db, "paths")
    names = list(dict.fromkeys(map(str, names)))
    walks, paths = read_walks(db)
    walker, walkers = pd.factorize(walks["walker_id"])
    with weighing(db, names, workers, progress) as (weigh_paths, more):
        found = weigh_paths(paths, walker)

    sizes = {"n_paths": len(walks), "n_walkers": len(walkers)}
    tables = {
        "logit_fit": pd.DataFrame([sizes | {"note": found.note or None}]),
        "asymmetry_overall": pd.DataFrame([sizes | found.asymmetry]),
    }
    if len(found.weights):
        tables["logit_fit"]["log_likelihood"] = found.scores["log_probability"].sum()
        tables["logit_scores"] = found.scores.assign(walk_id=walks["walk_id"])
        tables["route_weights"] = _described(found, more)
    with db.transaction():
        clear(db, *STEP.tables)
        for name, rows in tables.items():
            db.append(name, rows.astype({"note": "str"}) if "note" in rows else rows)
        write_state(db, **{TERMS_ENTRY: json.dumps(names)})
        write_state(db, estimate=fingerprint(made_from(db, "estimate"), names))
        record(db, "estimate")
    db.analyze("logit_scores")
    weights, asymmetry = (
        db.frame(f"select * from {table}")
        for table in ("route_weights order by seq", "asymmetry_overall")
    )
    words = in_words(weights, asymmetry, found.note).detail if len(weights) else ""
    return Estimated(len(walks), len(walkers), weights, found.note, words)


def update(db: Connection, job: Job) -> str | None:
    terms = job.options.get("estimate", last := estimated_terms(db))
    if states(db).get("estimate") == State.DONE and terms == last:
        return None
    return estimate(db, terms, job.workers, job.progress).outcome


def _batch(logit: Logit, task: tuple[Floats, Ints]) -> Expected:
    return logit.expected(*task)


def _solve(pool: Pool, advance: Advance, weights: Floats, ends: Ints) -> Expected:
    size = pool.batch_size(len(ends), least=4, most=2000)
    parts = []
    for part in pool.map((weights, ends[at : at + size]) for at in range(0, len(ends), size)):
        parts.append(part)
        advance(len(part.log_z))
    return Expected._make(map(np.concatenate, zip(*parts, strict=True)))


def _described(found: Weighed, more: dict[str, Term]) -> pd.DataFrame:
    rows = found.weights
    examples = EXAMPLES | {name: (term.example, term.example_size) for name, term in more.items()}
    gaps = rows["term"].map({name: term.note for name, term in more.items()})
    notes = [
        " ".join(filter(pd.notna, both)) or None for both in zip(rows["note"], gaps, strict=True)
    ]
    example, size = zip(*map(examples.__getitem__, rows["term"]), strict=True)
    return rows.assign(example=example, example_size=size, note=notes, seq=np.arange(len(rows)))
