"""Places worth a close look: the most asymmetric pairs, and example walks."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from pednav_db._util.arrays import Floats
from pednav_db._util.words import capital, count
from pednav_db.network.graph import Graph
from pednav_db.report import palette
from pednav_db.report.data.layers import Layer, Shade, shapes_only
from pednav_db.report.palette import WAYS
from pednav_db.report.text.phrases import ROUTES, sentences
from pednav_db.routing import NativeEngine, get_model
from pednav_db.routing.lines import RouteLines
from pednav_db.warehouse.connection import Connection, among

_PAIRS_A_LEVEL = 5
_MOST_CANDIDATES = 200
_EXAMPLES = 6
_APART_M = 120  # pairs nearer to each other than this show the same fork again
_LANE_M = 4  # each direction keeps to its right, so that both show on a shared street
_DOTS = {"other_fixes": 6.0, "fixes": 8.0, "break": 13.0}  # their sizes on the page's map
_LEGEND = WAYS | {"break": "Where it broke"}  # in place of each mark's own label
_BANDS = ("vector", "path")


class Mark(NamedTuple):
    """A line or points in the study's CRS. `kind` picks the style; `weight` is from 0 to 1."""

    kind: str
    label: str
    geom: Any
    weight: float = 1.0

    @property
    def shade(self) -> Shade:
        kind, rows = self.kind, shapes_only([self.geom])
        colour, label = palette.COLOURS[kind], _LEGEND.get(kind, self.label)
        if kind in _DOTS:
            return Shade(label, colour, _DOTS[kind], rows, outline=palette.INK * (kind == "break"))
        weight = 1.5 * palette.WIDTHS.get(kind, 0.8 + 5 * self.weight)
        if kind in _BANDS:
            return Shade(label, colour, weight, rows, opacity=palette.BAND_OPACITY)
        if kind in WAYS:
            rows = rows.assign(
                key=f"Route {self.label} {self.geom.length}", name=self.label, text=""
            )
        return Shade(label, colour, weight, rows, kind in palette.DASHES)


class Scene(NamedTuple):
    title: str
    note: str
    marks: list[Mark]
    group: str = ""  # in the map's menu
    speeds: Sequence[tuple[float, float]] = ()  # minutes, and metres a second

    @property
    def layer(self) -> Layer:
        """Fixes lie under the lines, which dense ones would hide, and breaks lie on top."""
        drawn = [mark for mark in self.marks if mark.kind != "end"]
        drawn.sort(key=lambda mark: (mark.kind == "break", mark.kind not in (*_BANDS, *_DOTS)))
        return Layer(
            self.title,
            self.note,
            [mark.shade for mark in drawn],
            labels=[
                (mark.label, mark.geom) for mark in self.marks if mark.kind in ("break", "end")
            ],
            focus=[mark.geom for mark in self.marks if mark.kind != "other_fixes"],
            is_aside=True,
            group=self.group,
            speeds=self.speeds,
        )


_CANDIDATES = f"""
    select tests.*, n_forward, n_backward
    from asymmetry_tests as tests
    inner join od_pairs as pairs
        on tests.node_a = pairs.node_a and tests.node_b = pairs.node_b
        and tests.walker_id is not distinct from pairs.walker_id
    where tests.level = $1 and dof > 0
    order by q_value, p_permutation, g desc, tests.node_a, tests.node_b, tests.walker_id
    limit {_MOST_CANDIDATES}"""
_PASSAGES = """
    select is_forward, route_key, sum(passages)::bigint as n
    from (
        select *, case when is_forward then n_forward else n_backward end as passages
        from int_walker_counts cross join (values (true), (false)) as ways (is_forward)
        where node_a = $1 and node_b = $2 and walker_id = coalesce($3, walker_id)
    ) as ways
    where passages > 0 group by is_forward, route_key"""
