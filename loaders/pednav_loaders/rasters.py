"""Read a GeoTIFF's values at points, a block at a time, so that its size does not matter."""

import logging
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from pednav_loaders.crs import settle_crs
from pednav_loaders.errors import LoadError
from pednav_loaders.files import check_rows, require_content
from pednav_loaders.limits import MAX_PLACES, MAX_RASTER_BLOCK_BYTES, MIB
from pednav_loaders.numbers import warn_of_code

log = logging.getLogger(__name__)

Floats = NDArray[np.floating[Any]]

RASTER_SUFFIXES = (".tif", ".tiff", ".geotiff", ".gtiff")
HEIGHT_UNITS = {"m": 1.0, "ft": 0.3048}
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_BLOCK = 1024  # cells a side
# Blocks side by side share the strips of an untiled file, which the cache keeps unpacked.
_CACHE_BYTES = 256 * MIB
_HEIGHTS_M = (-500.0, 9000.0)  # anything else is a code for "no data" that is not declared
_LARGEST = 1e30


class Sampled(NamedTuple):
    values: Floats  # NaN where the raster has none
    cells: NDArray[np.int64]  # a number for the cell that each point is in, or would be


def is_raster(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(
        RASTER_SUFFIXES
    )


def _is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in _TIFF


def _block_bytes(raster: Any) -> int:
    (rows, columns), kind = raster.block_shapes[0], raster.dtypes[0].replace("_int16", "64")
    return int(rows * columns * np.dtype(kind).itemsize)


def _untiled(path: Path) -> LoadError:
    return LoadError(
        f"{path}: is stored in strips or tiles that are too large to fit in memory. Write it in "
        "small tiles, as with `gdal_translate -co TILED=YES -co COMPRESS=DEFLATE -co BIGTIFF=YES "
        "IN OUT.tif` on a larger machine, or export only the study's area from where it came."
    )


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Open a GeoTIFF. Other formats, even as its mask, could make GDAL open other files or URLs."""
    require_content(path)
    try:
        if path.is_dir() or not _is_tiff(path):
            raise LoadError(
                f"{path}: not a GeoTIFF. Convert it, as with `gdal_translate IN OUT.tif`."
            )
        for beside in path.parent.iterdir():
            is_mask = beside.name.lower() == f"{path.name}.msk".lower()
            if is_mask and not _is_tiff(beside):
                raise LoadError(f"{beside}: this mask is not a TIFF. Remove it.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with (
                rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES),
                rasterio.open(path.resolve(), driver="GTiff") as raster,
            ):
                if _block_bytes(raster) > MAX_RASTER_BLOCK_BYTES:
                    raise _untiled(path)
                yield raster
    except (RasterioError, OSError, ValueError) as error:
        if re.search(r"(?i)allocat|out of memory|too big block", str(error.__cause__ or error)):
            raise _untiled(path) from error
        raise LoadError(
            f"{path}: cannot be read as a GeoTIFF ({error.__cause__ or error}). It may be cut "
            "short or damaged; fetch or export it again."
        ) from error


def read_values(
    path: str | os.PathLike[str],
    xy: Floats,
    srid: int,
    *,
    crs: str | None,
    band: int | None,
    nodata: Sequence[float] = (),
) -> Sampled:
    """The value of the cell that each point lies in."""
    with _opened(path := Path(path)) as raster:
        band, at = _band(path, raster, band), _positions(raster, _crs(path, raster, crs), xy, srid)
        values = _cells(raster, band, cell := np.floor(at).astype(np.int64), nodata)
    warn_of_code(str(path), values, also=[0])  # a clipped raster is often filled with zeros
    return Sampled(values, cell[:, 0] << 32 ^ cell[:, 1])


def read_cells(
    path: Path,
    box: Floats,
    srid: int,
    *,
    crs: str | None,
    band: int | None,
    nodata: Sequence[float],
) -> tuple[Floats, Floats]:
    """The cells with a value in a box of the study's CRS: their four corners there, and values."""
    with _opened(path) as raster:
        band, system = _band(path, raster, band), _crs(path, raster, crs)
        across = np.linspace(box[:2], box[2:], 9).T
        at = _positions(raster, system, np.dstack(np.meshgrid(*across)).reshape(-1, 2), srid)
        low, high = (
            np.clip(end, 0, raster.shape).astype(int) for end in (at.min(0), at.max(0) + 1)
        )
        check_rows(path, np.prod(high - low), MAX_PLACES)
        cells = np.indices(high - low).reshape(2, -1).T + low
        values = _cells(raster, band, cells, nodata)
        corners = cells[is_filled := abs(values) > 0, None] + [[0, 0], [0, 1], [1, 1], [1, 0]] - 0.5
        return _centres(raster, system, corners, srid), values[is_filled]


def read_heights(
    path: str | os.PathLike[str] | Sequence[Path],
    xy: Floats,
    srid: int,
    *,
    crs: str | None,
    band: int | None,
    unit: str | None,
    nodata: Sequence[float] = (),
) -> Sampled:
    """Heights in metres, interpolated bilinearly where all four nearest cells have a height.

    Elsewhere a point gets its own cell's height. Of several tiles, the first with a height at the
    point is used, and neighbouring cells beyond its edge come from the other tiles.
    """
    tiles = [Path(path)] if isinstance(path, str | os.PathLike) else path
    around_m, centres = np.full((len(xy), 2, 2), np.nan), np.zeros((len(xy), 2, 2, 2))
    own_m, shares = np.full(len(xy), np.nan), np.zeros((len(xy), 2, 2))
    cells = np.zeros((len(xy), 2), np.int64)

    def heights_m(tile: Path, raster: Any, cells: NDArray[np.int64]) -> Floats:
        number = _band(tile, raster, band)
        metres = _metres(tile, raster, number, _crs(tile, raster, crs), unit)
        return possible_heights(tile, metres * _cells(raster, number, cells, nodata))

    for tile in tiles:
        rows = np.flatnonzero(np.isnan(own_m))
        with _opened(tile) as raster:
            at = _positions(raster, system := _crs(tile, raster, crs), xy[rows], srid)
            corner, cells[rows] = np.floor(at - 0.5).astype(np.int64), np.floor(at)
            around = corner[:, None, None] + np.moveaxis(np.indices((2, 2)), 0, -1)
            around_m[rows] = heights_m(tile, raster, around.reshape(-1, 2)).reshape(-1, 2, 2)
            own_m[rows] = around_m[rows, *(cells[rows] - corner).T]
            shares[rows] = 1 - abs((at - 0.5 - corner)[..., None] - [0, 1])
            is_at_edge = ~np.isnan(own_m[rows]) & np.isnan(around_m[rows]).any(axis=(1, 2))
            centres[rows[is_at_edge]] = _centres(raster, system, around[is_at_edge], srid)
    for tile in tiles if len(tiles) > 1 else ():
        is_lacking = np.isnan(around_m) & ~np.isnan(own_m)[:, None, None]
        with _opened(tile) as raster:
            at = _positions(raster, _crs(tile, raster, crs), centres[is_lacking], srid)
            around_m[is_lacking] = heights_m(tile, raster, np.floor(at).astype(np.int64))
    warn_of_code(", ".join(tile.name for tile in tiles[:3]), own_m, also=[0])
    smooth = np.einsum("pij,pi,pj->p", around_m, shares[:, 0], shares[:, 1])
    return Sampled(np.where(np.isnan(smooth), own_m, smooth), cells[:, 0] << 32 ^ cells[:, 1])


def possible_heights(name: object, heights_m: Floats) -> Floats:
    is_impossible = (heights_m < _HEIGHTS_M[0]) | (heights_m > _HEIGHTS_M[1])
    if is_impossible.any():
        log.warning(
            '%s: heights such as %g m are impossible, so they count as "no data". --nodata names '
            "such a code.",
            *(name, heights_m[is_impossible][0]),
        )
    return np.where(is_impossible, np.nan, heights_m)


def _centres(raster: Any, crs: CRS, cells: NDArray[Any], srid: int) -> Floats:
    """The centres of cells, in the study's CRS. The cells may lie beyond the raster."""
    (row, column), grid = cells.reshape(-1, 2).T + 0.5, raster.transform
    x, y = grid.a * column + grid.b * row + grid.c, grid.d * column + grid.e * row + grid.f
    there = Transformer.from_crs(crs.to_2d(), srid, always_xy=True).transform(x, y)
    return np.column_stack(there).reshape(cells.shape)


def _band(path: Path, raster: Any, band: int | None) -> int:
    with_data = [n for n, use in enumerate(raster.colorinterp, 1) if use.name != "alpha"]
    if band is None and len(with_data) == 1:
        band = with_data[0]
    if band not in raster.indexes:
        raise LoadError(
            f"{path}: has bands 1 to {raster.count}. Choose one with --band. A picture of the "
            "terrain, such as a hillshade, holds no heights."
        )
    if "complex" in raster.dtypes[0]:
        raise LoadError(f"{path}: holds complex numbers. Export the values that you want.")
    return int(band or 1)


def _crs(path: Path, raster: Any, chosen: str | None) -> CRS:
    if raster.transform.is_identity or raster.transform.is_degenerate:
        raise LoadError(f"{path}: does not say where it lies. Export it as a GeoTIFF with a grid.")
    declared = CRS.from_wkt(raster.crs.to_wkt()) if raster.crs else None
    return settle_crs(path, declared, chosen, np.reshape(raster.bounds, (2, 2)))


def metres_in(unit: str) -> float:
    if unit not in HEIGHT_UNITS:
        raise LoadError(f"--height-unit must be m or ft, not {unit!r}.")
    return HEIGHT_UNITS[unit]


def _metres(path: Path, raster: Any, band: int, crs: CRS, chosen: str | None) -> float:
    """The metres in a unit of height."""
    if chosen is not None:
        return metres_in(chosen)
    stated = (raster.units[band - 1] or "").lower()
    if stated in ("m", "metre", "meter", "metres", "meters"):
        return 1.0
    if any(word in stated for word in ("ft", "foot", "feet")):
        return HEIGHT_UNITS["ft"]
    if not stated and (up := [axis for axis in crs.axis_info if axis.direction == "up"]):
        return up[0].unit_conversion_factor
    if not stated and (crs.is_geographic or crs.axis_info[0].unit_conversion_factor == 1):
        return 1.0
    raise LoadError(
        f"{path}: its heights may not be in metres, as it has the unit "
        f"{stated or crs.axis_info[0].unit_name!r}. Give --height-unit m or ft."
    )


def _positions(raster: Any, crs: CRS, xy: Floats, srid: int) -> Floats:
    """Each point's fractional row and column. One that cannot be projected lands far outside."""
    x, y = Transformer.from_crs(srid, crs.to_2d(), always_xy=True).transform(*xy.T)
    with np.errstate(invalid="ignore"):
        if crs.is_geographic and raster.bounds.right > 181:  # longitudes from 0 to 360
            x = np.where(x < raster.bounds.left, x + 360, x)
        inverse = ~raster.transform
        at = [inverse.d * x + inverse.e * y + inverse.f, inverse.a * x + inverse.b * y + inverse.c]
    return np.asarray(np.nan_to_num(np.column_stack(at), nan=-(2.0**30)).clip(-(2.0**30), 2.0**30))


def _cells(raster: Any, band: int, cells: NDArray[np.int64], nodata: Sequence[float]) -> Floats:
    values = np.full(len(cells), np.nan)
    inside = np.flatnonzero(((cells >= 0) & (cells < raster.shape)).all(axis=1))
    block = cells[inside, 0] // _BLOCK << 32 | cells[inside, 1] // _BLOCK
    order = np.argsort(block, kind="stable")
    for rows in np.split(inside[order], np.flatnonzero(np.diff(block[order])) + 1):
        if len(rows):
            low, high = cells[rows].min(axis=0), cells[rows].max(axis=0) + 1
            window = raster.read(band, window=Window(*low[::-1], *(high - low)[::-1]), masked=True)
            with np.errstate(invalid="ignore"):
                values[rows] = window[*(cells[rows] - low).T].astype(float).filled(np.nan)
    # A code may be stored in single precision, so it need not match exactly.
    is_code = np.isclose(values[:, None], nodata, rtol=1e-7, atol=0).any(axis=1)
    values[is_code | ~(abs(values) < _LARGEST)] = np.nan
    return np.asarray(values * raster.scales[band - 1] + raster.offsets[band - 1])
