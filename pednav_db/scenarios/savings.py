"""The metres that a change of the network saves the trips between places.

    saving = sum over pairs of (trips before + trips after) / 2 * (metres before - metres after)

That is the rule of half: a trip that is made only because of the change gains half as much as one
that was made anyway. Metres are by the shortest route, and count up to the longest walk.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pednav_db._util.arrays import Floats, Ints
from pednav_db.footfall.land_use import pairs_of, radii_m
from pednav_db.scenarios.outcome import SAME_WAY_M

_AT_ONCE = 1 << 21  # distances


class PlaceTrips(NamedTuple):
    """The trips from node o to node d in a band of distance are `sends[band, o] @ mass[d]`."""

    mass: Floats  # by node and kind
    sends: Floats  # by band, node and kind; the last band is beyond the longest walk
    radii_m: Floats

    @classmethod
    def of(cls, mass: Floats, rates: Floats, longest_m: float) -> "PlaceTrips":
        """`rates` are by pair of kinds and radius, each of which includes the smaller radii."""
        n_kinds, (one, other) = mass.shape[1], pairs_of(mass.shape[1])
        between = np.zeros((rates.shape[1] + 1, n_kinds, n_kinds))
        between[:-1, one, other] = between[:-1, other, one] = rates.T
        return cls(mass, mass @ np.cumsum(between[::-1], axis=0)[::-1], radii_m(longest_m))

    def saved(self, origins: Ints, goals: Ints, before_m: Floats, after_m: Floats) -> Floats:
        """By origin, one way: the metres saved, the trips that gain, and those that lose."""
        was_m, now_m = (np.minimum(each, self.radii_m[-1]) for each in (before_m, after_m))
        row, column = np.nonzero(abs(was_m - now_m) > SAME_WAY_M)
        there, gain_m = self.mass[goals[column]], was_m[row, column] - now_m[row, column]
        was, now = (
            np.einsum(
                "pk,pk->p",
                self.sends[np.searchsorted(self.radii_m, each[row, column]), origins[row]],
                there,
            )
            for each in (before_m, after_m)
        )
        sums = (was + now) / 2 * gain_m, now * (gain_m > 0), was * (gain_m < 0)
        return np.array([np.bincount(row, each, len(origins)) for each in sums], float)


def savings(trips: PlaceTrips, before: csr_array, after: csr_array, away_m: Floats) -> Floats:
    """As `PlaceTrips.saved`, over all trips. `away_m` is each node's way to the change.

    A trip that passes the change has an end within half of the longest walk of it.
    """
    longest_m, total = trips.radii_m[-1], np.zeros(3)
    around = np.flatnonzero(away_m <= 1.5 * longest_m)
    has_places, away_m = trips.mass[around].any(axis=1), away_m[around]
    networks = [each[around][:, around] for each in (before, after)]
    is_near = away_m <= longest_m / 2
    origins = np.flatnonzero(has_places & is_near)
    near, far = (
        np.flatnonzero(has_places & each) for each in (is_near, ~is_near & (away_m <= longest_m))
    )
    for part in (
        np.array_split(origins, len(origins) * len(around) // _AT_ONCE + 1) if len(origins) else ()
    ):
        was_m, now_m = (dijkstra(each, indices=part, limit=longest_m) for each in networks)
        for goals, ways in ((near, 1), (far, 2)):  # no search starts at the far ones
            found = trips.saved(around[part], around[goals], was_m[:, goals], now_m[:, goals])
            total += ways * found.sum(axis=1)
    return total
