"""What the map's script draws, as compact JSON data."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from pednav_db._util.arrays import Floats, Objects
from pednav_db.report.data.backdrop import Backdrop, tile_server
from pednav_db.report.data.findings import Findings
from pednav_db.report.data.layers import Layer, Shade
from pednav_db.report.figures.maps import named_stretches, outlines, under_every_layer
from pednav_db.report.text.positions import SPOT_URL, degrees_of

_TOLERANCE_M = 1.0
_EQUATOR_M = 40_075_017.0
_AS_THEY_ARE = ("title", "note", "unit", "is_aside", "group", "speeds")
_WORDS = ["key", "name", "text", "warning"]


class _Plane:
    """Web Mercator, as tiles have it, but in true metres from the middle of the streets."""

    def __init__(self, backdrop: Backdrop) -> None:
        self._to_degrees = Transformer.from_crs(backdrop.srid, 4326, always_xy=True).transform
        middle = shapely.total_bounds(backdrop.streets).reshape(2, 2).mean(axis=0)
        self._lon, lat = self._to_degrees(*middle.tolist())
        self.world_m = float(_EQUATOR_M * np.cos(np.radians(lat)))
        self.origin = self._on_world(middle[None])[0]

    def _on_world(self, xy: Floats) -> Floats:
        """As shares of the world's width, from its north-west corner."""
        lon, lat = np.array(self._to_degrees(*xy.T.tolist()))
        lon = self._lon + (lon - self._lon + 180) % 360 - 180  # in one piece across the date line
        up = np.arcsinh(np.tan(np.radians(lat))) / (2 * np.pi)
        return np.column_stack([lon / 360 + 0.5, 0.5 - up])

    def packed(self, lines: Objects, tolerance_m: float = _TOLERANCE_M) -> list[list[int]]:
        """Each line as x, y, dx, dy, ... in whole metres: a third of the size of GeoJSON."""
        lines = shapely.simplify(lines, tolerance_m, preserve_topology=False)
        xy, part = shapely.get_coordinates(lines, return_index=True)
        metres = (self._on_world(xy) - self.origin) * [self.world_m, -self.world_m]
        points = np.rint(metres).astype(np.int64)
        starts = np.searchsorted(part, np.arange(len(lines) + 1))
        steps = np.diff(points, axis=0, prepend=[[0, 0]])
        is_first = np.diff(part, prepend=-1) > 0
        flat = np.where(is_first[:, None], points, steps).ravel().tolist()
        return [flat[2 * start : 2 * end] for start, end in pairwise(starts.tolist())]


def _identity(rows: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(rows[["key", "text"]])


def _with_popups(layers: Sequence[Layer]) -> pd.DataFrame:
    """Each row that has a popup once, however many layers draw it. The highest values are first."""
    columns = [*_WORDS, "value", "geom"]
    rows = [shade.rows for layer in layers for shade in layer.strokes() if "key" in shade.rows]
    every = pd.concat([pd.DataFrame(each).reindex(columns=columns) for each in rows or [None]])
    every = every.drop_duplicates(["key", "text"])
    return every.sort_values("value", ascending=False, kind="stable")


def _features(rows: pd.DataFrame, plane: _Plane, srid: int) -> dict[str, Any]:
    """Texts are listed once, since thousands of streets share a name or a warning."""
    codes, words = pd.factorize(rows[_WORDS].astype(object).fillna("").to_numpy().ravel())
    lines, row = shapely.get_parts(rows["geom"].to_numpy(), return_index=True)
    return {
        "words": words.tolist(),
        "rows": codes.reshape(-1, len(_WORDS)).tolist(),
        "degrees": degrees_of(rows["geom"], srid).tolist(),
        "lines": plane.packed(lines),
        "row_of_line": row.tolist(),
    }


def _style(shade: Shade) -> dict[str, Any]:
    style = {name: value for name, value in shade._asdict().items() if name != "rows"}
    return style | {"form": shade.form}


def sheet_map(
    backdrop: Backdrop, layers: Sequence[Layer], pictures: Sequence[str] = ()
) -> dict[str, Any]:
    """`pictures` are the stems of the files of the first layers."""
    plane, features = _Plane(backdrop), _with_popups(layers)
    known = _identity(features)

    def drawn(shade: Shade) -> dict[str, Any]:
        if "key" in shade.rows:
            return _style(shade) | {"features": known.get_indexer(_identity(shade.rows)).tolist()}
        return _style(shade) | {"lines": plane.packed(outlines(shade.rows["geom"].to_numpy()))}

    def shown(number: int, layer: Layer) -> dict[str, Any]:
        tags = layer.tags()
        spots = plane.packed(np.array([point for _, point in tags], object))
        corners = shapely.get_exterior_ring(shapely.box(*layer.frame(backdrop.streets)))
        return {
            **{name: getattr(layer, name) for name in _AS_THEY_ARE},
            "shades": list(map(drawn, layer.strokes())),
            "keys": list(map(_style, layer.legend())),
            "labels": [[text, *xy] for (text, _), xy in zip(tags, spots, strict=True)],
            "frame": plane.packed(np.array([corners]))[0],
            "picture": pictures[number] if number < len(pictures) else None,
        }

    names, lines, street = named_stretches(backdrop.named)
    packed, first = plane.packed(lines), np.searchsorted(street, np.arange(len(names) + 1))
    base = under_every_layer(backdrop)
    return {
        "world_m": plane.world_m,
        "origin": plane.origin.tolist(),
        "tiles": backdrop.tiles,
        "tile_server": tile_server(backdrop.tiles),
        "spot_url": SPOT_URL,
        "credit": backdrop.credit,
        "base": {
            "shades": list(map(drawn, base.strokes())),
            "keys": list(map(_style, base.legend())),
        },
        "names": [
            {"name": name, "lines": packed[start:end]}
            for name, (start, end) in zip(names, pairwise(first), strict=True)
        ],
        "features": _features(features, plane, backdrop.srid),
        "layers": [shown(number, layer) for number, layer in enumerate(layers)],
    }


def map_data(
    findings: Findings, tiles: str | None = None, pictures: Sequence[str] = ()
) -> dict[str, Any] | None:
    """None if no street may be shown."""
    if not len(findings.streets):
        return None
    scenes = [scene.layer for scene in (*findings.pairs, *findings.examples)]
    backdrop = findings.backdrop._replace(tiles=tiles)
    return sheet_map(backdrop, [*findings.maps, *scenes], pictures)
