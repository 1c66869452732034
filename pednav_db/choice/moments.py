"""Fit the model that holds both of the paper's, and a cost for turns, by simulated moments.

Each parameter has one measure of a route: detour for sigma, turns for a turn's cost, the angle to
the goal for steering, and a further term's total for its cost. The fit is where routes drawn for
the walkers' own trips have the same means as the walkers' paths (McFadden 1989). It needs no hit,
so a long path counts as well as a short one.

Newton's method finds it, with slopes from differences. Every draw keeps its noise from one point to
the next, so that a difference is due to the parameters. Errors come from each walker's influence,
and include the noise of the draws, since no two trips share one.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Bools, Floats, Ints
from pednav_db._util.workers import Workers
from pednav_db.choice.trips import Measures, Rematch, Rematched, Trips, gaps
from pednav_db.models.route_model import SIGMA, STEERING, TURN
from pednav_db.models.terms import Terms
from pednav_db.routing.logit import BASIC, LENGTH
from pednav_db.stats.clusters import clustered
from pednav_db.stats.groups import Measured

_LONGEST_MOVE = 3.0  # in steps of an axis
_FEWEST_TELLING = 5  # trips whose routes change with a parameter
_MORE_DRAWS = 3  # times as many at the centre, which decides the estimate, as for the slopes
_NO_CHOICE = "Too few of these trips offer a choice that depends on it."
_NO_WAY = "The distinct trips are too few, or offer too little choice of route."
_NO_GOALS = "It is left out, since the ends of pieces are not the walkers' goals."
_ALIKE = "On these trips it cannot be told from the parameters before it."
_RUNS_OFF = "No value within reach of the model reproduces the walks."
_UNSTEADY = "The search for it did not come to rest."
_ALONE = "It rests on one {}, so it has no interval."
_WIDE = "Its interval is too wide to be of use."


class Axis(NamedTuple):
    """A parameter is `scale` * (exp(x) - 1), since routes change less with it as it grows.

    All but `scale` are in x. Routes are drawn from `low` to `high`. Past an `open` end the slopes
    are carried on, so that an interval can lie on both sides of a truth at that end.
    """

    name: str
    scale: float
    start: float
    step: float  # of a difference, in a study of 1,000 trips
    widest: float  # of an interval that says something
    low: float
    high: float
    open: tuple[float, ...] = ()

    def value(self, x: float) -> float:
        value = float(self.scale * np.expm1(np.minimum(x, 10)))
        return 0.0 if self.name == SIGMA and value < 0 else value


_SIGMA, _STEERING = 0, 2  # their places among the axes
_STEERS = math.log1p(1 / 0.7)
_AXES = (
    Axis(SIGMA, 0.6, start=0.75, step=0.12, widest=0.8, low=0.08, high=1.8, open=(0.08,)),
    Axis(TURN, 40.0, start=0.4, step=0.25, widest=1.2, low=0.0, high=3.0, open=(0.0,)),
    Axis(
        STEERING,
        0.7,
        start=0.3,
        step=0.18,
        widest=_STEERS,
        low=0.0,
        high=_STEERS,
        open=(0, _STEERS),
    ),
)


def _further_axes(terms: Terms) -> Iterator[Axis]:
    """At an x of ln 2, the edges that have a term cost twice their length."""
    for name, values in list(zip(terms.names, terms.values.T, strict=True))[len(BASIC) :]:
        scale = terms.values[values != 0, LENGTH].sum() / (abs(values).sum() or 1)
        yield Axis(name, scale or 1.0, start=0.0, step=0.2, widest=1.5, low=-2.5, high=3.5)


@dataclass(frozen=True)
class ModelFit:
    """`rows` are those of the table `route_model_fit`."""

    rows: pd.DataFrame
    measured: Mapping[str, Measured] = field(default_factory=dict)  # for comparing groups

    @classmethod
    def nothing(cls, why: str, n_paths: int, n_walkers: int) -> "ModelFit":
        sizes = {"n_paths": n_paths, "n_walkers": n_walkers}
        return cls(_frame([{"parameter": axis.name, "note": why} | sizes for axis in _AXES]))

    @classmethod
    def too_few(cls, n_paths: int, n_walkers: int, least: int) -> "ModelFit":
        why = f"Too few paths to fit: {n_paths:,}, where it takes {least:,}."
        return cls.nothing(why, n_paths, n_walkers)


def _frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    numbers = ["estimate", "ci_low", "ci_high", "in_model"]
    frame = pd.DataFrame(rows, columns=["parameter", *numbers, "note", "n_paths", "n_walkers"])
    frame = frame.astype(dict.fromkeys(numbers, float) | {"note": "str"})
    return frame.assign(is_settled=frame["note"].isna(), seq=np.arange(len(frame)))


class _Stage(NamedTuple):
    """A rough round has fewer draws, and looks to one side only."""

    is_fine: bool
    most_rounds: int
    last_move: float  # in steps: the search ends on a move no longer than this


_ROUGH, _FINE, _AGAIN = _Stage(False, 8, 1.5), _Stage(True, 3, 1.0), _Stage(True, 2, 2.0)


class _Sample(NamedTuple):
    observed: Floats  # by trip
    has_paths: Bools
    most_ratio: float

    def gaps(self, drawn: Measures) -> tuple[Floats, Floats]:
        gap, weight = gaps(self.observed, drawn, self.most_ratio)
        return gap[self.has_paths], weight[self.has_paths]


class _Round(NamedTuple):
    centre: Floats
    target: Floats
    allowed: Floats  # the same within the ranges, with the other parameters making up for that
    free: list[int]
    slopes: Floats  # of the free parameters' measures
    gap: Floats  # by trip, about its mean


class Moments:
    """A later fit to some of the paths starts where the first ended, and reuses its routes."""

    def __init__(
        self, trips: Trips, rematch: Rematch | None = None, threads: int | None = None
    ) -> None:
        self.trips, self._rematch, self._workers = trips, rematch, Workers(threads)
        self._axes = [*_AXES, *_further_axes(trips.ground.terms)]
        self._low, self._high = np.array([(axis.low, axis.high) for axis in self._axes]).T
        # A small study needs longer steps to see a slope, and its intervals span them anyway.
        wider = np.clip((1000 / len(trips.ends)) ** 0.25, 1, 2)
        self._step = wider * np.array([axis.step for axis in self._axes])
        self._drawn: dict[tuple[bytes, range], Measures] = {}
        self.rematched: Rematched | None = None
        self._rest: Floats | None = None

    def fit(self, most_ratio: float, is_used: Bools | None = None, least: int = 2) -> ModelFit:
        """Fit the paths within `most_ratio` of the shortest, or those of them that `is_used`."""
        trips = self.trips
        is_in = trips.observed.ratio <= most_ratio
        is_in &= True if is_used is None else is_used[trips.rows]
        sample = _Sample(*trips.means(trips.observed.values, is_in), most_ratio)
        walker = trips.walker[sample.has_paths]
        n_paths, n_walkers = int(is_in.sum()), len(np.unique(walker))
        if n_paths < least:
            return ModelFit.too_few(n_paths, n_walkers, least)

        held = {_STEERING: _NO_GOALS} if trips.cut else {}
        centre, stage = self._rest, _FINE if self._rest is None else _AGAIN
        if centre is None:
            centre = np.array([axis.start * (k not in held) for k, axis in enumerate(self._axes)])
            # A term that no path has would run off for ever, so it starts where routes shun it too.
            is_avoided = ~sample.observed.any(axis=0) & (np.arange(len(centre)) >= len(_AXES))
            centre = np.where(is_avoided, self._high, centre)
            centre = self._search(sample, centre, dict(held), _ROUGH)[1]
        last, following = self._search(sample, centre, held, stage)
        self._rest = last.centre if self._rest is None else self._rest
        is_moving = abs(following - last.centre) > 2 * self._step
        if held.get(_SIGMA) == _NO_CHOICE:
            return ModelFit.nothing(_NO_WAY, n_paths, n_walkers)

        found, measured = self._results(last, walker, is_moving)
        rows = [
            {"parameter": name, "in_model": value, "n_paths": n_paths, "n_walkers": n_walkers}
            | found.get(k, {"note": held.get(k)})
            for k, (name, value) in enumerate(self._parameters(last.allowed).items())
        ]
        return ModelFit(_frame(rows), measured)

    def _results(
        self, last: _Round, walker: Ints, is_moving: Bools
    ) -> tuple[dict[int, dict[str, Any]], dict[str, Measured]]:
        """The estimates of the free parameters, with intervals over walkers."""
        walkers, cluster = np.unique(walker, return_inverse=True)
        unit = "walker" if len(walkers) > 1 else "trip"
        cluster = cluster if len(walkers) > 1 else np.arange(len(walker))
        pulls, one = np.linalg.solve(last.slopes, last.gap.T), np.ones((1, 1, 1))
        errors = [clustered(cluster, pull[:, None], 0 * cluster, one) for pull in pulls]
        margin = np.zeros(len(self._axes))
        margin[last.free] = [each.margins()[0] for each in errors]

        # An estimate holds the other parameters within their ranges, which steadies it. So does its
        # interval if one of them is clearly out, since the slopes cannot be carried that far.
        end = np.clip(last.target, self._low, self._high)
        estimate = np.where((end != last.target) & (end == last.allowed), last.target, last.allowed)
        is_far = (abs(np.array([end, estimate]) - last.target) > margin + 1e-9)[:, last.free].any()
        middle = estimate if is_far else last.target
        rows, measured = dict[int, dict[str, Any]](), {}
        for k, own in zip(last.free, errors, strict=True):
            axis, low, high = self._axes[k], middle[k] - margin[k], middle[k] + margin[k]
            faults = {
                _UNSTEADY: is_moving[k],
                _ALONE.format(unit): np.isnan(margin[k]),
                _WIDE: 2 * margin[k] > axis.widest,
            }
            value, note = axis.value(estimate[k]), next(filter(faults.get, faults), None)
            rows[k] = {"estimate": value, "ci_low": axis.value(low), "ci_high": axis.value(high)}
            rows[k]["note"], found = note, Measured.of(value, own, 0, walkers)
            measured[axis.name] = found._replace(pull=(value + axis.scale) * found.pull)
        return rows, measured

    def _search(
        self, sample: _Sample, centre: Floats, held: dict[int, str], stage: _Stage
    ) -> tuple[_Round, Floats]:
        """The last round, and where another would begin. `held` gains what cannot be fitted."""
        for _ in range(stage.most_rounds):
            found = self._round(sample, centre, held, is_fine=stage.is_fine)
            move = found.allowed - centre
            steps = abs(move / self._step).max()
            centre = np.clip(centre + move / max(steps / _LONGEST_MOVE, 1), self._low, self._high)
            if steps <= stage.last_move:
                break
        return found, centre

    def _round(
        self, sample: _Sample, centre: Floats, held: dict[int, str], *, is_fine: bool
    ) -> _Round:
        """One step of Newton's method."""
        tried = [k for k in range(len(centre)) if k not in held]
        steps = np.diag(self._step)[tried]
        above, below = (np.clip(centre + s * steps, self._low, self._high) for s in (1, -1))
        if not is_fine:
            has_room = (centre + steps <= self._high).all(axis=1)[:, None]
            above, below = np.where(has_room, above, centre), np.where(has_room, centre, below)
        n = self.trips.draws if is_fine else -(-self.trips.draws // 4)
        jobs = [(centre, range(k * n, (k + 1) * n)) for k in range(_MORE_DRAWS if is_fine else 1)]
        jobs += [(point, range(n)) for point in (*above, *below)]
        found = [sample.gaps(drawn) for drawn in self._simulate(jobs)]
        first = len(jobs) - 2 * len(tried)
        gap, weight = (np.mean(parts, axis=0) for parts in zip(*found[:first], strict=True))
        if is_fine and self._rematch:
            # Matching smooths away small zigzags, and now and then adds a turn. Left alone, that
            # gives a turn a false cost and shrinks a true one, by more than a large study's margin.
            parameters = self._parameters(centre)
            self.rematched = self.rematched or self.trips.rematched(parameters, self._rematch)
            errors = self.rematched.errors(self.trips.measure, sample.observed, sample.most_ratio)
            gap -= errors[sample.has_paths]

        slopes = np.zeros((len(centre), len(centre)))
        for i, k in enumerate(tried):
            (up, up_weight), (down, down_weight) = found[first + i :: len(tried)]
            rise = down.sum(0) / (down_weight.sum() or 1) - up.sum(0) / (up_weight.sum() or 1)
            slopes[:, k] = rise / (above[i] - below[i]).sum()
            if (~np.isclose(up[:, k], down[:, k])).sum() < _FEWEST_TELLING:
                held[k] = _NO_CHOICE
        gap = gap / (weight.mean() or 1)
        mean = gap.mean(axis=0)
        while True:
            free, target = _distinct(slopes * self._step, held), centre.copy()
            target[free] += np.linalg.solve(own := slopes[np.ix_(free, free)], mean[free])
            end = np.clip(target, self._low, self._high)
            is_stuck = (end != target) & (end == centre)
            stuck = [k for k in free if is_stuck[k] and end[k] not in self._axes[k].open]
            if not stuck:
                about = gap - np.outer(weight / (weight.mean() or 1), mean)
                allowed = self._allowed(centre, target, free, slopes, mean)
                return _Round(centre, target, allowed, free, own, about[:, free])
            held[stuck[-1]] = _RUNS_OFF

    def _allowed(
        self, centre: Floats, target: Floats, free: list[int], slopes: Floats, gap: Floats
    ) -> Floats:
        """Hold each parameter that is out of range at its end, and match the others' measures."""
        while ((point := np.clip(target, self._low, self._high)) != target).any():
            free = [k for k in free if point[k] == target[k]]
            target = point.copy()
            left = (gap - slopes @ (point - centre))[free]
            target[free] += np.linalg.lstsq(slopes[np.ix_(free, free)], left)[0]
        return point

    def _parameters(self, point: Floats) -> dict[str, float]:
        return {axis.name: axis.value(x) for axis, x in zip(self._axes, point, strict=True)}

    def _simulate(self, jobs: Sequence[tuple[Floats, range]]) -> list[Measures]:
        def simulate(job: tuple[Floats, range]) -> Measures:
            routes, trip = self.trips.draw(self._parameters(job[0]), job[1])
            return self.trips.measure(self.trips.tidied(routes), trip)

        keys = [(point.tobytes(), draws) for point, draws in jobs]
        new = {key: job for key, job in zip(keys, jobs, strict=True) if key not in self._drawn}
        with self._workers.pool(simulate) as pool:
            self._drawn.update(zip(new, pool.map(new.values()), strict=True))
        return [self._drawn[key] for key in keys]


def _distinct(slopes: Floats, held: dict[int, str]) -> list[int]:
    """The parameters that are not held. One whose slopes repeat earlier ones' is held too."""
    scaled = slopes / np.maximum(abs(slopes).max(axis=1, keepdims=True), 1e-300)
    free: list[int] = []
    for k in range(len(slopes)):
        both = [*free, k]
        if k not in held and np.linalg.matrix_rank(scaled[np.ix_(both, both)], 1e-6) < len(both):
            held[k] = _ALIKE
        free = free if k in held else both
    return free
