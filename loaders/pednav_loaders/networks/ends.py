"""Find the columns, such as `u` and `v`, that hold the node ids at each line's two ends."""

import logging
from collections.abc import Collection, Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from pednav_loaders.columns import find_column
from pednav_loaders.labels import as_labels, to_arrow
from pednav_loaders.networks.columns import SOURCE, TARGET

log = logging.getLogger(__name__)

_WORDS = (
    *(("u", "v"), ("source", "target"), ("from", "to"), ("start", "end"), ("src", "dst")),
    *(("origin", "destination"), ("f", "t"), ("a", "b"), ("1", "2"), ("i", "j")),
)
_FORMS = ("{}_node_id", "{}_node", "node_{}", "{}_id", "{}")
_PAIRS = [
    (SOURCE, TARGET),
    *((form.format(a), form.format(b)) for form in _FORMS for a, b in _WORDS),
]
# How far apart the ends of lines at one node may be drawn: about 5 m.
_APART_DEGREES, _APART_UNITS = 5e-5, 5.0


def labels_of(column: pd.Series) -> pd.Series:
    return as_labels(to_arrow(column)).to_pandas().set_axis(column.index)


def end_columns(columns: Collection[Any]) -> Iterator[tuple[Any, Any]]:
    """The pairs of columns that are named like the two ends of an edge, best first."""
    for names in _PAIRS:
        source, target = (find_column(columns, [name]) for name in names)
        if source is not None and target is not None:
            yield source, target


def find_ends(table: pd.DataFrame) -> Iterator[tuple[Any, Any]]:
    return end_columns(table.columns)


def line_ends(lines: NDArray[np.object_]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    xy, sizes = shapely.get_coordinates(lines), shapely.get_num_coordinates(lines)
    return xy[np.cumsum(sizes) - sizes], xy[np.cumsum(sizes) - 1]


def _drawn_backwards(ids: NDArray[np.intp], places: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Which lines are drawn from target to source. Both arrays have shape (2, number of lines).

    Decided by vote: a node is taken to lie at the end point that most of its lines share.
    """
    keys = ids[[0, 1, 0, 1]] * (places.max() + 1) + places[[0, 1, 1, 0]]
    _, key, counts = np.unique(keys, return_inverse=True, return_counts=True)
    votes = counts[key].reshape(4, -1)
    return np.asarray(votes[2] + votes[3] > votes[0] + votes[1])


def with_end_labels(lines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Label the ends from columns such as `u` and `v`, if those agree with the geometry.

    Columns named `from` and `to` may as well hold street names or house numbers.
    """
    for pair in find_ends(lines):
        labels = np.array([labels_of(lines[column]).to_numpy(object) for column in pair])
        ids, distinct = pd.factorize(labels.ravel())
        xy = np.concatenate(line_ends(lines.geometry.to_numpy()))
        places, spots = pd.factorize(xy[:, 0] + 1j * xy[:, 1])
        # Node ids are never missing, and cannot far outnumber the distinct end points.
        if (ids < 0).any() or len(distinct) > 1.1 * len(spots):
            continue
        backwards = _drawn_backwards(ids.reshape(2, -1), places.reshape(2, -1))
        xy = np.where(np.tile(backwards, 2)[:, None], np.roll(xy, len(lines), axis=0), xy)
        apart = np.hypot(*(xy - xy[np.unique(ids, return_index=True)[1]][ids]).T)
        if apart.max() <= (_APART_DEGREES if lines.crs.is_geographic else _APART_UNITS):
            source, target = np.where(backwards, labels[::-1], labels)
            return lines.drop(columns=list(pair)).assign(**{SOURCE: source, TARGET: target})
        log.info("The columns %r and %r do not fit the lines' ends, and are not used.", *pair)
    return lines
