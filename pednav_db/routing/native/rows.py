"""SIMD arithmetic on rows. A row holds one node's label in each of LANES draws.

A row is identified by its offset in `Space.rows`. Its lanes are split into groups of one vector
each, and `groups` is a bitmask of those to process. Far from the path few lanes matter, so most
groups are skipped.
"""

from typing import Any

import numpy as np

from pednav_db._util.arrays import Floats
from pednav_db.routing.native.simd import (
    WIDTH,
    add_product,
    any_less,
    load,
    lowest_bit,
    minimum,
    negative,
    other_bits,
    splat,
    store,
    where_less,
)
from pednav_db.routing.native.state import LANES, SPARE_ROWS, Space, Streets, inlined
from pednav_db.routing.native.table import position

FAR = np.float32(1e38)  # the label of a node that a lane has not reached

# The spare rows.
LIVE = 0  # FAR in a lane where no detour has beaten the path, else -FAR
BOUND = LANES  # each lane prunes the labels at or above this bound
UNUSED = 2 * LANES
LEAST = 3 * LANES  # two rows, forward and backward: the least queued label
FIRST_ROW = SPARE_ROWS * LANES


@inlined
def fill(rows: Floats, row: int, groups: int, value: np.float32) -> None:
    while groups:
        store(rows, row + lowest_bit(groups) * WIDTH, splat(value))
        groups = other_bits(groups)


@inlined
def negate(rows: Floats, row: int, target: int, groups: int) -> None:
    while groups:
        at = lowest_bit(groups) * WIDTH
        store(rows, target + at, negative(load(rows, row + at)))
        groups = other_bits(groups)


@inlined
def extend(
    rows: Floats, tail: int, head: int, groups: int, cost: float, factors: Floats, noise: np.uint64
) -> None:
    """Set `head` to `tail` plus an arc's cost, perturbed by the `factors` of its key `noise`."""
    while groups:
        at = lowest_bit(groups) * WIDTH
        new = add_product(load(rows, tail + at), splat(cost), load(factors, position(noise, at)))
        store(rows, head + at, new)
        groups = other_bits(groups)


@inlined
def relax(
    rows: Floats,
    tail: int,
    head: int,
    groups: int,
    cost: float,
    factors: Floats,
    noise: np.uint64,
    least: int,
) -> int:
    """Relax an arc: lower `head` where the new label is below BOUND. Return the lowered groups.

    Row `least` tracks each lane's smallest new label.
    """
    lowered = 0
    while groups:
        group = lowest_bit(groups)
        at = group * WIDTH
        new = add_product(load(rows, tail + at), splat(cost), load(factors, position(noise, at)))
        old = load(rows, head + at)
        limit = minimum(old, load(rows, BOUND + at))
        lowered |= any_less(new, limit) << group
        new = where_less(new, limit, new, splat(FAR))
        store(rows, head + at, minimum(new, old))
        store(rows, least + at, minimum(new, load(rows, least + at)))
        groups = other_bits(groups)
    return lowered


@inlined
def challenge(
    rows: Floats, tail: int, other: int, groups: int, cost: float, factors: Floats, noise: np.uint64
) -> None:
    """Remove from LIVE the lanes where label `tail` + the arc's cost + label `other` < 0."""
    while groups:
        at = lowest_bit(groups) * WIDTH
        new = add_product(load(rows, tail + at), splat(cost), load(factors, position(noise, at)))
        latest = negative(load(rows, other + at))
        verdict = where_less(new, latest, splat(-FAR), splat(FAR))
        store(rows, LIVE + at, minimum(verdict, load(rows, LIVE + at)))
        groups = other_bits(groups)


@inlined
def open_round(rows: Floats, side: int, groups: int) -> int:
    """Set BOUND from the other side's least label. Return the groups with an undecided lane."""
    undecided, own, other = 0, LEAST + side * LANES, LEAST + (1 - side) * LANES
    while groups:
        group = lowest_bit(groups)
        at = group * WIDTH
        bound = minimum(negative(load(rows, other + at)), load(rows, LIVE + at))
        undecided |= any_less(load(rows, own + at), bound) << group
        store(rows, BOUND + at, bound)
        store(rows, own + at, splat(FAR))
        groups = other_bits(groups)
    return undecided


@inlined
def lower(rows: Floats, row: int, other: int) -> None:
    for at in range(0, LANES, WIDTH):
        store(rows, row + at, minimum(load(rows, row + at), load(rows, other + at)))


@inlined
def start_block(rows: Floats, draws: int) -> None:
    """Make the first `draws` lanes live."""
    for lane in range(LANES):
        rows[LIVE + lane] = FAR if lane < draws else -FAR


@inlined
def live_groups(rows: Floats) -> int:
    groups = 0
    for group in range(LANES // WIDTH):
        groups |= any_less(splat(0), load(rows, LIVE + group * WIDTH)) << group
    return groups


@inlined
def has_room(streets: Streets, space: Space, node: int) -> bool:
    """Whether each neighbour of a node can be given a row. If not, Python has to add some."""
    cursor = space.cursor[0]
    needed = cursor.rows + streets.first[node + 1] - streets.first[node]
    cursor.is_full = FIRST_ROW + needed * LANES > len(space.rows)
    return not cursor.is_full


@inlined
def label_of(space: Space, index: int, groups: int) -> Any:
    """The label at `index` (2 * node + side). On first use it gets the next row, set to FAR."""
    cursor, label = space.cursor[0], space.labels[index]
    if label.stamp != cursor.search:
        label.stamp, label.row, label.groups = cursor.search, FIRST_ROW + cursor.rows * LANES, 0
        fill(space.rows, label.row, groups, FAR)
        cursor.rows += 1
    return label
