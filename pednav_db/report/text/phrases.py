"""Numbers and codes as the report words them."""

import math
import re
from typing import Any, NamedTuple

import pandas as pd

from pednav_db._util.words import Answer as Answer
from pednav_db._util.words import capital, count
from pednav_db._util.words import listed as listed
from pednav_db._util.words import sentences as sentences
from pednav_db.footfall.counters import UNKNOWN_UNIT
from pednav_db.matching.failures import FAILURES

ESTIMATES = {"hits": "counting hits", "importance": "importance sampling"}
ROUTES = {
    "walked": "Walked",
    "shortest": "Shortest",
    "router": "Router",
    "straightest": "Straightest start",
    "vector": "Vector model",
}
INDEX_UNIT = "index"  # of a footfall with no counters
TRIPS_UNIT = "unit of the trips"  # of a demand that the user gave
_OUTCOME_NAMES = {
    "too_few_fixes": "too few fixes",
    "ride": "a ride",
    "run": "a run",
    "stationary": "standing still",
    "off_network": "off the streets",
    "outside_network": "outside the mapped area",
    "leaves_network": "partly off the streets",
    "unknown_node": "at an unknown node",
    "nodes_not_adjacent": "between nodes that no street joins",
    "poor_match": "a poor match",
    "detour": "a long detour",
}
_OUTCOMES = FAILURES | {
    "kept": "A path, used in every result.",
    "leaves_network": "No one route on the streets follows {line_share:.0%} of the line.",
    "poor_match": "The match quality is under {min_quality:g}.",
    "broken": "A piece of a walk that left the streets or has a hole: its goal is unknown.",
    "too_short": "The shortest route between its ends is under {min_shortest_m:g} m.",
    "detour": "It is over {max_length_ratio:g} times as long as the shortest route.",
    "straight": "It, or the shortest route, stays within {straight_m:g} m of a straight line.",
}


NO_PATHS = Answer("Cannot tell", "No walk was kept as a path.")
WITHHELD = Answer("Withheld", "Too few walkers stand behind this result for it to be shared.")


def outcome_name(outcome: str) -> str:
    """`Kept`, or such as `Rejected: a ride`."""
    name = _OUTCOME_NAMES.get(outcome, outcome.replace("_", " "))
    return "Kept" if outcome == "kept" else f"Rejected: {name}"


def outcome_meaning(outcome: str, settings: dict[str, float]) -> str:
    return _OUTCOMES.get(outcome, "").format(**settings)


def by_whom(totals: dict[str, int]) -> str:
    """Trips that only stand in for walkers are not counted as people."""
    n_named = totals["n_walkers"] - totals["n_unnamed"]
    if not totals["n_unnamed"]:
        return f"by {count(n_named, 'walker')}"
    named = f"{count(n_named, 'walker')} and by others" if n_named else "walkers"
    return f"by {named} whom the input does not name"


def number(value: Any, spec: str = ",.0f") -> str:
    """A dash if the value is missing."""
    return "\N{EN DASH}" if pd.isna(value) else format(value, spec)


def amount(value: Any) -> str:
    """To three figures, which is as far as an estimate can be trusted."""
    return number(value if pd.isna(value) else float(f"{value:.3g}") + 0.0, ",.10g")


def between(low: Any, high: Any) -> str:
    return number(None) if pd.isna(low) else f"{amount(low)} to {amount(high)}"


def as_counted(value: float) -> str:
    """A count is no estimate, so it keeps its figures."""
    return f"{round(value, 1):,.10g}"


def before_and_after(before: float, after: float) -> tuple[float, float, float]:
    """Both and their difference, rounded alike so that they add up.

    That is to three figures, or to as many more as show two figures of the difference.
    """
    sizes = (max(before, after), 3), (abs(after - before), 2)
    places = max((n - 1 - math.floor(math.log10(size)) for size, n in sizes if size), default=0)
    before, after = round(before, places), round(after, places)
    return before, after, round(after - before, places)


class Unit(NamedTuple):
    """The words for a unit of footfall: after a figure, over a legend, and as a sentence."""

    noun: str
    legend: str
    note: str


_UNITS = {
    INDEX_UNIT: Unit(
        "index points",
        "Index (the average street has 100)",
        "With no counters, footfall is an index on which the average street has 100.",
    ),
    UNKNOWN_UNIT: Unit(
        "walkers",
        "Walkers (the counts gave no unit)",
        "The counts gave no unit, so these are walkers in whatever time the counts cover.",
    ),
    TRIPS_UNIT: Unit(
        "walkers",
        "Walkers (in the time that the trips cover)",
        "These are walkers in whatever time the trips cover.",
    ),
}


def unit_words(unit: str) -> Unit:
    return _UNITS.get(unit) or Unit(unit, capital(unit), "")


def period_of(unit: str) -> str:
    """Such as ` a day`, to follow a number of minutes or of trips."""
    return found[0] if (found := re.search(r" (an?|per) .+", unit)) else ""


def unit_of_savings(unit: str) -> str:
    if unit == INDEX_UNIT:
        return "With no counters, savings are an index, and only serve to compare options."
    if unit == UNKNOWN_UNIT:
        return "The counts or trips gave no unit, so savings are for whatever time they cover."
    return f"Savings are for the same time as the counts, which are in {unit}."


def street_names(streets: pd.DataFrame) -> pd.Series:
    """A street with no name goes by its `edge_id`."""
    names = streets["name"].astype("str").fillna("")
    return names.where(names != "", "Edge " + streets["edge_id"].astype("str"))


def yes_or_no(value: Any) -> str:
    return number(None) if pd.isna(value) else "Yes" if value else "No"


def span(low: Any, high: Any, spec: str) -> str:
    return number(None) if pd.isna(low) else f"{low:{spec}} to {high:{spec}}"


def times_as_likely(gap: float, low: float, high: float) -> str:
    """A lead in log-probability, with its interval."""
    ratios = [math.exp(min(value, 20)) for value in (gap, low, high) if not pd.isna(value)]
    interval = (
        "no interval: one walker made most paths" if pd.isna(low) else "95% interval {} to {}"
    )
    return f"{{}} times as likely ({interval})".format(
        *(number(r, ",.0f" if r > 10 else ".2f") for r in ratios)
    )
