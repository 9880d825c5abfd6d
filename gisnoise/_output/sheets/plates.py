"""Plates: several small maps of one area with a common legend, drawn at their size on a report's page."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from matplotlib.figure import Figure

from gisnoise._output.sheets.draw import band_alpha, draw_map, sheet_style
from gisnoise._output.sheets.labels import Labeller
from gisnoise._output.sheets.legend import draw_key, draw_north_arrow, draw_scale_bar, draw_symbols
from gisnoise._output.sheets.model import INK, Backdrop, ColourKey, MapLayer, Panel, Style, Theme
from gisnoise._output.sheets.pages import Composer
from gisnoise._output.sheets.paint import add_canvas, fit, one_line, paint
from gisnoise._output.sheets.viewport import (
    Paper,
    Rectangle,
    Viewport,
    fit_viewport,
    round_scale,
    tight_viewport,
)

# All in millimetres. The width is that of the text on an upright A4 page.
PLATE_WIDTH = 170.0
_GAP, _CAPTION, _KEY, _SYMBOLS, _SCALE_BAR, _NOTE = 3.0, 5.0, 15.0, 11.0, 34.0, 4.0
_MIN_HEIGHT, _MAX_HEIGHT = 36.0, 62.0  # of a map that is half as wide as the plate
_LABEL_SIZE, _MARKER_SIZE = 6.0, 1.8  # [pt], [mm]


@dataclass(frozen=True)
class _PanelPaper(Paper):
    width: float = PLATE_WIDTH
    height: float = _MAX_HEIGHT

    @property
    def frame(self) -> Rectangle:
        return Rectangle(0, 0, self.width, self.height)


def plate_viewport(ground: shapely.Geometry, columns: int, rotate: bool) -> Viewport:
    """Return the viewport of one of `columns` maps side by side, in which `ground` fills the map."""
    hull, width = ground.convex_hull, (PLATE_WIDTH - 1 + _GAP) / columns - _GAP
    paper = _PanelPaper(width=width, height=_MAX_HEIGHT * (1.5 if columns == 1 else 1))
    view = tight_viewport(hull, paper, fit_viewport(hull, rotate=rotate).angle)
    view = replace(view, scale=round_scale(view.scale))
    height = np.ptp(view.to_frame(shapely.get_coordinates(hull))[:, 1])
    return replace(view, paper=replace(paper, height=max(float(height), _MIN_HEIGHT)))


def theme_plate(composer: Composer, ground: shapely.Geometry, themes: Sequence[Theme]) -> bytes:
    """Return a PNG of `ground` with a map for each theme, two in a row. The themes share one colour key."""
    sheets = composer.project.sheets
    viewport = plate_viewport(ground, min(len(themes), 2), sheets.rotate)
    panels = [Panel(theme.case, theme.layers(viewport)) for theme in themes]
    notes = composer.other_roads_notes(themes)
    return draw_plate(composer.backdrops.cut(viewport), panels, themes[0].key, sheets.dpi, notes)


def draw_plate(
    backdrop: Backdrop, panels: Sequence[Panel], key: ColourKey | None, dpi: int, notes: Sequence[str] = ()
) -> bytes:
    """Return a PNG of the panels, row by row, with labelled isolines, and a line for each of the `notes`."""
    viewport = backdrop.viewport
    wide, high = viewport.size
    columns = round(PLATE_WIDTH / wide)
    below = _NOTE * len(notes)
    foot = below + _SYMBOLS + (_KEY if key else 0) + 2
    pitch = high + (_CAPTION if any(panel.caption for panel in panels) else 1)
    height = foot + math.ceil(len(panels) / columns) * pitch
    backdrop = replace(backdrop, layers=_with_small_labels(backdrop.layers))
    picture, drawn = io.BytesIO(), []
    with sheet_style():
        figure = Figure(figsize=(PLATE_WIDTH / 25.4, height / 25.4), facecolor="white")
        places = [
            Rectangle(0.5 + column * (wide + _GAP), height - (row + 1) * pitch, wide, high)
            for row, column in (divmod(index, columns) for index in range(len(panels)))
        ]
        maps = [add_canvas(figure, place, (wide, high)) for place in places]
        page = add_canvas(figure, Rectangle(0, 0, PLATE_WIDTH, height), (PLATE_WIDTH, height))
        for axes, panel, (left, bottom, *_size) in zip(maps, panels, places, strict=True):
            layers = draw_map(axes, backdrop, replace(panel, layers=_with_small_labels(panel.layers)), 1)
            labeller = Labeller(axes, layers, (wide, high))
            labeller.taken.append(draw_north_arrow(axes, viewport.size, viewport.angle, 0.5))
            labeller.label()
            paint(page, shapely.box(left, bottom, left + wide, bottom + high), Style(1, line=INK, width=0.25))
            caption, size = fit(one_line(panel.caption), 8, 6, wide)
            page.text(left, bottom + high + 1.2, caption, size=size, color=INK)
            drawn += layers
        room = PLATE_WIDTH - _SCALE_BAR - 12
        if key:
            draw_key(page, key, 0.5, foot - 1, room, band_alpha(backdrop))
        draw_symbols(page, drawn, 0.5, below + _SYMBOLS - 3, PLATE_WIDTH if key else room)
        draw_scale_bar(page, room + 6, foot - (9 if key else 5), _SCALE_BAR, viewport.metres_per_mm)
        for row, note in enumerate(notes, 1):
            text, size = fit(note, 7.5, 6, PLATE_WIDTH - 1)
            page.text(0.5, below - row * _NOTE + 1, text, size=size, color=INK)
        figure.savefig(picture, format="png", dpi=dpi)
    return picture.getvalue()


def _with_small_labels(layers: Sequence[MapLayer]) -> list[MapLayer]:
    return [
        replace(
            layer,
            style=replace(layer.style, label_size=_LABEL_SIZE, size=min(layer.style.size, _MARKER_SIZE)),
        )
        for layer in layers
    ]
