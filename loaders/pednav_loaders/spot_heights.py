"""Heights from a table: spot heights, a grid of x, y and z, or contour lines."""

import numpy as np
import shapely
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import QhullError

from pednav_loaders.columns import listing, words_of
from pednav_loaders.errors import LoadError
from pednav_loaders.numbers import warn_of_code
from pednav_loaders.rasters import Floats, metres_in, possible_heights
from pednav_loaders.table_places import read_places, shapes_of
from pednav_loaders.user_table import Table

_HEIGHT = (
    *("height_m", "elevation_m", "elevation", "height", "z", "elev"),
    *("ele", "altitude", "alt", "contour", "level", "höhe"),
)
_MARGIN_M = 2000.0


def read_spot_heights(
    table: Table, xy: Floats, srid: int, *, column: str | None, unit: str | None
) -> Floats:
    """Heights in metres at `xy`, interpolated on a triangulation (TIN); NaN outside it."""
    shapes = shapes_of(table, read_places(table))
    vertices, row = shapely.get_coordinates(
        shapes.to_crs(srid).to_numpy(), include_z=True, return_index=True
    )
    if column := table.column(_HEIGHT, column, "--column"):
        vertices[:, 2] = table.numbers(column)[row]
    elif np.isnan(vertices[:, 2]).all():
        raise LoadError(
            f"{table.name}: has no heights among {listing(table.cells)}. Give --column."
        )
    is_feet = bool({"ft", "feet"} & set(words_of(column or "")))
    if (
        unit is None
        and not is_feet
        and shapes.crs.is_projected
        and shapes.crs.axis_info[0].unit_conversion_factor != 1
    ):
        raise LoadError(
            f"{table.name}: its CRS is not in metres, so its heights may not be. "
            "Give --height-unit m or ft."
        )
    heights = np.where(np.isin(vertices[:, 2], table.options.nodata), np.nan, vertices[:, 2])
    vertices[:, 2] = possible_heights(
        table.name, metres_in(unit or ("ft" if is_feet else "m")) * heights
    )
    warn_of_code(table.name, vertices[:, 2], also=[0])

    low, high = xy.min(axis=0) - _MARGIN_M, xy.max(axis=0) + _MARGIN_M
    is_near = ((low < vertices[:, :2]) & (vertices[:, :2] < high)).all(axis=1)
    # Sorted, so that the triangles do not depend on the order of the rows.
    vertices = np.unique(vertices[is_near & np.isfinite(vertices[:, 2])], axis=0)
    try:
        return np.asarray(LinearNDInterpolator(vertices[:, :2] - low, vertices[:, 2])(xy - low))
    except (QhullError, ValueError):  # too few points for a triangle
        return np.full(len(xy), np.nan)
