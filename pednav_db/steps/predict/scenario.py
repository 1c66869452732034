"""Footfall before and after a change of the study's network. It writes nothing."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pednav_db._util.arrays import Bools
from pednav_db._util.files import refuse_urls
from pednav_db._util.words import count
from pednav_db.errors import InputError
from pednav_db.network.model import Network
from pednav_db.prediction.changes import Changed, with_lines
from pednav_db.prediction.closures import closed_edges
from pednav_db.prediction.scenario import Outcome, Scenario, by_draws, by_solving, trip_table
from pednav_db.prediction.snapping import UNCONNECTED
from pednav_db.progress import Progress
from pednav_db.settings.paths import PathSettings
from pednav_db.settings.prediction import PredictionSettings
from pednav_db.steps.predict.demand import Request, flow_rows, routable, solved
from pednav_db.steps.predict.fitted import LOGIT, LOGIT_COLUMNS
from pednav_db.store.attributes import measures
from pednav_db.store.freshness import require
from pednav_db.store.tables import as_layer
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_settings
from pednav_loaders import LoadError
from pednav_loaders.user_table import layer_flag

log = logging.getLogger(__name__)

_MISSING_LINKS = "missing_links"
_EXPLAINED = 10


def _layer(
    db: Connection, role: str, source: Any, crs: str | None, srid: int, reading: Mapping[str, Any]
) -> tuple[str, gpd.GeoDataFrame]:
    """`role` is add or close."""
    refuse_urls(source)
    if source is None:
        return "", gpd.GeoDataFrame(geometry=[], crs=srid)
    if (
        isinstance(source, str | Path)
        and str(source) == _MISSING_LINKS
        and not Path(source).exists()
    ):
        require(db, "paths")
        if (links := db.frame("select * from missing_links order by link_id")).empty:
            raise InputError("The table missing_links is empty, so there is nothing to add.")
        return _MISSING_LINKS, links.assign(name="Missing link " + links["link_id"].astype("str"))
    flags = {name: reading.get(name) for name in ("encoding", "lat_column", "lon_column")}
    read = partial(
        as_layer,
        source,
        layer=reading.get(f"{role}_layer"),
        srid=srid,
        of_lines=role == "add",
        **flags,
    )
    with suppress(LoadError):  # --crs is the demand's, and a layer's only if it names none
        return read(crs=None)
    with layer_flag(f"--{role}-layer"):
        return read(crs=crs)


def _idle(name: str, layer: gpd.GeoDataFrame, reasons: dict[int, str]) -> pd.DataFrame:
    """Warn of the features that change nothing, and give them as rows of `changes`."""
    rows = list(reasons)
    labels = layer["name"].iloc[rows] if "name" in layer else [None] * len(rows)
    notes = [
        f"feature {row + 1}{'' if pd.isna(label) else f' ({str(label)!r})'} {reasons[row]}"
        for row, label in zip(rows, labels, strict=True)
    ]
    if notes:
        listing = "".join(f"\n  {note}" for note in notes[:_EXPLAINED])
        log.warning("%s: no trip is changed by %s:%s", name, count(len(notes), "feature"), listing)
    return pd.DataFrame(
        {
            "change": "unused",
            "note": [f"{name}: {note}" for note in notes],
            "geom": layer.geometry.to_numpy()[rows],
        }
    )


def _change(
    db: Connection,
    network: Network,
    add: Any,
    close: Any,
    crs: str | None,
    crossings: str | None,
    reading: Mapping[str, Any],
) -> tuple[Changed, Bools, pd.DataFrame]:
    if crossings not in (None, "join", "bridge"):
        raise InputError(f"--crossings is join or bridge, not {crossings!r}.")
    snap_m = read_settings(db, PredictionSettings).feature_snap_m
    (add_name, lines), (close_name, shapes) = (
        _layer(db, *one, crs, network.srid, reading) for one in (("add", add), ("close", close))
    )
    counts = [name for name, measure in measures(db).items() if measure == "count"]
    # A missing link is a guess at where a path runs, so only its ends meet the streets.
    crossings = crossings or ("bridge" if add_name == _MISSING_LINKS else "join")
    changed, unjoined = with_lines(
        network, lines, snap_m, joins=crossings != "bridge", counts=counts
    )
    is_new = changed.feature >= 0
    is_closed, missed = closed_edges(
        changed.graph.geometry[~is_new], shapes.geometry.to_numpy(), snap_m
    )
    is_closed = np.append(is_closed, np.zeros(is_new.sum(), bool))
    why = f"meets no street that routes use within {snap_m:g} m"
    idle = pd.concat(
        [_idle(add_name, lines, unjoined), _idle(close_name, shapes, dict.fromkeys(missed, why))]
    )
    if len(idle) == len(lines) + len(shapes):
        first = next(iter(idle["note"]), "The layer has no features")
        raise InputError(
            f"{first}, so the scenario changes nothing. Draw each line from street to street, or "
            "raise the setting feature_snap_m."
        )
    if is_closed.all():
        raise InputError(f"{close_name}: closes every street. Check its CRS and its extent.")
    return changed, is_closed, idle


def _tables(
    changed: Changed, is_closed: Bools, outcome: Outcome
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The flows, and the edges that changed with their footfall both ways."""
    change = pd.Series(np.select([is_closed, changed.feature >= 0], ["closed", "added"], ""))
    is_shown = (outcome.before > 0) | (outcome.after > 0) | np.repeat(change.to_numpy() != "", 2)
    flows = flow_rows(changed.graph, shown := np.flatnonzero(is_shown))
    edge = shown // 2
    flows = flows.assign(
        flow_id=2 * changed.edge_id[edge] + shown % 2,
        edge_id=changed.edge_id[edge],
        part=changed.part[edge],
        change=change.where(change != "").to_numpy()[edge],
        before=outcome.before[shown],
        after=outcome.after[shown],
        difference=(outcome.after - outcome.before)[shown],
    )
    rules = {"change": "first", "name": "first", "before": "sum", "after": "sum", "geom": "first"}
    return flows, flows.dropna(subset="change").groupby(["edge_id", "part"]).agg(
        rules
    ).reset_index()


