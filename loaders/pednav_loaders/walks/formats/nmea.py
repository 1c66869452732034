"""NMEA 0183: one fix for each moment of which RMC, GGA or GLL sentences speak."""

import datetime
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import pynmea2

from pednav_loaders.text import read_lines
from pednav_loaders.walks.formats.recordings import Point, recording
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.places.receivers import NO_FIX
from pednav_loaders.walks.raw_table import RawTable

# Loggers write their own time or tag before or after a sentence.
_SENTENCE = re.compile(r"\$[A-OQ-Z][A-Z](?:RMC|GGA|GLL|ZDA),[^*$]*(?:\*\w{0,2})?")
_ANY_SENTENCE = re.compile(r"\$[A-Z]{5},")
_DAMAGED = "damaged sentence"
_HALF_A_DAY = datetime.timedelta(hours=12)


class _Sentence(NamedTuple):
    line: int
    clock: datetime.time | None = None
    date: datetime.date | None = None
    lat: str | None = None
    lon: str | None = None
    fault: str | None = None


def is_nmea(lines: list[str]) -> bool:
    return sum(bool(_ANY_SENTENCE.search(line)) for line in lines) > len(lines) / 2


def _has_fix(parsed: Any) -> bool:
    """By the status and the mode, where quality 6 and mode E are dead reckoning.

    pynmea2's `is_valid` also reads the navigational status of NMEA 4.1, which is V with good fixes.
    """
    if parsed.sentence_type == "GGA":
        return parsed.gps_qual not in (None, 0, 6, 7, 8)
    mode = parsed.mode_indicator if parsed.sentence_type == "RMC" else parsed.faa_mode
    return parsed.status == "A" and mode not in ("N", "E")


def _parse(line: int, text: str) -> _Sentence:
    try:
        parsed = pynmea2.parse(text)
        clock, date = parsed.timestamp, getattr(parsed, "datestamp", None)
        date = date if isinstance(date, datetime.date) else None
        is_timed = isinstance(clock, datetime.time)
        if parsed.sentence_type == "ZDA":
            return _Sentence(line, clock if is_timed else None, date)
        if not (is_timed and _has_fix(parsed) and parsed.lat and parsed.lon):
            return _Sentence(line, clock if is_timed else None, fault=NO_FIX)
        return _Sentence(line, clock, date, str(parsed.latitude), str(parsed.longitude))
    except (ValueError, TypeError, OverflowError):
        return _Sentence(line, lat=text, fault=_DAMAGED)


def _sentences(path: Path, encoding: str | None) -> Iterator[_Sentence]:
    # Binary messages may lie between the sentences, which are ASCII.
    for line, text in read_lines(path, encoding or "latin1"):
        yield from (_parse(line, found[0]) for found in _SENTENCE.finditer(text))


def _nearest(clock: datetime.time, near: datetime.datetime) -> datetime.datetime:
    """Only some sentences carry a date, and midnight may have passed since."""
    moment = datetime.datetime.combine(near.date(), clock)
    days = int(near - moment > _HALF_A_DAY) - int(moment - near > _HALF_A_DAY)
    return moment + datetime.timedelta(days)


def _points(path: Path, encoding: str | None) -> Iterator[Point]:
    dated = ((s.date, s.clock) for s in _sentences(path, encoding) if s.date and s.clock)
    last = next((datetime.datetime.combine(*pair) for pair in dated), None)
    for clock, group in groupby(_sentences(path, encoding), lambda sentence: sentence.clock):
        sentences, time = list(group), clock and clock.isoformat()
        if clock and last:
            date = next((sentence.date for sentence in sentences if sentence.date), None)
            last = datetime.datetime.combine(date, clock) if date else _nearest(clock, last)
            time = last.isoformat()
        faults = [sentence for sentence in sentences if sentence.fault]
        placed = [sentence for sentence in sentences if sentence.lat]
        for one in (faults or placed)[: 1 if clock else None]:
            yield Point(one.line, None, None, time, one.lat, one.lon, fault=one.fault)


def open_nmea(path: Path, options: WalkOptions) -> RawTable:
    return recording(lambda: _points(path, options.encoding))
