"""`pednav estimate`: the fitted model and the logit, and there against back on all paths."""

import json
import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Floats
from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count, paths_and_straight, sentences
from pednav_db._util.workers import Workers
from pednav_db.analysis.models import costs_of, parameters_of
from pednav_db.analysis.moments import ModelFitter
from pednav_db.analysis.stored_pass import rows_of
from pednav_db.analysis.weighing import MATCHED, Weigher, read_pieces, read_walks, weighing
from pednav_db.choice.baseline import judged
from pednav_db.choice.fit_words import in_words, steering
from pednav_db.choice.model_checks import model_checks
from pednav_db.choice.selection import Selector
from pednav_db.choice.weighing import metres_columns
from pednav_db.choice.words import advice
from pednav_db.models.further_terms import EXAMPLES, Term
from pednav_db.models.logit import RecursiveLogit
from pednav_db.models.route_model import SIGMA, STEERING, TURN
from pednav_db.network.sequences import Sequences
from pednav_db.progress import Progress
from pednav_db.routing.logit import BASIC
from pednav_db.settings.estimation import EstimateSettings
from pednav_db.steps.estimate import STEP
from pednav_db.steps.estimate.robustness import under_stricter_rules
from pednav_db.store.declarations import Job
from pednav_db.store.freshness import State, record_done, require, states
from pednav_db.store.network import read_graph
from pednav_db.store.requests import PIECES_ENTRY, TERMS_ENTRY, estimated_terms, is_in_pieces
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import read_settings, write_state

_LINES_WITHOUT_PARTS = """select count(*) from walks
    where reject_reason = 'leaves_network' and not exists (select 1 from line_parts)"""
_UNITS = {
    SIGMA: "spread of the log of a street's cost",
    STEERING: "0 is the distance model and 1 the vector model",
    TURN: "metres for each turn",
}
_GAIN = 2  # pieces are suggested if they hold this many times the links of the whole paths

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Estimated(Readable):
    """What `Study.estimate` found.

    `fit` holds the rows of the table `route_model_fit`, and `weights` those of `route_weights`.
    """

    n_paths: int
    n_walkers: int
    weights: pd.DataFrame
    note: str  # why the logit was not fitted, or a caution
    words: str
    n_pieces: int | None = None
    fit: pd.DataFrame = field(default_factory=pd.DataFrame)
    n_straight: int = 0  # among `n_paths`: walks that were rejected only for being straight

    @property
    def outcome(self) -> str:
        if not self.words:
            return self.note
        what = paths_and_straight(self.n_paths, self.n_straight)
        if self.n_pieces is not None:
            what = f"{count(self.n_pieces, 'piece')} of {count(self.n_paths, 'walk')}"
        return (
            f"Weighed {what} by {count(self.n_walkers, 'walker')}: see the tables "
            "route_model_fit, route_weights, robustness and asymmetry_overall."
        )

    def __str__(self) -> str:
        return f"{self.outcome}\n{self.words}".strip()


def estimate(
    db: Connection,
    names: Iterable[str],
    workers: Workers,
    progress: Progress,
    pieces: bool = False,
) -> Estimated:
    require(db, "paths")
    names = list(dict.fromkeys(map(str, names)))
    (walks, paths), graph = read_walks(db.scan), read_graph(db)
    with weighing(db, graph, names, workers, progress) as (weigher, more):
        found = whole = weigher(paths, pd.factorize(walks["walker_id"])[0])
        tables = {"asymmetry_overall": pd.DataFrame([_sizes(walks) | whole.asymmetry])}
        if whole.anchor:
            tables["logit_pass"] = rows_of(whole.anchor)
        if pieces:
            _warn_of_lines_without_parts(db)
            walks, paths = read_pieces(db.scan, weigher.selector)
            found = weigher(paths, pd.factorize(walks["walker_id"])[0], pieces=True)
        fit = _sizes(walks) | {
            "note": found.note or None,
            "n_pieces": len(walks) if pieces else None,
            "n_in_pieces": None if pieces else _walks_in_pieces(db, weigher.selector, paths),
        }
        if len(found.weights):
            weights = judged(found.weights, weigher.baseline(paths, pieces=pieces))
            if pieces and len(whole.weights):
                of_whole = whole.weights.set_index("term")[metres_columns("worth")]
                weights = weights.join(of_whole.set_axis(metres_columns("whole"), axis=1), "term")
            scores = found.scores.groupby(walks["walk_id"]).sum(min_count=1).reset_index()
            tables |= {"route_weights": _described(weights, more), "logit_scores": scores}
            fit["log_likelihood"] = scores["log_probability"].sum()

    with progress("Fitting the route model", None):
        fitter = ModelFitter(db, graph, names, workers.count)
        model, moments = main = fitter(walks, paths, pieces=pieces)
        tables["route_model_fit"] = _with_units(model.rows, more)
        tables["robustness"] = under_stricter_rules(db, walks["walk_id"], main, fitter)
        if moments:
            fitted = parameters_of(model.rows), moments.rematched
            logit, most_ratio = _logit(weigher, found.weights, more), fitter.rules.max_length_ratio
            checks = model_checks(moments.trips, most_ratio, fitted, logit, workers.count)
            tables["route_model_checks"] = checks.assign(seq=np.arange(len(checks)))

    tables["logit_fit"] = pd.DataFrame([fit]).astype({"n_pieces": "Int32", "n_in_pieces": "Int32"})
    with db.transaction():
        clear(db, *STEP.tables)
        for name, rows in tables.items():
            db.append(name, rows.astype({"note": "str"}) if "note" in rows else rows)
        write_state(db, **{TERMS_ENTRY: json.dumps(names) if names else None})
        write_state(db, **{PIECES_ENTRY: "yes" if pieces else None})
        record_done(db, "estimate", (), names + ["--pieces"] * pieces)
    db.analyze("logit_scores")
    return _estimated(db, found.note)


