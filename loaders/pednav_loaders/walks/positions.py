"""Coordinates as written, to longitude and latitude on WGS84."""

from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyproj import CRS, Transformer

from pednav_loaders.columns import column_key, parse_numbers
from pednav_loaders.crs import WGS84, settle_crs
from pednav_loaders.errors import LoadError
from pednav_loaders.labels import as_labels
from pednav_loaders.walks.options import WalkOptions

_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = (
    rf"(?i)^(?P<before>[-+NSEW]?)\s*(?P<degrees>{_PART})"
    rf"(?:[°º\s]+(?:(?P<minutes>{_PART})['\x{{2032}}\x{{2019}}\s]*"
    rf"(?:(?P<seconds>{_PART})['\"\x{{2033}}\x{{201d}}\s]*)?)?)?(?P<after>[NSEW]?)$"
)


def parse_coordinates(values: pa.Array, column: str) -> NDArray[np.float64]:
    """Numbers, or angles such as `37.79 N` and `122°23'43"W`. NaN where there is neither."""
    numbers = parse_numbers(values)
    unread = np.isnan(numbers)
    if np.count_nonzero(unread) > values.null_count:
        parts = pc.extract_regex(as_labels(values.filter(unread)), _ANGLE).flatten()
        before, degrees, minutes, seconds, after = parts
        angle = parse_numbers(degrees) + np.nan_to_num(parse_numbers(minutes)) / 60
        angle += np.nan_to_num(parse_numbers(seconds)) / 3600
        marks = pc.binary_join_element_wise(before, after, "").fill_null("")
        numbers[unread] = np.where(pc.match_substring_regex(marks, "[-SWsw]"), -angle, angle)
    return numbers / 1e7 if column_key(column).endswith("e7") else numbers


@lru_cache(maxsize=8)
def _to_wgs84(crs: CRS) -> Transformer:
    return Transformer.from_crs(crs, WGS84, always_xy=True)


class Positions:
    """Converts one source's coordinates. Its first real ones settle the CRS and are checked."""

    def __init__(self, name: str, declared: CRS | None, options: WalkOptions) -> None:
        self._name, self._declared, self._options = name, declared, options
        self._crs: CRS | None = None

    def _settle(self, xy: NDArray[np.float64]) -> CRS:
        crs = settle_crs(self._name, self._declared, self._options.crs, xy)
        swapped = (np.abs(xy[:, 1]) > 90) & (np.abs(xy[:, 1]) <= 180) & (np.abs(xy[:, 0]) <= 90)
        if crs.is_geographic and swapped.mean() > 0.5:
            remedy = "Leave out" if self._options.swap_lat_lon else "Give"
            raise LoadError(
                f"{self._name}: {xy[swapped][0, 1]:.10g} cannot be a latitude, so latitude and "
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
        if self._crs is not None and self._crs is not WGS84:
            x, y = _to_wgs84(self._crs).transform(x, y)
        valid = real & (np.abs(x) <= 180) & (np.abs(y) <= 90)
        faults = [
            ("no position", missing),
            ("position 0,0", zero),
            ("position out of range", ~valid),
        ]
        return np.where(valid, x, np.nan), np.where(valid, y, np.nan), faults
