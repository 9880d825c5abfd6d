"""The way over the roofs, for eight rays at a time.

Most of what a town's rays cross are buildings. They are crossed here in single precision, relative to the
block, which places an edge within 0.1 mm. A ray that meets nothing else needs no other tracing. For one that
does, the few edges on the way over the roofs stand for all its buildings.
"""

import math

import numpy as np

from gisnoise._propagation.kernels.arrays import BUILDING, Record, SceneArrays
from gisnoise._propagation.kernels.fastmath import signed
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.lanes import (
    LANES,
    Lanes,
    bits,
    larger,
    load,
    lowest_bit,
    smaller,
    store,
    to_double,
    to_single,
    where,
)
from gisnoise._propagation.kernels.methods import hj24
from gisnoise._propagation.kernels.paths.diffraction import CLEAR, SAME_EDGE
from gisnoise._propagation.kernels.paths.tracing import crosses_facade
from gisnoise._propagation.kernels.roads.cones import BUILDINGS, meet_circles
from gisnoise._propagation.kernels.roads.workspace import CHAIN, Workspace
from gisnoise.equations.screening import path_difference

# The rows of `Roofs.legs`, of `Roofs.ways`, and of its `edges` and `crest`.
_UX, _UY, _ACROSS, _ALONG, _REACH, _EDGES = range(6)
_LENGTH, _RISE, DIFFERENCE, TRANSMISSION, _CREST = range(5)
_DISTANCE, _HEIGHT = range(2)


@kernel
def trace_over_roofs(scene: SceneArrays, work: Workspace, receiver: Record, first: int, count: int) -> None:
    """Fill ``roofs.ways`` and ``roofs.crest`` for `count` of the `rays`, from `first` on."""
    roofs, legs, x, y, pairs = work.roofs, work.roofs.legs, work.sizes[0].x, work.sizes[0].y, 0
    for lane in range(count):
        ray = work.rays[first + lane]
        reach = min(ray.length, scene.settings.horizon, scene.settings.radius)
        roofs.ways[_LENGTH, lane], roofs.ways[_RISE, lane] = ray.length, ray.rise
        legs[_UX, lane], legs[_UY, lane], legs[_REACH, lane] = ray.ux, ray.uy, reach
        legs[_ACROSS, lane], legs[_ALONG, lane] = y * ray.ux - x * ray.uy, x * ray.ux + y * ray.uy
        pairs = meet_circles(work, BUILDINGS, ray, reach, lane, pairs)
    # Each step is a loop of its own, since the processor overlaps the turns of a short one.
    for pair in range(pairs):
        _cross_walls(work, pair)
    for lane in range(LANES):
        roofs.next_edge[lane] = lane
    for pair in range(pairs):
        _append_edges(work, pair)
    _find_crests(work, _finish_edges(work, receiver))


@inlined
def _cross_walls(work: Workspace, pair: int) -> None:
    """Fill a pair's `crossings` with its chain of `walls`, and note which of them the ray does cross."""
    roofs, first, lane = work.roofs, work.pairs[pair] // LANES * CHAIN, work.pairs[pair] % LANES
    left, along, top = _place_vertices(work, first, lane)
    next_left, next_along, next_top = _place_vertices(work, first + 1, lane)
    share = left / (left - next_left + 1e-30)
    distance = along + share * (next_along - along)
    store(roofs.crossings, 2 * LANES * pair, distance)
    store(roofs.crossings, 2 * LANES * pair + LANES, top + share * (next_top - top))
    cut = (left > 0.0) ^ (next_left > 0.0)
    roofs.crossed[pair] = bits(cut & crosses_facade(distance, left - next_left, roofs.legs[_REACH, lane]))


@inlined
def _place_vertices(work: Workspace, first: int, lane: int) -> tuple[Lanes, Lanes, Lanes]:
    """Return how far vertices of `walls` lie to the left of a lane's ray and along it, and their tops."""
    walls, legs = work.roofs.walls, work.roofs.legs
    x, y, ux, uy = load(walls, first), load(walls, first + LANES + 1), legs[_UX, lane], legs[_UY, lane]
    left, along = y * ux - (x * uy + legs[_ACROSS, lane]), x * ux + (y * uy - legs[_ALONG, lane])
    return left, along, load(walls, first + 2 * (LANES + 1))


@inlined
def _append_edges(work: Workspace, pair: int) -> None:
    """Append a pair's true `crossings` to the `edges` of its lane."""
    roofs, lane = work.roofs, work.pairs[pair] % LANES
    sides, place = signed(roofs.crossed[pair]), roofs.next_edge[lane]
    while True:
        for _ in range(2):  # most have two or none, which thus take no branch
            side = 2 * LANES * pair + lowest_bit(sides) % LANES
            roofs.edges[_DISTANCE, place], roofs.edges[_HEIGHT, place] = (
                roofs.crossings[side],
                roofs.crossings[side + LANES],
            )
            place += LANES * (sides != 0)
            sides &= sides - 1
        if not sides:
            break
    roofs.next_edge[lane] = place