def predict_scenario(
    db: Connection,
    request: Request,
    add: Any,
    close: Any,
    crs: str | None,
    crossings: str | None,
    progress: Progress,
    **reading: Any,
) -> Scenario:
    """Trips keep the nodes that they have on the study's network. `reading` is for the layers."""
    network, spec, ends = request.network, request.spec, request.trips
    graph, (changed, is_closed, idle) = (
        network.graph,
        _change(db, network, add, close, crs, crossings, reading),
    )
    after = changed.without(is_closed)
    problems = {
        row: reason
        for row, reason in ends.problems.items()
        if reason != UNCONNECTED or not after.connects(ends.nodes[row])
    }
    pairs = routable(request.demand, ends._replace(problems=problems))
    if spec is None:
        ratio = read_settings(db, PathSettings).max_length_ratio
        solve = partial(solved, db, progress=progress, with_lengths=True)
        outcome = by_solving(graph, changed, is_closed, pairs, solve, ratio)
    else:
        draws = request.draws(pairs)
        with progress("Predicting footfall before and after", int(draws.sum())) as advance:
            outcome = by_draws(graph, changed, is_closed, pairs, draws, spec, request.seed, advance)
    flows, changes = _tables(changed, is_closed, outcome)
    trips = trip_table(graph, after, pairs, outcome)
    frames = (
        flows.assign(**(asdict(spec) if spec else LOGIT_COLUMNS)).astype({"beta": float}),
        trips.assign(geom=shapely.linestrings(graph.xy[pairs.nodes])),
        pd.concat([changes, idle], ignore_index=True).astype(
            {"edge_id": "Int64", "part": "Int64", "note": "str"}
        ),
    )
    flows, trips, changes = (
        gpd.GeoDataFrame(frame, geometry="geom", crs=network.srid) for frame in frames
    )
    return Scenario(
        flows, trips, changes, request.left_out(problems), spec.model if spec else LOGIT
    )
