"""Footprints as pixels. rasterio's `rasterize` swaps the warning filters, which threads cannot share."""

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._levels.grid import Window


def covered_pixels(
    footprints: shapely.STRtree, window: Window, spacing: float, steps: int
) -> NDArray[np.bool_]:
    """Which of the window's pixels, `steps` to a cell's side, have their centre in a footprint."""
    west, _, _, north = bounds = window.bounds(spacing)
    rows, columns = window.rows * steps, window.columns * steps
    near = footprints.geometries[footprints.query(shapely.box(*bounds))]
    if not near.size:
        return np.zeros((rows, columns), bool)
    points, ring = shapely.get_coordinates(
        shapely.get_rings(shapely.orient_polygons(near)), return_index=True
    )
    points = (points - [west, north]) * [1, -1] * steps / spacing - 0.5
    (x0, y0), (x1, y1) = points[:-1][ring[:-1] == ring[1:]].T, points[1:][ring[:-1] == ring[1:]].T
    # Along a row, each wall that is crossed adds or takes one: the sum counts the footprints over a pixel.
    first, stop = np.ceil(np.sort([y0, y1], axis=0)).clip(0, rows).astype(int)
    wall = np.repeat(np.arange(first.size), stop - first)
    row = np.arange(wall.size) + (stop - np.cumsum(stop - first))[wall]
    x = x0[wall] + (row - y0[wall]) * (x1 - x0)[wall] / (y1 - y0)[wall]
    counts = np.zeros((rows, columns + 1), np.int16)
    np.add.at(counts, (row, np.ceil(x).clip(0, columns).astype(int)), np.where(y1 > y0, 1, -1)[wall])
    return counts.cumsum(axis=1, dtype=np.int16)[:, :-1] != 0
