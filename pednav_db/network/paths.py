"""From the real streets that a walk was matched to, to its path on the simplified graph."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from pednav_db._util.arrays import NO_WRAPPERS, Bools, Floats, Ints, kernel
from pednav_db.network.dog_legs import straightened
from pednav_db.network.graph import Graph
from pednav_db.network.model import Network, Steps
from pednav_db.network.sequences import Sequences
from pednav_db.network.street_routes import Places, Spans, StreetRouter
from pednav_db.network.street_steps import missing_nodes

# The nearest node can change and change back, as when a street is crossed or a walker turns round
# in mid-block. A visit counts only if they came this near the node, and this far from the other.
VISIT_M = 30.0


class _Visits(NamedTuple):
    """The nodes of paths, and for each the place where the walk came nearest to it."""

    offsets: Ints
    node: Ints
    away_m: Floats
    span: Ints
    along_m: Floats


class Projector:
    """Projects matched walks. It keeps no state between calls, so threads can share one."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._length_m = shapely.length(network.streets.geometry)
        self.router = StreetRouter(network.streets)

    def paths(self, walks: Sequences, start_m: Floats, end_m: Floats) -> Sequences:
        """`follow` for walks of whole directed streets, each `2 * street + backward`.

        A walk starts `start_m` along its first and ends `end_m` along its last.
        """
        street, backward = np.divmod(walks.values, 2)
        from_m, to_m = np.zeros(len(street)), self._length_m[street]
        walked = np.flatnonzero(np.diff(walks.offsets))
        from_m[walks.offsets[walked]] = np.asarray(start_m)[walked]
        to_m[walks.offsets[walked + 1] - 1] = np.asarray(end_m)[walked]
        along_m = (np.where(backward, self._length_m[street] - m, m) for m in (from_m, to_m))
        return self.follow(Spans(walks.offsets, street, next(along_m), next(along_m)))

    def follow(self, spans: Spans) -> Sequences:
        """Return each walk's nodes. Consecutive nodes are distinct, and joined by an edge.

        An end is taken to the nearer node, and the same walk in reverse gives the same path in
        reverse. A path has a loop only if the walk had one.
        """
        steps, kinds = self._network.steps, (np.int64, np.int32, float, float)
        spans = Spans._make(np.array(c, kind) for c, kind in zip(spans, kinds, strict=True))
        room = int(np.diff(steps.first)[spans.street].sum())
        offsets, node, span = np.zeros_like(spans.offsets), *np.empty((2, room), np.int32)
        visits = _Visits(offsets, node, np.empty(room), span, np.empty(room))
        _project(steps, self._closest_m, self._network.graph.xy, spans, visits)
        visits = _Visits._make([offsets, *(column[: offsets[-1]] for column in visits[1:])])
        visits = _joined(self._network.graph, visits)
        is_kept = ~self._false_loops(spans, visits)
        paths = Sequences(np.append(0, np.cumsum(is_kept))[visits.offsets], visits.node[is_kept])
        return straightened(self._network.graph, paths, self._network.merged_within_m)

    @cached_property
    def _closest_m(self) -> Floats:
        """For each step, how far along its street it comes nearest to its node."""
        steps, network = self._network.steps, self._network
        street = np.repeat(np.arange(len(self._length_m)), np.diff(steps.first))
        to_m = np.append(steps.from_m[1:], 0)
        to_m[steps.first[1:] - 1] = self._length_m
        # Along the streets a node lies beyond one end of its step; a folded street may pass it.
        points = shapely.points(network.graph.xy)[steps.node]
        at_m = shapely.line_locate_point(network.streets.geometry[street], points)
        return np.asarray(np.clip(np.nan_to_num(at_m), steps.from_m, to_m))

    def _false_loops(self, spans: Spans, visits: _Visits) -> Bools:
        """Mark the nodes between two visits to one node, where the walk went on its way.

        A hairpin or a ramp can leave a cluster and enter it again. The walker came back only if
        they could have saved a real distance between the two places.
        """
        walk = np.repeat(np.arange(len(visits.offsets) - 1), np.diff(visits.offsets))
        key = walk << 32 | visits.node
        order = np.argsort(key, kind="stable")
        again = np.flatnonzero(np.diff(key[order]) == 0)
        left, back = order[again], order[again + 1]
        is_false = np.zeros(len(key), dtype=bool)
        if not len(left):
            return is_false

        # Whole millimetres, so that no walk's sums depend on the walks before it.
        span_mm = np.rint(1000 * abs(spans.to_m - spans.from_m)).astype(np.int64)
        into_m = abs(visits.along_m - spans.from_m[visits.span])
        before_mm = (np.cumsum(span_mm) - span_mm)[visits.span]
        walked_m = (before_mm[back] - before_mm[left]) / 1000 + into_m[back] - into_m[left]
        places = Places(spans.street[visits.span], visits.along_m)
        direct_m, _ = self.router.shortest(places.take(left), places.take(back), walked_m - VISIT_M)
        went_on, reached = np.isinf(direct_m), 0
        for start, end in sorted(zip(left[went_on].tolist(), back[went_on].tolist(), strict=True)):
            if start >= reached:
                is_false[start + 1 : end + 1], reached = True, end
        return is_false


