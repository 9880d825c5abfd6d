"""The string stretched over the edges that a ray crosses, in the ray's vertical plane."""

import math

from gisnoise._propagation.kernels.arrays import BUILDING, DECK, EARTHWORK, TERRAIN, Records
from gisnoise._propagation.kernels.jit import inlined
from gisnoise.equations import screening as barrier

_barrier_divisor = inlined(barrier.barrier_divisor)

SAME_EDGE = 0.05  # edges nearer to each other than this are one, such as a wall drawn twice [m]
CLEAR = -1.0  # a path difference at which no edge has any effect [m]


@inlined
def screening(
    crossings: Records,
    count: int,
    string: Records,
    length: float,
    rise: float,
    crest: float,
    only_buildings: bool,
) -> tuple[float, float]:
    """The share of a ray's energy that passes its edges, and its path difference [m].

    The receiver is at (0, 0) and the source at (`length`, `rise`). `crossings` may be in any order, and
    `string` is scratch space. Terrain within `crest` metres of another edge is the same edge: a lattice
    blunts a ridge by that much.
    """
    direct = math.sqrt(length * length + rise * rise)
    left = 0
    for index in range(count):
        edge, kept = crossings[index], string[left]
        kept.distance, kept.rise, kept.kind = edge.distance, edge.rise, edge.kind
        left += (edge.rise * length > rise * edge.distance) & ((edge.kind == BUILDING) | (not only_buildings))
    if left == 0:
        difference = _least_detour(crossings, count, length, rise, direct, only_buildings)
        return 1.0 / _barrier_divisor(difference, barrier.SINGLE_EDGE_CAP), difference

    # From the receiver, go on to the steepest edge, and keep those that still stand above the way ahead.
    distance = height = 0.0
    difference, first, first_on_terrain, on_terrain = -direct, -1.0, False, False
    while left > 0:
        edge = string[_steepest(string, left, distance, height)]
        difference += math.sqrt((edge.distance - distance) ** 2 + (edge.rise - height) ** 2)
        distance, height, on_terrain = edge.distance, edge.rise, edge.kind == TERRAIN
        if first < 0.0:
            first, first_on_terrain = distance, on_terrain
        left = _keep_above(string, left, distance, height, length, rise)
    difference += math.sqrt((length - distance) ** 2 + (rise - height) ** 2)
    single = distance - first <= (crest if on_terrain or first_on_terrain else SAME_EDGE)
    cap = barrier.SINGLE_EDGE_CAP if single else barrier.MULTIPLE_EDGE_CAP
    return 1.0 / _barrier_divisor(difference, cap), difference


@inlined
def _steepest(edges: Records, count: int, distance: float, height: float) -> int:
    best, steepest = 0, -math.inf
    for index in range(count):
        slope = (edges[index].rise - height) / (edges[index].distance - distance)
        best = index if slope > steepest else best
        steepest = max(steepest, slope)
    return best


@inlined
def _keep_above(
    edges: Records, count: int, distance: float, height: float, length: float, rise: float
) -> int:
    """Keep the edges that cut the line from one edge to the source; return how many."""
    left = 0
    for index in range(count):
        edge, kept = edges[index], edges[left]
        ahead, above = edge.distance - distance, edge.rise - height
        kept.distance, kept.rise, kept.kind = edge.distance, edge.rise, edge.kind
        left += (ahead > 0.0) & (above * (length - distance) > (rise - height) * ahead)
    return left


@inlined
def _least_detour(
    crossings: Records, count: int, length: float, rise: float, direct: float, only_buildings: bool
) -> float:
    """Minus the least detour over an edge below the sight line. The ground's own edges don't count."""
    difference = CLEAR
    for index in range(count):
        edge = crossings[index]
        grounded = edge.kind == EARTHWORK or edge.kind == DECK or edge.kind == TERRAIN
        if edge.kind == BUILDING or not (grounded or only_buildings):
            near = math.sqrt(edge.distance**2 + edge.rise**2)
            far = math.sqrt((length - edge.distance) ** 2 + (rise - edge.rise) ** 2)
            difference = max(difference, direct - near - far)
    return difference
