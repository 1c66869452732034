"""Classify a travel mode label as on foot, running, riding or unknown."""

import re

from pednav_loaders.columns import words_of

UNKNOWN, ON_FOOT, RIDING, RUNNING = 0, 1, 2, 3

_ON_FOOT = re.compile(r"\b(walk\w*|(on)?foot|pedestrian|run|running|jog\w*|hik\w+|wheelchair)\b")
_RUNNING = re.compile(r"\b(run|running|jog\w*)\b")
_RIDING = re.compile(
    r"\b(\w*(bike|biking|cycle|cycling|cyclist|scooter|vehicle|rail|plane|boat)|\w*bus|car|auto"
    r"|automotive|automobile|taxi|cab|van|truck|coach|moped|driv\w+|passenger|ride|riding"
    r"|motori[sz]ed|transit|transport|train|railway|tram|subway|metro|underground|ferry|ship"
    r"|air|flight|flying|skateboard\w*|\w*skat(e|ing)|ski|skiing|snow(board|mobil)\w*|mtb"
    r"|swim\w*|rowing|kayak\w*|canoe\w*|paddl\w+|sail\w*|boating|\w*surfing|horse\w*)\b"
)


def mode_of(text: str) -> int:
    """Classify a label. UNKNOWN if it names both walking and a vehicle, or neither."""
    words = " ".join(words_of(text))
    on_foot, riding = bool(_ON_FOOT.search(words)), bool(_RIDING.search(words))
    if on_foot == riding:
        return UNKNOWN
    if on_foot and not _ON_FOOT.search(_RUNNING.sub("", words)):
        return RUNNING
    return ON_FOOT if on_foot else RIDING
