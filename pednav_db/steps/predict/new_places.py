"""Places that a scenario adds or takes away, as a change of the weights at the nodes."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from pednav_db._util.arrays import Floats, Ints
from pednav_db._util.words import listed
from pednav_db.analysis.fitted_demand import FittedDemand
from pednav_db.errors import InputError
from pednav_db.network.indexing import apart_m
from pednav_db.network.overlay import spread
from pednav_db.network.snapping import nodes_of_places
from pednav_db.report.text.phrases import amount
from pednav_db.scenarios.changes import Change

_NEAR_M = 400.0
_BEYOND = 2.0  # times the most that any counter has near it


class NewPlaces(NamedTuple):
    mass: Floats  # after the change, by node of the changed network and kind
    notes: list[str]
    warnings: list[str]


def with_places(demand: FittedDemand, change: Change) -> NewPlaces:
    """A unit of weight stays what it was in the fit, so no other place is worth less for them."""
    land_use, xy = demand.land_use, change.changed.graph.xy
    before = land_use.mass_on(len(xy))
    mass, notes, warnings, snap_m = before.copy(), [], [], land_use.settings.place_snap_m
    for kind, layer in change.places.items():
        if kind not in land_use.kinds[1:]:
            has = (
                f"It has {listed(land_use.kinds[1:])}."
                if land_use.kinds[1:]
                else "Load some first."
            )
            raise InputError(f"--add-places: the study has no places of the kind {kind!r}. {has}")
        column = land_use.kinds.index(kind)
        points, row, share = spread(layer.geometry.to_numpy(), layer.total_bounds)
        node, unit = _nodes(demand, change, points, snap_m), land_use.unit_weights[column]
        weight = layer["weight"].to_numpy()[row] * share
        if (node < 0).all():
            raise InputError(
                f"--add-places: none of the {kind} is within {snap_m:g} m of a street. Check "
                "--crs, or draw their streets with --add."
            )
        if far := abs(weight[node < 0]).sum():
            warnings.append(
                f"Left out {amount(far)} of the {kind}, over {snap_m:g} m from any street."
            )
        points, node, weight = points[node >= 0], node[node >= 0], weight[node >= 0]
        mass[:, column] += np.bincount(node, weight, len(xy)) / unit
        if lacking := _without_debts(mass[:, column], xy, snap_m) * unit:
            warnings.append(f"Of the {kind} to take away, {amount(lacking)} are not there.")
        more = (mass[:, column] - before[:, column]).sum() * unit
        notes.append(
            f"It {'adds' if more >= 0 else 'takes away'} {kind} with a weight of "
            f"{amount(abs(more))}, "
            f"where the study has {amount(before[:, column].sum() * unit)}."
        )
        if len(demand.counted_xy) and (weight > 0).any():
            here = _within(xy, mass[:, column], points[weight > 0]) * unit
            if here > _BEYOND * (known := _within(xy, before[:, column], demand.counted_xy) * unit):
                warnings.append(
                    f"The site would have {kind} with a weight of {amount(here)} within "
                    f"{_NEAR_M:g} m, "
                    f"and no counter has over {amount(known)}. So its walkers are an extrapolation."
                )
    return NewPlaces(mass, notes, warnings)


def _nodes(demand: FittedDemand, change: Change, xy: Floats, snap_m: float) -> Ints:
    """As for the study's own places, unless a new street is nearer."""
    graph, points = change.changed.graph, shapely.points(xy)
    node = nodes_of_places(demand.network, xy, snap_m)
    # Beyond a closed street, or beside a new one, a place starts at the nearer end of an open one.
    is_open, is_new = ~change.is_closed, change.changed.feature >= 0
    tree = shapely.STRtree(graph.geometry[is_open])
    place, edge = tree.query_nearest(points, snap_m, all_matches=False)
    edge = np.flatnonzero(is_open)[edge]
    is_moved = is_new[edge] | ~np.isin(node[place], [graph.source[is_open], graph.target[is_open]])
    is_late = shapely.line_locate_point(graph.geometry[edge], points[place], normalized=True) > 0.5
    node[place[is_moved]] = np.where(is_late, graph.target[edge], graph.source[edge])[is_moved]
    return node


def _without_debts(mass: Floats, xy: Floats, within_m: float) -> float:
    """Take what a node lacks from its nearest neighbours, in place. Gives what none of them has."""
    lacking, tree = 0.0, KDTree(xy)
    for node in np.flatnonzero(mass < 0):
        near = np.array(tree.query_ball_point(xy[node], within_m))
        near = near[np.argsort(apart_m(xy[near], xy[node]), kind="stable")]
        near = near[mass[near] > 0]
        taken = np.diff(np.minimum(np.cumsum(mass[near]), -mass[node]), prepend=0)
        lacking, mass[near], mass[node] = (
            lacking - mass[node] - taken.sum(),
            (mass[near] - taken).clip(0),
            0,
        )
    return lacking if lacking > 1e-9 * mass.sum() else 0.0


def _within(xy: Floats, mass: Floats, centres: Floats) -> float:
    """The most weight that any of the centres has near it."""
    return float(max(mass[near].sum() for near in KDTree(xy).query_ball_point(centres, _NEAR_M)))
