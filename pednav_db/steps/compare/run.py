"""`pednav compare`: detour, DPF and both route models by group of walks, and their differences."""

import json
import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pednav_db._util.notebooks import Readable
from pednav_db._util.workers import Workers
from pednav_db.analysis.moments import ModelFitter
from pednav_db.analysis.stored_pass import read_anchor
from pednav_db.analysis.weighing import read_walks, weighing
from pednav_db.choice.baseline import judged
from pednav_db.choice.weighing import metres_columns
from pednav_db.errors import InputError, NotReadyError
from pednav_db.network.graph import Graph
from pednav_db.progress import Progress
from pednav_db.routing.arcs import take
from pednav_db.stats import groups
from pednav_db.stats.group_words import in_words, measure_of
from pednav_db.stats.groups import Measured
from pednav_db.stats.permutation import benjamini_hochberg
from pednav_db.steps.compare import STEP
from pednav_db.store.declarations import Job
from pednav_db.store.freshness import State, record_done, require, states
from pednav_db.store.network import read_graph
from pednav_db.store.people import evaluate
from pednav_db.store.requests import COMPARE_ENTRY, compared_by, estimated_terms
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import write_state
from pednav_loaders.networks.ends import labels_of

log = logging.getLogger(__name__)

_MOST_GROUPS = 24
_MEANS = {
    "detour": "select walk_id, walker_id, length_m / shortest_m - 1 as x from paths",
    # Of the paper's estimate, if the study has it.
    "dpf": """select paths.walk_id, paths.walker_id,
            (vector.log_probability > distance.log_probability)::integer as x
        from paths
        inner join path_scores as vector on paths.walk_id = vector.walk_id
        inner join path_scores as distance
            on vector.walk_id = distance.walk_id and vector.estimate = distance.estimate
        where vector.model = 'vector' and distance.model = 'distance'
            and vector.log_probability != distance.log_probability
            and vector.estimate = (select min(estimate) from dpf_overall)""",
}
_OF_A_TERM = ("equivalent_m", *metres_columns("worth"), "is_clear", "note")
_OF_A_PARAMETER = ("ci_low", "ci_high", "n_paths", "n_walkers", "note")
# The measure, the group, its value, and further columns.
Found = Iterator[tuple[str, str, Measured | None, dict[str, Any]]]


@dataclass(frozen=True)
class Compared(Readable):
    """The rows that `Study.compare` wrote to `group_results` and `group_differences`."""

    results: pd.DataFrame
    differences: pd.DataFrame

    def __str__(self) -> str:
        words = in_words(self.results, self.differences)
        return f"{words}\nSee the tables group_results and group_differences."


def compare(
    db: Connection, by: str, terms: list[str], workers: Workers, progress: Progress
) -> Compared:
    """Without `terms`, it weighs those of the latest estimate."""
    terms = terms or estimated_terms(db)
    is_simulated = states(db)["simulate"] != State.MISSING
    require(db, "paths", *(("simulate", "fits") if is_simulated else ()))
    group = _groups(db, by)
    measures = ["detour", "dpf"] if is_simulated else ["detour"]
    results: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
    measured: defaultdict[str, dict[str, Measured]] = defaultdict(dict)
    for measure, name, found, columns in (
        *_means(db, measures, group),
        *_weights(db, graph := read_graph(db), terms, group, workers, progress),
        *_parameters(db, ModelFitter(db, graph, terms, workers.count), terms, group, progress),
    ):
        if found:
            measured[measure][name] = found
            low, high = found.value - found.margin, found.value + found.margin
            columns = {"value": found.value, "ci_low": low, "ci_high": high} | columns
        results[measure].append({"measure": measure, "group_name": name, **columns})

    pairs = pd.DataFrame(
        {"measure": measure, **row}
        for measure in results
        for row in groups.differences(measured[measure])
    )
    if len(pairs):
        p = pairs["p_value"].dropna()
        pairs["q_value"] = pd.Series(
            benjamini_hochberg(p.to_numpy()) if len(p) else [], p.index, float
        )
    rows = pd.DataFrame(row for of_measure in results.values() for row in of_measure)
    rows = rows.astype({"note": "str"} | ({"is_clear": "boolean"} if "is_clear" in rows else {}))
    with db.transaction():
        clear(db, *STEP.tables)
        for table, frame in zip(STEP.tables, (rows, pairs), strict=True):
            db.append(table, frame.assign(seq=np.arange(len(frame))))
        write_state(db, **{COMPARE_ENTRY: json.dumps({"by": by, "terms": terms})})
        record_done(db, "compare")
    return Compared(*(db.frame(f"select * from {table} order by seq") for table in STEP.tables))


