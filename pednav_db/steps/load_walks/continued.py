"""Traces of one walker from several files: those that are one walk, and those that cannot be.

An app that begins a file every hour cuts a walk in two, and an export may hold one walk twice.
"""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from pednav_db.errors import InputError
from pednav_db.warehouse.connection import Connection, among
from pednav_loaders.coordinates import DEGREE_M
from pednav_loaders.walks.people.two_places import Track, find_tangle

_DATED_S = 365 * 86_400  # earlier times count from the start of a recording
_GAP_S, _GAP_STEPS, _PAUSE_S = 10.0, 3, 300.0
_GAP_M, _GAP_MS = 50.0, 3.0
_SHARED_FIXES = 3
_ELSEWHERE_M = 100.0
_CHECKED_TRACES, _CHECKED_FIXES = 20, 200_000


def _spans(db: Connection, traces: Collection[int]) -> pd.DataFrame:
    """When and where each dated trace begins and ends, by walker and time."""
    return db.frame(
        f"""with spans as (
            select trace_id, min(walker_id) as walker_id, min(source_id) as source_id,
                count(*) as n_fixes, min(recorded_at) as began, max(recorded_at) as ended,
                avg(lon) as lon, avg(lat) as lat
            from fixes where {among("trace_id", traces)} group by trace_id
        )
        select spans.trace_id, spans.walker_id, spans.source_id, n_fixes, spans.lon, spans.lat,
            extract(epoch from began)::float8 as began, extract(epoch from ended)::float8 as ended,
            min(fixes.lon) filter (where recorded_at = began) as first_lon,
            min(fixes.lat) filter (where recorded_at = began) as first_lat,
            min(fixes.lon) filter (where recorded_at = ended) as last_lon,
            min(fixes.lat) filter (where recorded_at = ended) as last_lat
        from spans join fixes on spans.trace_id = fixes.trace_id and recorded_at in (began, ended)
        where extract(epoch from began) > {_DATED_S}
        group by 1, 2, 3, 4, 5, 6, 7, 8 order by 2, 7, 1"""
    )


def _neighbours(spans: pd.DataFrame) -> Iterator[tuple[pd.Series, pd.Series]]:
    """Pairs of one walker's traces from different files that overlap or nearly touch."""
    earlier: list[pd.Series] = []
    for later in spans.itertuples():
        earlier = [
            span
            for span in earlier
            if span.walker_id == later.walker_id and later.began - span.ended <= _PAUSE_S
        ]
        yield from ((span, later) for span in earlier if span.source_id != later.source_id)
        earlier.append(later)


def _metres(lon: float, lat: float, other_lon: float, other_lat: float) -> float:
    return float(DEGREE_M * np.hypot((lon - other_lon) * np.cos(np.radians(lat)), lat - other_lat))


def _goes_on(first: pd.Series, second: pd.Series) -> bool:
    """The gap is like that between two fixes, or is no pause and holds the turn of an hour."""
    gap_s = second.began - first.ended
    step_s = max((span.ended - span.began) / max(span.n_fixes - 1, 1) for span in (first, second))
    on_the_hour = first.ended // 3600 != second.began // 3600
    gap_m = _metres(first.last_lon, first.last_lat, second.first_lon, second.first_lat)
    is_soon = gap_s >= 0 and (on_the_hour or gap_s <= max(_GAP_S, _GAP_STEPS * step_s))
    return bool(is_soon and gap_m <= _GAP_M + _GAP_MS * gap_s)


def _repeats(db: Connection, first: pd.Series, second: pd.Series) -> bool:
    if second.began > first.ended:
        return False
    shared = " intersect ".join(
        f"select recorded_at, lon, lat from fixes where trace_id = {span.trace_id:d}"
        for span in (first, second)
    )
    return bool(db.value(f"select count(*) from ({shared}) as shared") >= _SHARED_FIXES)


def are_several_people(db: Connection, traces: Collection[int]) -> bool:
    """Whether files that were guessed to be one person's are often in two places at one time."""
    spans, apart = _spans(db, traces), set()
    for first, second in _neighbours(spans):
        overlap_s = min(first.ended, second.ended) - second.began
        longest_s = max(span.ended - span.began for span in (first, second))
        is_far = _metres(first.lon, first.lat, second.lon, second.lat) > _ELSEWHERE_M
        if is_far and overlap_s >= longest_s / 2:
            apart |= {first.trace_id, second.trace_id}
    return len(apart) > len(spans) / 4


def join_continued(db: Connection, loose: Collection[int]) -> set[int]:
    """Join these traces to the walker's that they continue or repeat. Gives all that changed."""
    chosen = among("trace_id", loose)
    theirs = db.rows(
        f"""select trace_id from traces where role = 'walk' and piece = '' and walker_id in (
            select walker_id from traces where role = 'walk' and piece = ''
            group by walker_id having count(*) > 1 and bool_or({chosen})
        )"""
    )
    into: dict[int, int] = {}

    def root(trace: int) -> int:
        while trace in into:
            trace = into[trace]
        return trace

    for first, second in _neighbours(_spans(db, [trace for (trace,) in theirs])):
        older, newer = sorted((root(first.trace_id), root(second.trace_id)))
        is_open = older != newer and (first.trace_id in loose or second.trace_id in loose)
        if is_open and (_goes_on(first, second) or _repeats(db, first, second)):
            into[newer] = older
    if not into:
        return set()
    moves = f"(values {', '.join(f'({trace:d}, {root(trace):d})' for trace in into)})"
    moves += " as moves (leaving, staying)"
    for table in ("fixes", "repeated_fixes"):
        db.execute(
            f"update {table} set trace_id = staying, trip = traces.trip from {moves} "
            f"join traces on staying = traces.trace_id where {table}.trace_id = leaving"
        )
    db.execute(
        f"update trace_attributes set trace_id = staying from {moves} where trace_id = leaving"
    )
    return {*into, *map(root, into)}


def refuse_tangled(db: Connection, shared: Collection[int], first_source: int) -> None:
    """Raise if files that give the same walker and trip are about different people."""
    some = sorted(shared)[:: len(shared) // _CHECKED_TRACES + 1]
    fixes = db.frame(
        f"""select trace_id, extract(epoch from recorded_at)::float8 as time_s, lon, lat,
            accuracy_m, source_id, walker_id
        from fixes where {among("trace_id", some)} and recorded_at is not null
        order by trace_id, recorded_at limit {_CHECKED_FIXES}"""
    )
    places = (fixes[name].to_numpy(float, na_value=np.nan) for name in fixes.columns[1:5])
    track, files = Track(fixes["trace_id"].to_numpy(), *places), fixes["source_id"].to_numpy()
    tangle = find_tangle(track, {"file": files}) if len(fixes) > 2 else None
    if tangle and tangle.separators:
        pair = files[max(tangle.row - 1, 0) : tangle.row + 2]
        if pair.max() >= first_source:
            names = db.rows(f"select name from sources where {among('source_id', pair)} order by 1")
            raise InputError(
                f"{' and '.join(name for (name,) in names)} put the walker "
                f"{fixes['walker_id'].iloc[tangle.row]!r} in two places at once again and again. "
                "If they are different people, load each file by itself with --walker, or name a "
                "column of ids that no two people share with --walker-column."
            )
