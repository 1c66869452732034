"""A route model's costs in the form that the search with turns reads."""

import numpy as np
import shapely

from pednav_db._util.arrays import Floats
from pednav_db.models.route_model import FITTED, RADIAN, RouteModel, refuse
from pednav_db.models.terms import Terms
from pednav_db.network.graph import Graph
from pednav_db.routing.costs import angle_between, costs_at
from pednav_db.routing.logit import LENGTH, STRAIGHT_ON, TOWARD
from pednav_db.routing.native.table import normals
from pednav_db.routing.native.trees import PRICE, Prices

# On a regular grid many routes cost the same. This much noise shares the goals out among them.
TIE_SIGMA = 1e-7
_KINK_M = 8.0  # smaller bends in a street are how it was drawn
_JUNCTION_M = 15.0  # an edge bends to the centre of a merged junction
_LEAST_SHARE = 0.05  # of its length, that an edge costs however attractive it is
_USUAL_ANGLE = 0.5  # radians to the goal
_SLOTS_AN_ARC = 128


def prices_of(graph: Graph, model: RouteModel, seed: int, terms: Terms | None = None) -> Prices:
    """To price many models, give the `terms` that they share."""
    refuse(model, "footfall")
    costs = dict(model.costs)
    per_metre, per_turned = costs.pop("length", 0.0), costs.pop(RADIAN, 0.0)
    terms = terms or Terms.named(graph, costs)
    arcs = terms.arcs
    length_m, n_turns = terms.values[:, LENGTH], np.diff(arcs.first)[arcs.head]
    back, onward = np.repeat(arcs.reverse, n_turns), arcs.leaving(arcs.head)
    way_in, way_out = -terms.leaving[back], terms.leaving[onward]
    # A term such as `surface` stands for one term a class, which then share its cost.
    each = [costs.get(name, costs.get(name.partition("=")[0], 0.0)) for name in terms.names]
    plain, per_radian = per_metre * length_m, length_m * each[TOWARD]
    is_fitted = model.name == FITTED and not model.function
    # As steering takes the place of length, an attraction may come off the cost of direction.
    least = _LEAST_SHARE * plain - is_fitted * _USUAL_ANGLE * per_radian
    fixed = np.maximum(plain + np.einsum("at,t->a", terms.values, each), least)
    turns = costs.get("turn", 0.0) * (-(way_in * way_out).sum(axis=1) > STRAIGHT_ON)
    if per_turned:
        fixed += per_turned * _bends(graph)[arcs.edge]
        turns = turns + per_turned * angle_between(*way_in.T, *way_out.T)
    if model.function and not model.function.is_built_in:
        every, angles = np.arange(len(arcs.head)), np.array([0, 1, 0.3, 2, np.pi])
        at = np.array(
            [costs_at(arcs, every, 0 * every + a, model.function, model.beta) for a in angles]
        )
        fixed, per_radian = at[0], at[1] - at[0]
        refuse(model, "footfall", is_linear=np.allclose(at, fixed + np.outer(angles, per_radian)))
    sharpest = float(turns.max(initial=0))

    edge = arcs.edge if graph.noise_id is None else graph.noise_id[arcs.flow_id, 0]
    table = np.empty(len(arcs.head), PRICE)
    table["fixed"], table["per_radian"] = fixed[arcs.reverse], per_radian[arcs.reverse]
    table["bearing"] = np.arctan2(*(graph.xy[arcs.tail] - graph.xy[arcs.head]).T[::-1])
    table["head"], table["edge"] = arcs.head, arcs.edge
    # The fitted model keeps its noise as steering leaves 0, so that a small change stays small.
    is_directed = per_radian.any() and not is_fitted
    table["noise_id"] = 2 * edge + is_directed * (arcs.flow_id % 2)
    table["first_turn"] = np.cumsum(n_turns) - n_turns
    return Prices(
        table,
        arcs.first.copy(),
        np.array(graph.xy, np.float64, order="C"),
        np.where(back == onward, np.inf, turns),
        sharpest,
        float(np.mean(fixed + per_radian) + turns.mean() + 1e-9) / _SLOTS_AN_ARC,
        np.exp(max(model.sigma, TIE_SIGMA) * normals()),
        np.uint64(seed % 2**64),
    )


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
