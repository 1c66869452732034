"""`pednav load places`: homes, jobs, shops or stations, at which the trips of `footfall` start."""

import hashlib
import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pednav_db._util.arrays import Floats
from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count, listed
from pednav_db.analysis.places import weighted_places
from pednav_db.errors import InputError
from pednav_db.footfall.land_use import STREETS
from pednav_db.network.overlay import spread
from pednav_db.network.snapping import nodes_of_places
from pednav_db.progress import Progress
from pednav_db.settings.prediction import FootfallSettings
from pednav_db.steps.load_places.osm import osm_places
from pednav_db.steps.load_places.osm_tags import KINDS
from pednav_db.store.network import read_network
from pednav_db.store.shapes import write_shapes
from pednav_db.store.tables import user_table
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_settings, write_state
from pednav_loaders.limits import MAX_PLACES
from pednav_loaders.numbers import warn_of_code
from pednav_loaders.osm_places import is_osm
from pednav_loaders.rasters import is_raster, read_cells
from pednav_loaders.user_table import TableOptions, read_user_table

log = logging.getLogger(__name__)

_MOST_KINDS = 10  # every two make a flow, so time and memory grow with the square
_BUILDING_M2 = 2000.0  # areas are buildings if most are smaller


@dataclass(frozen=True, eq=False)
class LoadedPlaces(Readable):
    """What `Study.load_places` read.

    Attributes
    ----------
    kinds : DataFrame
        By kind: `n_places`, their total `weight`, what they are `weighted_by`, the
        `far_share` of that weight that is too far from the streets to be used, and the
        `guessed_share` that rests on a guess at a building's storeys.
    removed : str
        The kind that was removed in place of loading one.
    """

    kinds: pd.DataFrame
    removed: str = ""

    def __str__(self) -> str:
        lines = [
            f"Loaded {count(row.n_places, 'place')} as {row.Index}, weighted {row.weighted_by}."
            + f" {row.far_share:.0%} of the weight is far from the streets, and is not used."
            * bool(row.far_share >= 0.005)
            + f" {row.guessed_share:.0%} of the weight is guessed, for buildings with no height."
            * bool(row.guessed_share > 0)
            for row in self.kinds.itertuples()
        ]
        return "\n".join(lines) or f"Removed the places of the kind {self.removed}."


def load_places(
    db: Connection,
    name: Any,
    source: Any,
    weight_column: str | None,
    options: TableOptions,
    progress: Progress,
    band: int | None = None,
) -> LoadedPlaces:
    """Replace the kinds that are read. Only an OpenStreetMap file needs no `name`."""
    network, snap_m = read_network(db), read_settings(db, FootfallSettings).place_snap_m
    box = shapely.total_bounds(network.streets.geometry) + np.array([-1, -1, 1, 1]) * snap_m
    is_name = isinstance(name, str) and name.isprintable() and name.strip() and name != STREETS
    buildings = None
    with progress("Reading the places", None):
        if is_osm(source):
            file = str(source)
            places, buildings = _of_extract(Path(source), name, weight_column, network.srid)
        elif not is_name:
            raise InputError(f"{name!r} cannot name a kind of place. Use a word such as shops.")
        elif is_raster(source):
            file, places = str(source), _of_raster(Path(source), box, network.srid, options, band)
        else:
            table = read_user_table(
                user_table(source), replace(options, most_rows=MAX_PLACES), "GeoDataFrame"
            )
            file, places = table.name, weighted_places(table, weight_column, network.srid)
            if 0 < places.area.median() < _BUILDING_M2:
                buildings = places.assign(kind=name)
        places = places if "kind" in places else places.assign(kind=name, guessed=0.0)
        xy, row, share = spread(places.geometry.to_numpy(), box)
        is_far = nodes_of_places(network, xy, snap_m) < 0
    if is_far.all():
        raise InputError(
            f"{file}: no place is within {snap_m:g} m of a street of the study. Check its area "
            "and --crs, and that longitude and latitude are not swapped."
        )
    far = np.bincount(row, share * is_far, len(places)) * places["weight"]
    kinds = pd.DataFrame(places).assign(far=far).groupby("kind", sort=False)
    kinds = kinds.agg(
        n_places=("weight", "size"),
        weight=("weight", "sum"),
        weighted_by=("weighted_by", "first"),
        far_share=("far", "sum"),
        guessed_share=("guessed", "sum"),
    )
    if len({*_kinds(db), *kinds.index}) > _MOST_KINDS:
        raise InputError(
            f"A study takes {_MOST_KINDS} kinds of place, and this one has {listed(_kinds(db))}. "
            "Take one out with `pednav load places NAME --remove`."
        )
    points = gpd.GeoSeries.from_xy(*xy.T, crs=network.srid).to_crs(4326)
    rows = pd.DataFrame(places[["kind", "weight"]].iloc[row]).reset_index(drop=True)
    rows = rows.assign(weight=rows["weight"] * share, lon=points.x, lat=points.y)
    _replace(db, list(kinds.index), rows, buildings)
    shares = {share: kinds[share] / kinds["weight"] for share in ("far_share", "guessed_share")}
    return LoadedPlaces(kinds.assign(**shares))


