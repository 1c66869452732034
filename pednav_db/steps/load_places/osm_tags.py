"""What OpenStreetMap's tags say that a feature is, as a place at which trips start and end."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pednav_loaders.columns import column_key
from pednav_loaders.rasters import HEIGHT_UNITS

KINDS = ("homes", "workplaces", "shops", "food", "schools", "transit")
HOMES, WORKPLACES, _, _, SCHOOLS, TRANSIT = KINDS
# These only say something about other features.
PLAIN, PART, GROUNDS, ENTRANCE, BESIDE = "plain building", "part", "grounds", "entrance", "beside"
WALLS = "other building"
STATION = "rail"

_HOMES = {
    *("apartments", "residential", "house", "detached", "semidetached_house", "terrace"),
    *("dormitory", "bungalow", "houseboat", "hotel", "hostel", "guest_house", "nursing_home"),
}
_WORKPLACES = {
    *("office", "commercial", "retail", "supermarket", "industrial", "warehouse", "hospital"),
    *("government", "civic", "public", "university", "college", "school"),
    *("library", "bank", "clinic", "museum", "institutional", "education", "fire_station"),
}
# A building that is one of these, or that stands on such grounds, is no home and no workplace.
_EMPTY = {
    *("parking", "parking_entrance", "bicycle_parking", "shelter", "toilets", "fuel", "car_wash"),
    *("place_of_worship", "grave_yard", "cemetery", "allotments", "garages", "recycling"),
    "kindergarten",  # which counts as a school
}
_AMENITIES = {
    **dict.fromkeys(("restaurant", "cafe", "fast_food", "pub", "bar", "food_court"), "food"),
    **dict.fromkeys(("school", "kindergarten", "college", "university"), SCHOOLS),
    **dict.fromkeys(("marketplace", "pharmacy", "bank", "post_office"), "shops"),
}
# In bus stops. These are guesses at how many more people use a station.
_STOPS = {
    ("highway", "bus_stop"): ("bus", 1.0),
    ("railway", "tram_stop"): ("tram", 2.0),
    ("railway", "halt"): (STATION, 5.0),
    ("amenity", "bus_station"): ("bus station", 5.0),
    ("amenity", "ferry_terminal"): ("ferry", 5.0),
    ("railway", "station"): (STATION, 20.0),
}
_RAIL = ("train", "subway", "light_rail", "monorail")
_STOREY_M, _MOST_STOREYS = 3.0, 200.0
_FEET = re.compile(r"['\u2019\u2032]|ft|feet")


class Use(NamedTuple):
    """Features of one kind and `sort` may be one thing that was mapped twice."""

    kind: str
    sort: str  # such as cafe; for grounds, the kind of their plain buildings
    size: float = 1.0  # for a building or its part, the storeys, or NaN
    name: str = ""


def uses_of(tags: Mapping[str, str]) -> Iterator[Use]:
    name, amenity = column_key(tags.get("name", "")), tags.get("amenity", "")
    building, is_below = tags.get("building", "no"), _is_underground(tags)
    if tags.get("building:part", "no") not in ("no", "roof") and not is_below:
        yield Use(PART, "", storeys_of(tags))
    if building == "no" and (amenity or "landuse" in tags):
        if (use := _own_use(tags) or _use_of_land(tags.get("landuse", ""))) is not None:
            yield Use(GROUNDS, use)
    elif not is_below and (use := _use_of_building(building, tags)) in (*KINDS, PLAIN):
        yield Use(str(use), building, storeys_of(tags))
    elif not is_below and building not in ("no", "roof"):
        yield Use(WALLS, building)
    if (shop := tags.get("shop", "no")) not in ("no", "vacant"):
        yield Use("shops", shop, 1.0, name)
    elif amenity in _AMENITIES:
        yield Use(_AMENITIES[amenity], amenity, 1.0, name)
    if tags.get("railway") in ("subway_entrance", "train_station_entrance"):
        yield Use(ENTRANCE, STATION, 1.0, name)
    if stop := _stop(tags):
        yield stop._replace(name=name)


def _own_use(tags: Mapping[str, str]) -> str | None:
    if not (use := tags.get("amenity") or tags.get("tourism")):
        return WORKPLACES if tags.keys() & {"office", "shop", "craft", "healthcare"} else None
    is_sight = use in ("attraction", "artwork", "viewpoint", "yes")
    return None if is_sight else "none" if use in _EMPTY else HOMES if use in _HOMES else WORKPLACES


def _use_named(value: str) -> str | None:
    return HOMES if value in _HOMES else WORKPLACES if value in _WORKPLACES else None


def _use_of_land(land: str) -> str | None:
    return "none" if land in _EMPTY else _use_named(land)


def _use_of_building(building: str, tags: Mapping[str, str]) -> str | None:
    if building != "yes":
        return _use_named(building)
    return None if _stop(tags) else _own_use(tags) or PLAIN


def _is_underground(tags: Mapping[str, str]) -> bool:
    if tags.get("location") == "underground" or tags.get("building:levels") == "0":
        return True
    return tags.get("layer", "").startswith("-") and math.isnan(storeys_of(tags))


def _stop(tags: Mapping[str, str]) -> Use | None:
    """A platform or a stopping place is `BESIDE` its stop, which another feature may be."""
    if found := [stop for (key, value), stop in _STOPS.items() if tags.get(key) == value]:
        return Use(TRANSIT, *max(found, key=lambda stop: stop[1]))
    role = tags.get("public_transport")
    modes = {
        mode
        for mode in (*_RAIL, "tram", "ferry")
        if tags.get(mode) == "yes" or tags.get("station") == mode
    }
    if role == "station":
        sort = STATION if modes & {*_RAIL} else min(modes, default="bus station")
        return Use(TRANSIT, sort, 20.0 if sort == STATION else 5.0)
    is_on_rails = modes & {*_RAIL} or ("railway" in tags and "tram" not in modes)
    if role in ("platform", "stop_position") and not is_on_rails:
        return Use(BESIDE, role, 2.0 if "tram" in modes else 1.0)
    return None


def _number(text: str, otherwise: float) -> float:
    """The highest of a list or a range, as in `11;12` or `3-4`."""
    numbers = re.findall(r"\d+(?:\.\d+|,\d(?![\d,]))?", text) if re.match(r"\s*\d", text) else []
    return max((float(each.replace(",", ".")) for each in numbers), default=otherwise)


def storeys_of(tags: Mapping[str, str]) -> float:
    height, *inches = _FEET.split(tags.get("height", ""))
    height_m = _number(height, math.nan) * HEIGHT_UNITS["ft" if inches else "m"]
    storeys = _number(tags.get("building:levels", ""), height_m / _STOREY_M)
    return storeys if math.isnan(storeys) else min(max(storeys, 1.0), _MOST_STOREYS)
