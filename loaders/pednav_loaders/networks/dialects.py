"""Translate the columns of Geofabrik, osm2pgrouting, osm2po and GMNS into OpenStreetMap tags."""

import logging

import geopandas as gpd
import pandas as pd

from pednav_loaders.columns import find_column
from pednav_loaders.networks.columns import KIND, KINDS, LENGTH, SOURCE, TARGET
from pednav_loaders.networks.tags import is_highway, is_walkable

log = logging.getLogger(__name__)

_GEOFABRIK_ONEWAY = {"f": "yes", "t": "-1", "b": "no"}
_GMNS_WALKERS = r"\b(?:walk\w*|ped\w*|foot|all)\b"
_GMNS_TYPES = {
    **dict.fromkeys(("freeway", "expressway", "interstate", "ramp", "motorway_link"), "motorway"),
    **dict.fromkeys(("sidewalk", "crosswalk", "walkway"), "footway"),
    **dict.fromkeys(("rail", "railway", "aeroway", "connector", "centroid connector"), "no"),
    "motorway": "motorway",
    "bikeway": "cycleway",
}
_GMNS_FOOTWAYS = {"sidewalk": "sidewalk", "crosswalk": "crossing"}
# The numbers of osm2po's default configuration. Those below 11 are ferries and railways, and those
# of minor roads differ between its releases.
_OSM2PO_CLASSES = {
    11: "motorway",
    12: "motorway_link",
    13: "trunk",
    14: "trunk_link",
    15: "primary",
    16: "primary_link",
    21: "secondary",
    22: "secondary_link",
    31: "tertiary",
    51: "service",
    62: "pedestrian",
    63: "living_street",
    71: "track",
    72: "path",
    81: "cycleway",
    91: "footway",
    92: "steps",
}
_NOT_FOR_WALKERS = ("bus_guideway", "services", "raceway", "construction")
_FOR_ROUTERS = [
    *("x1", "y1", "x2", "y2", "cost", "reverse_cost", "cost_s", "reverse_cost_s", "length"),
    *("length_m", "km", "kmh", "flags", "priority", "rule", "source_osm", "target_osm"),
    *("osm_source_id", "osm_target_id"),
]


def is_streets_table(lines: pd.DataFrame) -> bool:
    """Whether this is an export of a study's own table `streets`, all of which is walkable."""
    return {"street_id", "kind"} <= set(lines.columns) and bool(lines["kind"].isin(KINDS).all())


def from_streets_table(lines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    renamed = {"kind": KIND, "length_m": LENGTH} if SOURCE in lines else {"kind": KIND}
    if (is_outline := _text(lines, "is_outline")) is not None:
        lines = lines.assign(area=is_outline.map(dict.fromkeys(["true", "1"], "yes")))
    lines = lines.drop(
        columns=["street_id", "is_outline", "is_folded", *renamed.values()], errors="ignore"
    )
    return lines.rename(columns=renamed)


def in_osm_terms(lines: gpd.GeoDataFrame, name: object) -> gpd.GeoDataFrame:
    if find_column(lines.columns, ["highway"]) is not None:
        return lines
    if (classes := _text(lines, "fclass")) is not None:
        return _from_geofabrik(lines, classes)
    if {"source_osm", "target_osm"} <= set(lines.columns):
        return _from_osm2pgrouting(lines, name)
    if {"clazz", "osm_source_id"} <= set(lines.columns):
        return _from_osm2po(lines)
    if find_column(lines.columns, ["link_id", "allowed_uses"]) is not None:
        return _from_gmns(lines, name)
    return lines


def _text(lines: pd.DataFrame, *names: str) -> pd.Series | None:
    column = find_column(lines.columns, names)
    return None if column is None else lines[column].astype("str").fillna("").str.lower()


def _from_geofabrik(lines: gpd.GeoDataFrame, classes: pd.Series) -> gpd.GeoDataFrame:
    lines = lines.assign(highway=classes.str.replace(r"_grade\d", "", regex=True))
    if (oneway := _text(lines, "oneway")) is not None:
        lines[find_column(lines.columns, ["oneway"])] = oneway.replace(_GEOFABRIK_ONEWAY)
    return lines


def _from_osm2pgrouting(lines: gpd.GeoDataFrame, name: object) -> gpd.GeoDataFrame:
    lines = lines.drop(columns=_FOR_ROUTERS, errors="ignore")
    if "one_way" in lines:  # 1 along the line, -1 against it, 2 both ways, 0 unknown
        lines["oneway"] = pd.to_numeric(lines.pop("one_way")).map({1: "yes", -1: "-1"}).fillna("no")
    if (values := _text(lines, "tag_value")) is None:
        log.warning(
            "%s: has no tag_value from osm2pgrouting's table `configuration`, so motorways count "
            "as walkable. Load with --table, or join that table.",
            name,
        )
        return lines.assign(highway="road")
    # A way may be listed under another of its tags, such as its cycle lane or its roundabout.
    highway = values.replace(r"^grade\d$", "track", regex=True)
    is_class = highway.map(is_highway) | highway.isin(_NOT_FOR_WALKERS)
    return lines.drop(columns="tag_value").assign(highway=highway.where(is_class, "road"))


def _from_osm2po(lines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    clazz = pd.to_numeric(lines["clazz"])
    tags = {"highway": clazz.map(_OSM2PO_CLASSES).fillna("road").mask(clazz < 11, "no")}
    if "reverse_cost" in lines:
        tags["oneway"] = (
            pd.to_numeric(lines["reverse_cost"]).between(0, 999_999).map({True: "no", False: "yes"})
        )
    lines = lines.drop(columns=_FOR_ROUTERS, errors="ignore")
    return lines.rename(columns={"osm_name": "name"}).assign(**tags)


def _from_gmns(lines: gpd.GeoDataFrame, name: object) -> gpd.GeoDataFrame:
    types, uses = _text(lines, "facility_type", "link_type_name"), _text(lines, "allowed_uses")
    if types is None and uses is None:
        return lines
    types = pd.Series("", lines.index) if types is None else types
    highways = {
        kind: _GMNS_TYPES.get(kind, kind if is_walkable({"highway": kind}) else "road")
        for kind in types.unique()
    }
    lines = lines.assign(highway=types.map(highways), footway=types.map(_GMNS_FOOTWAYS))
    if uses is not None and (for_walkers := uses.str.contains(_GMNS_WALKERS)).any():
        lines["foot"] = for_walkers.map({True: "yes", False: "no"}).where(uses != "")
    elif uses is not None and (uses != "").any():
        log.warning("%s: no link's allowed_uses names walking, so facility_type decides.", name)
    if SOURCE in lines and (directed := _text(lines, "directed")) is not None:
        there, back = (
            pd.MultiIndex.from_frame(lines[p]) for p in ([SOURCE, TARGET], [TARGET, SOURCE])
        )
        lines["oneway"] = directed.isin(["1", "1.0", "true"]) & ~there.isin(back)
    return lines
