"""What the map's script draws, as compact JSON data."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pednav_db._util.arrays import Floats, Objects
from pednav_db.report.data.findings import Backdrop as Backdrop
from pednav_db.report.data.findings import Findings
from pednav_db.report.data.layers import SHADES_FROM, Layer
from pednav_db.report.data.scenes import Scene

_TOLERANCE_M = 1.0
_LABEL_M = 10.0  # a name may lie this far from its street


def _packed(lines: Objects, origin: Floats) -> list[list[int]]:
    """Each line as x, y, dx, dy, ... in whole metres, which is a third of the size of GeoJSON."""
    xy, part = shapely.get_coordinates(lines, return_index=True)
    points = np.rint(xy - origin).astype(np.int64)
    starts = np.searchsorted(part, np.arange(len(lines) + 1))
    steps = np.diff(points, axis=0, prepend=[[0, 0]])
    is_first = np.diff(part, prepend=-1) > 0
    flat = np.where(is_first[:, None], points, steps).ravel().tolist()
    return [flat[2 * start : 2 * end] for start, end in pairwise(starts.tolist())]


def _streets(lines: Objects, origin: Floats) -> list[list[int]]:
    return _packed(shapely.simplify(lines, _TOLERANCE_M, preserve_topology=False), origin)


def _scene(scene: Scene, origin: Floats) -> dict[str, Any]:
    marks = [
        {
            "kind": mark.kind,
            "label": mark.label,
            "weight": round(mark.weight, 2),
            "parts": _packed(shapely.get_parts(mark.geom), origin),
        }
        for mark in scene.marks
    ]
    return scene._asdict() | {"marks": marks}


def _classes(footfall: pd.Series) -> list[int]:
    """The least footfall of each shade, as round numbers. Few streets get the darkest."""
    if footfall.empty:
        return []
    bounds = {int(float(f"{bound:.1g}")) for bound in footfall.quantile(SHADES_FROM)}
    least = int(footfall.min())
    return [least, *sorted(bound for bound in bounds if bound > least)]


def _names(named: pd.DataFrame, origin: Floats) -> list[dict[str, Any]]:
    """Each name's lines in long straight stretches, the longest street first."""
    named = named[named["name"].fillna("") != ""]
    if named.empty:
        return []
    code, names = pd.factorize(named["name"])
    order = np.argsort(code, kind="stable")
    joined = shapely.line_merge(
        shapely.multilinestrings(named["geom"].to_numpy()[order], indices=code[order])
    )
    lines, street = shapely.get_parts(
        shapely.simplify(joined, _LABEL_M, preserve_topology=False), return_index=True
    )
    packed, first = _packed(lines, origin), np.searchsorted(street, np.arange(len(names) + 1))
    longest = np.argsort(-shapely.length(joined), kind="stable")
    return [
        {"name": names[i], "lines": packed[first[i] : first[i + 1]]}
        for i in longest
        if first[i] < first[i + 1]
    ]


def _layer(layer: Layer, origin: Floats) -> dict[str, Any]:
    shades = [
        {key: value for key, value in shade._asdict().items() if key != "rows"}
        | {
            "lines": _streets(shade.rows["geom"].to_numpy(), origin),
            "tips": shade.rows[["name", "text"]].fillna("").to_numpy().tolist(),
        }
        for shade in layer.shades
        if len(shade.rows)
    ]
    return {"title": layer.title, "note": layer.note, "shades": shades}


def sheet_map(
    backdrop: Backdrop, layers: Sequence[Layer] = (), walks: Sequence[Scene] = ()
) -> dict[str, Any]:
    origin = shapely.total_bounds(backdrop.streets)[:2]
    return {
        "streets": _streets(backdrop.streets, origin),
        "names": _names(backdrop.named, origin),
        "layers": [_layer(layer, origin) for layer in layers],
        "scenes": [_scene(scene, origin) for scene in walks],
    }


def map_data(findings: Findings) -> dict[str, Any] | None:
    """None if no street may be shown."""
    if not len(findings.streets):
        return None
    origin, flows = shapely.total_bounds(findings.streets)[:2], findings.footfall
    passages = {} if findings.min_walkers else {"passages": flows["n_passages"].tolist()}
    backdrop = Backdrop(
        findings.place, findings.streets, flows if findings.named is None else findings.named
    )
    return sheet_map(backdrop, findings.layers, [*findings.pairs, *findings.examples]) | {
        "footfall": {
            "lines": _streets(flows["geom"].to_numpy(), origin),
            "names": flows["name"].tolist(),
            **passages,
            "walkers": flows["n_walkers"].tolist(),
            "classes": _classes(flows["n_passages"]),
        },
    }
