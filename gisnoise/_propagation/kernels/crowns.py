"""How much of a ray runs below the crowns of trees."""

import math

from gisnoise._propagation.kernels.arrays import Record, Records, TerrainGrid
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.relief import altitude_at


@kernel
def length_in_foliage(
    terrain: TerrainGrid,
    borders: Records,
    count: int,
    receiver: Record,
    x: float,
    y: float,
    length: float,
    slope: float,
) -> float:
    """The straight path's length below the crowns [m].

    `borders` are sorted by distance; each one's ``rise`` is the step in the crowns' height there.
    """
    total, start, crowns = 0.0, 0.0, receiver.foliage
    for index in range(count + 1):
        end = borders[index].distance if index < count else length
        if crowns > 1e-6 and end > start:
            steps = math.ceil((end - start) / terrain.spacing) if terrain.altitude.size else 1
            stride, before = (end - start) / steps, 0.0
            for step in range(steps + 1):
                distance = start + step * stride
                ground = altitude_at(terrain, receiver.x + distance * x, receiver.y + distance * y)
                depth = ground + crowns - receiver.z - slope * distance
                total += stride * _positive_share(before, depth) if step else 0.0
                before = depth
        crowns += borders[index].rise if index < count else 0.0
        start = end
    return total * math.sqrt(1.0 + slope * slope)


@inlined
def _positive_share(start: float, end: float) -> float:
    """The share of a straight run from `start` to `end` that lies above zero."""
    return (max(start, 0.0) + max(end, 0.0)) / max(abs(start) + abs(end), 1e-12)
