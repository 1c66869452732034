"""Convert coordinates as written to WGS84 longitude and latitude."""

import logging
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer

from pednav_loaders.coordinates import DEGREE_M, impossible_latitude
from pednav_loaders.crs import WGS84, settle_crs
from pednav_loaders.errors import LoadError
from pednav_loaders.walks.options import WalkOptions

log = logging.getLogger(__name__)

_CRAWL_M = 3.0  # a step of 170 m shrinks to this if radians are mistaken for degrees


def local_metres(
    lon: NDArray[np.float64], lat: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Approximate x and y in metres, scaled at the first latitude. Good for steps between fixes."""
    return lon * DEGREE_M * np.cos(np.radians(np.nan_to_num(lat[:1]))), lat * DEGREE_M


@lru_cache(maxsize=8)
def _to_wgs84(crs: CRS) -> Transformer:
    return Transformer.from_crs(crs, WGS84, always_xy=True)


def _are_radians(xy: NDArray[np.float64]) -> bool:
    """Whether coordinates look like radians: near 0,0, with tiny steps and many decimals."""
    if not ((np.abs(xy) <= [np.pi, np.pi / 2]).all() and np.abs(xy).max() > 0.05):
        return False
    steps_m = DEGREE_M * np.hypot(*np.diff(xy, axis=0).T)
    if not steps_m.any():
        return False
    return bool(np.median(steps_m[steps_m > 0]) < _CRAWL_M and (xy.round(6) != xy).mean() > 0.4)


class Positions:
    """Converts one source's coordinates. The first usable block settles the CRS and is checked."""

    def __init__(self, name: str, declared: CRS | None, options: WalkOptions) -> None:
        self._name, self._declared, self._options = name, declared, options
        self._crs: CRS | None = None
        self._in_radians = False

    def _settle(self, xy: NDArray[np.float64]) -> CRS:
        crs = settle_crs(self._name, self._declared, self._options.crs, xy)
        if self._declared is None and not self._options.crs and _are_radians(xy):
            log.warning(
                "%s: its positions are read as radians. If they are degrees, give --crs EPSG:4326.",
                self._name,
            )
            self._in_radians = True
        if crs.is_geographic and (latitude := impossible_latitude(xy)):
            remedy = "Leave out" if self._options.swap_lat_lon else "Give"
            raise LoadError(
                f"{self._name}: {latitude:.10g} cannot be a latitude, so latitude and "
                f"longitude look swapped. {remedy} --swap-lat-lon."
            )
        return crs

    def convert(
        self, xy: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], list[tuple[str, NDArray[np.bool_]]]]:
        """Longitudes and latitudes, NaN where unusable, and the faults that make them so."""
        x, y = xy.T[::-1] if self._options.swap_lat_lon else xy.T
        missing, zero = ~(np.isfinite(x) & np.isfinite(y)), (x == 0) & (y == 0)
        real = ~(missing | zero)
        if self._crs is None and real.any():
            self._crs = self._settle(np.column_stack([x[real], y[real]]))
        if self._in_radians:
            x, y = np.degrees(x), np.degrees(y)
        if self._crs is not None and self._crs is not WGS84:
            x, y = _to_wgs84(self._crs).transform(x, y)
        valid = real & (np.abs(x) <= 180) & (np.abs(y) <= 90)
        faults = [
            ("no position", missing),
            ("position 0,0", zero),
            ("position out of range", ~valid),
        ]
        return np.where(valid, x, np.nan), np.where(valid, y, np.nan), faults
