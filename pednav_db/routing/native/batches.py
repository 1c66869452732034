"""Route many pairs at once: feed them to the kernel in batches and collect the results."""

import numpy as np

from pednav_db._util.arrays import Ints
from pednav_db.network.sequences import Sequences
from pednav_db.routing.arcs import from_counts, take
from pednav_db.routing.native.pricing import Pricing
from pednav_db.routing.native.routes import NO_FREE_START, find_routes
from pednav_db.routing.native.state import Space
from pednav_db.routing.native.table import factors
from pednav_db.routing.noise import Keys

BUFFER_NODES = 100_000  # the kernel returns after this many, so that Python can handle Ctrl-C


def draw_routes(
    pricing: Pricing,
    space: Space,
    origins: Ints,
    destinations: Ints,
    keys: Keys,
    sigma: float,
    max_turn: float,
) -> Sequences:
    """The cheapest route of each pair under its key's noise."""
    streets, component = pricing.streets, pricing.arcs.graph.component
    (table,), (least,) = factors((sigma,))
    least_per_m = pricing.least_per_m * least
    # Pairs with one destination share their arc costs, so they are drawn one after another.
    order = np.flatnonzero(component[origins] == component[destinations])
    order = order[np.argsort(destinations[order], kind="stable")]
    starts, ends, keys = origins[order], destinations[order], keys[order]
    counts = np.zeros(len(order) + 1, np.int64)  # the last stands for every unreachable pair
    buffer = np.empty(max(BUFFER_NODES, len(component)), np.int32)
    parts = [buffer[:0]]
    done = stop = 0

    def search() -> bool:
        nonlocal done
        while done < stop:
            pairs = starts[done:stop], ends[done:stop], keys[done:stop]
            found = find_routes(
                streets, space, *pairs, table, least_per_m, max_turn, counts[done:], buffer
            )
            if found == 0:
                return False
            parts.append(buffer[: counts[done : done + found].sum()].copy())
            done += found
        return True

    while done < len(order):
        stop = len(order) if pricing.is_complete else int(ends.searchsorted(ends[done], "right"))
        pricing.run(search, starts[done:stop], ends[done])
    position = np.full(len(origins), len(order))
    position[order] = np.arange(len(order))
    return take(from_counts(counts, np.concatenate(parts)), position)


def cheapest_route(pricing: Pricing, space: Space, origin: int, destination: int) -> Ints:
    """The noiseless route between connected nodes, by Dijkstra: shifted costs break A*'s bound."""
    pair = np.array([origin], np.int32), np.array([destination], np.int32), np.zeros(1, np.uint64)
    (table,), _ = factors((0.0,))
    count, nodes = np.zeros(1, np.int64), space.queues[1]
    arguments = pricing.streets, space, *pair, table, 0.0, NO_FREE_START, count, nodes
    pricing.run(lambda: find_routes(*arguments) == 1, pair[0], destination)
    return np.array(nodes[: count[0]])
