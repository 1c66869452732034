"""Places worth a close look: the most asymmetric pairs, and example walks."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from pednav_db.network.graph import Graph
from pednav_db.report.palette import WAYS
from pednav_db.report.phrases import ROUTES
from pednav_db.routing import NativeEngine, get_model
from pednav_db.routing.lines import RouteLines
from pednav_db.warehouse.connection import Connection
from pednav_db.words import count

_PAIRS_A_LEVEL = 5
_EXAMPLES = 6
_APART_M = 120  # pairs nearer to each other than this show the same fork again
_LANE_M = 4  # each direction keeps to its right, so that both show on a shared street


class Mark(NamedTuple):
    """A line or points in the study's CRS. `kind` picks the style; `weight` is from 0 to 1."""

    kind: str
    label: str
    geom: Any
    weight: float = 1.0


class Scene(NamedTuple):
    title: str
    note: str
    marks: list[Mark]


_CANDIDATES = """
    select tests.*, n_forward, n_backward, a.x as ax, a.y as ay, b.x as bx, b.y as by_
    from asymmetry_tests as tests
    inner join od_pairs as pairs
        on tests.node_a = pairs.node_a and tests.node_b = pairs.node_b
        and tests.walker_id is not distinct from pairs.walker_id
    inner join nodes as a on tests.node_a = a.node_id
    inner join nodes as b on tests.node_b = b.node_id
    where tests.level = $1 and tests.n_walkers >= $2 and dof > 0
    order by q_value, p_permutation, g desc, tests.node_a, tests.node_b, tests.walker_id
    limit 200"""
# A route that many walk one way may be one person's the other way, so each way is counted apart.
_ROUTES = """
    select is_forward, passages, geom from (
        select route_key, is_forward, sum(passages) as passages
        from (
            select *, case when is_forward then n_forward else n_backward end as passages
            from int_walker_counts cross join (values (true), (false)) as ways (is_forward)
            where node_a = $1 and node_b = $2 and walker_id = coalesce($3, walker_id)
        ) as ways
        where passages > 0 group by route_key, is_forward having count(*) >= $4
    ) as routes
    inner join pair_routes using (route_key)
    where node_a = $1 and node_b = $2 order by is_forward desc, passages desc, route_key"""
_STREET = """
    select name from street_flows where from_node = $1 and n_walkers >= $2 and name != ''
    order by n_passages desc, flow_id limit 1"""
# Detours of a size that is easy to see, by as many different walkers as there are.
_WALKS = f"""
    select chosen.walk_id, walker_id, trip, origin, destination, length_m, shortest_m,
        matches.geom, path_geom, shortest_geom
    from (
        select *, row_number() over (partition by walker_id order by is_dull, shuffle) as turn
        from (
            select walk_id, walker_id, origin, destination, length_m, shortest_m,
                is_shortest or separation_m not between 400 and 1500 as is_dull,
                md5(walk_id::text) as shuffle
            from paths
        ) as shuffled
        order by is_dull, turn, shuffle limit {_EXAMPLES}
    ) as chosen
    inner join matches on chosen.walk_id = matches.walk_id
    inner join (select trace_id, trip from traces) as traces using (trace_id)
    order by is_dull, turn, shuffle"""
_FIXES = """
    select lon, lat from fixes inner join matches using (trace_id)
    where walk_id = $1 and lon is not null
        and (started_at is null or recorded_at between started_at and ended_at)
    order by recorded_at, line"""


def asymmetric_pairs(db: Connection, least_walkers: int) -> list[Scene]:
    """The strongest pairs of each level, the strongest of all first."""
    pairs = [*_apart(db, "aggregate", least_walkers), *_apart(db, "individual", least_walkers)]
    pairs.sort(key=lambda pair: pair.q_value)
    return [scene for pair in pairs if (scene := _pair(db, pair, least_walkers))]


def _apart(db: Connection, level: str, least_walkers: int) -> list[Any]:
    chosen: dict[tuple[float, float], Any] = {}
    for pair in db.frame(_CANDIDATES, level, least_walkers).itertuples():
        place = (pair.ax + pair.bx) / 2, (pair.ay + pair.by_) / 2
        if all(math.dist(place, other) >= _APART_M for other in chosen):
            chosen[place] = pair
    return list(chosen.values())[:_PAIRS_A_LEVEL]


def _pair(db: Connection, pair: Any, least_walkers: int) -> Scene | None:
    walker = None if pd.isna(pair.walker_id) else pair.walker_id
    routes = db.frame(_ROUTES, pair.node_a, pair.node_b, walker, least_walkers)
    if routes["is_forward"].nunique() < 2:
        return None
    marks, a, b = [], shapely.Point(pair.ax, pair.ay), shapely.Point(pair.bx, pair.by_)
    for is_forward, passages, line in routes.itertuples(index=False):
        kind, total = ("forward", pair.n_forward) if is_forward else ("backward", pair.n_backward)
        start = shapely.get_point(line, 0)  # a stored route runs either way
        runs_this_way = (start.distance(a) < start.distance(b)) == is_forward
        lane = shapely.offset_curve(line, -_LANE_M if runs_this_way else _LANE_M)
        text = f"{WAYS[kind]}: {passages:,} of {total:,}"
        marks.append(Mark(kind, text, lane, passages / total))
    marks += [Mark("end", "A", a), Mark("end", "B", b)]
    who = count(pair.n_walkers, "walker") if walker is None else f"only {walker}"
    street = db.value(_STREET, pair.node_a, least_walkers) or f"node {pair.node_a}"
    return Scene(
        f"Near {street}, {who}",
        f"{pair.n_forward:,} passages from A (node {pair.node_a}) to B (node {pair.node_b}) and "
        f"{pair.n_backward:,} back. Permutation p = {pair.p_permutation:.2g}, q = "
        f"{pair.q_value:.2g}. Width is a route's share of its direction.",
        marks,
    )


def example_walks(db: Connection, graph: Graph, srid: int) -> Iterator[Scene]:
    walks = db.frame(_WALKS)
    if walks.empty:
        return
    origins, destinations = (np.array(walks[end], np.int32) for end in ("origin", "destination"))
    routes = NativeEngine(graph).sample_routes(
        origins, destinations, get_model("vector"), 0.0, seed=0
    )
    project = Transformer.from_crs(4326, srid, always_xy=True).transform
    for walk, vector in zip(walks.itertuples(), RouteLines(graph).lines(routes), strict=True):
        fixes = db.frame(_FIXES, walk.walk_id).to_numpy(float)
        points = np.column_stack(project(fixes[:, 0].tolist(), fixes[:, 1].tolist()))
        trip = "" if pd.isna(walk.trip) else f", trip {walk.trip}"
        marks = [
            Mark("vector", ROUTES["vector"], vector),
            Mark("walked", ROUTES["walked"], walk.geom),
            Mark("shortest", ROUTES["shortest"], walk.shortest_geom),
            Mark("fixes", "Fixes", shapely.MultiPoint(points[np.isfinite(points).all(axis=1)])),
            Mark("end", "Start", shapely.Point(graph.xy[walk.origin])),
            Mark("end", "End", shapely.Point(graph.xy[walk.destination])),
        ]
        yield Scene(
            f"Walk {walk.walk_id} by {walk.walker_id}{trip}",
            f"It is {walk.length_m:,.0f} m long and the shortest route "
            f"{walk.shortest_m:,.0f} m. The vector model's route is drawn without noise.",
            [mark for mark in marks if not mark.geom.is_empty],
        )
