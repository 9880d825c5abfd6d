"""A smooth surface through the cells' levels, from which isolines and bands are drawn.

Each value depends only on the cells within a fixed distance, so windows agree exactly where they meet.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gisnoise._grid.field import ScenarioField
from gisnoise._grid.grid import Window

Floats = NDArray[np.float32]

_BRIDGE = 48  # The most cells from a footprint's cell to the open ground that gives it a level.
_STENCIL = 3


def refinement(spacing: float) -> int:
    """Return the surface's steps to a cell's side. It is even, so nodes lie on centres and edges."""
    return 4 if spacing > 5 else 2


def smooth_surface(layer: ScenarioField, window: Window, margin: int = 0) -> tuple[Window, Floats] | None:
    """Return levels [dB(A)], or NaN, at the nodes that cut each cell into `refinement` steps.

    It passes through every cell's level at the cell's centre, has no higher peaks between them, and runs on
    under buildings. It is given for the part of the window that has values, grown by `margin` cells; that
    part is returned with it. None if there is no such part.
    """
    wide = window.grown(margin + _STENCIL + _BRIDGE)
    levels, buildings = layer.read(wide)
    levels = bridge_buildings(levels, buildings)
    known = ~np.isnan(levels[window.within(wide)])
    if not known.any():
        return None
    part = window.around(known)
    cells = levels[part.grown(margin + _STENCIL).within(wide)]
    steps = refinement(layer.spacing)
    return part, _refine(np.ascontiguousarray(_refine(cells.T, steps).T), steps)


def bridge_buildings(levels: Floats, buildings: NDArray[np.bool_]) -> Floats:
    """Interpolate levels [dB(A)] linearly across buildings, from the open cells on either side.

    Of the row's and the column's values, that with the shorter span and the smaller step weighs more,
    so that an isoline goes on as it came.
    """
    if not buildings.any():
        return levels
    rows, columns = np.nonzero(buildings)
    down, down_weight = _across(levels, buildings, rows, columns)
    along, along_weight = _across(levels.T, buildings.T, columns, rows)
    bridged = levels.copy()
    with np.errstate(invalid="ignore"):
        bridged[rows, columns] = (down * down_weight + along * along_weight) / (down_weight + along_weight)
    return bridged


def _across(
    levels: Floats, buildings: NDArray[np.bool_], rows: NDArray[np.intp], columns: NDArray[np.intp]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return a value and a weight for each given cell, from the open cells above and below it."""
    count = len(levels)
    index = np.arange(count, dtype=np.int32)[:, None]
    above = np.maximum.accumulate(np.where(buildings, 0, index))[rows, columns]
    below = np.minimum.accumulate(np.where(buildings, count - 1, index)[::-1])[::-1][rows, columns]
    up, down = rows - above, below - rows
    first = np.where(up <= _BRIDGE, levels[above, columns], math.nan).astype(float)
    last = np.where(down <= _BRIDGE, levels[below, columns], math.nan).astype(float)
    with np.errstate(invalid="ignore", divide="ignore"):
        between = first + (last - first) * up / (up + down)
        weight = 1 / ((up + down) * (np.abs(last - first) + 0.5)) ** 2
        lone_weight = 1e-12 / np.where(np.isnan(first), down, up) ** 2
    lone = np.fmax(first, last)
    both, neither = ~np.isnan(between), np.isnan(lone)
    return np.select([both, neither], [between, 0], lone), np.select(
        [both, neither], [weight, 0], lone_weight
    )


def _refine(cells: Floats, steps: int) -> Floats:
    """Interpolate down the columns with monotone cubics, leaving out `_STENCIL` rows at each end.

    A cell beside nodata is carried on to its own edge. The slopes are those of Fritsch and Butland (1984).
    """
    rise = np.diff(cells, axis=0)
    slopes = np.zeros_like(cells)
    slopes[1:-1] = _mean_slope(rise[:-1], rise[1:])
    # At an edge, a slope is carried on only as far as the two cells before it agree on it.
    ahead, behind = np.isnan(cells[3:-1]), np.isnan(cells[1:-3])
    slopes[2:-2] = np.where(ahead, slopes[1:-3], np.where(behind, slopes[3:-1], slopes[2:-2]))

    first, last = cells[_STENCIL - 1 : -_STENCIL], cells[_STENCIL : 1 - _STENCIL]
    first_slope, last_slope = slopes[_STENCIL - 1 : -_STENCIL], slopes[_STENCIL : 1 - _STENCIL]
    no_first, no_last = np.isnan(first), np.isnan(last)
    nodes = np.empty((len(first), steps, cells.shape[1]), np.float32)
    nodes[:, 0] = first
    span = last - first
    for step in range(1, steps):
        t = step / steps
        node = first + span * (t * t * (3 - 2 * t)) + t * (1 - t) * ((1 - t) * first_slope - t * last_slope)
        if t <= 0.5:
            np.copyto(node, first + t * first_slope, where=no_last)
        if t >= 0.5:
            np.copyto(node, last - (1 - t) * last_slope, where=no_first)
        nodes[:, step] = node
    return nodes.reshape(-1, cells.shape[1])[steps // 2 :][: (len(first) - 1) * steps + 1]


def _mean_slope(before: Floats, after: Floats) -> Floats:
    """Return the harmonic mean of two rises, or 0 at a peak, at a trough or beside nodata."""
    product = before * after
    return np.divide(2 * product, before + after, out=np.zeros_like(product), where=product > 0)
