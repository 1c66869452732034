"""A layer of a page's map as a picture that stands alone: title, legend, unit, scale and credit."""

import io
import re
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.text import Text

from pednav_db._util.arrays import Floats, Ints, Objects
from pednav_db._util.words import sentences
from pednav_db.report import palette
from pednav_db.report.data.backdrop import Backdrop
from pednav_db.report.data.layers import Layer, Shade, shapes_only
from pednav_db.report.figures.gallery import as_svg, chart_style
from pednav_db.report.figures.places import scale_bar, strokes

_WIDTH_IN, _MAP_IN, _MARGIN_IN, _LINE_IN = 8.0, 5.6, 0.25, 0.19
_DPI = 200
_POINTS = 0.7  # to a pixel of the screen
_LETTERS = 125  # to a line of small text
_STRAIGHT_M = 10.0  # a name may lie this far from its street
_MOST_NAMES = 40
_MANY = 40  # rows of a shade
_FULL_M = 4000.0  # in a wider frame, lines get thinner, or they would run together


class Pictures(NamedTuple):
    stems: list[str]
    files: dict[str, bytes]


def pictures(
    backdrop: Backdrop, layers: Sequence[Layer], caution: str = "", first: int = 1
) -> Pictures:
    """A PNG and an SVG of each layer, numbered in the order of the menu."""
    found, named = Pictures([], {}), named_stretches(backdrop.named)
    with chart_style():
        for number, layer in enumerate(layers, first):
            figure, png = _figure(backdrop, layer, named, caution), io.BytesIO()
            figure.savefig(png, format="png", dpi=_DPI, pil_kwargs={"compress_level": 3})
            stem = "-".join([str(number), *re.findall("[a-z0-9]+", layer.title.lower())])[:50]
            found.stems.append(stem)
            found.files.update({f"{stem}.png": png.getvalue(), f"{stem}.svg": as_svg(figure)})
    return found


def under_every_layer(backdrop: Backdrop) -> Layer:
    streets = Shade("", palette.STREET, 1, shapes_only(backdrop.streets))
    return Layer("", "", [*backdrop.landmarks, streets])


def outlines(shapes: Objects) -> Objects:
    """Single points and lines, and the rings of areas."""
    parts = shapely.get_parts(shapes)
    is_area = shapely.get_dimensions(parts) == 2
    return np.append(parts[~is_area], shapely.get_rings(parts[is_area]))


def named_stretches(named: pd.DataFrame) -> tuple[list[str], Objects, Ints]:
    """The names, longest street first; their lines in long straight stretches; each line's name."""
    named = named[named["name"].fillna("") != ""]
    if named.empty:
        return [], np.empty(0, object), np.empty(0, int)
    code, names = pd.factorize(named["name"])
    order = np.argsort(code, kind="stable")
    joined = shapely.line_merge(
        shapely.multilinestrings(named["geom"].to_numpy()[order], indices=code[order])
    )
    longest = np.argsort(-shapely.length(joined), kind="stable")
    straight = shapely.simplify(joined[longest], _STRAIGHT_M, preserve_topology=False)
    lines, street = shapely.get_parts(straight, return_index=True)
    return list(names[longest]), lines, street