def _logit(
    weigher: Weigher, weights: pd.DataFrame, more: dict[str, Term]
) -> tuple[RecursiveLogit, Floats] | None:
    if weigher.logit is None or weights.empty:
        return None
    costs = costs_of(weights.set_index("term"))
    return weigher.logit, np.array([-costs.get(name, 0.0) for name in (*BASIC, *more)])


def _estimated(db: Connection, note: str) -> Estimated:
    model, checks, weights = (
        db.frame(f"select * from {table} order by seq")
        for table in ("route_model_fit", "route_model_checks", "route_weights")
    )
    row, answer = db.frame("select * from logit_fit"), in_words(model, checks, weights, note)
    words = sentences(steering(model), answer.detail, advice(row)) if answer else ""
    n_paths, n_walkers, n_pieces = db.rows("select n_paths, n_walkers, n_pieces from logit_fit")[0]
    n_straight = 0 if n_pieces else n_paths - db.value("select count(*) from paths")
    return Estimated(n_paths, n_walkers, weights, note, words, n_pieces, model, n_straight)


def update(db: Connection, job: Job) -> str | None:
    last = estimated_terms(db), is_in_pieces(db)
    terms, pieces = job.options.get("estimate", last)
    is_done = states(db).get("estimate") == State.DONE and (terms, pieces) == last
    if is_done and db.value("select 1 from route_model_fit"):  # which release 0.3 did not write
        return None
    return estimate(db, terms, job.workers, job.progress, pieces).outcome


def _sizes(walks: pd.DataFrame) -> dict[str, Any]:
    return {"n_paths": walks["walk_id"].nunique(), "n_walkers": walks["walker_id"].nunique()}


def _walks_in_pieces(db: Connection, selector: Selector, paths: Sequences) -> int | None:
    """How many walks would give pieces, if those are worth suggesting."""
    needed = _GAIN * (len(paths.values) - len(paths.offsets) + 1)
    if (db.value(f"select sum(array_length(routes.nodes, 1) - 1) {MATCHED}") or 0) < needed:
        return None
    walks, pieces = read_pieces(db.scan, selector)
    is_enough = len(walks) >= read_settings(db, EstimateSettings).least_paths
    is_gain = len(pieces.values) - len(walks) >= needed
    return walks["walk_id"].nunique() if is_enough and is_gain else None


def _warn_of_lines_without_parts(db: Connection) -> None:
    if n_lines := db.value(_LINES_WITHOUT_PARTS):
        log.warning(
            "No parts are stored for the lines that leave the streets (%s), since an earlier "
            "release matched them. To weigh them too, load the walks into a new study.",
            f"{n_lines:,}",
        )


def _examples(more: dict[str, Term]) -> dict[str, tuple[str, float]]:
    return EXAMPLES | {name: (term.example, term.example_size) for name, term in more.items()}


def _with_units(rows: pd.DataFrame, more: dict[str, Term]) -> pd.DataFrame:
    examples = pd.DataFrame(_examples(more), ["example", "example_size"]).T
    rows = rows.join(examples.drop([SIGMA, STEERING], errors="ignore"), "parameter")
    unit = rows["parameter"].map(_UNITS).fillna("metres for each unit of the term")
    return rows.assign(unit=unit).astype({"example": "str", "example_size": float})


def _described(rows: pd.DataFrame, more: dict[str, Term]) -> pd.DataFrame:
    examples = _examples(more)
    gaps = rows["term"].map({name: term.note for name, term in more.items()})
    notes = [
        " ".join(filter(pd.notna, both)) or None for both in zip(rows["note"], gaps, strict=True)
    ]
    example, size = zip(*map(examples.__getitem__, rows["term"]), strict=True)
    return rows.assign(example=example, example_size=size, note=notes, seq=np.arange(len(rows)))