_LINES = "select route_key, geom from pair_routes where node_a = $1 and node_b = $2"
# The two named streets nearest to a node. A shared report knows only those that it shows.
_STREETS = """
    select name, min(st_distance(edges.geom, nodes.geom)) as away_m
    from edges cross join nodes
    where node_id = $1 and name != '' and st_dwithin(edges.geom, nodes.geom, 250)
        and ($2 = 1 or edge_id in (select edge_id from street_flows where n_walkers >= $2))
    group by name order by 2, 1 limit 2"""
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
    select lon, lat, extract(epoch from recorded_at)::double precision from fixes
    inner join matches using (trace_id)
    where walk_id = $1 and lon is not null
        and (started_at is null or recorded_at between started_at and ended_at)
    order by recorded_at, seq, line"""


class WalkersPairs(NamedTuple):
    """The asymmetry test of a shared report, in which a walker counts once each way."""

    choices: pd.DataFrame  # see `sharing.walkers_routes`
    tests: pd.DataFrame


def asymmetric_pairs(
    db: Connection, least_walkers: int, shared: WalkersPairs | None
) -> list[Scene]:
    """The strongest pairs, the strongest of all first. A shared report counts walkers."""
    found = _by_walkers(db, least_walkers, *shared) if shared else _by_passages(db)
    return [
        _pair(db, pair, routes, least_walkers)
        for pair, routes in found
        if routes["is_forward"].nunique() == 2
    ]


def _by_passages(db: Connection) -> Iterator[tuple[Any, pd.DataFrame]]:
    levels = (db.frame(_CANDIDATES, level) for level in ("aggregate", "individual"))
    pairs = [pair for candidates in levels for pair in _apart(db, candidates)]
    for pair in sorted(pairs, key=lambda pair: pair.q_value):
        walker = None if pd.isna(pair.walker_id) else pair.walker_id
        yield pair, db.frame(_PASSAGES, pair.node_a, pair.node_b, walker)


def _by_walkers(
    db: Connection, least_walkers: int, choices: pd.DataFrame, tests: pd.DataFrame
) -> Iterator[tuple[Any, pd.DataFrame]]:
    tests = tests.query("dof > 0").assign(walker_id=None)
    order = {"q_value": True, "p_permutation": True, "g": False, "node_a": True, "node_b": True}
    tests = tests.sort_values(list(order), ascending=list(order.values()))
    for pair in _apart(db, tests.head(_MOST_CANDIDATES)):
        own = choices[(choices["node_a"] == pair.node_a) & (choices["node_b"] == pair.node_b)]
        # A route that many walk one way may be one person's the other way.
        routes = own.groupby(["is_forward", "route_key"]).size().reset_index(name="n")
        yield pair, routes[routes["n"] >= least_walkers]


def _apart(db: Connection, candidates: pd.DataFrame) -> list[Any]:
    """The first pairs that lie in different places, with the coordinates of their ends."""
    ends = among("node_id", [*candidates["node_a"], *candidates["node_b"]])
    nodes = db.frame(f"select node_id, x, y from nodes where {ends}").set_index("node_id")
    placed = candidates.join(nodes.add_suffix("_a"), "node_a").join(
        nodes.add_suffix("_b"), "node_b"
    )
    chosen: dict[tuple[float, float], Any] = {}
    for pair in placed.itertuples():
        place = (pair.x_a + pair.x_b) / 2, (pair.y_a + pair.y_b) / 2
        if all(math.dist(place, other) >= _APART_M for other in chosen):
            chosen[place] = pair
    return list(chosen.values())[:_PAIRS_A_LEVEL]


def _pair(db: Connection, pair: Any, routes: pd.DataFrame, least_walkers: int) -> Scene:
    """`routes` holds each direction's routes, and `n`: their passages, or walkers if shared."""
    is_shared = least_walkers > 1
    routes = routes.merge(db.frame(_LINES, pair.node_a, pair.node_b), on="route_key")
    routes = routes.sort_values(["is_forward", "n", "route_key"], ascending=[False, False, True])
    marks, a, b = [], shapely.Point(pair.x_a, pair.y_a), shapely.Point(pair.x_b, pair.y_b)
    for is_forward, _, n, line in routes.itertuples(index=False):
        kind, total = ("forward", pair.n_forward) if is_forward else ("backward", pair.n_backward)
        start = shapely.get_point(line, 0)  # a stored route runs either way
        runs_this_way = (start.distance(a) < start.distance(b)) == is_forward
        lane = shapely.offset_curve(line, -_LANE_M if runs_this_way else _LANE_M)
        of = count(total, "walker") if is_shared else f"{total:,}"
        marks.append(Mark(kind, f"{WAYS[kind]}: {n:,} of {of}", lane, n / total))
    marks += [Mark("end", "A", a), Mark("end", "B", b)]
    who = count(pair.n_walkers, "walker") if pd.isna(pair.walker_id) else f"only {pair.walker_id}"
    start, end = (_corner(db, node, least_walkers) for node in (pair.node_a, pair.node_b))
    note = sentences(
        f"{pair.n_forward:,} {'walkers' if is_shared else 'passages'} from A ({start}) "
        f"to B ({end}) and {pair.n_backward:,} back.",
        "Each counts once each way, on one of their routes, in the test too." if is_shared else "",
        f"In the tables, these are nodes {pair.node_a} and {pair.node_b}.",
        f"Permutation p = {pair.p_permutation:.2g}, q = {pair.q_value:.2g}.",
        "Width is a route's share of its direction.",
    )
    return Scene(f"{capital(start)} to {end}, {who}", note, marks, "Most asymmetric pairs")


