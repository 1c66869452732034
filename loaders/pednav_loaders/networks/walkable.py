"""Which OpenStreetMap ways a person may walk on."""

from collections.abc import Mapping

_MAIN_ROADS = ("tertiary", "secondary", "primary", "trunk")
FOOTWAYS = frozenset({"footway", "path", "steps", "cycleway", "bridleway", "platform"})
_WALKABLE = FOOTWAYS | {
    *("pedestrian", "living_street", "residential", "service", "track", "unclassified", "road"),
    *_MAIN_ROADS,
    *(f"{road}_link" for road in _MAIN_ROADS),
}
_GRANTING = frozenset({"yes", "designated", "official", "permissive", "destination"})
_BARRING = frozenset({"no", "private", "restricted", "military"})
# These keep the tags of the way that they will be, or were.
_UNBUILT = frozenset({"proposed", "planned", "abandoned", "razed", "no"})


def is_walkable(tags: Mapping[str, str]) -> bool:
    """`foot` overrides `access`, and only `foot` opens a way that is not meant for walking."""
    highway, foot = tags.get("highway"), tags.get("foot")
    if highway is None or highway in _UNBUILT or foot in _BARRING:
        return False
    if foot in _GRANTING:
        return True
    if tags.get("access") in _BARRING or tags.get("motorroad") == "yes":
        return False
    return highway in _WALKABLE
