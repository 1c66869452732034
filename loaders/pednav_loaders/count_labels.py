"""What the labels of a counter's rows or columns say: a kind of traffic, or a direction."""

import os
import re
from collections.abc import Sequence
from functools import cache
from itertools import compress, takewhile

from pednav_loaders.columns import column_key

TOTAL = " total"
DIRECTION_NAMES = {"direction", "dir", "richtung", "sens", "heading", "leg", "approach", "arm"}
FILLERS = {"n", "num", "number", "of", "on", "by", "daily", "hourly", "vol", "count", "counts"}
_TOTALS = {"total", "tot", "both", "all", "sum", "directions", "two", "way", "gesamt"}
_TOWARDS = DIRECTION_NAMES | {"to", "from", "towards", "toward", "vers", "nach", "naar", "hacia"}
_DIRECTION = re.compile(
    r"(in|out|up|down|north|south|east|west)(bound|wards?|east|west)?|[nsew][nsewb]?|bound"
    r"|left|right|entry|exit|nord|sud|sued|ost|est|ouest|ein|aus|uit|entree|sortie"
)
_ON_FOOT = re.compile(
    r"ped(s|estr\w+)?|foot(fall)?|walk(s|ing|ed|ers)?|fuss|\w*(fussg|zufuss|passanten)\w*"
    r"|(pieton|voetganger|peaton|pedon|jalankul|fotgang|fodg|piesz)\w*"
)
# Unlike bus or ferry, these words are hardly ever part of a street's name.
_RIDERS = re.compile(
    r"cyclists?|bikes|bicycles?|vehicles|cars|scooters|velos?|(radfahr|fahrr|fietser|c[iy]clist)\w*"
)


@cache
def label_words(label: str) -> tuple[str, ...]:
    """With its numbers, and without case or accents."""
    words = map(column_key, re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", label))
    return tuple(filter(None, words))


def is_on_foot(words: Sequence[str]) -> bool:
    return any(map(_ON_FOOT.fullmatch, words))


def is_of_riders(words: Sequence[str]) -> bool:
    return any(map(_RIDERS.fullmatch, words))


def is_qualifier(word: str) -> bool:
    """Whether a word after a sensor's name only says which part of its traffic is meant."""
    is_kind = is_on_foot([word]) or is_of_riders([word]) or word == "bike"
    return bool(
        is_kind or word in FILLERS | _TOTALS | DIRECTION_NAMES or _DIRECTION.fullmatch(word)
    )


def shared_name(names: Sequence[str]) -> str:
    """`Alder Row` for `Alder Row IN` and `Alder Row OUT`; else the first."""
    start = os.path.commonprefix([f"{name} " for name in names])  # noqa: RUF071
    return (len(set(names)) > 1 and re.sub(r"[\W_]*[^\W_]*$", "", start)) or names[0]


@cache
def ways_of(labels: tuple[str, ...], *, is_direction: bool = False) -> tuple[str | None, ...]:
    """For the labels at one place: each one's direction, or "" if it does not plainly name one.

    A label gets None if it is other traffic than people on foot, and TOTAL if it sums the rest.
    """
    words = [label_words(label) for label in labels]
    shared = set.intersection(*map(set, words))
    own = [[word for word in each if word not in shared] for each in words]
    if not any(is_kept := [is_on_foot(each) for each in own]):
        is_kept = [not _names_riders(each) for each in words]
    if not all(is_kept):
        kept = tuple(compress(labels, is_kept))
        rest = iter(ways_of(kept, is_direction=is_direction) if kept else ())
        return tuple(next(rest) if keeps else None for keeps in is_kept)
    # Labels such as "to the station" are directions, if they agree up to that word.
    starts = [tuple(takewhile(lambda word: word not in _TOWARDS, each)) for each in words]
    is_direction |= len(set(starts)) == 1 and starts != words
    ways = []
    for label, each in zip(labels, own, strict=True):
        is_plain = is_direction or all(map(_DIRECTION.fullmatch, each))
        ways.append(TOTAL if label and set(each) <= _TOTALS else " ".join(each) * is_plain)
    is_split = "" not in ways and set(ways) != {TOTAL}
    return tuple(way if is_split or way != TOTAL else "" for way in ways)


def _names_riders(words: Sequence[str]) -> bool:
    """Whether a label ends with them, as `Mill Lane cyclists IN` does, and is no remark on them."""
    ending = list(takewhile(is_qualifier, reversed(words)))
    return is_of_riders(ending) and not is_on_foot(ending) and not {"with", "no", "and"} & {*words}
