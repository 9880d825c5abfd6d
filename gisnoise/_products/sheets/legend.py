"""The foot of a page: colour key, symbols, scale and notes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from matplotlib.axes import Axes

from gisnoise._products.sheets.graticule import draw_scale_bar
from gisnoise._products.sheets.lettering import fit, one_line, text_width, wrap
from gisnoise._products.sheets.model import GREY, INK, ColourKey, Layer, Page, Style
from gisnoise._products.sheets.paint import POINTS_PER_MM, paint
from gisnoise._products.sheets.words import say

# All in millimetres.
_NOTES_WIDTH, _GAP, _BOTTOM = 92.0, 10.0, 6.0
_WIDEST_SWATCH, _SYMBOL_WIDTH, _SYMBOL_ROW, _SCALE_BAR = 17.0, 6.5, 5.2, 50.0


def draw_foot(axes: Axes, page: Page, notes: Sequence[str], shrink: float, alpha: float) -> None:
    """Fill the room under the map. `shrink` is the size of its panels, and `alpha` that of its bands."""
    window = page.backdrop.window
    left, foot, width, _ = window.paper.frame
    top, right = foot - 6.5, left + width
    room = width if window.paper.narrow else width - _NOTES_WIDTH - _GAP
    if page.key:
        _draw_key(axes, page.key, left, top, room, alpha)
    layers = [*(layer for panel in page.panels for layer in panel.layers), *page.backdrop.layers]
    _draw_symbols(axes, layers, left, top - (18.5 if page.key else 3), room)

    scale = window.scale / shrink
    caption = say("scale", page.language, scale=round(scale), paper=window.paper.name)
    if window.paper.narrow:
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


def _draw_key(axes: Axes, key: ColourKey, left: float, top: float, room: float, alpha: float) -> None:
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


def _draw_symbols(axes: Axes, layers: Sequence[Layer], left: float, y: float, room: float) -> None:
    """One entry for each kind of thing that the map really shows, in two rows at most."""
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
