"""The natural ground."""

import math

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._propagation.kernels.arrays import TerrainGrid
from gisnoise._read.site import Terrain, bilinear


def make_terrain_grid(terrain: Terrain | None) -> TerrainGrid:
    """The terrain as the kernels take it."""
    if terrain is None:
        return TerrainGrid(np.empty((0, 0), np.float32), 0.0, 0.0, 1.0, 0, 0)
    altitude = np.array(terrain.altitude, np.float32, order="C")
    return TerrainGrid(altitude, float(terrain.x0), float(terrain.y0), float(terrain.spacing), 0, 0)


def natural_ground(terrain: TerrainGrid, x: Floats, y: Floats) -> Floats:
    """Altitudes [m]; 0 without terrain."""
    if not terrain.altitude.size:
        return np.zeros(len(x))
    rows = (y - terrain.y0) / terrain.spacing - terrain.row0
    columns = (x - terrain.x0) / terrain.spacing - terrain.column0
    return bilinear(terrain.altitude, rows, columns)


def crop_terrain_grid(terrain: TerrainGrid, bounds: tuple[float, float, float, float]) -> TerrainGrid:
    """The window that gives the same altitudes inside `bounds`."""
    if not terrain.altitude.size:
        return terrain

    def nodes(low: float, high: float, origin: float, offset: int, size: int) -> slice:
        first, last = (math.floor((edge - origin) / terrain.spacing) - offset for edge in (low, high))
        return slice(min(max(first - 1, 0), size - 1), min(max(last + 3, 1), size))

    rows = nodes(bounds[1], bounds[3], terrain.y0, terrain.row0, terrain.altitude.shape[0])
    columns = nodes(bounds[0], bounds[2], terrain.x0, terrain.column0, terrain.altitude.shape[1])
    window = np.array(terrain.altitude[rows, columns], order="C")
    return terrain._replace(
        altitude=window, row0=terrain.row0 + rows.start, column0=terrain.column0 + columns.start
    )
