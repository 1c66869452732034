"""How far a match can be trusted, from 0 to 1.

It asks only whether the fixes pin the route down and agree with it. The route's length and shape
play no part, or rejecting poor matches would favour one route model over another. It is read off
the finished route, not the search, so it is the same in either direction.
"""

import math

import numpy as np

from pednav_db._util.arrays import Floats
from pednav_db.matching.back_pointers import Routes
from pednav_db.matching.compiled import Records, entry_point
from pednav_db.matching.groups import ranks
from pednav_db.matching.observations import Observations

# Each of the three factors is a half at this value.
_HALF_MISFIT = 1.15
_HALF_ERROR_M = 25.5  # about a third of a city block
_HALF_COUNT = 3.0
_MOST_MISFIT = 12.0  # of one observation


def quality(arcs: Records, routes: Routes, seen: Observations) -> Floats:
    """The product of agreement, sharpness and evidence, for each piece.

    An observation's misfit is its squared distance from the matched route over the variance that
    its error and the map's explain. A right match has a mean misfit under 1 at any noise. For a
    walk beside the streets, the distance is taken from the edge of the offset that each allows.
    """
    pieces = routes.pieces
    count = pieces["end"] - pieces["first"]
    piece = np.repeat(np.arange(len(count)), count)
    error_m = seen.error_m[pieces["first"][piece] + ranks(count)]
    typical_m = np.exp(np.bincount(piece, np.log(error_m), len(count)) / count)

    misfit = np.zeros(len(count))
    _sum_misfits(arcs, routes, seen.values, np.empty(len(routes.legs)), misfit)

    agreement = 0.5 ** ((misfit / count / _HALF_MISFIT) ** 2)
    sharpness = 0.5 ** ((typical_m / _HALF_ERROR_M) ** 6)
    evidence = 1 - 0.5 ** (((count - 1) / (_HALF_COUNT - 1)) ** 2)
    return np.asarray(agreement * sharpness * evidence)


@entry_point
def _sum_misfits(
    arcs: Records, routes: Routes, values: Records, least: Floats, misfit: Floats
) -> None:
    """The least sum over all ways to give each observation a leg, in order.

    Invariant: `least[k]` is that sum for the observations so far, on the legs up to k.
    """
    for p in range(len(routes.pieces)):
        piece = routes.pieces[p]
        for i in range(piece.first, piece.end):
            seen, best = values[i], np.inf
            for k in range(piece.first_leg, piece.end_leg):
                leg, arc = routes.legs[k], arcs[routes.legs[k].arc]
                along_m = (seen.x - arc.x) * arc.east + (seen.y - arc.y) * arc.north
                aside_m = (seen.x - arc.x) * arc.north - (seen.y - arc.y) * arc.east
                beyond_m = along_m - min(max(along_m, leg.from_m), leg.to_m)
                away_m2 = aside_m * aside_m + beyond_m * beyond_m
                if seen.is_beside:
                    away_m2 = max(math.sqrt(away_m2) - arc.offset_m, 0.0) ** 2
                own = min(away_m2 / seen.tolerance_m2, _MOST_MISFIT)
                least[k] = best = min(best, own + (least[k] if i > piece.first else 0.0))
            misfit[p] = best
