"""Homes, workplaces, shops, food, schools and transit in an OpenStreetMap file, each once."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pednav_db._util.arrays import Floats, Objects
from pednav_db.analysis.stations import at_entrances
from pednav_db.network.indexing import components, least
from pednav_db.steps.load_places.osm_tags import (
    BESIDE,
    ENTRANCE,
    GROUNDS,
    HOMES,
    KINDS,
    PART,
    PLAIN,
    SCHOOLS,
    STATION,
    TRANSIT,
    WALLS,
    WORKPLACES,
    Use,
    uses_of,
)
from pednav_loaders.osm_places import read_osm_places

_SHED_M2 = 25.0  # a smaller building of no stated use is nobody's home
_FOOTPRINTS_M2 = (250.0, 1000.0)  # between houses, blocks and halls
_USUAL_STOREYS = 2.0
_SAME_SITE_M = 300.0  # within this, two stations or schools of one name are one
_SAME_STOP_M = 40.0
_ENTRANCE_M = 800.0  # from a station of its name; half of that from any other


def osm_places(path: Path, srid: int) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Points with a `kind`, a `weight` and the part of it that is `guessed`; and all buildings."""
    rows = pd.DataFrame(read_osm_places(path, uses_of), columns=[*Use._fields, "wkb"])
    shapes = gpd.GeoSeries.from_wkb(rows.pop("wkb"), crs=4326).to_crs(srid)
    rows = gpd.GeoDataFrame(rows.astype({"size": float}), geometry=shapes)
    things = _once(rows[rows["kind"].isin(KINDS[2:])].rename(columns={"size": "weight"}))
    places = pd.concat([_buildings(rows), _with_entrances(things, rows), _lone_stops(things, rows)])
    places = places[places["weight"] > 0].reindex(columns=["kind", "weight", "guessed", "geometry"])
    places = places.assign(geometry=places.centroid).fillna({"guessed": 0.0}).reset_index(drop=True)
    return places, rows[rows["kind"].isin([HOMES, WORKPLACES, PLAIN, WALLS]) & (rows.area > 0)]


def _shapes(rows: pd.DataFrame) -> Objects:
    return np.asarray(rows["geometry"].to_numpy())


