"""A query's result as CSV for other programs: values as they are, geometry as WKT."""

import json
import sys

import numpy as np
import pandas as pd
import shapely


def print_csv(frame: pd.DataFrame) -> None:
    if frame.columns.empty:  # a statement without a result
        return
    plain = pd.DataFrame({place: _plain(column) for place, (_, column) in enumerate(frame.items())})
    plain.to_csv(sys.stdout.buffer, header=list(frame.columns), index=False, lineterminator="\n")


def _plain(column: pd.Series) -> pd.Series:
    if column.dtype.name == "geometry":
        return pd.Series(shapely.to_wkt(column.to_numpy(), rounding_precision=-1))
    if column.dtype == object:
        return column.map(
            lambda v: json.dumps(v.tolist(), default=str) if isinstance(v, np.ndarray) else v
        )
    return column
