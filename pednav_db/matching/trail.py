"""The histories of the tokens: written as they survive, and read back as a route."""

from typing import NamedTuple

import numpy as np

from pednav_db.matching.compiled import Record, Records, subroutine
from pednav_db.matching.search import Search

# An arc that some token entered. Tokens share the entries of their common past.
ENTRY = np.dtype([("from_m", "f8"), ("arc", "i4"), ("previous", "i4")], align=True)

# The part of an arc that was walked.
LEG = np.dtype([("from_m", "f8"), ("to_m", "f8"), ("arc", "i4")], align=True)

# Observations `first` up to `end` follow the legs `first_leg` up to `end_leg`.
PIECE = np.dtype(
    [(name, "i8") for name in ("first", "end", "first_leg", "end_leg")] + [("misfit", "f8")],
    align=True,
)

_SURVIVORS = 40


class Routes(NamedTuple):
    pieces: Records
    legs: Records


@subroutine
def prune(search: Search, step: Record, trail: Records) -> None:
    """Keep the best fresh tokens, cheapest first, and write their ways to the trail."""
    tokens, branches = search.tokens, search.branches
    count, most = 0, step.effort * _SURVIVORS
    for k in range(step.n_fresh):
        token = search.fresh[k]
        if token.cost > step.limit or (count == most and token.cost >= tokens[count - 1].cost):
            continue
        count = min(count + 1, most)
        place = count - 1
        while place > 0 and token.cost < tokens[place - 1].cost:
            tokens[place] = tokens[place - 1]
            place -= 1
        tokens[place] = token

    step.n_tokens = count
    for k in range(count):
        leaf = b = tokens[k].trail
        while b >= 0 and branches[b].trail < 0:
            if step.n_trail == len(trail):
                step.n_tokens = 0
                return
            branch, entry = branches[b], trail[step.n_trail]
            branch.trail, entry.arc, entry.from_m = step.n_trail, branch.arc, branch.from_m
            step.n_trail += 1
            b = branch.parent
            entry.previous = -1 if b < 0 else branches[b].trail
            if b >= 0 and entry.previous < 0:  # the parent's entry is written next
                entry.previous = step.n_trail
        tokens[k].trail = branches[leaf].trail


@subroutine
def retrace(
    arcs: Records, trail: Records, last: int, to_m: float, legs: Records, first_leg: int
) -> int:
    """Write the legs of the route that ends at an entry. Return their end, or -1 if no room."""
    end_leg, entry = first_leg, last
    while entry >= 0:
        end_leg, entry = end_leg + 1, trail[entry].previous
    if end_leg > len(legs):
        return -1
    entry = last
    for k in range(end_leg - 1, first_leg - 1, -1):
        leg = legs[k]
        leg.arc, leg.from_m, leg.to_m = trail[entry].arc, trail[entry].from_m, to_m
        entry = trail[entry].previous
        if entry >= 0:  # an arc is entered part way along only by turning back on its twin
            to_m = max(arcs[trail[entry].arc].length_m - leg.from_m, trail[entry].from_m)
    return end_leg
