"""The terrain under a point and along a path."""

import math
from typing import NamedTuple

from gisnoise._propagation.kernels.arrays import TERRAIN, Record, TerrainGrid
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.paths.record import Leg, Profile


class Earthworks(NamedTuple):
    """Where cuttings and the road's own bed replace the terrain grid, by distance along a leg [m]."""

    ignored_until: float  # the receiver's cutting
    lowered_from: float  # the source's cutting
    lowered_by: float
    ignored_from: float  # the road's bed


@inlined
def _node(position: float, origin: int, size: int) -> tuple[int, int, float]:
    """Return the two nodes round a grid position, and the weight of the second. Edge values hold outside."""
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
    """Return the natural ground's altitude [m], or 0 without terrain."""
    if terrain.altitude.size == 0:
        return 0.0
    return _interpolate(terrain, (x - terrain.x0) / terrain.spacing, (y - terrain.y0) / terrain.spacing)


@inlined
def _first_line(position: float, direction: float, spacing: float) -> tuple[float, float]:
    """Return the distance along a leg to the first grid line of one axis, and between such lines."""
    if abs(direction) < 1e-9:
        return math.inf, math.inf
    ahead = math.floor(position) + 1.0 - position if direction > 0.0 else position - math.floor(position)
    return ahead * spacing / abs(direction), spacing / abs(direction)


@inlined
def add_terrain(
    terrain: TerrainGrid, leg: Leg, reach: float, earthworks: Earthworks, receiver_z: float, path: Record,
    profile: Profile,
) -> None:  # fmt: skip
    """Add the terrain that cuts the line of sight to the profile's edges, and set ``path.terrain_sag``.

    The terrain is read at every line of its grid within the first `reach` metres.
    """
    column, row = (leg.x - terrain.x0) / terrain.spacing, (leg.y - terrain.y0) / terrain.spacing
    per_metre_x, per_metre_y = leg.ux / terrain.spacing, leg.uy / terrain.spacing
    next_x, stride_x = _first_line(column, leg.ux, terrain.spacing)
    next_y, stride_y = _first_line(row, leg.uy, terrain.spacing)
    start = _interpolate(terrain, column, row)
    distance, altitude, area, count, slope = 0.0, start, 0.0, path.edges, path.rise / path.length
    while distance < reach:
        reached = min(next_x, next_y, reach)
        along_x = next_x <= next_y
        next_x += stride_x if along_x else 0.0
        next_y += 0.0 if along_x else stride_y
        here = _interpolate(terrain, column + reached * per_metre_x, row + reached * per_metre_y)
        area += 0.5 * (here + altitude) * (reached - distance)
        distance, altitude = reached, here
        rise = here - receiver_z - (earthworks.lowered_by if distance > earthworks.lowered_from else 0.0)
        if rise > slope * distance + 1e-6 and earthworks.ignored_until < distance < min(
            earthworks.ignored_from, reach
        ):
            edge = profile.edges[count]
            edge.distance, edge.rise, edge.kind = distance, rise, TERRAIN
            count += 1
    path.edges, path.terrain_sag = count, 0.5 * (start + altitude) - area / reach
    path.crest_width = 3.0 * terrain.spacing