def _corner(db: Connection, node: int, least_walkers: int) -> str:
    streets = db.rows(_STREETS, node, least_walkers)
    if at_node := [name for name, away_m in streets if away_m < 1]:
        return " & ".join(at_node)
    return f"a way near {streets[0][0]}" if streets else "an unnamed way"


def fixes_of(db: Connection, walk_id: int, srid: int) -> tuple[Floats, Floats]:
    """Their places in the study's CRS, and their times in seconds."""
    fixes = db.frame(_FIXES, walk_id).to_numpy(float, na_value=np.nan)
    project = Transformer.from_crs(4326, srid, always_xy=True).transform
    xy = np.column_stack(project(fixes[:, 0].tolist(), fixes[:, 1].tolist()))
    is_placed = np.isfinite(xy).all(axis=1)
    return xy[is_placed], fixes[is_placed, 2]


def example_walks(db: Connection, graph: Graph, srid: int) -> Iterator[Scene]:
    walks = db.frame(_WALKS)
    if walks.empty:
        return
    origins, destinations = (np.array(walks[end], np.int32) for end in ("origin", "destination"))
    routes = NativeEngine(graph).sample_routes(
        origins, destinations, get_model("vector"), 0.0, seed=0
    )
    for walk, vector in zip(walks.itertuples(), RouteLines(graph).lines(routes), strict=True):
        trip = "" if pd.isna(walk.trip) else f", trip {walk.trip}"
        marks = [
            Mark("vector", ROUTES["vector"], vector),
            Mark("walked", ROUTES["walked"], walk.geom),
            Mark("shortest", ROUTES["shortest"], walk.shortest_geom),
            Mark("fixes", "Fixes", shapely.MultiPoint(fixes_of(db, walk.walk_id, srid)[0])),
            Mark("end", "Start", shapely.Point(graph.xy[walk.origin])),
            Mark("end", "End", shapely.Point(graph.xy[walk.destination])),
        ]
        yield Scene(
            f"Walk {walk.walk_id} by {walk.walker_id}{trip}",
            f"It is {walk.length_m:,.0f} m long and the shortest route "
            f"{walk.shortest_m:,.0f} m. The vector model's route is drawn without noise.",
            [mark for mark in marks if not mark.geom.is_empty],
            "Example walks",
        )
