"""Translate Overture Maps' segments into lines with OpenStreetMap tags.

A rule may apply to only part of a segment, so segments are cut wherever a rule begins or ends.
"""

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pednav_loaders.errors import LoadError

Rule = dict[str, Any]

_RULES = ("access_restrictions", "subclass_rules", "level_rules", "road_flags", "road_surface")
_NESTED = (
    *(*_RULES, "bbox", "connectors", "destinations", "names", "prohibited_transitions"),
    *("rail_flags", "routes", "sources", "speed_limits", "width_rules"),
)
_FOOTWAYS = {"sidewalk": "sidewalk", "crosswalk": "crossing", "cycle_crossing": "crossing"}
_FLAGS = {"is_bridge": "bridge", "is_tunnel": "tunnel", "is_indoor": "indoor"}
_UNBUILT = {"is_abandoned", "is_under_construction"}


def is_overture(frame: pd.DataFrame) -> bool:
    if "highway" in frame or not {"subtype", "class"} <= set(frame.columns):
        return False
    return bool((frame["subtype"].astype("str") == "road").any())


def from_overture(frame: gpd.GeoDataFrame, name: object) -> gpd.GeoDataFrame:
    """The segments with `highway`, `foot` and so on. Connectors, which are points, are left out."""
    frame = frame[shapely.get_dimensions(frame.geometry.to_numpy()) == 1]
    known = frame.filter(["subtype", "class", "subclass", "names", "names.primary", *_RULES])
    rows, shapes, tags = [], [], []
    for row, (line, segment) in enumerate(
        zip(frame.geometry.to_numpy(), known.to_dict("records"), strict=True)
    ):
        try:
            rules = {key: list(_nested(segment.get(key), ())) for key in _RULES}
            for piece, middle in _pieces(line, rules, frame.crs.is_geographic):
                here = {key: [r for r in rules[key] if _holds(r, middle)] for key in _RULES}
                rows.append(row)
                shapes.append(piece)
                tags.append(_tags(segment, here))
        except (ValueError, TypeError, AttributeError, KeyError) as error:
            raise LoadError(
                f"{name}, segment {row + 1}: its rules or names are not as Overture writes them "
                f"({error}). Export it again as GeoParquet or GeoJSON."
            ) from error
    plain = pd.DataFrame(frame).drop(columns=[frame.geometry.name, *_NESTED], errors="ignore")
    own = plain.iloc[rows].reset_index(drop=True)
    found = pd.DataFrame(tags, dtype="str").dropna(axis=1, how="all")
    return gpd.GeoDataFrame(own.assign(**found), geometry=shapes, crs=frame.crs)


def _nested(value: Any, missing: Any) -> Any:
    """A list or struct, decoded if a flat format stored it as JSON text. `missing` if null."""
    if isinstance(value, str):
        value = json.loads(value or "null")
    return missing if pd.api.types.is_scalar(value) and pd.isna(value) else value


def _listed(value: Any) -> list[Any]:
    return [] if value is None else list(value)


def _holds(rule: Rule, share: float) -> bool:
    low, high = _listed(rule.get("between")) or (0, 1)
    return bool(low <= share <= high)


def _pieces(
    line: shapely.Geometry, rules: dict[str, list[Rule]], in_degrees: bool
) -> Iterator[tuple[shapely.Geometry, float]]:
    """Cut a line at the vertices nearest to where its rules begin and end.

    Yields each piece, and the position of its middle as a fraction of the line's length.
    """
    cuts = [at for some in rules.values() for rule in some for at in _listed(rule.get("between"))]
    if not cuts or not line.length:
        yield line, 0.5
        return
    xy = shapely.get_coordinates(line)
    scale = np.cos(np.radians(xy[0, 1])) if in_degrees else 1
    along = np.append(0, np.cumsum(np.hypot(*(np.diff(xy, axis=0) * [scale, 1]).T)))
    along /= along[-1]
    for start, end in pairwise(sorted({0, len(xy) - 1, *(abs(along - c).argmin() for c in cuts)})):
        yield shapely.LineString(xy[start : end + 1]), (along[start] + along[end]) / 2


def _tags(segment: dict[str, Any], rules: dict[str, list[Rule]]) -> dict[str, Any]:
    def last(key: str, default: Any = None) -> Any:
        return rules[key][-1]["value"] if rules[key] else default

    flags = {flag for rule in rules["road_flags"] for flag in _listed(rule["values"])}
    highway = "road" if segment["class"] == "unknown" else segment["class"]
    if segment["subtype"] != "road" or flags & _UNBUILT:
        highway = "no"
    return {
        "highway": highway,
        "footway": _FOOTWAYS.get(last("subclass_rules", segment.get("subclass"))),
        "name": _nested(segment.get("names"), {}).get("primary", segment.get("names.primary")),
        "layer": last("level_rules"),
        "surface": last("road_surface"),
        **{tag: "yes" for flag, tag in _FLAGS.items() if flag in flags},
        **_access(rules["access_restrictions"]),
    }


def _access(rules: list[Rule]) -> dict[str, str]:
    """Translate access restrictions into the tags `oneway`, `foot` and `access`.

    A vehicle ban in one heading means a one-way street. Bans for certain hours are ignored.
    """
    tags = {}
    for rule in rules:
        when = {key: v for key, v in (rule.get("when") or {}).items() if v is not None and len(v)}
        is_denied, modes = rule["access_type"] == "denied", _listed(when.get("mode"))
        if "heading" in when:
            if is_denied and (not modes or {"vehicle", "motor_vehicle"} & set(modes)):
                tags["oneway"] = "yes" if when["heading"] == "backward" else "-1"
        elif not when.keys() & {"during", "vehicle"} and ("foot" in modes or not modes):
            is_private = "as_private" in _listed(when.get("recognized"))
            tags["foot" if modes else "access"] = (
                "no" if is_denied else "private" if is_private else "yes"
            )
    return tags
