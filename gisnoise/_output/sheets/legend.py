"""The surround of a map: coordinate ticks, north arrow, scale bar, colour key, symbols and notes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from matplotlib.axes import Axes
from numpy.typing import NDArray

from gisnoise._common.i18n import _
from gisnoise._output.sheets.labels import LABEL_DEPTH
from gisnoise._output.sheets.model import GREY, INK, ColourKey, MapLayer, Page, Style
from gisnoise._output.sheets.paint import POINTS_PER_MM, fit, one_line, paint, text_width, wrap
from gisnoise._output.sheets.viewport import Viewport, round_length

# All in millimetres.
_WIDEST_GRID, _TICK, _CORNER_GAP, _ARROW_RADIUS = 75.0, 2.5, 10.0, 7.5
_NOTES_WIDTH, _GAP, _BOTTOM = 92.0, 10.0, 6.0
_WIDEST_SWATCH, _SYMBOL_WIDTH, _SYMBOL_ROW, _SCALE_BAR = 17.0, 6.5, 5.2, 50.0


@dataclass(frozen=True)
class Tick:
    """The place where the grid line of `value` [m] meets the frame.

    `axis` is 0 for eastings and 1 for northings.
    """

    axis: int
    value: float
    place: NDArray[np.float64]
    outwards: NDArray[np.float64]


def coordinate_ticks(viewport: Viewport) -> list[Tick]:
    """Return ticks for each side of the frame, of the coordinate that changes faster along it."""
    step = round_length(_WIDEST_GRID * viewport.metres_per_mm)
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * viewport.size
    ground = viewport.to_ground(corners)
    ticks = []
    for side, outwards in enumerate(np.array([(0.0, -1), (1, 0), (0, 1), (-1, 0)])):
        axis = (side + (abs(math.sin(viewport.angle)) > abs(math.cos(viewport.angle)))) % 2
        start, end = ground[side : side + 2, axis]
        for value in step * np.arange(
            math.ceil(min(start, end) / step), math.floor(max(start, end) / step) + 1
        ):
            place = corners[side] + (value - start) / (end - start) * (corners[side + 1] - corners[side])
            if np.hypot(*(corners - place).T).min() > _CORNER_GAP:
                ticks.append(Tick(axis, value, place, outwards))
    return ticks


def draw_coordinates(page: Axes, viewport: Viewport) -> None:
    """Draw ticks inside the frame, each along its grid line, and their values outside it."""
    origin, marks = np.array(viewport.paper.frame[:2]), []
    for tick in coordinate_ticks(viewport):
        along = _direction(math.pi / 2 * (1 - tick.axis) - viewport.angle)
        place = origin + tick.place
        marks.append(shapely.LineString([place, place - _TICK * np.sign(along @ tick.outwards) * along]))
        text = f"{'EN'[tick.axis]} {tick.value + 0:,.0f}".replace(",", " ")
        x, y = place + 2.1 * tick.outwards
        label = page.text(x, y, text, size=6.5, color=GREY, rotation=90 if tick.outwards[0] else 0)
        label.set(ha="center", va="center_baseline", rotation_mode="anchor")
    paint(page, marks, Style(LABEL_DEPTH, line=INK))


def draw_north_arrow(
    axes: Axes, corner: NDArray[np.float64], angle: float, size: float = 1
) -> shapely.Polygon:
    """Draw the arrow in the upper right `corner` of a map rotated by `angle` [rad], and return its disc."""
    centre = corner - size * (_ARROW_RADIUS + 2)
    north, east = size * _direction(math.pi / 2 - angle), size * _direction(-angle)
    disc = shapely.Point(centre).buffer(size * _ARROW_RADIUS)
    paint(axes, disc, Style(LABEL_DEPTH, fill="white", line=GREY, width=0.12), alpha=0.9)
    for side, fill in ((-1, INK), (1, "white")):
        half = [centre + 2.9 * north, centre - 3.9 * north, centre - 5.8 * north + 2.1 * side * east]
        paint(axes, shapely.Polygon(half), Style(LABEL_DEPTH + 1, fill=fill, line=INK))
    x, y = centre + 4.9 * north
    letter = axes.text(
        x, y, "N", size=8.5 * size, color=INK, zorder=LABEL_DEPTH + 1, rotation=-math.degrees(angle)
    )
    letter.set(ha="center", va="center_baseline", rotation_mode="anchor")
    return disc


def draw_scale_bar(page: Axes, left: float, bottom: float, room: float, metres_per_mm: float) -> None:
    """Draw a chequered bar of a round length that fits in `room` [mm]."""
    part = round_length(room * metres_per_mm / 3)
    count = min(5, int(room * metres_per_mm / part * (1 + 1e-9)))
    edges = left + np.arange(count + 1) * part / metres_per_mm
    boxes = shapely.box(edges[:-1], bottom, edges[1:], bottom + 1.3)
    paint(page, boxes[::2], Style(1, fill=INK, line=INK, width=0.15))
    paint(page, boxes[1::2], Style(1, fill="white", line=INK, width=0.15))
    unit, name = (1000, "km") if part >= 1000 else (1, "m")
    for index, x in enumerate(edges):
        page.text(x, bottom - 3.2, f"{index * part / unit:g}", size=7, color=INK, ha="center")
    page.text(edges[-1] + 1.5, bottom, name, size=7, color=INK)


def _direction(angle: float) -> NDArray[np.float64]:
    return np.array([math.cos(angle), math.sin(angle)])


def draw_foot(axes: Axes, page: Page, notes: Sequence[str], shrink: float, alpha: float) -> None:
    """Draw the legend under the map.

    `shrink` is the panels' relative size, and `alpha` the bands' opacity.
    """
    viewport = page.backdrop.viewport
    left, foot, width = viewport.paper.frame[:3]
    top, right = foot - 6.5, left + width
    room = width if viewport.paper.narrow else width - _NOTES_WIDTH - _GAP
    if page.key:
        draw_key(axes, page.key, left, top, room, alpha)
    layers = [*(layer for panel in page.panels for layer in panel.layers), *page.backdrop.layers]
    draw_symbols(axes, layers, left, top - (18.5 if page.key else 3), room)

    scale = viewport.scale / shrink
    caption = _("Scale 1:{scale:,} on {paper}", scale=round(scale), paper=viewport.paper.name)
    if viewport.paper.narrow:
        top -= 30
        bar_left = right - _SCALE_BAR - 6
        _draw_notes(axes, notes, left, top, bar_left - left - _GAP)
        axes.text(bar_left, top - 2.5, caption, size=8, color=INK)
        draw_scale_bar(axes, bar_left, top - 6.5, _SCALE_BAR, scale / 1000)
    else:
        left = right - _NOTES_WIDTH
        paint(axes, shapely.LineString([(left - 5, top), (left - 5, _BOTTOM + 2)]), Style(1, line="#cccccc"))
        caption, size = fit(caption, 8, 6, _NOTES_WIDTH - _SCALE_BAR - 6)
        axes.text(left, top - 3, caption, size=size, color=INK)
        draw_scale_bar(axes, right - _SCALE_BAR - 3, top - 2.8, _SCALE_BAR - 2, scale / 1000)
        _draw_notes(axes, notes, left, top - 9, _NOTES_WIDTH)


def draw_key(axes: Axes, key: ColourKey, left: float, top: float, room: float, alpha: float) -> None:
    """Draw the colour key under its title, in a strip 14 mm high."""
    title, size = fit(one_line(key.title), 8.5, 6, room)
    axes.text(left, top - 3, title, size=size, color=INK)
    longest = max(text_width(label, 1) for label in key.labels)
    width = min(max(_WIDEST_SWATCH, 8 * longest + 3), room / len(key.colours))
    size = min(8, (width - 0.8) / longest)
    edges = left + width * np.arange(len(key.colours) + 1)
    boxes = shapely.box(edges[:-1], top - 9.5, edges[1:], top - 5)
    for box, colour, label in zip(boxes, key.colours, key.labels, strict=True):
        paint(axes, box, Style(1, fill=colour), alpha=alpha)
        axes.text(box.centroid.x, top - 13, label, size=size, color=INK, ha="center")
    paint(axes, boxes, Style(2, line=GREY, width=0.12))


def draw_symbols(axes: Axes, layers: Sequence[MapLayer], left: float, y: float, room: float) -> None:
    """Draw a legend entry for each layer that has features on the map, in two rows at most."""
    entries = {one_line(layer.legend): layer for layer in layers if layer.legend and len(layer.geometries)}
    for size in (8, 7, 6, 5, 4):
        places, x, row = [], 0.0, 0
        for text in entries:
            width = _SYMBOL_WIDTH + 1.5 + text_width(text, size)
            if x and x + width > room:
                x, row = 0.0, row + 1
            places.append((left + x, y - row * _SYMBOL_ROW))
            x += width + size / 2
        if row < 2:
            break
    for (text, layer), (x, middle) in zip(entries.items(), places, strict=True):
        style = replace(layer.style, width=1.0 if layer.style.casing else min(layer.style.width, 1.0))
        if style.marker:
            sample = shapely.Point(x + _SYMBOL_WIDTH / 2, middle)
        elif style.labels == "end":
            sample = shapely.LineString([(x + 3, middle - 1.5), (x + 3, middle + 1.5)])
        elif style.fill or style.hatch:
            sample = shapely.box(x + 0.7, middle - 1.5, x + _SYMBOL_WIDTH - 0.7, middle + 1.5)
        else:
            sample = shapely.LineString([(x, middle), (x + _SYMBOL_WIDTH, middle)])
        paint(axes, sample, style)
        axes.text(x + _SYMBOL_WIDTH + 1.5, middle, text, size=size, color=INK, va="center_baseline")


def _draw_notes(axes: Axes, notes: Sequence[str], left: float, top: float, room: float) -> None:
    for size in (7.5, 7, 6.5, 6, 5.5, 5):
        lines = [line for note in notes for line in wrap(one_line(note), size, room)]
        pitch = 1.45 * size / POINTS_PER_MM
        if len(lines) * pitch <= top - _BOTTOM:
            break
    for row, line in enumerate(lines):
        axes.text(left, top - (row + 0.75) * pitch, line, size=size, color="#333333")
