"""The natural ground."""

import math

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._propagation.kernels.arrays import Relief
from gisnoise._read.site import Terrain, bilinear


def make_relief(terrain: Terrain | None) -> Relief:
    """The terrain as the kernels take it."""
    if terrain is None:
        return Relief(np.empty((0, 0), np.float32), 0.0, 0.0, 1.0, 0, 0)
    altitude = np.array(terrain.altitude, np.float32, order="C")
    return Relief(altitude, float(terrain.x0), float(terrain.y0), float(terrain.spacing), 0, 0)


def natural_ground(relief: Relief, x: Floats, y: Floats) -> Floats:
    """Altitudes [m]; 0 without terrain."""
    if not relief.altitude.size:
        return np.zeros(len(x))
    rows = (y - relief.y0) / relief.spacing - relief.row0
    columns = (x - relief.x0) / relief.spacing - relief.column0
    return bilinear(relief.altitude, rows, columns)


def crop_relief(relief: Relief, bounds: tuple[float, float, float, float]) -> Relief:
    """The window that gives the same altitudes inside `bounds`."""
    if not relief.altitude.size:
        return relief

    def nodes(low: float, high: float, origin: float, offset: int, size: int) -> slice:
        first, last = (math.floor((edge - origin) / relief.spacing) - offset for edge in (low, high))
        return slice(min(max(first - 1, 0), size - 1), min(max(last + 3, 1), size))

    rows = nodes(bounds[1], bounds[3], relief.y0, relief.row0, relief.altitude.shape[0])
    columns = nodes(bounds[0], bounds[2], relief.x0, relief.column0, relief.altitude.shape[1])
    window = np.array(relief.altitude[rows, columns], order="C")
    return relief._replace(
        altitude=window, row0=relief.row0 + rows.start, column0=relief.column0 + columns.start
    )
