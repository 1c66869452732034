"""Numbers as words, for messages and the report."""

from collections.abc import Iterable
from typing import NamedTuple


class Answer(NamedTuple):
    """A few words, and the sentences that back them."""

    headline: str
    detail: str
    brief: str = ""  # in place of `detail` in the printed summary, if that is too long for it


def count(number: int, noun: str) -> str:
    """`1 fix`, `1,200 fixes`."""
    ending = "" if number == 1 else "es" if noun.endswith(("x", "s")) else "s"
    return f"{number:,} {noun}{ending}"


def listed(items: Iterable[str]) -> str:
    """`a, b and c`."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def duration(seconds: float) -> str:
    if seconds < 90:
        return count(max(round(seconds), 1), "second")
    if seconds < 2 * 3600:
        return count(round(seconds / 60), "minute")
    return count(round(seconds / 3600), "hour")


def capital(text: str) -> str:
    """Unlike `str.capitalize`, this leaves the rest alone, which may hold names."""
    return text[0].upper() + text[1:]


def paths_and_straight(n_walks: int, n_straight: int) -> str:
    """The fits also use the walks that are no paths only because they are straight."""
    paths = count(n_walks - n_straight, "path")
    return f"{paths} and {count(n_straight, 'straight walk')}" if n_straight else paths