def remove_places(db: Connection, name: Any) -> LoadedPlaces:
    if name not in (kinds := _kinds(db)):
        has = f" It has {listed(kinds)}." if kinds else ""
        raise InputError(f"The study has no places of the kind {name!r}.{has}")
    _replace(db, [name], pd.DataFrame(), None)
    return LoadedPlaces(pd.DataFrame(), name)


def _kinds(db: Connection) -> list[str]:
    return sorted(kind for (kind,) in db.rows("select distinct kind from places"))


def _replace(
    db: Connection, kinds: list[str], rows: pd.DataFrame, buildings: gpd.GeoDataFrame | None
) -> None:
    with db.transaction():
        write_shapes(
            db,
            "buildings",
            [*kinds, *([] if buildings is None else buildings["kind"][:1])],
            buildings,
        )
        db.execute("delete from places where kind = any($1)", kinds)
        db.append("places", rows)
        hashes = pd.util.hash_pandas_object(db.scan("select * from places"), index=False)
        digest = hashlib.sha256(np.sort(hashes.to_numpy()).tobytes()).hexdigest()[:24]
        write_state(db, places=digest if len(hashes) else None)


def _of_extract(
    path: Path, name: str | None, weight_column: str | None, srid: int
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """With all of its buildings."""
    if weight_column or name not in (None, *KINDS):
        raise InputError(
            f"{path}: an OpenStreetMap file has its own kinds and weights. Give it alone, or after "
            f"one of {listed(KINDS)}."
        )
    places, buildings = osm_places(path, srid)
    wanted = [name] if name else list(KINDS)
    missing = [kind for kind in wanted if not (places["kind"] == kind).any()]
    if missing == wanted:
        raise InputError(
            f"{path}: holds no {name or 'buildings, shops, schools or stops'}. Give a whole "
            "extract, and not one that was filtered to its streets."
        )
    if missing:
        log.warning("%s: found no %s.", path, ", no ".join(missing))
    how = dict.fromkeys(KINDS, "equally") | dict.fromkeys(KINDS[:2], "by floor area")
    how["transit"] = "by the type of stop"
    places = places[places["kind"].isin(wanted)].sort_values("kind", kind="stable")
    return places.assign(weighted_by=places["kind"].map(how)), buildings.assign(kind="")


def _of_raster(
    path: Path, box: Floats, srid: int, options: TableOptions, band: int | None
) -> gpd.GeoDataFrame:
    """Each cell around the streets is an area, and its value the people in it."""
    corners, people = read_cells(path, box, srid, crs=options.crs, band=band, nodata=options.nodata)
    if (people < 0).any():
        raise InputError(
            f"{path}: a cell holds {people.min():g} people. If that is a code for no data, name it "
            f"with --nodata={people.min():.10g}."
        )
    warn_of_code(str(path), people)
    columns = {"weight": people, "weighted_by": "by the values of its cells around the streets"}
    return gpd.GeoDataFrame(columns, geometry=shapely.polygons(corners), crs=srid)