def without_jitter(paths: Sequences) -> Sequences:
    """Take out each step along one edge and straight back, which no route model can draw.

    The tip of a longer way out and back stays, since the walker had a reason to go there.
    """
    while True:
        walk = np.repeat(np.arange(len(paths.offsets) - 1), np.diff(paths.offsets))
        key = np.pad(walk << 32 | paths.values, 2, constant_values=(-1, -2))
        is_tip = key[1:-3] == key[3:-1]
        # To and fro along one edge, the nodes two away are the tip itself.
        is_tip &= (key[:-4] != key[4:]) | (key[:-4] == key[2:-2])
        is_tip[1:] &= ~is_tip[:-1].copy()
        if not is_tip.any():
            return paths
        is_kept = ~(is_tip | np.roll(is_tip, 1))
        paths = Sequences(np.append(0, np.cumsum(is_kept))[paths.offsets], paths.values[is_kept])


def _joined(graph: Graph, visits: _Visits) -> _Visits:
    """Add the nodes between two that no edge joins, as where a street was crossed at a corner."""
    walk = np.repeat(np.arange(len(visits.offsets) - 1), np.diff(visits.offsets))
    at, passed = missing_nodes(graph, walk, visits.node)
    copied = np.insert(np.arange(len(walk)), at, at)
    return _Visits(
        visits.offsets + np.searchsorted(at, visits.offsets),
        np.insert(visits.node, at, passed),
        visits.away_m[copied],
        visits.span[copied],
        visits.along_m[copied],
    )


@kernel()
def _project(steps: Steps, closest_m: Floats, xy: Floats, spans: Spans, visits: _Visits) -> None:
    # `nodes[bottom:top]` is the walk's path so far.
    nodes, top = visits.node, 0
    for walk in range(len(spans.offsets) - 1):
        bottom = top
        for span in range(spans.offsets[walk], spans.offsets[walk + 1]):
            street, from_m, to_m = spans.street[span], spans.from_m[span], spans.to_m[span]
            first, last = steps.first[street], steps.first[street + 1] - 1
            enter = _step_at(steps.from_m, first, last, from_m)
            leave = _step_at(steps.from_m, first, last, to_m)
            # Several steps may begin at a street's very start, and a walk that passes takes all.
            if from_m == 0 and span > spans.offsets[walk]:
                enter = first
            if to_m == 0 and span + 1 < spans.offsets[walk + 1]:
                leave = first
            stride = 1 if leave >= enter else -1
            for step in range(enter, leave + stride, stride):
                node = steps.node[step]
                along_m = min(max(closest_m[step], min(from_m, to_m)), max(from_m, to_m))
                away_m = steps.away_m[step] + abs(along_m - closest_m[step])
                returns = top - bottom > 1 and nodes[top - 2] == node
                if returns and not _visited(xy, node, nodes[top - 1], visits.away_m[top - 1]):
                    top -= 1
                if top == bottom or nodes[top - 1] != node:
                    nodes[top], visits.away_m[top] = node, np.inf
                    top += 1
                if away_m < visits.away_m[top - 1]:
                    visits.away_m[top - 1] = away_m
                    visits.span[top - 1], visits.along_m[top - 1] = span, along_m
        visits.offsets[walk + 1] = top


@kernel(**NO_WRAPPERS)
def _step_at(from_m: Floats, first: int, last: int, along_m: float) -> int:
    while first < last and from_m[first + 1] <= along_m + 1e-3:
        first += 1
    return first


@kernel(**NO_WRAPPERS)
def _visited(xy: Floats, origin: int, node: int, away_m: float) -> bool:
    apart_m = np.hypot(xy[node, 0] - xy[origin, 0], xy[node, 1] - xy[origin, 1])
    return bool(away_m <= min(VISIT_M, apart_m / 4) and apart_m - away_m >= VISIT_M)
