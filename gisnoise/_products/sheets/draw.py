"""A page as a matplotlib figure."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gisnoise._products.fonts import plot_style
from gisnoise._products.sheets.graticule import draw_coordinates, draw_north_arrow
from gisnoise._products.sheets.labels import Labeller
from gisnoise._products.sheets.legend import draw_foot
from gisnoise._products.sheets.lettering import fit, one_line, text_width
from gisnoise._products.sheets.model import GREY, INK, Backdrop, Depth, Layer, Page, Panel, Style
from gisnoise._products.sheets.paint import add_canvas, as_path, paint
from gisnoise._products.sheets.window import Rectangle, Window
from gisnoise._products.sheets.words import say

SEE_THROUGH = 0.65
# Between panels, and above each for its caption [mm].
_PANEL_GAP, _CAPTION = 3.0, 6.0


@contextmanager
def sheet_style() -> Iterator[None]:
    """Make and save pages inside this block."""
    with plot_style(), warnings.catch_warnings():
        # The run's findings name the missing characters, once.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def draw_page(page: Page) -> Figure:
    """The page at its paper's size. pyplot knows nothing of it."""
    window = page.backdrop.window
    width, height = window.paper.size
    if len(page.panels) > 1:
        # Panels have no labels, and ticks without them mean nothing.
        kept = [layer for layer in page.backdrop.layers if layer.style.labels != "end"]
        page = replace(page, backdrop=replace(page.backdrop, layers=kept))
    with sheet_style():
        figure = Figure(figsize=(width / 25.4, height / 25.4), facecolor="white")
        places, shrink = _panel_places(window, len(page.panels))
        maps = [add_canvas(figure, place, (window.size[0], window.size[1])) for place in places]
        sheet = add_canvas(figure, (0, 0, width, height), (width, height))
        notes = list(page.notes)
        for axes, panel, (left, bottom, wide, high) in zip(maps, page.panels, places, strict=True):
            layers = _draw_map(axes, page.backdrop, panel, shrink)
            paint(sheet, shapely.box(left, bottom, left + wide, bottom + high), Style(1, line=INK, width=0.3))
            if len(page.panels) > 1:
                caption, size = fit(one_line(panel.caption), 9, 6, wide)
                sheet.text(left, bottom + high + 1.5, caption, size=size, color=INK)
            else:
                labeller = Labeller(axes, layers, window.size.tolist())
                labeller.taken.append(draw_north_arrow(axes, window.size, window.angle))
                labeller.label()
                draw_coordinates(sheet, window)
                if labeller.left_out:
                    notes.append(say("unlabelled", page.language, count=labeller.left_out))
        if len(page.panels) > 1:
            left, bottom, wide, high = places[-1]
            draw_north_arrow(sheet, np.array([left + wide, bottom + high]), window.angle, 0.62)
        _draw_head(sheet, page)
        draw_foot(sheet, page, notes, shrink, _band_alpha(page.backdrop))
    return figure


def _band_alpha(backdrop: Backdrop) -> float:
    return 1 if backdrop.picture is None else SEE_THROUGH


def _panel_places(window: Window, count: int) -> tuple[list[Rectangle], float]:
    """The places of `count` maps in the frame, and their size against the frame's."""
    left, bottom, width, height = window.paper.frame
    if count == 1:
        return [window.paper.frame], 1
    # There are no coordinates round panels, so they may use that room.
    bottom, height = bottom - 3, height + 8

    def size(columns: int) -> float:
        rows = math.ceil(count / columns)
        across = (width + _PANEL_GAP) / columns - _PANEL_GAP
        return min(across / window.size[0], (height / rows - _CAPTION) / window.size[1])

    columns = max(range(1, count + 1), key=size)
    # The printed scale is to be a whole number of hundreds.
    shrink = window.scale / (100 * math.ceil(window.scale / size(columns) / 100))
    wide, high = window.size * shrink
    left += (width - columns * (wide + _PANEL_GAP) + _PANEL_GAP) / 2
    top = bottom + (height + math.ceil(count / columns) * (high + _CAPTION)) / 2
    # The shorter way first, so that a year's day and night stay side by side, or one above the other.
    rows = math.ceil(count / columns)
    cells = [
        divmod(index, columns) if columns <= rows else divmod(index, rows)[::-1] for index in range(count)
    ]
    return [
        (left + column * (wide + _PANEL_GAP), top - (row + 1) * (high + _CAPTION), wide, high)
        for row, column in cells
    ], shrink


def _draw_map(axes: Axes, backdrop: Backdrop, panel: Panel, shrink: float) -> list[Layer]:
    """Draw all but the labels, and return the layers that were drawn."""
    width, height = backdrop.window.size
    if backdrop.picture is not None:
        step = int(1 / shrink)
        picture = backdrop.picture[::step, ::step]
        axes.imshow(picture, extent=(0, width, 0, height), aspect="auto", interpolation="none", zorder=0)
    layers = [layer for layer in (*backdrop.layers, *panel.layers) if len(layer.geometries)]
    mapped = None if backdrop.mapped is None else as_path(backdrop.mapped)
    for layer in layers:
        style = layer.style
        alpha = _band_alpha(backdrop) if style.depth == Depth.BANDS else 1
        # Symbols shrink less than the map, to stay visible; lines as wide as a road shrink with it.
        factor = shrink if style.casing else math.sqrt(shrink)
        for artist in paint(axes, layer.geometries, style, factor, alpha):
            artist.set_clip_on(True)
            artist.set_clip_box(axes.bbox)
            if mapped is not None and int(style.depth) in (Depth.BANDS, Depth.ISOLINES):
                artist.set_clip_path(mapped, axes.transData)
    return layers


def _draw_head(axes: Axes, page: Page) -> None:
    left, _, width, _ = page.backdrop.window.paper.frame
    baseline = page.backdrop.window.paper.size[1] - 14
    title, corner = one_line(page.title), one_line(page.corner)
    if text_width(title, 14) + text_width(corner, 9) + 8 <= width:
        axes.text(left + width, baseline, corner, size=9, color=GREY, ha="right")
    else:
        corner, size = fit(corner, 8, 6, width)
        axes.text(left, baseline + 5.3, corner, size=size, color=GREY)
        baseline -= 0.7
    title, size = fit(title, 14, 8, width)
    axes.text(left, baseline, title, size=size, color=INK)
