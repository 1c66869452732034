"""Settle the coordinate reference system of an input."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import CRSError

from pednav_loaders.errors import LoadError

Result = TypeVar("Result")
WGS84 = CRS.from_epsg(4326)


def parse_crs(text: str) -> CRS:
    """The CRS that a user named."""
    try:
        crs = CRS.from_user_input(text)
    except CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise LoadError(f"{text!r} is not a known CRS. Give --crs a code such as EPSG:27700.")
    return crs


def stated_crs(name: object, text: str) -> CRS:
    """The CRS that an input names for itself."""
    try:
        return parse_crs(text)
    except LoadError as error:
        raise LoadError(f"{name}: {error}") from None


def settle_crs(
    name: object, declared: CRS | None, chosen: str | None, xy: NDArray[np.float64]
) -> CRS:
    """The user's CRS, else the input's, else WGS84 if most rows of `xy` could be degrees."""
    if chosen:
        crs = parse_crs(chosen)
    elif declared is not None and (declared.is_geographic or declared.is_projected):
        crs = declared
    else:
        crs = WGS84
    if not (crs.is_geographic and (np.abs(xy) > 360).any()):
        return crs
    xy = xy[np.isfinite(xy).all(axis=1) & xy.any(axis=1)]
    beyond = xy[np.abs(xy).max(axis=1, initial=0) > 360]
    if len(beyond) > len(xy) / 2:
        raise LoadError(
            f"{name}: coordinates such as {beyond[0, 0]:.10g}, {beyond[0, 1]:.10g} are not "
            "degrees. If they are projected, name their system with --crs, such as EPSG:27700."
        )
    return crs


def with_crs_if_needed(read: Callable[[str | None], Result], crs: str | None) -> Result:
    """Read one of several inputs. It takes a projected `crs` only if it is no use without one."""
    if crs and parse_crs(crs).is_projected:
        with suppress(LoadError):
            return read(None)
    return read(crs)