def _figure(backdrop: Backdrop, layer: Layer, named: Any, caution: str) -> Figure:
    base = under_every_layer(backdrop)
    keys = [*layer.legend(), *base.legend()]
    labels = [textwrap.shorten(key.label, 60) for key in keys]
    columns = max(1, min(5, _LETTERS // (9 + max(map(len, labels), default=0))))
    title = textwrap.wrap(": ".join(filter(None, [layer.title, backdrop.place])), 70)
    notes = [sentences(layer.note, caution, *backdrop.notices), backdrop.credit]
    small = [line for note in notes for line in textwrap.wrap(note.replace("`", ""), _LETTERS)]
    # From the bottom up, in inches: the small text, the legend, the map and the title.
    legend_in = _MARGIN_IN + _LINE_IN * (0.8 * len(small) + 1.5 - (-len(keys) // columns))
    map_in = legend_in + 0.35
    height_in = map_in + _MAP_IN + _MARGIN_IN + 0.27 * len(title)
    figure, left = Figure((_WIDTH_IN, height_in)), _MARGIN_IN / _WIDTH_IN
    axes = figure.add_axes((left, map_in / height_in, 1 - 2 * left, _MAP_IN / height_in))

    low, high = layer.frame(backdrop.streets).reshape(2, 2)
    size_in = np.array([_WIDTH_IN - 2 * _MARGIN_IN, _MAP_IN])
    half = 0.55 * max((high - low) / size_in) * size_in
    box = np.concatenate([(low + high) / 2 - half, (low + high) / 2 + half])
    axes.set(xlim=box[::2], ylim=box[1::2], xticks=[], yticks=[])
    axes.spines[:].set_color(palette.STREET)
    own, thin = list(layer.strokes()), float(np.clip(np.sqrt(_FULL_M / (2 * half[0])), 0.3, 1))
    under, above = ([s for s in own if s.is_under == is_under] for is_under in (True, False))
    for order, shade in enumerate([*under, *base.strokes(), *above]):
        _draw(
            axes,
            shade,
            box,
            thin if len(shade.rows) > _MANY else 1,
            order / 100,
        )
    _write(axes, layer, named, box)
    scale_bar(axes)

    words: dict[str, Any] = {"color": palette.INK, "va": "bottom"}
    top = (map_in + _MAP_IN + 0.1) / height_in
    figure.text(left, top, "\n".join(title), size=14, weight="bold", **words)
    figure.text(left, 0.6 * _MARGIN_IN / height_in, "\n".join(small), size=8, **words)
    figure.legend(
        [_key(key) for key in keys], labels, title=layer.unit, ncols=columns, alignment="left",
        loc="upper left", bbox_to_anchor=(left, legend_in / height_in), borderaxespad=0,
        borderpad=0, frameon=False, fontsize=8.5,
        title_fontproperties={"weight": "bold", "size": 9},
    )  # fmt: skip
    for text in figure.findobj(Text):  # a name may hold $ or a backslash
        text.set_parse_math(False)
    return figure


def _pen(shade: Shade, thin: float = 1) -> dict[str, Any]:
    size, pen = (
        _POINTS * shade.weight,
        {"color": shade.colour, "alpha": shade.opacity},
    )
    if shade.form == "dot":
        edge = {"markeredgecolor": shade.outline or "none", "markeredgewidth": 0.7}
        return pen | edge | {"marker": "o", "markersize": size * max(thin, 0.7), "linestyle": ""}
    dashes = (0, palette.MAP_DASHES) if shade.is_dashed else "-"
    return pen | {"linewidth": size * thin, "linestyle": dashes, "solid_capstyle": "round"}


def _key(shade: Shade) -> Artist:
    is_fill = shade.form == "area" or shade.is_under
    return (
        Patch(color=shade.colour, alpha=shade.opacity) if is_fill else Line2D([], [], **_pen(shade))
    )


def _draw(axes: Axes, shade: Shade, box: Floats, thin: float, order: float) -> None:
    shapes = shade.rows["geom"].to_numpy()
    low, high = np.hsplit(shapely.bounds(shapes), 2)
    shapes = shapes[((low <= box[2:]) & (high >= box[:2])).all(axis=1)]
    if not len(shapes):
        return
    if shade.form == "area":
        rings = [Path(shapely.get_coordinates(ring), closed=True) for ring in outlines(shapes)]
        area = Path.make_compound_path(*rings)
        axes.add_artist(
            PathPatch(area, facecolor=shade.colour, alpha=shade.opacity, linewidth=0, zorder=order)
        )
        return
    # Detail that is finer than the picture's dots would only make the SVG large.
    shapes = shapely.simplify(shapes, (box[2] - box[0]) / 3000, preserve_topology=False)
    xy, pen = strokes(shapes), _pen(shade, thin) | {"zorder": order}
    if shade.outline and shade.form == "line":
        wider = {"color": shade.outline, "linewidth": pen["linewidth"] + 3 * _POINTS}
        axes.add_line(Line2D(*xy, **pen | wider))
    axes.add_line(Line2D(*xy, **pen))


def _write(axes: Axes, layer: Layer, named: Any, box: Floats) -> None:
    """The layer's labels, and then the names of long streets, wherever there is room."""
    point_m = (box[2] - box[0]) / (72 * (_WIDTH_IN - 2 * _MARGIN_IN))
    inside, taken = shapely.box(*box), list[Any]()

    def is_free(text: str, middle: Floats, along: Floats) -> bool:
        half = (2.3 * len(text) + 1) * point_m * along
        room = shapely.buffer(shapely.LineString([middle - half, middle + half]), 5.5 * point_m)
        if is_so := inside.contains(room) and not shapely.intersects(room, taken).any():
            taken.append(room)
        return bool(is_so)

    words: dict[str, Any] = {"ha": "center", "va": "center", "zorder": 3}
    for text, point in layer.tags():
        spot = shapely.get_coordinates(point)[0]
        spots = (spot + np.array(step) * point_m for step in ((0, 14), (0, -14)))
        if (
            at := next((at for at in spots if is_free(text, at, np.array([1, 0]))), None)
        ) is not None:
            axes.add_line(Line2D(*np.transpose([spot, at]), color=palette.INK, linewidth=0.6))
            tag = {"boxstyle": "round,pad=0.2", "facecolor": palette.INK, "linewidth": 0}
            axes.text(at[0], at[1], text, size=7.5, color="white", weight="bold", bbox=tag, **words)

    names, lines, street = named
    xy, line = shapely.get_coordinates(shapely.clip_by_rect(lines, *box), return_index=True)
    step, is_stretch = np.diff(xy, axis=0), np.diff(line) == 0
    stretches = pd.DataFrame({"street": street[line[:-1]], "length": np.hypot(*step.T)})[is_stretch]
    stretches = stretches[stretches["length"] > 15 * point_m]  # room for the shortest of names
    letters, most = get_font(findfont(FontProperties())).get_charmap(), len(taken) + _MOST_NAMES
    for number, at in stretches.groupby("street")["length"].idxmax().items():
        name, length = names[number], stretches["length"][at]
        # A name that the font lacks would be a row of boxes.
        if (
            len(taken) >= most
            or length < 2.5 * len(name) * point_m
            or not {*map(ord, name)} <= letters.keys()
        ):
            continue
        along = step[at] / length * (-1 if step[at][0] < 0 else 1)
        middle = xy[at] + step[at] / 2 + 6 * point_m * np.array([-along[1], along[0]])
        if is_free(name, middle, along):
            wash = {"boxstyle": "round,pad=0.1", "facecolor": "#ffffffc0", "linewidth": 0}
            angle = np.degrees(np.arctan2(along[1], along[0]))
            axes.text(middle[0], middle[1], name, size=6.5, rotation=angle, bbox=wash, **words)
