"""Walks to check by eye: which, and all that is known of each."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pednav_db._util.arrays import Floats
from pednav_db._util.words import count, listed, sentences
from pednav_db.errors import InputError
from pednav_db.matching.breaks import END_M
from pednav_db.matching.splitting import SLOWEST_UNSEEN_MS
from pednav_db.report.data.scenes import Mark, Scene, fixes_of
from pednav_db.report.text.phrases import ROUTES, outcome_meaning, outcome_name
from pednav_db.warehouse.connection import Connection, among

_MOST_WALKS = 300
_MOST_FIXES = 2000  # drawn of one walk
_SPEED_OVER_S = 30.0
_SPEED_POINTS = 150
_WALKS = """
    select walks.*, coalesce(reject_reason, 'kept') as outcome, measured.length_m,
        measured.shortest_m, path_geom, shortest_geom, part, gaps
    from walks
    inner join matches on walks.walk_id = matches.walk_id
    left join int_measured_routes as measured on walks.walk_id = measured.walk_id
    where {} order by reject_reason nulls first, walks.walk_id"""
_BESIDE = "select walk_id, is_whole, failure from matches where trace_id = $1 and part = $2"
_LEFT, _REJOINED = "Leaves the streets", "Joins the streets"


def _refuse_unknown(given: Sequence[Any], known: pd.Series, noun: str, hint: str) -> None:
    if unknown := sorted(set(given) - set(known)):
        raise InputError(f"The study has no {noun} {unknown[0]!r}. {hint}")


def choose_walks(
    db: Connection,
    walks: Sequence[int],
    walkers: Sequence[str],
    outcomes: Sequence[str],
    sample: int,
    seed: int,
) -> list[int]:
    """The given walks, or else a sample of each outcome, the same on both databases."""
    if sample < 1 or seed < 0:
        raise InputError("--sample must be at least 1, and --seed at least 0.")
    rows = db.frame(
        "select walk_id, walker_id, coalesce(reject_reason, "
        "'kept') as outcome from walks order by 1"
    )
    _refuse_unknown(walks, rows["walk_id"], "walk", "The table walks has their ids.")
    _refuse_unknown(walkers, rows["walker_id"], "walker", "The table walks has their ids.")
    _refuse_unknown(
        outcomes, rows["outcome"], "outcome", f"It has {listed(sorted(set(rows['outcome'])))}."
    )
    for column, wanted in (("walk_id", walks), ("walker_id", walkers), ("outcome", outcomes)):
        rows = rows[rows[column].isin(wanted)] if wanted else rows
    if not walks:
        rows = (
            rows.sample(frac=1, random_state=np.random.default_rng(seed))
            .groupby("outcome")
            .head(sample)
        )
    if not 0 < len(rows) <= _MOST_WALKS:
        raise InputError(
            f"That chooses {len(rows):,} walks, and a page shows 1 to {_MOST_WALKS}. Choose others."
        )
    return list(rows["walk_id"])


def _speeds(xy: Floats, time_s: Floats) -> list[tuple[float, float]]:
    """Over half a minute, since the steps between single fixes are mostly noise."""
    end = np.searchsorted(time_s, time_s + _SPEED_OVER_S)
    start = np.flatnonzero(end < len(time_s))
    start = start[:: len(start) // _SPEED_POINTS + 1]
    speeds = np.hypot(*(xy[end[start]] - xy[start]).T) / (time_s[end[start]] - time_s[start])
    minutes = (time_s[start] + time_s[end[start]] - 2 * time_s[0]) / 120
    return list(zip(minutes.round(2).tolist(), speeds.round(2).tolist(), strict=True))


def _note(walk: Any, settings: dict[str, float]) -> str:
    seconds = (walk.ended_at - walk.started_at).total_seconds() if pd.notna(walk.started_at) else 0
    fixes = f"It has {count(walk.n_fixes, 'fix')}, of which {walk.n_dropped:,} were dropped"
    return sentences(
        f"{outcome_name(walk.outcome)}.",
        outcome_meaning(walk.outcome, settings),
        fixes + (f", over {seconds / 60:,.1f} minutes." if seconds else ", and no times."),
        ""
        if pd.isna(walk.length_m)
        else f"It is {walk.length_m:,.0f} m long, and the shortest route {walk.shortest_m:,.0f} m.",
        f"Its mean speed is {walk.matched_m / seconds:.1f} m/s."
        if seconds and walk.matched_m > 0
        else "",
        ""
        if pd.isna(walk.quality)
        else f"The match has a quality of {walk.quality:.2f}, out of 1.",
        "" if pd.isna(walk.noise_m) else f"The GPS error is about {walk.noise_m:.0f} m.",
    )


def _dots(kind: str, label: str, xy: Floats) -> Mark:
    return Mark(kind, label, shapely.MultiPoint(xy[:: len(xy) // _MOST_FIXES + 1]))


def _breaks_in_line(walk: Any, xy: Floats) -> Iterator[Mark]:
    """A line with no times is one walk, however often it leaves the streets."""
    for left, rejoined in np.reshape(walk.gaps if np.ndim(walk.gaps) else [], (-1, 2, 2)):
        yield Mark("break", _LEFT, shapely.Point(left))
        yield Mark("break", _REJOINED, shapely.Point(rejoined))
    for at, label in ((0, _REJOINED), (-1, _LEFT)) if walk.outcome == "broken" else ():
        if (end := shapely.get_point(walk.geom, at)).distance(shapely.Point(xy[at])) > END_M:
            yield Mark("break", label, end)


def _breaks_at_ends(
    db: Connection, walk: Any, xy: Floats, time_s: Floats, srid: int, settings: dict[str, float]
) -> Iterator[Mark]:
    """A piece of a timed walk broke where the next part of its trace goes on from it."""
    for at, step, label in ((0, -1, _REJOINED), (-1, 1, _LEFT)):
        for other, is_whole, failure in db.rows(_BESIDE, walk.trace_id, walk.part + step):
            beside, beside_s = fixes_of(db, other, srid)
            if not len(beside) or failure == "ride":
                continue
            gap_m, gap_s = np.hypot(*(xy[at] - beside[~at])), abs(time_s[at] - beside_s[~at])
            is_hole = gap_m > max(settings["hole_m"], SLOWEST_UNSEEN_MS * gap_s)
            if is_hole or (not is_whole and gap_s <= settings["pause_s"]):
                end = shapely.get_point(walk.geom, at)
                yield Mark("break", f"No fixes for {gap_m:,.0f} m" if is_hole else label, end)
                yield _dots("other_fixes", "Fixes beyond the break", beside)


def walk_scenes(db: Connection, walk_ids: Sequence[int], srid: int) -> list[Scene]:
    settings, scenes = dict(db.rows("select name, value from settings")), []
    walks = db.frame(_WALKS.format(among("walks.walk_id", walk_ids)))
    for walk in pd.DataFrame(walks).astype({"matched_m": float}).itertuples():
        xy, time_s = fixes_of(db, walk.walk_id, srid)
        is_timed, breaks = bool(len(xy) and np.isfinite(time_s).all()), list[Mark]()
        if is_timed and walk.outcome == "broken":
            breaks += _breaks_at_ends(db, walk, xy, time_s, srid, settings)
        elif len(xy) and not is_timed:
            breaks += _breaks_in_line(walk, xy)
        marks = [
            Mark("path", "Path", walk.path_geom),
            Mark("walked", "Matched line", walk.geom),
            Mark("shortest", f"{ROUTES['shortest']} route", walk.shortest_geom),
            _dots("fixes", "Fixes", xy),
            *breaks,
            *(
                Mark("end", text, shapely.Point(xy[at]))
                for text, at in (("Start", 0), ("End", -1))
                if len(xy)
            ),
        ]
        trip = (
            ""
            if pd.isna(walk.trip) or walk.walker_id.endswith(walk.trip)
            else f", trip {walk.trip}"
        )
        scenes.append(
            Scene(
                f"Walk {walk.walk_id} by {walk.walker_id}{trip}",
                _note(walk, settings),
                [mark for mark in marks if shapely.get_num_coordinates(mark.geom)],
                outcome_name(walk.outcome),
                _speeds(xy, time_s) if is_timed else (),
            )
        )
    return scenes
