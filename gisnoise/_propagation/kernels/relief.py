"""The terrain under a point and along a ray."""

import math

from gisnoise._propagation.kernels.arrays import TERRAIN, Record, Records, TerrainGrid
from gisnoise._propagation.kernels.jit import inlined, kernel


@inlined
def _node(position: float, origin: int, size: int) -> tuple[int, int, float]:
    """The two nodes round a lattice position, and the weight of the second. Edge values hold outside."""
    whole = math.floor(position)
    index = int(whole) - origin
    return min(max(index, 0), size - 1), min(max(index + 1, 0), size - 1), position - whole


@inlined
def _interpolate(terrain: TerrainGrid, column: float, row: float) -> float:
    grid = terrain.altitude
    west, east, across = _node(column, terrain.column0, grid.shape[1])
    south, north, up = _node(row, terrain.row0, grid.shape[0])
    low = float(grid[south, west]) + across * (float(grid[south, east]) - float(grid[south, west]))
    high = float(grid[north, west]) + across * (float(grid[north, east]) - float(grid[north, west]))
    return low + up * (high - low)


@kernel
def altitude_at(terrain: TerrainGrid, x: float, y: float) -> float:
    """The natural ground's altitude [m]; 0 without terrain."""
    if terrain.altitude.size == 0:
        return 0.0
    return _interpolate(terrain, (x - terrain.x0) / terrain.spacing, (y - terrain.y0) / terrain.spacing)


@inlined
def _first_line(position: float, direction: float, spacing: float) -> tuple[float, float]:
    """The distance along a ray to the first lattice line of one axis, and between such lines."""
    if abs(direction) < 1e-9:
        return math.inf, math.inf
    ahead = math.floor(position) + 1.0 - position if direction > 0.0 else position - math.floor(position)
    return ahead * spacing / abs(direction), spacing / abs(direction)


@inlined
def cross_terrain(
    terrain: TerrainGrid,
    crossings: Records,
    count: int,
    receiver: Record,
    x: float,
    y: float,
    length: float,
    slope: float,
    road_bed: tuple[float, float, float, float],
) -> tuple[int, float]:
    """Add the terrain that cuts the sight line to `crossings`. It is read at every lattice line.

    The ray runs from the receiver along the unit vector x, y, and the sight line rises with `slope`.
    `road_bed` says where a road's own works replace the lattice, by four lengths [m]: the lattice is dug
    away beyond the first, ignored beyond the second, dug by the third, and ignored before the fourth.

    Returns the new count, and how far the terrain lies on average below the chord between its ends [m].
    """
    natural_until, ignored_from, dug, ignored_until = road_bed
    column, row = (receiver.x - terrain.x0) / terrain.spacing, (receiver.y - terrain.y0) / terrain.spacing
    per_metre_x, per_metre_y = x / terrain.spacing, y / terrain.spacing
    next_x, stride_x = _first_line(column, x, terrain.spacing)
    next_y, stride_y = _first_line(row, y, terrain.spacing)
    start = _interpolate(terrain, column, row)
    distance, altitude, area = 0.0, start, 0.0
    while distance < length:
        reached = min(next_x, next_y, length)
        along_x = next_x <= next_y
        next_x += stride_x if along_x else 0.0
        next_y += 0.0 if along_x else stride_y
        here = _interpolate(terrain, column + reached * per_metre_x, row + reached * per_metre_y)
        area += 0.5 * (here + altitude) * (reached - distance)
        distance, altitude = reached, here
        rise = here - receiver.z - (dug if distance > natural_until else 0.0)
        if rise > slope * distance + 1e-6 and ignored_until < distance < min(ignored_from, length):
            crossings[count].distance, crossings[count].rise, crossings[count].kind = distance, rise, TERRAIN
            count += 1
    return count, 0.5 * (start + altitude) - area / length
