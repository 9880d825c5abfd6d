"""Layers of made-up levels, for testing the products without computing any."""

import numpy as np

from gisnoise._grid.field import ScenarioField
from gisnoise._grid.grid import Window


def centres(frame, spacing):
    x = (frame.column + np.arange(frame.columns) + 0.5) * spacing
    y = -(frame.row + np.arange(frame.rows) + 0.5) * spacing
    return np.meshgrid(x, y)


def layer_of(levels, buildings=None, *, spacing=10, row=-302_700, column=3_944_400, name="day"):
    """By default at the large coordinates of a Gauss-Krüger zone with its prefix."""
    frame = Window(row, column, *levels.shape)
    buildings = np.zeros(levels.shape, bool) if buildings is None else buildings
    levels = np.where(buildings, np.nan, levels).astype(np.float32)

    def read(window):
        cells = np.full((window.rows, window.columns), np.nan, np.float32), np.zeros(window[2:], bool)
        part = window.overlap(frame)
        if part.rows and part.columns:
            for target, source in zip(cells, (levels, buildings), strict=True):
                target[part.within(window)] = source[part.within(frame)]
        return cells

    level_range = np.fmin.reduce(levels, axis=None), np.fmax.reduce(levels, axis=None)
    return ScenarioField(name, frame, spacing, (frame,), read, level_range)


def ring_road(size=300, radius=100, reach=25):
    """Levels that fall with the distance from a circle, and are not mapped beyond `reach` cells from it."""
    rows, columns = np.indices((size, size)) - size / 2
    distance = np.abs(np.hypot(rows, columns) - radius)
    return np.where(distance <= reach, 73 - 17 * np.log10(np.maximum(distance, 0.75) / 0.75), np.nan)