def _buildings(rows: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """They weigh their floor area. A plain one has the use of the smallest grounds under it."""
    is_plain = (rows["kind"] == PLAIN) & (rows.area >= _SHED_M2)
    found = rows[is_plain | (rows["kind"].isin([HOMES, WORKPLACES]) & (rows.area > 0))]
    grounds, kind = rows[rows["kind"] == GROUNDS], found["kind"].to_numpy(object, copy=True)
    on, building = shapely.STRtree(shapely.centroid(_shapes(found))).query(
        _shapes(grounds), "contains"
    )
    smallest, use = least(building, grounds.area.to_numpy()[on]), np.full(len(found), HOMES, object)
    use[building[smallest]] = grounds["sort"].to_numpy(object)[on[smallest]]
    kind = np.where(kind == PLAIN, use, kind)

    covered_m2, floors_m2 = _parts(
        _shapes(found), rows[(rows["kind"] == PART) & (rows["size"] > 0)]
    )
    rest_m2 = (found.area - covered_m2).clip(lower=0) * found["size"].fillna(
        _guessed_storeys(found)
    )
    found = found.assign(
        kind=kind, weight=floors_m2 + rest_m2, guessed=rest_m2 * found["size"].isna()
    )
    return found[found["kind"].isin(KINDS)]


def _parts(outlines: Objects, parts: gpd.GeoDataFrame) -> Floats:
    """By building, the ground that its parts cover, and their floor area. The higher lie on top."""
    parts = parts.sort_values("size", ascending=False, kind="stable")
    shapes, found, covered = (
        shapely.make_valid(_shapes(parts)),
        np.zeros((2, len(outlines))),
        dict[int, shapely.Geometry](),
    )
    inside = shapely.STRtree(outlines).query(shapely.point_on_surface(shapes), "within")
    for part, building in inside.T.tolist():
        own = shapely.intersection(shapes[part], shapely.make_valid(outlines[building]))
        covered[building] = shapely.union(covered.get(building, own), own)
        more_m2 = covered[building].area - found[0, building]
        found[:, building] += more_m2, more_m2 * parts["size"].iloc[part]
    return found


def _guessed_storeys(buildings: gpd.GeoDataFrame) -> pd.Series:
    """The median of those of its type and size, trusted as far as they are many.

    Mappers give heights to the tall buildings first.
    """
    alike = buildings["size"].groupby(
        [buildings["sort"], np.digitize(buildings.area, _FOOTPRINTS_M2)]
    )
    n_known, n = alike.transform("count"), alike.transform("size")
    trust = n_known / (n_known + 5 + (n - n_known) / 4)
    return _USUAL_STOREYS * ((alike.transform("median") / _USUAL_STOREYS) ** trust).fillna(1)


def _once(things: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Of the features that are one thing, the smallest, with the greatest weight among them.

    They are of one sort, and overlap with no other name. For a station or a school it is enough
    that they overlap, or that they have one name and are near.
    """
    shapes, names = _shapes(things), things["name"].to_numpy(object)
    sort = pd.factorize(things["kind"] + things["sort"])[0]
    is_station = ((things["kind"] == TRANSIT) & (things["weight"] >= 5)).to_numpy()
    is_site = is_station | (things["kind"] == SCHOOLS).to_numpy()
    one, other = shapely.STRtree(shapes).query(
        shapes, "dwithin", np.where(is_site, _SAME_SITE_M, 0)
    )
    apart_m, is_named = shapely.distance(shapes[one], shapes[other]), names != ""
    is_same = ((names[one] == names[other]) & is_named[one]) | (is_site[one] & (apart_m == 0))
    # An unnamed feature goes with the nearest named one alone, so that it cannot join two.
    is_loose = ~is_named[one] & ((apart_m == 0) | is_station[one]) & (one != other)
    loose = np.flatnonzero(is_loose & (sort[one] == sort[other]))
    is_same[loose[least(one[loose], apart_m[loose] - is_named[other[loose]])]] = True
    is_same &= sort[one] == sort[other]
    thing = components(len(things), one[is_same], other[is_same])
    weight = things["weight"].groupby(thing).transform("max")
    return things.assign(weight=weight).iloc[np.sort(least(thing, shapely.area(shapes) - is_named))]


def _with_entrances(things: gpd.GeoDataFrame, rows: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    stations, doors = things[things["sort"] == STATION], rows[rows["kind"] == ENTRANCE]
    door, station = shapely.STRtree(_shapes(stations)).query(_shapes(doors), "dwithin", _ENTRANCE_M)
    apart_m = shapely.distance(_shapes(doors)[door], _shapes(stations)[station])
    name = doors["name"].to_numpy(object)[door]
    apart_m[(name == stations["name"].to_numpy(object)[station]) & (name != "")] /= 2
    best = least(door, apart_m)
    best = best[apart_m[best] <= _ENTRANCE_M / 2]
    return at_entrances(things, doors.iloc[door[best]], stations.index[station[best]])


def _lone_stops(things: gpd.GeoDataFrame, rows: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The platforms with no stop beside them, and then the stopping places with neither."""
    stops = [things[things["kind"] == TRANSIT]]
    for role in ("platform", "stop_position"):
        own = rows[(rows["kind"] == BESIDE) & (rows["sort"] == role)]
        known = shapely.STRtree(_shapes(pd.concat(stops)))
        stops.append(own.drop(own.index[known.query(_shapes(own), "dwithin", _SAME_STOP_M)[0]]))
    return pd.concat(stops[1:]).rename(columns={"size": "weight"}).assign(kind=TRANSIT)
