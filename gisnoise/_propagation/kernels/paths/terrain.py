"""The terrain under a point and along a path."""

import math
from typing import NamedTuple

from gisnoise._propagation.kernels.arrays import SIDE_SLOPE, TERRAIN, Record, TerrainGrid
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.paths.record import Leg, Profile, SourcePoint


class Earthworks(NamedTuple):
    """Where cuttings and the road's own bed replace the terrain grid, by distance along a path [m]."""

    ignored_until: float  # the receiver's cutting
    lowered_from: float  # the source's cutting
    lowered_by: float
    ignored_from: float  # the road's bed


@inlined
def earthworks_on(receiver: Record, source: SourcePoint, length: float) -> Earthworks:
    """Return the earthworks at the two ends of a path that is `length` metres long."""
    depth = max(-source.elevation, 0.0)
    return Earthworks(
        SIDE_SLOPE * receiver.cutting_depth, length - source.bed_width, depth, length - source.ignored_width
    )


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
    """Add a leg's terrain to the profile's ground, and to its edges where it cuts the line of sight.

    The terrain is read at every line of its grid within the first `reach` metres. It also sets
    ``path.terrain_sag``.
    """
    column, row = (leg.x - terrain.x0) / terrain.spacing, (leg.y - terrain.y0) / terrain.spacing
    per_metre_x, per_metre_y = leg.ux / terrain.spacing, leg.uy / terrain.spacing
    next_x, stride_x = _first_line(column, leg.ux, terrain.spacing)
    next_y, stride_y = _first_line(row, leg.uy, terrain.spacing)
    ground, points, count = profile.ground, path.ground_points, path.edges
    distance, before, slope = 0.0, _interpolate(terrain, column, row) - receiver_z, path.rise / path.length
    if points == 0:
        ground[0].distance, ground[0].rise, points = 0.0, before, 1
    area = leg.start * (0.5 * (ground[0].rise + before) - path.terrain_sag)  # under the legs before
    end = min(earthworks.ignored_from, leg.start + reach)
    while distance < reach:
        reached = min(next_x, next_y, reach)
        along_x = next_x <= next_y
        next_x += stride_x if along_x else 0.0
        next_y += 0.0 if along_x else stride_y
        here = _interpolate(terrain, column + reached * per_metre_x, row + reached * per_metre_y) - receiver_z
        area += 0.5 * (here + before) * (reached - distance)
        distance, before, along = reached, here, leg.start + reached
        ground[points].distance, ground[points].rise = along, here
        points += 1
        rise = here - (earthworks.lowered_by if along > earthworks.lowered_from else 0.0)
        if rise > slope * along + 1e-6 and earthworks.ignored_until < along < end:
            edge = profile.edges[count]
            edge.distance, edge.rise, edge.kind = along, rise, TERRAIN
            count += 1
    path.terrain_sag = 0.5 * (ground[0].rise + before) - area / (leg.start + reach)
    path.edges, path.ground_points, path.crest_width = count, points, 3.0 * terrain.spacing
