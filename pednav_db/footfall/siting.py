"""Where new counters would say most about the footfall of all streets.

Kriging's variance depends on where the counters are, and not on what they count. So each site in
turn is the one that takes most off the sum of the variances, as in Cohn's (1996) optimal design.
"""

import numpy as np

from pednav_db._util.arrays import Floats, Ints
from pednav_db.footfall.calibration import street_traits
from pednav_db.footfall.correction import expected_covariance
from pednav_db.footfall.counters import mean_of_legs, seen_by
from pednav_db.footfall.land_use import Flows
from pednav_db.footfall.nearness import Nearness
from pednav_db.network.graph import Graph
from pednav_db.stats.kriging import best_sites


def counter_sites(
    graph: Graph, flows: Flows, counted: Ints, edges: Ints, n: int
) -> tuple[Ints, Floats]:
    """The best `n` of these edges, and the share of their variance that is left after each.

    `counted` are the sites of the counters that there are.
    """
    sites = mean_of_legs(seen_by(graph, np.append(counted, edges)))
    covariance, noise = expected_covariance(
        Nearness(graph), sites, street_traits(graph, flows, sites)
    )
    chosen, left = best_sites(covariance, noise, len(counted), n)
    return edges[chosen], left