def update(db: Connection, job: Job) -> None:
    try:
        compare(db, *compared_by(db), job.workers, job.progress)
    except (InputError, NotReadyError) as error:  # one of the groups may have gone
        log.warning("The groups were not compared again. %s", error)


def _groups(db: Connection, by: str) -> pd.Series:
    """The group of each walk that counts, as an ordered category by walk_id."""
    counted = db.frame(
        "select walk_id from walks where coalesce(reject_reason, 'straight') = 'straight'"
    )
    value = evaluate(db, by, "--by").set_index("walk_id")["value"][counted["walk_id"]].dropna()
    labels = labels_of(value.sort_values(kind="stable")).dropna()
    names = labels.unique()
    if not 2 <= len(names) <= _MOST_GROUPS:
        raise InputError(
            f"--by must make 2 to {_MOST_GROUPS} groups of the paths, and makes {len(names):,}. "
            'For a number, give a condition, such as "age >= 65", or a `case`.'
        )
    return labels.astype(pd.CategoricalDtype(names, ordered=True))


def _by_group(
    rows: pd.DataFrame, group: pd.Series
) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    for name, own in rows.groupby(group.reindex(rows["walk_id"]).array, observed=False):
        yield (
            name,
            own,
            {"n_paths": len(own), "n_walkers": own["walker_id"].nunique(), "note": None},
        )


def _means(db: Connection, measures: list[str], group: pd.Series) -> Found:
    for measure in measures:
        for name, rows, columns in _by_group(
            db.scan(_MEANS[measure]).sort_values("walk_id"), group
        ):
            values, walker = rows["x"].to_numpy(float), rows["walker_id"].to_numpy(object)
            yield measure, name, groups.mean(values, walker) if len(rows) else None, columns


def _weights(
    db: Connection,
    graph: Graph,
    terms: list[str],
    group: pd.Series,
    workers: Workers,
    progress: Progress,
) -> Found:
    walks, paths = read_walks(db.scan)
    limits, anchor = None, read_anchor(db, terms)
    with weighing(db, graph, terms, workers, progress) as (weigh, _):
        for name, rows, columns in _by_group(walks, group):
            walker, walkers = pd.factorize(rows["walker_id"])
            own = take(paths, rows.index.to_numpy())
            found = weigh.weigh(own, walker, tests_asymmetry=False, anchor=anchor)
            if found.errors is None:
                yield "length", name, None, columns | {"note": found.note}
                continue
            if limits is None:
                limits = weigh.baseline(
                    take(paths, np.flatnonzero(walks["walk_id"].isin(group.index)))
                )
            for row in judged(found.weights, limits).itertuples():
                term = found.fitted.index(row.term) if row.term in found.fitted else None
                value = (
                    None if term is None else Measured.of(row.weight, found.errors, term, walkers)
                )
                yield row.term, name, value, columns | {c: getattr(row, c) for c in _OF_A_TERM}


def _parameters(
    db: Connection, fitter: ModelFitter, terms: list[str], group: pd.Series, progress: Progress
) -> Found:
    """Those of the fitted model. A term's has a name of its own, as the logit weighs it too."""
    walks, paths = read_walks(db.scan)
    with progress("Fitting the route model", len(group.cat.categories)) as advance:
        for name, rows, _ in _by_group(walks, group):
            fit, _ = fitter(rows, take(paths, rows.index.to_numpy()))
            ids = rows["walker_id"].unique()
            # A user's attribute may be called sigma, and its weight then keeps that name.
            for row in fit.rows[~fit.rows["parameter"].map(measure_of).isin(terms)].itertuples():
                found = fit.measured.get(row.parameter) if row.is_settled else None
                found = found and found.relabelled(ids)
                columns = {c: getattr(row, c) for c in _OF_A_PARAMETER}
                yield measure_of(row.parameter), name, found, columns | {"value": row.estimate}
            advance(1)
