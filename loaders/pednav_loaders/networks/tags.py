"""What OpenStreetMap's tags say of a way: whether a person may walk on it, and how high it lies."""

from collections.abc import Mapping

_MAIN_ROADS = ("tertiary", "secondary", "primary", "trunk")
FOOTWAYS = frozenset(
    {
        "footway",
        "path",
        "steps",
        "cycleway",
        "bridleway",
        "platform",
        "corridor",
        "elevator",
        "pier",
    }
)
# Walkable features that have no `highway` tag, and the `highway` value that each is given.
OTHER_WAYS = {
    ("man_made", "pier"): "pier",
    ("railway", "platform"): "platform",
    ("public_transport", "platform"): "platform",
}
# Each feature that `osm_places` reads has one of these keys, so a download asks for them.
PLACE_KEYS = (
    *("building", "building:part", "landuse", "shop", "amenity", "highway", "railway"),
    "public_transport",
)
# What a new link may have to cross, and the word for each.
LANDMARKS = {
    **{("waterway", value): "water" for value in ("river", "canal", "stream", "riverbank")},
    **{("natural", value): "water" for value in ("water", "coastline")},
    **{("railway", value): "railway" for value in ("rail", "light_rail", "subway", "narrow_gauge")},
    **{("highway", value): "motorway" for value in ("motorway", "motorway_link")},
    ("motorroad", "yes"): "motorway",
}
# What a map fills with colour.
LANDMARK_AREAS = {
    **dict.fromkeys(
        [("natural", "water"), ("waterway", "riverbank"), ("waterway", "dock")], "water"
    ),
    **{("leisure", value): "park" for value in ("park", "common", "nature_reserve")},
    **{("landuse", value): "park" for value in ("recreation_ground", "cemetery", "forest")},
    ("natural", "wood"): "park",
}
_WALKABLE = FOOTWAYS | {
    *("pedestrian", "living_street", "residential", "service", "track", "unclassified", "road"),
    *_MAIN_ROADS,
    *(f"{road}_link" for road in _MAIN_ROADS),
}
_GRANTING = frozenset({"yes", "designated", "official", "permissive", "destination"})
_BARRING = frozenset({"no", "private", "restricted", "military"})
# Future or former ways. They are never walkable, even if they carry a tag such as `foot=yes`.
_UNBUILT = frozenset({"proposed", "planned", "abandoned", "razed", "no"})
_FOR_VEHICLES = frozenset({"bollard", "block", "bus_trap", "height_restrictor", "kerb"})
LEVEL_TAGS = ("layer", "bridge", "tunnel")
# Layers exported from OpenStreetMap spell "no" in all these ways.
_UNSET = frozenset({"", "no", "n", "false", "f", "0", "0.0", "none", "nan"})


def is_walkable(tags: Mapping[str, str]) -> bool:
    """Whether one may walk on a way. `foot` overrides both `access` and the class of highway."""
    highway, foot = tags.get("highway"), tags.get("foot")
    if highway is None or highway in _UNBUILT or foot in _BARRING:
        return False
    if foot in _GRANTING:
        return True
    if tags.get("access") in _BARRING or tags.get("motorroad") == "yes":
        return False
    return highway in _WALKABLE


def is_highway(value: str) -> bool:
    """Whether this is a `highway` value that we recognise: walkable, unbuilt or a motorway."""
    return value in _WALKABLE or value in _UNBUILT or "motorway" in value


def is_closed(node: Mapping[str, str]) -> bool:
    """Whether a barrier stops walkers. A gate is open unless its tags say otherwise."""
    foot, barrier = node.get("foot"), node.get("barrier")
    if foot in _BARRING or node.get("locked") == "yes":
        return True
    if foot in _GRANTING or barrier in _FOR_VEHICLES:
        return False
    return node.get("access", "no" if barrier in ("wall", "fence") else "yes") in _BARRING


def level_of(layer: str, bridge: str, tunnel: str) -> int:
    """The layer if there is one, else 1 for a bridge, -1 for a tunnel and 0 on the ground."""
    try:
        level = round(float(layer))
    except (ValueError, OverflowError):
        level = 0
    if level:
        return max(-99, min(level, 99))
    if bridge not in _UNSET:
        return 1
    return 0 if tunnel in _UNSET or tunnel == "building_passage" else -1