@inlined
def _finish_edges(work: Workspace, receiver: Record) -> int:
    """Make the `edges` relative to the receiver, and give those that a lane lacks the distance 0.

    Returns where the longest list stops.
    """
    roofs, edges, stop = work.roofs, work.roofs.edges, 0
    for lane in range(LANES):
        roofs.legs[_EDGES, lane] = own = roofs.next_edge[lane] - lane
        stop = max(stop, own)
    length, height = to_single(load(roofs.ways, (_LENGTH, 0))), receiver.z - work.sizes[0].datum
    for place in range(0, stop, LANES):
        present = load(roofs.legs, (_EDGES, 0)) > place
        distance = smaller(larger(load(edges, (_DISTANCE, place)), 1e-6), length)
        store(edges, (_DISTANCE, place), where(present, distance, 0.0))
        store(edges, (_HEIGHT, place), where(present, load(edges, (_HEIGHT, place)) - height, 0.0))
    return stop


@inlined
def _find_crests(work: Workspace, stop: int) -> None:
    """Do in each lane what `over_the_top` does for one path."""
    roofs, edges, ways = work.roofs, work.roofs.edges, work.roofs.ways
    length, rise = load(ways, (_LENGTH, 0)), load(ways, (_RISE, 0))
    difference, count = 0.0 * length, 0.0 * length
    distance = height = first = to_single(difference)
    for point in range(0, stop, LANES):
        direct = (to_single(rise) - height) / larger(to_single(length) - distance, 1e-9)
        steepest, next_distance, next_height = direct, distance, height
        for place in range(0, stop, LANES):
            ahead, top = load(edges, (_DISTANCE, place)), load(edges, (_HEIGHT, place))
            slope = where(ahead > distance, (top - height) / larger(ahead - distance, 1e-9), -math.inf)
            next_distance = where(slope > steepest, ahead, next_distance)
            next_height = where(slope > steepest, top, next_height)
            steepest = larger(slope, steepest)
        if not bits(steepest > direct):
            break
        x, z = to_double(distance), to_double(height)
        more = path_difference(to_double(next_distance) - x, to_double(next_height) - z, length - x, rise - z)
        difference += where(steepest > direct, abs(more), 0.0)
        count += where(steepest > direct, 1.0, 0.0)
        distance, height, first = next_distance, next_height, where(first > 0.0, first, next_distance)
        store(roofs.crest, (_DISTANCE, point), distance)
        store(roofs.crest, (_HEIGHT, point), height)
    clear = count < 1.0
    difference = where(clear, CLEAR, difference)
    if bits(clear & (load(roofs.legs, (_EDGES, 0)) > 0.0)):
        difference = _nearest_misses(work, stop, clear, difference)
        count = where(clear & (difference > CLEAR), 1.0, count)
    store(ways, (DIFFERENCE, 0), difference)
    store(ways, (TRANSMISSION, 0), hj24.screening(difference, distance - first > SAME_EDGE))
    store(ways, (_CREST, 0), count)


@inlined
def _nearest_misses(work: Workspace, stop: int, clear: Lanes, difference: Lanes) -> Lanes:
    """In the `clear` lanes, make the crest the edge that the line of sight clears by the least."""
    roofs = work.roofs
    length, rise = load(roofs.ways, (_LENGTH, 0)), load(roofs.ways, (_RISE, 0))
    distance, height = load(roofs.crest, (_DISTANCE, 0)), load(roofs.crest, (_HEIGHT, 0))
    for place in range(0, stop, LANES):
        ahead, top = load(roofs.edges, (_DISTANCE, place)), load(roofs.edges, (_HEIGHT, place))
        own = path_difference(to_double(ahead), to_double(top), length, rise)
        nearer = clear & (ahead > 0.0) & (own > difference)
        difference = where(nearer, own, difference)
        distance, height = where(nearer, ahead, distance), where(nearer, top, height)
    store(roofs.crest, (_DISTANCE, 0), distance)
    store(roofs.crest, (_HEIGHT, 0), height)
    return difference


@inlined
def add_roof_edges(work: Workspace, lane: int, path: Record) -> None:
    """Add a lane's crest to the edges of its path's profile."""
    crest = work.roofs.crest
    for point in range(int(work.roofs.ways[_CREST, lane])):
        edge, place = work.profile.edges[path.edges], point * LANES + lane
        edge.distance = min(np.float64(crest[_DISTANCE, place]), path.length - 1e-7)
        edge.rise, edge.kind = crest[_HEIGHT, place], BUILDING
        path.edges += 1
