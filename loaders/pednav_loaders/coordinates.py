"""Columns of coordinates: their usual names, best first, and their values."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pednav_loaders.columns import column_key, parse_numbers
from pednav_loaders.labels import as_labels

DEGREE_M = 111_195.0  # of latitude

LAT = (
    *("lat", "latitude", "latitude_degrees", "lat_deg", "lat_dd", "gps_lat", "gps_latitude"),
    *("location_lat", "location_latitude", "position_lat", "decimal_latitude", "latitude_e7"),
    "lat_e7",
    *("latitud", "latitudine", "breite", "breitengrad"),
)
LON = (
    *("lon", "longitude", "lng", "long", "longitude_degrees", "lon_deg", "lon_dd", "gps_lon"),
    *("gps_lng", "gps_longitude", "location_long", "location_lon", "location_longitude"),
    *("position_long", "decimal_longitude", "longitude_e7", "longitud", "longitudine"),
    *("lng_e7", "lon_e7"),
    *("länge", "längengrad"),
)
X = ("x", "easting", "east", "x_coord", "coord_x", "point_x", "x_m", "utm_x")
Y = ("y", "northing", "north", "y_coord", "coord_y", "point_y", "y_m", "utm_y")
GEOMETRY = ("geometry", "geom", "wkt", "the_geom", "wkt_geom", "wkb_geometry", "wkb", "shape")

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


def impossible_latitude(xy: NDArray[np.float64]) -> float | None:
    """One of the latitudes, if most rows of degrees make sense only with their axes swapped."""
    swapped = (np.abs(xy[:, 1]) > 90) & (np.abs(xy[:, 1]) <= 180) & (np.abs(xy[:, 0]) <= 90)
    return float(xy[swapped][0, 1]) if swapped.sum() > len(xy) / 2 else None
