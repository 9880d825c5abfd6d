"""The string stretched over the edges that a ray crosses, in the ray's vertical plane."""

import math

from gisnoise._equations import barrier
from gisnoise._kernels.arrays import BUILDING, DECK, EARTHWORK, TERRAIN, Records
from gisnoise._kernels.jit import inlined, kernel

_barrier_divisor = inlined(barrier.barrier_divisor)

SAME_EDGE = 0.05  # edges nearer to each other than this are one, such as a wall drawn twice [m]
CLEAR = -1.0  # a path difference at which no edge has any effect [m]


@kernel
def screening(
    crossings: Records, count: int, string: Records, length: float, rise: float, crest: float, only_buildings: bool
) -> tuple[float, float]:
    """The share of a ray's energy that passes its edges, and its path difference [m].

    The receiver is at (0, 0) and the source at (`length`, `rise`). `crossings` are sorted by distance.
    Terrain within `crest` metres of another edge is the same edge: a lattice blunts a ridge by that much.
    """
    slope = rise / length
    string[0].distance = string[0].rise = 0.0
    top = 0
    for index in range(count):
        edge = crossings[index]
        if edge.rise > slope * edge.distance and (edge.kind == BUILDING or not only_buildings):
            top = _slacken(string, top, edge.distance, edge.rise) + 1
            string[top].distance, string[top].rise, string[top].kind = edge.distance, edge.rise, edge.kind
    direct = math.sqrt(length * length + rise * rise)
    cap = barrier.SINGLE_EDGE_CAP
    if top == 0:
        difference = _least_detour(crossings, count, length, rise, direct, only_buildings)
        return 1.0 / _barrier_divisor(difference, cap), difference
    top = max(_slacken(string, top, length, rise), 1)
    string[top + 1].distance, string[top + 1].rise = length, rise
    difference = -direct
    for index in range(top + 1):
        a, b = string[index], string[index + 1]
        difference += math.sqrt((b.distance - a.distance) ** 2 + (b.rise - a.rise) ** 2)
    on_terrain = string[1].kind == TERRAIN or string[top].kind == TERRAIN
    if string[top].distance - string[1].distance > (crest if on_terrain else SAME_EDGE):
        cap = barrier.MULTIPLE_EDGE_CAP
    return 1.0 / _barrier_divisor(difference, cap), difference


@inlined
def _slacken(string: Records, top: int, distance: float, rise: float) -> int:
    """Drop the edges that the string lifts off on its way to a further point; return the last one left."""
    while top > 0:
        a, b = string[top - 1], string[top]
        if (b.rise - a.rise) * (distance - a.distance) > (rise - a.rise) * (b.distance - a.distance):
            break
        top -= 1
    return top


@inlined
def _least_detour(
    crossings: Records, count: int, length: float, rise: float, direct: float, only_buildings: bool
) -> float:
    """Minus the least detour over an edge below the sight line. The ground's own edges don't count."""
    difference = CLEAR
    for index in range(count):
        edge = crossings[index]
        grounded = edge.kind == EARTHWORK or edge.kind == DECK or edge.kind == TERRAIN  # noqa: SIM109
        if edge.kind == BUILDING or not (grounded or only_buildings):
            near = math.sqrt(edge.distance**2 + edge.rise**2)
            far = math.sqrt((length - edge.distance) ** 2 + (rise - edge.rise) ** 2)
            difference = max(difference, direct - near - far)
    return difference
