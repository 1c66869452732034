"""Route models that need no walks: shortest, least angle, and length plus a cost for each turn."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from pednav_db._util.arrays import Floats, Ints
from pednav_db.choice.attributes import attribute_terms
from pednav_db.choice.terms import LENGTH, STRAIGHT_ON, TOWARD, Terms
from pednav_db.errors import InputError
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences
from pednav_db.routing import get_model
from pednav_db.routing.arcs import Arcs, from_counts, take
from pednav_db.routing.costs import angle_between, costs_at
from pednav_db.routing.native.table import normals
from pednav_db.routing.native.trees import PRICE, Prices, Tree, routes_to
from pednav_db.routing.noise import mix
from pednav_db.settings.prediction import BOSTON_SIGMA

SHORTEST, LEAST_ANGLE, TURN_COST = RULES = ("shortest", "least-angle", "turn-cost")
# On a regular grid many routes cost the same. This much noise shares the goals out among them.
TIE_SIGMA = 1e-7
TASTE_SIGMA = 0.3  # how much walkers differ in what they make of a street's length
_RADIANS_A_METRE = 1e-4  # of two routes that turn equally, the shorter wins
_KINK_M = 8.0  # smaller bends in a street are how it was drawn
_JUNCTION_M = 15.0  # an edge bends to the centre of a merged junction
_LEAST_SHARE = 0.05  # of its length, that an edge costs however attractive it is
_SLOTS_AN_ARC = 128
_NODES_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class ModelSpec:
    """A route model's name with its beta and sigma: all that decides how likely a route is.

    One of the `RULES` also has `worths_m`: a route costs its length, plus that many metres for
    each unit of a term. The attributes in `counts` are not per metre.
    """

    model: str
    beta: float | None = None
    sigma: float = 0.0
    worths_m: Mapping[str, float] | None = field(default=None, hash=False)
    counts: tuple[str, ...] = ()

    @property
    def columns(self) -> dict[str, Any]:
        """What every row of a result says of its model."""
        return {"model": self.model, "beta": self.beta, "sigma": self.sigma}

    @property
    def has_one_route(self) -> bool:
        return self.worths_m is not None and self.sigma == 0


def usual_models(turn_cost_m: float) -> dict[str, ModelSpec]:
    """The candidates of `footfall`, and the range of a scenario. Noise spreads walkers over
    parallel streets, so two of them have some."""
    models = (
        ModelSpec(SHORTEST, worths_m={}),
        ModelSpec(LEAST_ANGLE, worths_m={}),
        ModelSpec(TURN_COST, sigma=TASTE_SIGMA, worths_m={"turn": turn_cost_m}),
        ModelSpec("vector", sigma=BOSTON_SIGMA["vector"]),
    )
    return {spec.model: spec for spec in models}


def prices_of(graph: Graph, spec: ModelSpec, seed: int) -> Prices:
    worths_m = spec.worths_m or {}
    more = attribute_terms(graph, worths_m, spec.counts)
    terms = Terms.of(graph, {name: term.values for name, term in more.items()})
    arcs = terms.arcs
    length_m, n_turns = terms.values[:, LENGTH], np.diff(arcs.first)[arcs.head]
    back, onward = np.repeat(arcs.reverse, n_turns), arcs.leaving(arcs.head)
    way_in, way_out = -terms.leaving[back], terms.leaving[onward]
    if spec.worths_m is not None and spec.model == LEAST_ANGLE:
        fixed, per_radian = _bends(graph)[arcs.edge] + _RADIANS_A_METRE * length_m, 0 * length_m
        turns = angle_between(*way_in.T, *way_out.T)
    elif spec.worths_m is not None:
        # A term such as `surface` stands for one term a class, which then share its worth.
        worth = [worths_m.get(n, worths_m.get(n.partition("=")[0], 0.0)) for n in terms.names]
        fixed = np.maximum(length_m + terms.values @ worth, _LEAST_SHARE * length_m)
        per_radian = length_m * worth[TOWARD]
        turns = worths_m.get("turn", 0.0) * (-(way_in * way_out).sum(axis=1) > STRAIGHT_ON)
    else:
        fixed, per_radian = _linear_costs(arcs, spec)
        turns = np.zeros(len(onward))
    sharpest = float(turns.max(initial=0))

    edge = arcs.edge if graph.noise_id is None else graph.noise_id[arcs.flow_id, 0]
    table = np.empty(len(arcs.head), PRICE)
    table["fixed"], table["per_radian"] = fixed[arcs.reverse], per_radian[arcs.reverse]
    table["bearing"] = np.arctan2(*(graph.xy[arcs.tail] - graph.xy[arcs.head]).T[::-1])
    table["head"], table["edge"] = arcs.head, arcs.edge
    table["noise_id"] = 2 * edge + per_radian.any() * (arcs.flow_id % 2)
    table["first_turn"] = np.cumsum(n_turns) - n_turns
    return Prices(
        table,
        arcs.first.copy(),
        np.array(graph.xy, np.float64, order="C"),
        np.where(back == onward, np.inf, turns),
        sharpest,
        float(np.mean(fixed + per_radian) + turns.mean() + 1e-9) / _SLOTS_AN_ARC,
        np.exp(max(spec.sigma, TIE_SIGMA) * normals()),
        np.uint64(seed % 2**64),
    )


def _linear_costs(arcs: Arcs, spec: ModelSpec) -> tuple[Floats, Floats]:
    """The cost of each arc straight towards the goal, and what each radian off that adds."""
    model, every = get_model(spec.model), np.arange(len(arcs.head))
    if "angle" in model.parameters and not model.is_built_in:
        raise InputError(
            f"The {model.name} model has its own function of the angle, which the flows of "
            "`footfall` cannot follow. Choose another model."
        )
    ahead, aside = (costs_at(arcs, every, 0 * every + a, model, spec.beta) for a in (0.0, 1.0))
    return ahead, aside - ahead


def _bends(graph: Graph) -> Floats:
    """The radians that each edge turns through between its two junctions."""
    lines = shapely.simplify(graph.geometry, _KINK_M, preserve_topology=False)
    xy, edge = shapely.get_coordinates(lines, return_index=True)
    step = np.diff(xy, axis=0)
    along_m = np.append(0, np.cumsum(np.hypot(*step.T)))
    along_m -= along_m[np.searchsorted(edge, edge)]
    is_inner = np.minimum(along_m, shapely.length(lines)[edge] - along_m) > _JUNCTION_M
    angles = angle_between(*step[:-1].T, *step[1:].T) * is_inner[1:-1]
    return np.bincount(edge[1:-1], angles, len(lines)).astype(float)


def cheapest_routes(graph: Graph, prices: Prices, nodes: Ints, draw: Ints) -> Sequences:
    """A route for each pair and number of a draw; an empty one where there is none."""
    rows = np.flatnonzero(graph.connects(nodes))
    rows = rows[np.lexsort((draw[rows], nodes[rows, 1]))]
    ends, tree = nodes[rows].astype(np.int64), Tree.on(prices)
    keys = mix(mix(prices.key, ends[:, 1].astype(np.uint64)), draw[rows].astype(np.uint64))
    counts, parts, done = np.zeros(len(rows) + 1, np.int64), [np.empty(0, np.int32)], 0
    while done < len(rows):
        values = np.empty(max(_NODES_AT_ONCE, len(prices.arcs) + 1), np.int32)
        more = routes_to(prices, tree, ends[done:], keys[done:], counts[done:], values)
        parts.append(values[: counts[done : done + more].sum()])
        done += more
    place = np.full(len(nodes), len(rows))  # the last is empty
    place[rows] = np.arange(len(rows))
    return take(from_counts(counts, np.concatenate(parts)), place)
