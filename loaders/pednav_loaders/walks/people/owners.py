"""Guess the walker from a file or folder name, ignoring dates and words such as `route_3`."""

import re
from collections.abc import Sequence
from urllib.parse import unquote

_YEAR, _MONTH, _DAY = r"(?:19|20)\d\d", r"(?:0[1-9]|1[0-2])", r"(?:[0-2]\d|3[01])"
_MONTH_NAME = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_CLOCK = r"(?:[ _t-]*\d\d?(?:[ :._h+-]?\d\d)*(?: ?[ap]m|z)?(?![a-z\d]))?"
_DATES = (
    rf"{_YEAR}([-_.]?){_MONTH}\1{_DAY}{_CLOCK}",
    rf"\d\d?[-_.]\d\d?[-_.]{_YEAR}{_CLOCK}",
    rf"{_YEAR}[-_]{_MONTH}|{_YEAR}[-_ ]{_MONTH_NAME}|1\d{{9}}(?:\d{{3}})?",
)
_TRIP = (
    "(?:route|trip|track|walk|hike|run|ride|activity|workout|session|recording|log|day|hour|leg)"
)
_WHEN = re.compile(rf"(?<!\d)(?:{'|'.join(_DATES)})(?![\da-z])", re.IGNORECASE)
_WHICH = re.compile(
    rf"(?<![a-z])(?:{_TRIP}|gps|locations?|chunk|segment)[ _#-]*\d+(?![\da-z])|^part-\d+.*"
    r"|^(?:morning|lunch|afternoon|evening|night)[ _](?:walk|hike|run|ride)\b.*",
    re.IGNORECASE,
)
_TRIPS_FOLDER = re.compile(r"activities|(workout[ _-]?)?routes|workouts|trips|tracks", re.I)
# File and folder names that apps use for everyone, so they identify nobody.
_FIXED = (
    r"doc|records|timeline|(?:semantic[ _-])?location[ _-]?history(?: \(timeline\))?|locations?"
    r"|location(?:gps|network)|takeout|(?:apple_health_)?export"
)
_FILLER = re.compile(
    rf"(?<![a-z])(?:{_FIXED}|gps|gpx|history|data|{_TRIP}s?|activities)(?![a-z\d])", re.IGNORECASE
)
_TIME_KEYS = {"date", "dt", "ds", "day", "year", "month", "week", "hour"}


def partition_of(folder: str) -> tuple[str, str] | None:
    """The column and value of a folder that Spark or Hive named `key=value`."""
    key, is_pair, value = folder.partition("=")
    if not (is_pair and re.fullmatch(r"\w+", key)):
        return None
    return key, "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)


def is_fixed_name(name: str) -> bool:
    """Whether an app gives this name to everyone's file or folder, as with `Records`."""
    return bool(re.fullmatch(_FIXED, name, re.IGNORECASE))


def _person_in(name: str, *, is_file: bool) -> str:
    """The person in a name: `ann` for `ann_2024-05-14`, and empty for `route_3`."""
    if pair := partition_of(name):
        is_when = pair[0].lower() in _TIME_KEYS or re.match(_TRIP, pair[0], re.IGNORECASE)
        name = "" if is_when else pair[1]
    rest = _WHICH.sub(" ", _WHEN.sub("~", name)).replace("~", " ")
    is_plain = rest == name.replace("~", " ")
    if is_plain and is_file:
        return "" if is_fixed_name(name) else name
    is_generic = not re.search(r"[^\W_]", _FILLER.sub("", rest)) or _TRIPS_FOLDER.fullmatch(name)
    if is_generic:
        return ""
    return name if is_plain else " ".join(_FILLER.sub("", rest).split()).strip(" _-.()")


def find_owner(above: Sequence[str], below: Sequence[str], stem: str) -> tuple[str, str]:
    """Guess a file's walker, and say where the guess came from: `folder`, `file` or `export`.

    `above` are the folders that all the input's files share, and `below` the rest of this file's
    folders. `export` is the fallback: the nearest shared folder that names someone, else `stem`.
    """
    path = "/".join([*above, *below, stem])
    # Blank out date folders such as 2024/05/14, keeping the path's depth.
    path = re.sub(rf"/{_YEAR}/{_MONTH}(/{_DAY})?(?=/)", lambda m: "/" * m[0].count("/"), path)
    path = re.sub(rf"/({_YEAR})/(?=\1[-_])", "//", path)
    *folders, stem = path.split("/")
    people = [_person_in(folder, is_file=False) for folder in folders]
    if person := next(filter(None, people[len(above) :]), None):
        return person, "folder"
    is_numbered_trip = stem.isdigit() and folders and _TRIPS_FOLDER.fullmatch(folders[-1])
    if not is_numbered_trip and (person := _person_in(stem, is_file=True)):
        return person, "file"
    return next(filter(None, reversed(people)), stem), "export"
